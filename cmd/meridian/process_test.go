package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// asProgram makes the test binary run main, so that the tests need no second build.
const asProgram = "RUN_AS_MERIDIAN"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func program(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, os.Args[0], args...)
	cmd.Env = append(os.Environ(), asProgram+"=1")
	return cmd
}

// freeAddr picks a port below the range that the kernel hands out, so that it is
// still free when a node restarts.
func freeAddr(t *testing.T) string {
	for range 100 {
		addr := fmt.Sprint("127.0.0.1:", 20000+rand.IntN(12000))
		if listener, err := net.Listen("tcp", addr); err == nil {
			must(t, listener.Close())
			return addr
		}
	}
	t.Fatal("found no free port")
	return ""
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A node is a real `meridian start`, which always restarts with the same flags.
type node struct {
	*testing.T
	dir, sql, rpc, http string
	args                []string
	binary              string // unless empty, is run in place of this build
	process             *exec.Cmd
	ready               chan bool
}

func newNode(t *testing.T, zone string, join ...string) *node {
	n := &node{T: t, dir: t.TempDir(), sql: freeAddr(t), rpc: freeAddr(t), http: freeAddr(t)}
	n.args = []string{"start", "--data", n.dir, "--zone", zone, "--sql", n.sql, "--rpc", n.rpc, "--http", n.http}
	if len(join) > 0 {
		n.args = append(n.args, "--join", strings.Join(join, ","))
	}
	t.Cleanup(func() { _ = n.end(syscall.SIGKILL) })
	return n
}

func (n *node) launch() {
	n.process = program(context.Background(), n.args...)
	if n.binary != "" {
		n.process = exec.Command(n.binary, n.args...)
	}
	n.process.Stderr = n.Output()
	stdout, err := n.process.StdoutPipe()
	must(n.T, err)
	must(n.T, n.process.Start())
	ready := make(chan bool, 1)
	n.ready = ready
	go func() {
		line, _ := bufio.NewReader(stdout).ReadString('\n')
		ready <- strings.Contains(line, "is ready")
	}()
}

// start launches the nodes together, since none is ready without a majority.
func start(nodes ...*node) {
	for _, n := range nodes {
		n.launch()
	}
	for _, n := range nodes {
		select {
		case ok := <-n.ready:
			if !ok {
				n.Fatalf("%v exited", n.args)
			}
		case <-time.After(time.Minute):
			n.Fatalf("%v is not ready", n.args)
		}
	}
}

func (n *node) end(signal syscall.Signal) error {
	process := n.process
	if n.process = nil; process == nil {
		return nil
	}
	return errors.Join(process.Process.Signal(signal), process.Wait())
}

func (n *node) url() string { return "postgres://postgres@" + n.sql + "/postgres?sslmode=disable" }

// startZones returns three nodes once everything is on all of them.
func startZones(t *testing.T) []*node {
	a := newNode(t, "a")
	nodes := []*node{newNode(t, "b", a.rpc), newNode(t, "c", a.rpc), a}
	start(nodes...)
	c := a.connect()
	eventually(t, "replication rises to three", func() bool { return c.query("SELECT min(voters) FROM meridian.groups") == "3" })
	return nodes
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// A conn is a driver's connection that fails the test on an unexpected error.
type conn struct {
	*testing.T
	pgx *pgx.Conn
}

func (n *node) connect() conn { return connect(n.T, n.url()) }

func connect(t *testing.T, url string) conn {
	c, err := pgx.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { _ = c.PgConn().Conn().Close() })
	return conn{t, c}
}

// try returns the last result, with | between columns and a newline between rows, or else the SQLSTATE.
func (c conn) try(sql string) (string, error) {
	ctx, cancel := context.WithTimeout(c.Context(), time.Minute)
	defer cancel()
	results, err := c.pgx.PgConn().Exec(ctx, sql).ReadAll()
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code, err
	} else if err != nil {
		return err.Error(), err
	}
	var lines []string
	for _, row := range results[len(results)-1].Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = string(cell)
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return strings.Join(lines, "\n"), nil
}

func (c conn) query(sql string) string {
	c.Helper()
	result, err := c.try(sql)
	if err != nil {
		c.Fatalf("%s: %v", sql, err)
	}
	return result
}

func (c conn) expect(sql, want string) {
	c.Helper()
	if got, err := c.try(sql); got != want {
		c.Errorf("%s: got %q (%v), want %q", sql, got, err, want)
	}
}
