package main

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/meridian-sql/meridian/server"
)

// A universe is one node within the test's own process, for the tests of the commands that are its clients.
type universe struct {
	*testing.T
	*server.Node
}

func newUniverse(t *testing.T) universe { return openUniverse(t, t.TempDir()) }

func openUniverse(t *testing.T, dir string) universe {
	const anyPort = "127.0.0.1:0"
	log := slog.New(slog.NewTextHandler(t.Output(), nil))
	node, err := server.Start(t.Context(), server.Config{Dir: dir, Zone: "a", SQLAddr: anyPort, RPCAddr: anyPort, HTTPAddr: anyPort, CacheBytes: 16 << 20, Log: log})
	must(t, err)
	t.Cleanup(func() { must(t, node.Stop()) })
	return universe{t, node}
}

func (u universe) url(database string) string {
	return "postgres://postgres@" + u.SQLAddr + "/" + database + "?sslmode=disable"
}

func (u universe) connect(database string) conn { return connect(u.T, u.url(database)) }

// create makes a database, and connects to it.
func (u universe) create(database string) conn {
	u.connect("postgres").query("CREATE DATABASE " + database)
	return u.connect(database)
}

// tool runs a command, and returns all that it printed.
func tool(t *testing.T, args ...string) (string, error) {
	var output strings.Builder
	root := newRoot()
	root.SetArgs(args)
	root.SetOut(&output)
	root.SetErr(&output)
	err := root.ExecuteContext(t.Context())
	return output.String(), err
}

func succeeds(t *testing.T, want string, args ...string) string {
	t.Helper()
	output, err := tool(t, args...)
	if err != nil || !strings.Contains(output, want) {
		t.Fatalf("%v: got %q, %v; want %q", args, output, err, want)
	}
	return output
}

func fails(t *testing.T, want string, args ...string) {
	t.Helper()
	if output, err := tool(t, args...); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%v: got %q, %v; want an error with %q", args, output, err, want)
	}
}
