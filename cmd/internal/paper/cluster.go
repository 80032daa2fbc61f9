package paper

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5"
)

const zones = 5

// A Cluster is five `meridian start` processes on loopback.
type Cluster struct {
	dir   string
	nodes []*node
}

type node struct {
	args    []string
	url     string
	process *exec.Cmd
}

// Start starts a cluster from this program, with its data in a temporary folder.
func Start(ctx context.Context) (*Cluster, error) {
	dir, err := os.MkdirTemp("", "meridian-paper-")
	if err != nil {
		return nil, err
	}
	c := &Cluster{dir: dir}
	addrs, err := freeAddrs(3 * zones)
	for i := 0; i < zones && err == nil; i++ {
		zone, sql, rpc, http := fmt.Sprint("z", i+1), addrs[3*i], addrs[3*i+1], addrs[3*i+2]
		n := &node{url: "postgres://postgres@" + sql + "/postgres", args: []string{
			"start", "--data", filepath.Join(dir, zone), "--zone", zone, "--region", zone, "--sql", sql, "--rpc", rpc, "--http", http, "--cache-mib", "128",
		}}
		if i > 0 {
			n.args = append(n.args, "--join", addrs[1])
		}
		c.nodes, err = append(c.nodes, n), n.start(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, c.Stop())
	}
	return c, nil
}

func freeAddrs(n int) (addrs []string, err error) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer func() { _ = listener.Close() }()
		addrs = append(addrs, listener.Addr().String())
	}
	return addrs, nil
}

func (n *node) start(ctx context.Context) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	process := exec.Command(program, n.args...)
	if err := process.Start(); err != nil {
		return err
	}
	n.process = process
	return await(ctx, n.url, "SELECT true")
}

func (n *node) kill() {
	if n.process != nil {
		_ = n.process.Process.Kill() // it may have ended already
		_ = n.process.Wait()         // which reports the kill
		n.process = nil
	}
}

// Stop kills the nodes and removes their data.
func (c *Cluster) Stop() error {
	for _, n := range c.nodes {
		n.kill()
	}
	return os.RemoveAll(c.dir)
}

// await returns once a query gives true.
func await(ctx context.Context, url, sql string) error {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	for done := false; ; time.Sleep(100 * time.Millisecond) {
		conn, err := pgx.Connect(ctx, url)
		if err == nil {
			err = errors.Join(conn.QueryRow(ctx, sql).Scan(&done), conn.Close(ctx))
		}
		if done {
			return nil
		}
		if ctx.Err() != nil {
			return fmt.Errorf("waiting for %s: %w", sql, errors.Join(err, ctx.Err()))
		}
	}
}

// run runs statements through the first node, each by itself, and waits until placement has acted on them.
func (c *Cluster) run(ctx context.Context, statements ...string) error {
	conn, err := pgx.Connect(ctx, c.nodes[0].url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	for _, sql := range statements {
		if _, err := conn.Exec(ctx, sql); err != nil {
			return fmt.Errorf("%.60s: %w", sql, err)
		}
	}
	time.Sleep(time.Second) // for the leaders to inspect their groups
	return await(ctx, c.nodes[0].url, "SELECT count(problem) = 0 FROM meridian.groups")
}
