package tpcc

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"
)

// The mix, in percent. New orders come first.
var mix = []struct {
	share  int
	choose func(*terminal) transaction
}{{45, (*terminal).newOrder}, {43, (*terminal).payment}, {4, (*terminal).orderStatus}, {4, (*terminal).delivery}, {4, (*terminal).stockLevel}}

// A Result is what a run did.
type Result struct {
	// Latencies has each transaction's, with its retries, in ascending order.
	Latencies          []time.Duration
	NewOrders, Retries int
	Elapsed            time.Duration
}

// Run has some clients work on the warehouses that were loaded.
func Run(ctx context.Context, url string, clients int, duration time.Duration) (*Result, error) {
	conns := make([]*pgx.Conn, clients)
	var warehouses int
	for i := range conns {
		conn, err := connect(ctx, url)
		if err != nil {
			return nil, err
		}
		defer func() { _ = conn.Close(ctx) }()
		conns[i] = conn
	}
	if err := conns[0].QueryRow(ctx, "SELECT max(w) FROM warehouse").Scan(&warehouses); err != nil {
		return nil, fmt.Errorf("the workload's tables are not loaded: %w", err)
	}
	var result Result
	var mu sync.Mutex
	workers, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	for i, conn := range conns {
		t := &terminal{dice{rand.New(rand.NewPCG(rand.Uint64(), 0))}, i%warehouses + 1, warehouses}
		workers.Go(func() error {
			for time.Since(start) < duration {
				kind, began := t.pick(), time.Now()
				retries, err := attempt(ctx, conn, mix[kind].choose(t))
				if err != nil && !errors.Is(err, errUnknownItem) {
					return err
				}
				mu.Lock()
				if result.Latencies, result.Retries = append(result.Latencies, time.Since(began)), result.Retries+retries; kind == 0 && err == nil {
					result.NewOrders++
				}
				mu.Unlock()
			}
			return nil
		})
	}
	err := workers.Wait()
	result.Elapsed = time.Since(start)
	slices.Sort(result.Latencies)
	return &result, err
}

func (t *terminal) pick() (kind int) {
	for n := t.IntN(100); n >= mix[kind].share; kind++ {
		n -= mix[kind].share
	}
	return kind
}

// attempt repeats a transaction after a serialization failure or a deadlock.
func attempt(ctx context.Context, conn *pgx.Conn, body transaction) (retries int, err error) {
	for ; ; retries++ {
		err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error { return body(ctx, tx) })
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "40001" && refusal.Code != "40P01" {
			return retries, err
		}
	}
}

// Each condition counts the rows that break it.
var conditions = []struct{ claim, violations string }{
	{"a warehouse's takings are its districts'", "warehouse h WHERE ytd <> (SELECT sum(ytd) FROM district WHERE w = h.w)"},
	{"a warehouse's takings are in the history", "warehouse JOIN (SELECT paid_w AS w, sum(amount) FROM history GROUP BY 1) h USING (w) WHERE ytd <> sum"},
	{"a district's orders are numbered without gaps", "district JOIN (SELECT w, d, max(o), count(*) FROM orders GROUP BY 1, 2) o USING (w, d) WHERE max <> next_order - 1 OR count <> max"},
	{"new orders are a district's last", "district JOIN (SELECT w, d, min(o), count(*) FROM new_order GROUP BY 1, 2) n USING (w, d) WHERE min + count <> next_order"},
	{"an order is new until it has a carrier", "orders LEFT JOIN (SELECT *, true AS new FROM new_order) n USING (w, d, o) WHERE (carrier IS NULL) = (new IS NULL)"},
	{"an order has its lines, all delivered or none", `orders LEFT JOIN (SELECT w, d, o, count(*) AS n, count(delivered) AS done FROM order_line GROUP BY 1, 2, 3) l USING (w, d, o)
		WHERE n IS DISTINCT FROM lines OR done <> CASE WHEN carrier IS NULL THEN 0 ELSE lines END`},
	{"a customer owes what was delivered and not paid", `customer LEFT JOIN (SELECT w, d, c, sum(amount) FROM orders JOIN order_line USING (w, d, o) WHERE delivered IS NOT NULL GROUP BY 1, 2, 3) s
		USING (w, d, c) WHERE balance + ytd <> coalesce(sum, 0)`},
}

// Check tests the consistency conditions.
func Check(ctx context.Context, url string) error {
	conn, err := connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	for _, c := range conditions {
		var count int
		if err := conn.QueryRow(ctx, "SELECT count(*) FROM "+c.violations).Scan(&count); err != nil {
			return err
		}
		if count > 0 {
			return fmt.Errorf("%d rows break the condition that %s", count, c.claim)
		}
	}
	return nil
}
