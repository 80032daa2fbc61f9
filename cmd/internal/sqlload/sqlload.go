// Package sqlload runs the checked workloads of txn/workload through a PostgreSQL driver.
package sqlload

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/workload"
)

const (
	// attemptWithin keeps a client from hanging on a node that is paused.
	attemptWithin = 10 * time.Second
	redialAfter   = 100 * time.Millisecond
)

// Config describes a run.
type Config struct {
	// URLs are shared out among the clients.
	URLs    []string
	Table   string
	Clients int
	// SplitAt lists keys at which the table is split, so that commits have two phases.
	SplitAt []int
	// Ready, if set, is called when the clients start.
	Ready func()
}

// Run makes the table, steps the workload until stop is closed, and checks what
// happened. It drops the table again unless the check failed.
func Run(ctx context.Context, w workload.Workload, c Config, stop <-chan struct{}) (*workload.History, error) {
	clients := make([]*client, max(c.Clients, len(c.URLs)))
	asClients := make([]workload.Client, len(clients))
	for i := range clients {
		clients[i] = &client{url: c.URLs[i%len(c.URLs)], table: pgx.Identifier{c.Table}.Sanitize()}
		asClients[i] = clients[i]
		defer clients[i].close()
	}
	if err := clients[0].createTable(ctx, w, c.SplitAt); err != nil {
		return nil, fmt.Errorf("making table %s: %w", c.Table, err)
	}
	if c.Ready != nil {
		c.Ready()
	}
	history := &workload.History{}
	history.Run(ctx, w, asClients[:c.Clients], uint64(time.Now().UnixNano()), 0, stop)

	// Only a last look at everything shows that nothing acknowledged was lost.
	for _, auditor := range clients {
		if !w.Audit(history.Session(ctx, auditor, 0, 0)) {
			continue
		}
		if err := errors.Join(w.Check(), history.Check()); err != nil {
			return history, err
		}
		_, err := auditor.conn.Exec(ctx, "DROP TABLE "+auditor.table)
		return history, err
	}
	return history, fmt.Errorf("the final state could not be read: %w", history.LastError)
}

type client struct {
	url, table string
	conn       *pgx.Conn
	// meridian says that the server has timestamps to show. Plain PostgreSQL has none.
	meridian bool
}

func (c *client) connect(ctx context.Context) (err error) {
	if c.conn != nil && !c.conn.IsClosed() {
		return nil
	}
	if c.conn, err = pgx.Connect(ctx, c.url); err != nil {
		time.Sleep(redialAfter)
		return err
	}
	err = c.conn.QueryRow(ctx, "SELECT current_setting('meridian.locking', true) IS NOT NULL").Scan(&c.meridian)
	if err != nil {
		c.close()
	}
	return err
}

func (c *client) close() {
	if c.conn != nil {
		_ = c.conn.PgConn().Conn().Close()
		c.conn = nil
	}
}

func (c *client) createTable(ctx context.Context, w workload.Workload, splitAt []int) error {
	if err := c.connect(ctx); err != nil {
		return err
	}
	if _, err := c.conn.Exec(ctx, "CREATE TABLE "+c.table+" (key int PRIMARY KEY, value text NOT NULL)"); err != nil {
		return err
	}
	for i := 0; c.meridian && i < len(splitAt); i++ {
		if _, err := c.conn.Exec(ctx, fmt.Sprintf("ALTER TABLE %s SPLIT AT VALUES (%d)", c.table, splitAt[i])); err != nil {
			return err
		}
	}
	_, err := c.Transact(ctx, false, w.Setup)
	return err
}

// Transact implements workload.Client.
func (c *client) Transact(ctx context.Context, readOnly bool, body func(workload.Tx) error) (truetime.Timestamp, error) {
	ctx, cancel := context.WithTimeout(ctx, attemptWithin)
	defer cancel()
	if err := c.connect(ctx); err != nil {
		return 0, err
	}
	options, show := pgx.TxOptions{IsoLevel: pgx.Serializable}, "spanner.commit_timestamp"
	if readOnly {
		options.AccessMode, show = pgx.ReadOnly, "spanner.read_timestamp"
	}
	tx, err := c.conn.BeginTx(ctx, options)
	if err != nil {
		c.close()
		return 0, err
	}
	if err := body(transaction{ctx, tx, c.table}); err != nil {
		_ = tx.Rollback(ctx) // pgx closes the connection if this fails
		return 0, err
	}
	if err := tx.Commit(ctx); err != nil {
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "40001" {
			err = fmt.Errorf("%w: %v", workload.ErrUnknown, err)
		}
		return 0, err
	}
	var at time.Time
	if !c.meridian || c.conn.QueryRow(ctx, "SHOW "+show).Scan(&at) != nil {
		return 0, nil // it committed all the same
	}
	return truetime.At(at), nil
}

type transaction struct {
	ctx   context.Context
	tx    pgx.Tx
	table string
}

func (t transaction) Get(key int) (value string, err error) {
	err = t.tx.QueryRow(t.ctx, "SELECT value FROM "+t.table+" WHERE key = $1", key).Scan(&value)
	if errors.Is(err, pgx.ErrNoRows) {
		return "", nil
	}
	return value, err
}

func (t transaction) Put(key int, value string) error {
	_, err := t.tx.Exec(t.ctx, "INSERT INTO "+t.table+" VALUES ($1, $2) ON CONFLICT (key) DO UPDATE SET value = excluded.value", key, value)
	return err
}

func (t transaction) All() ([]string, error) {
	rows, _ := t.tx.Query(t.ctx, "SELECT value FROM "+t.table+" ORDER BY key") // CollectRows reports the error
	return pgx.CollectRows(rows, pgx.RowTo[string])
}
