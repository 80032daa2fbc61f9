package paper

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"text/tabwriter"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
)

const (
	rows = 1000
	// clients is enough to keep two cores busy.
	clients = 16
)

// An operation is one statement, whose parameter is a random row's key.
type operation struct{ staleness, sql string }

// drive repeats an operation on some connections, spread over nodes, until ctx ends.
func drive(ctx context.Context, nodes []*node, connections int, op operation, done func(time.Duration)) error {
	// No statement is interrupted, since a driver then drops its connection.
	work := context.WithoutCancel(ctx)
	var workers errgroup.Group
	for i := range connections {
		workers.Go(func() error {
			conn, err := pgx.Connect(work, nodes[i%len(nodes)].url)
			if err != nil {
				return err
			}
			defer func() { _ = conn.Close(work) }()
			for _, err = conn.Exec(work, "SET spanner.read_only_staleness = '"+op.staleness+"'"); err == nil && ctx.Err() == nil; {
				start := time.Now()
				_, err = conn.Exec(work, op.sql, rand.IntN(rows))
				done(time.Since(start))
			}
			return err
		})
	}
	return workers.Wait()
}

// latency returns the mean and the 99th percentile for one client at the leader, in milliseconds.
func (c *Cluster) latency(ctx context.Context, op operation, span time.Duration) (mean, p99 float64, err error) {
	ctx, cancel := context.WithTimeout(ctx, span)
	defer cancel()
	var all []float64
	err = drive(ctx, c.nodes[:1], 1, op, func(d time.Duration) { all, mean = append(all, d.Seconds()*1000), mean+d.Seconds()*1000 })
	if err != nil || len(all) == 0 {
		return 0, 0, cmp.Or(err, ctx.Err())
	}
	slices.Sort(all)
	return mean / float64(len(all)), all[len(all)*99/100], nil
}

func throughput(ctx context.Context, nodes []*node, op operation, span time.Duration) (perSecond float64, err error) {
	ctx, cancel := context.WithTimeout(ctx, span)
	defer cancel()
	var count atomic.Int64
	start := time.Now()
	err = drive(ctx, nodes, clients, op, func(time.Duration) { count.Add(1) })
	return float64(count.Load()) / time.Since(start).Seconds(), err
}

// createTable makes a table of 4 KB rows with replicas in the first few zones, cut into some groups.
func (c *Cluster) createTable(ctx context.Context, name string, replicas, groups int) error {
	var regions, splits []string
	for i := range replicas {
		regions = append(regions, fmt.Sprint("z", i+1))
	}
	for i := range groups {
		splits = append(splits, fmt.Sprintf("(%d)", i*rows/groups))
	}
	err := c.run(ctx,
		fmt.Sprintf("CREATE PLACEMENT %s WITH (regions = '%s', replicas = %d, default_leader = 'z1')", name, strings.Join(regions, ","), replicas),
		fmt.Sprintf("CREATE TABLE %s (k int PRIMARY KEY, n int, v text); ALTER TABLE %[1]s SET PLACEMENT %[1]s", name))
	if err != nil {
		return err
	}
	return c.run(ctx, fmt.Sprintf("ALTER TABLE %s SPLIT AT VALUES %s", name, strings.Join(splits, ",")),
		fmt.Sprintf("INSERT INTO %s SELECT k, 0, (SELECT string_agg(md5(random()::text), '') FROM generate_series(k, k + 127)) FROM generate_series(0, %d) k", name, rows-1))
}

// Operations is the paper's table 3. Each figure is measured for a span of time.
func (c *Cluster) Operations(ctx context.Context, span time.Duration, out io.Writer) error {
	var text strings.Builder
	text.WriteString("replicas\twrite, ms\tread-only, ms\tsnapshot, ms\twrites/s\tread-only/s\tsnapshot/s\n")
	for _, replicas := range []int{1, 3, 5} {
		name := fmt.Sprint("operations", replicas)
		if err := c.createTable(ctx, name, replicas, 1); err != nil {
			return err
		}
		read := "SELECT v FROM " + name + " WHERE k = $1"
		var latencies, rates string
		for i, op := range []operation{{"STRONG", "UPDATE " + name + " SET n = n + 1 WHERE k = $1"}, {"STRONG", read}, {"MAX_STALENESS 10s", read}} {
			mean, _, err := c.latency(ctx, op, span)
			if err != nil {
				return err
			}
			through := c.nodes[:replicas]
			if i == 0 {
				through = c.nodes[:1]
			}
			rate, err := throughput(ctx, through, op, span)
			if err != nil {
				return err
			}
			latencies, rates = latencies+fmt.Sprintf("\t%.2f", mean), rates+fmt.Sprintf("\t%.0f", rate)
		}
		fmt.Fprintf(&text, "%d%s%s\n", replicas, latencies, rates)
	}
	return printTable(out, text.String())
}

// TwoPhaseCommit is the paper's table 4.
func (c *Cluster) TwoPhaseCommit(ctx context.Context, span time.Duration, out io.Writer) error {
	const groups = 200
	if err := c.createTable(ctx, "participants", 3, groups); err != nil {
		return err
	}
	var text strings.Builder
	text.WriteString("participants\tmean, ms\t99th percentile, ms\n")
	for _, participants := range []int{1, 2, 5, 10, 25, 50, 100, groups} {
		var keys []string
		for i := range participants {
			keys = append(keys, fmt.Sprintf("%d + $1 %% %d", i*rows/groups, rows/groups))
		}
		mean, p99, err := c.latency(ctx, operation{"STRONG", "UPDATE participants SET n = n + 1 WHERE k IN (" + strings.Join(keys, ",") + ")"}, span)
		if err != nil {
			return err
		}
		fmt.Fprintf(&text, "%d\t%.1f\t%.1f\n", participants, mean, p99)
	}
	return printTable(out, text.String())
}

func printTable(out io.Writer, text string) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text+"\n"); err != nil {
		return err
	}
	return table.Flush()
}
