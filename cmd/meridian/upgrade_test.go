package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

var upgrade = flag.Bool("upgrade", false, "build the last release from git, and upgrade a universe from it")

// lastRelease is the commit of version 1.
const lastRelease = "f4c7414"

// buildRelease returns the program of a commit, which is built once and kept in the user's cache.
func buildRelease(t *testing.T, commit string) string {
	cache, err := os.UserCacheDir()
	must(t, err)
	binary := filepath.Join(cache, "meridian-ci", "meridian-"+commit)
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	execute := func(dir, name string, args ...string) {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Dir = dir
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", cmd.Args, err, output)
		}
	}
	source := t.TempDir()
	archive := filepath.Join(source, "source.tar")
	// A build that is interrupted must not be taken for a whole one.
	draft := fmt.Sprint(binary, ".", os.Getpid())
	execute("../..", "git", "archive", "--output", archive, commit)
	execute(source, "tar", "-xf", archive)
	execute(source, "go", "build", "-buildvcs=false", "-o", draft, "./cmd/meridian")
	must(t, os.Rename(draft, binary))
	return binary
}

func TestRollingUpgrade(t *testing.T) {
	if !*upgrade {
		t.Skip("it needs -upgrade")
	}
	old := buildRelease(t, lastRelease)
	a := newNode(t, "a")
	b, c := newNode(t, "b", a.rpc), newNode(t, "c", a.rpc)
	nodes := []*node{a, b, c}
	for _, n := range nodes {
		n.binary = old
	}
	start(nodes...)
	first := a.connect()
	eventually(t, "replication rises to three", func() bool {
		return first.query("SELECT min(voters) FROM meridian.groups") == "3"
	})

	radio := newRadio(t, nodes)
	restartWith := func(n *node, binary string) {
		must(t, n.end(syscall.SIGTERM))
		radio.tuneOut(n)
		radio.broadcast()
		n.binary = binary
		start(n)
		radio.tuneIn(n)
		radio.broadcast()
		awaitTransfers(n)
	}
	// Each zone, the universe's version as it knows it, and its program's.
	const versions = `SELECT string_agg(concat(zone, universe_version, program_version), ' ' ORDER BY zone)
		FROM meridian.nodes`
	staysAt := func(n *node, want string) {
		admin := n.connect()
		eventually(t, "the versions are "+want, func() bool { return admin.query(versions) == want })
		time.Sleep(3 * time.Second) // a few rounds of the driver
		admin.expect(versions, want)
	}
	underBank(t, nodes, func() {
		restartWith(a, "")
		staysAt(a, "a12 b11 c11")
		restartWith(b, "")
		staysAt(b, "a12 b12 c11")

		restartWith(a, old) // a rollback
		staysAt(b, "a11 b12 c11")
		restartWith(c, "")
		staysAt(c, "a11 b12 c12")

		restartWith(a, "")
		risen := a.connect()
		eventually(t, "the version rises", func() bool {
			radio.broadcast()
			return risen.query(versions) == "a22 b22 c22"
		})
		radio.broadcast()
		awaitTransfers(b)
	})

	must(t, c.end(syscall.SIGTERM))
	expectRefusal(t, old, c, "it has format 2, and this version of Meridian reads formats up to 1")
	expectRefusal(t, old, newNode(t, "d", a.rpc), "the universe is at version 2, and this program is too old for it")
	start(c)
	staysAt(c, "a22 b22 c22")
}

// expectRefusal starts a node with another program, which must exit and say why.
func expectRefusal(t *testing.T, binary string, n *node, why string) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	output, err := exec.CommandContext(ctx, binary, n.args...).CombinedOutput()
	if err == nil || ctx.Err() != nil || !strings.Contains(string(output), why) {
		t.Errorf("%v ended with %v and said %q, want %q", n.args, err, output, why)
	}
}

// A radio has a listener and a speaker on each node that is up.
type radio struct {
	*testing.T
	stations map[*node]*station
	sent     int
}

type station struct {
	speaker  conn
	listener *pgconn.PgConn
	heard    []string
}

func newRadio(t *testing.T, nodes []*node) *radio {
	r := &radio{T: t, stations: map[*node]*station{}}
	for _, n := range nodes {
		r.tuneIn(n)
	}
	return r
}

func (r *radio) tuneIn(n *node) {
	s := &station{speaker: n.connect()}
	config, err := pgconn.ParseConfig(n.url())
	must(r.T, err)
	config.OnNotification = func(_ *pgconn.PgConn, note *pgconn.Notification) {
		s.heard = append(s.heard, note.Payload)
	}
	s.listener, err = pgconn.ConnectConfig(r.Context(), config)
	must(r.T, err)
	r.Cleanup(func() { _ = s.listener.Conn().Close() })
	must(r.T, s.listener.Exec(r.Context(), "LISTEN news").Close())
	r.stations[n] = s
}

func (r *radio) tuneOut(n *node) { delete(r.stations, n) }

// broadcast notifies from every node, and checks that every node hears just that, in order.
func (r *radio) broadcast() {
	var want []string
	for _, s := range r.stations {
		r.sent++
		want = append(want, fmt.Sprint(r.sent))
		s.speaker.query(fmt.Sprintf("NOTIFY news, '%d'", r.sent))
	}
	ctx, cancel := context.WithTimeout(r.Context(), time.Minute)
	defer cancel()
	for n, s := range r.stations {
		for len(s.heard) < len(want) {
			must(r.T, s.listener.WaitForNotification(ctx))
		}
		if !slices.Equal(s.heard, want) {
			r.Fatalf("%v heard %q, want %q", n.args, s.heard, want)
		}
		s.heard = nil
	}
}
