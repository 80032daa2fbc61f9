// Package demo runs a universe of three zones in one process, and loads the Spanner
// paper's users and albums into it.
package demo

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/meridian-sql/meridian/server"
)

//go:embed sample.sql
var sample string

// Suggestions are statements that show what the sample data is for.
const Suggestions = `  SELECT u.email, a.name FROM users u JOIN albums a USING (uid) WHERE uid = 2;
  EXPLAIN SELECT * FROM users JOIN albums USING (uid) WHERE uid = 2;
  SELECT * FROM meridian.groups;
  SELECT * FROM meridian.truetime();
`

// Zones names the zones, in the order of Universe.Nodes.
var Zones = []string{"a", "b", "c"}

const anyPort = "127.0.0.1:0"

// Config gives the first node's addresses. The others take any free ports.
type Config struct {
	SQLAddr, HTTPAddr string
	Log               *slog.Logger
}

// A Universe is a running demo.
type Universe struct {
	Nodes []*server.Node
	dir   string
}

// Start returns once the sample data is loaded, split and replicated.
func Start(ctx context.Context, c Config) (*Universe, error) {
	dir, err := os.MkdirTemp("", "meridian-demo-")
	if err != nil {
		return nil, err
	}
	u := &Universe{dir: dir}
	if err := u.start(ctx, c); err != nil {
		return nil, errors.Join(err, u.Stop())
	}
	return u, nil
}

func (u *Universe) start(ctx context.Context, c Config) error {
	config := server.Config{Region: "demo", SQLAddr: c.SQLAddr, RPCAddr: anyPort, HTTPAddr: c.HTTPAddr, CacheBytes: 256 << 20, Log: c.Log}
	for _, zone := range Zones {
		config.Zone, config.Dir = zone, filepath.Join(u.dir, zone)
		node, err := server.Start(ctx, config)
		if err != nil {
			return err
		}
		u.Nodes = append(u.Nodes, node)
		config.SQLAddr, config.HTTPAddr, config.Join = anyPort, anyPort, []string{u.Nodes[0].RPCAddr}
	}
	conn, err := pgx.Connect(ctx, "postgres://postgres@"+u.Nodes[0].SQLAddr+"/postgres?sslmode=disable")
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	for replicated := false; !replicated; time.Sleep(50 * time.Millisecond) {
		if err := conn.QueryRow(ctx, "SELECT min(voters) = 3 FROM meridian.groups").Scan(&replicated); err != nil {
			return err
		}
	}
	for _, statements := range []string{sample, "ALTER TABLE users SPLIT AT VALUES (4)"} {
		if _, err := conn.Exec(ctx, statements); err != nil {
			return fmt.Errorf("loading the sample data: %w", err)
		}
	}
	return nil
}

// Stop stops the nodes and removes their data.
func (u *Universe) Stop() error {
	errs := make([]error, len(u.Nodes))
	var stops sync.WaitGroup
	for i, node := range u.Nodes {
		stops.Go(func() { errs[i] = node.Stop() })
	}
	stops.Wait()
	return errors.Join(append(errs, os.RemoveAll(u.dir))...)
}
