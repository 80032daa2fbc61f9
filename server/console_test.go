package server_test

import (
	"bytes"
	"cmp"
	"flag"
	"io"
	"log/slog"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/meridian-sql/meridian/server"
)

var (
	chromium    = flag.String("chromium", "", "test the console in the browser at this `path`")
	screenshots = flag.String("screenshots", "", "keep the browser's screenshots in this `folder`")
)

// fetch returns the status and the body of a request, which change may alter first.
func fetch(t *testing.T, node *server.Node, path string, change func(*http.Request)) (int, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+node.HTTPAddr+path, nil)
	must(t, err)
	if change != nil {
		change(request)
	}
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	body, err := io.ReadAll(response.Body)
	must(t, err)
	must(t, response.Body.Close())
	return response.StatusCode, string(body)
}

func expectText(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

// markup is a name that would be an element if it were not escaped.
const markup = `<img src=x id=injected>`

// busyConsole returns a node with something in every part of its console.
func busyConsole(t *testing.T) *server.Node {
	node := joinNode(t, markup)
	holder, waiter := connectTo(t, node), connectTo(t, node)
	run(t, holder, "CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'secret'), (2, 'secret')")
	run(t, holder, "ALTER TABLE t SPLIT AT VALUES (2)")
	run(t, holder, `SELECT pg_sleep(0.1) AS "`+markup+`"`)
	blockOn(t, holder, waiter)
	return node
}

func checkPage(t *testing.T, page string) {
	t.Helper()
	expectText(t, page, "healthy", "1 of 1", "Zone &lt;img src=x id=injected&gt;", "pg_sleep(?) AS", `aria-label="leader"`,
		"idle in transaction", "UPDATE t SET v = ? WHERE id = ?", "/postgres/t/1")
	for _, unwanted := range []string{`<img src=x`, `<img src="x"`, "secret", "SQLSTATE"} {
		if strings.Contains(page, unwanted) {
			t.Errorf("the page has %q:\n%s", unwanted, page)
		}
	}
}

func TestConsoleShowsTheUniverse(t *testing.T) {
	t.Parallel()
	node := busyConsole(t)
	awaitRows(t, connectTo(t, node), "SELECT FROM meridian.samples WHERE statements > 0")
	_, page := fetch(t, node, "/", nil)
	checkPage(t, page)
	if lines := regexp.MustCompile(`<path class="color0" d="M[0-9.]+ [0-9.]+L`).FindAllString(page, -1); len(lines) != 5 {
		t.Errorf("%d charts have a line, want 5", len(lines))
	}
	expectRows(t, connectTo(t, node), "SELECT count(*) FROM meridian.statements WHERE statement ~ 'meridian.groups'", "0")
}

func TestHTTPRefusals(t *testing.T) {
	node := joinNode(t, "a")
	expect := func(what string, change func(*http.Request), want int) {
		t.Helper()
		for path, want := range map[string]int{"/": want, "/assets/console.js": want, "/metrics": want, "/debug/pprof/": want, "/healthz": 200, "/readyz": 200} {
			if got, body := fetch(t, node, path, change); got != want {
				t.Errorf("%s, %s: got %d %.100q, want %d", what, path, got, body, want)
			}
		}
	}
	expect("with no passwords", nil, http.StatusOK)
	for host, want := range map[string]int{"LocalHost:1": 200, "[::1]:80": 200, "rebound.example": 421, "127.0.0.1.example:80": 421, "localhost.example": 421} {
		expect(host, func(r *http.Request) { r.Host = host }, want)
	}
	if got, _ := fetch(t, node, "/", func(r *http.Request) { r.Method = http.MethodPost }); got != http.StatusMethodNotAllowed {
		t.Errorf("POST: got %d", got)
	}

	admin := connectTo(t, node)
	run(t, admin, "CREATE USER plain PASSWORD 'p'; CREATE USER watcher PASSWORD 'w' IN ROLE pg_monitor; ALTER USER postgres PASSWORD 's'")
	as := func(user, password string) func(*http.Request) {
		return func(r *http.Request) { r.SetBasicAuth(user, password) }
	}
	expect("with no login", nil, http.StatusUnauthorized)
	expect("with a wrong password", as("postgres", "w"), http.StatusUnauthorized)
	expect("as an ordinary role", as("plain", "p"), http.StatusUnauthorized)
	expect("as a superuser", as("postgres", "s"), http.StatusOK)
	expect("as a monitor", as("watcher", "w"), http.StatusOK)
	run(t, admin, "REVOKE pg_monitor FROM watcher")
	expect("as a former monitor", as("watcher", "w"), http.StatusUnauthorized)
}

func TestAHealthyNodeHasMetricsAndLogsNothing(t *testing.T) {
	const anyPort = "127.0.0.1:0"
	var log bytes.Buffer
	node, err := server.Start(t.Context(), server.Config{
		Dir: t.TempDir(), Zone: "a", SQLAddr: anyPort, RPCAddr: anyPort, HTTPAddr: anyPort, HTTPHosts: []string{"db.example"}, Log: slog.New(slog.NewTextHandler(&log, nil)),
	})
	must(t, err)
	conn := connectTo(t, node)
	run(t, conn, "CREATE TABLE t (n int); INSERT INTO t VALUES (1)")
	expectError(t, conn, "SELECT 1 / 0", "22012")
	_, metrics := fetch(t, node, "/metrics", func(r *http.Request) { r.Host = "db.example" })
	expectText(t, metrics, "\nmeridian_ready 1\n", "\nmeridian_sessions 1\n", "\nmeridian_commits_total 1\n", "\nmeridian_statement_errors_total 1\n",
		"\nmeridian_statement_duration_seconds_count 3\n", "\nmeridian_groups_led 2\n", "\nmeridian_epsilon_seconds 0\n", "\ngo_goroutines ")
	if problems, err := promlint.New(strings.NewReader(metrics)).Lint(); len(problems) > 0 || err != nil {
		t.Errorf("%v, %v", problems, err)
	}
	if must(t, node.Stop()); log.Len() > 0 {
		t.Errorf("it logged:\n%s", &log)
	}
}

// logLines passes on each line that is logged.
type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	select {
	case l <- string(line):
	default:
	}
	return len(line), nil
}

func TestANodeThatIsCutOffSaysSo(t *testing.T) {
	t.Parallel()
	const anyPort = "127.0.0.1:0"
	founder, lines := joinNode(t, "a"), make(logLines, 100)
	node, err := server.Start(t.Context(), server.Config{
		Dir: t.TempDir(), Zone: "a", Join: []string{founder.RPCAddr}, SQLAddr: anyPort, RPCAddr: anyPort, HTTPAddr: anyPort, Log: slog.New(slog.NewTextHandler(lines, nil)),
	})
	must(t, err)
	defer func() { must(t, node.Stop()) }()
	must(t, founder.Stop())
	_, page := fetch(t, node, "/", nil)
	expectText(t, page, "This node cannot reach a majority")
	if status, _ := fetch(t, node, "/readyz", nil); status != http.StatusServiceUnavailable {
		t.Errorf("/readyz: got %d", status)
	}
	_, metrics := fetch(t, node, "/metrics", nil)
	expectText(t, metrics, "\nmeridian_ready 0\n", "\nmeridian_sessions 0\n")
	for line, timeout := "", time.After(time.Minute); !strings.Contains(line, `level=WARN msg="statements cannot run"`); {
		select {
		case line = <-lines:
		case <-timeout:
			t.Fatal("it logged no warning")
		}
	}
}

func TestConsoleInABrowser(t *testing.T) {
	if *chromium == "" {
		t.Skip("testdata/console/run gives this test a browser")
	}
	node := busyConsole(t)
	run(t, connectTo(t, node), "ALTER USER postgres PASSWORD 'open'")
	open := func(login string, args ...string) string {
		args = append(args, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
			"--disable-sync", "--user-data-dir="+t.TempDir(), "--enable-logging=stderr", "--window-size=1280,1300", "--dump-dom", "http://"+login+node.HTTPAddr)
		if os.Geteuid() == 0 {
			args = append(args, "--no-sandbox")
		}
		var messages strings.Builder
		browser := exec.CommandContext(t.Context(), *chromium, args...)
		browser.Stderr = &messages
		dom, err := browser.Output()
		if complaint := regexp.MustCompile(`.*:CONSOLE.*`).FindString(messages.String()); err != nil || complaint != "" {
			t.Fatalf("%v %s", err, complaint)
		}
		return string(dom)
	}
	if page := open(""); strings.Contains(page, "Live nodes") {
		t.Error("the console opened without a login")
	}
	// The browser lets enough time pass for the page to replace itself.
	shot := filepath.Join(cmp.Or(*screenshots, t.TempDir()), "console.png")
	page := open("postgres:open@", "--virtual-time-budget=5000", "--screenshot="+shot)
	checkPage(t, page)
	expectText(t, page, `<main data-refreshed="">`, `role="alert" hidden`)
}
