package main

import (
	"bufio"
	"context"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/cmd/internal/demo"
)

func writeFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestMistakesGetOneClearLine(t *testing.T) {
	running, stopped := newNode(t, "a"), newNode(t, "a")
	start(running, stopped)
	must(t, stopped.end(syscall.SIGTERM))
	fresh := newNode(t, "a")
	with := func(args ...string) []string { return slices.Concat(fresh.args, args) }
	foreign := filepath.Dir(writeFile(t, "thesis.txt", "precious"))

	for want, args := range map[string][]string{
		"SQL address " + running.sql + " is in use": with("--sql", running.sql),
		"RPC address " + running.rpc + " is in use": with("--rpc", running.rpc),
		"in use by another node":                    with("--data", running.dir),
		"is not a Meridian data folder":             with("--data", foreign),
		"not a directory":                           with("--data", writeFile(t, "file", "")),
		"it has format 99":                          with("--data", filepath.Dir(writeFile(t, "FORMAT", "Meridian data folder, format 99\n"))),
		`belongs to zone "a"`:                       with("--data", stopped.dir, "--zone", "b"),
		"unknown flag: --dada":                      with("--dada"),
		"--data is required":                        {"start"},
		"not of the form HOST:PORT":                 with("--join", "nowhere"),
		"give --insecure":                           with("--sql", "0.0.0.0:0"),
		"--log-level must be":                       with("--log-level", "loud"),
		"--log-format must be":                      with("--log-format", "xml"),
		`unknown key "zoen"`:                        with("--config", writeFile(t, "c.yaml", "zoen: a")),
		`key "join" has no value`:                   with("--config", writeFile(t, "c.yaml", "join:")),
		"takes one value":                           with("--config", writeFile(t, "c.yaml", "region: [a, b]")),
		`unknown command "stat"`:                    {"stat"},
	} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		output, err := program(ctx, args...).CombinedOutput()
		cancel()
		if text := string(output); err == nil || !strings.Contains(text, want) || strings.Count(text, "\n") != 1 {
			t.Errorf("%v: got %q, %v; want one line with %q", args, text, err, want)
		}
	}
	for _, dir := range []string{foreign, fresh.dir} {
		if left, _ := filepath.Glob(filepath.Join(dir, "[A-Z]*")); len(left) > 0 {
			t.Errorf("a refused start left %v", left)
		}
	}
}

func TestCertsNeverOverwritesUnasked(t *testing.T) {
	ca, out := t.TempDir(), t.TempDir()
	for _, c := range []struct {
		args []string
		want string
	}{
		{nil, "name at least one host"},
		{[]string{"db:15433"}, "without a port"},
		{[]string{"--renew", "db"}, "the authority in"},
		{[]string{"--out", ca, "db"}, "must not be in a node's folder"},
		{[]string{"db", "127.0.0.1"}, "made an authority"},
		{[]string{"db"}, "give --renew"},
		{[]string{"--renew", "--days", "7", "db"}, "valid for 7 days"},
	} {
		output, err := program(t.Context(), append([]string{"certs", "--ca", ca, "--out", out}, c.args...)...).CombinedOutput()
		if !strings.Contains(string(output), c.want) || (err == nil) != strings.HasPrefix(string(output), "made") {
			t.Errorf("%v: got %q, %v; want %q", c.args, output, err, c.want)
		}
	}
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	n := newNode(t, "")
	file := writeFile(t, "meridian.yaml", "\ufeffzone: file\r\nregion: file\r\nrpc: nonsense\r\nsql: "+n.sql+"\r\ndata: "+n.dir+"\r\n")
	n.args = []string{"start", "--rpc", n.rpc, "--http", n.http}
	t.Setenv("MERIDIAN_CONFIG", file)
	t.Setenv("MERIDIAN_REGION", "variable")
	t.Setenv("MERIDIAN_HTTP", "nonsense")
	start(n)
	n.connect().expect("SELECT zone, region, live, epsilon FROM meridian.nodes", "file|variable|t|00:00:00")
	response, err := http.Get("http://" + n.http + "/readyz")
	must(t, err)
	if must(t, response.Body.Close()); response.StatusCode != http.StatusOK {
		t.Errorf("/readyz: %s", response.Status)
	}
}

func TestDemo(t *testing.T) {
	addr, temp := freeAddr(t), t.TempDir()
	t.Setenv("TMPDIR", temp)
	process := program(t.Context(), "demo", "--sql", addr, "--http", freeAddr(t))
	process.Stderr = t.Output()
	stdout, err := process.StdoutPipe()
	must(t, err)
	must(t, process.Start())
	for lines := bufio.NewScanner(stdout); lines.Scan() && !strings.Contains(lines.Text(), "Ctrl-C"); {
		t.Log(lines.Text())
	}
	url := "postgres://postgres@" + addr + "/postgres"
	c := connect(t, url)
	c.expect("SELECT count(*), count(DISTINCT meridian.group_of('users', uid)) FROM photos", "48|2")
	for statement := range strings.Lines(demo.Suggestions) {
		if c.query(statement) == "" {
			t.Errorf("%s has no rows", statement)
		}
	}
	for _, name := range []string{"bank", "register"} {
		output, err := program(t.Context(), "workload", name, "--url", url, "--duration", "500ms", "--keys", "8").CombinedOutput()
		if err != nil || !strings.Contains(string(output), "all checks passed") {
			t.Errorf("workload %s: %s, %v", name, output, err)
		}
	}
	must(t, process.Process.Signal(os.Interrupt))
	must(t, process.Wait())
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("the demo left %v", left)
	}
}
