package server_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"

	"github.com/meridian-sql/meridian/server"
)

func connectTo(t *testing.T, node *server.Node) *pgconn.PgConn {
	config, err := pgconn.ParseConfig("postgres://postgres@" + node.SQLAddr + "/postgres?sslmode=disable")
	must(t, err)
	return connect(t, config)
}

func awaitRows(t *testing.T, conn *pgconn.PgConn, sql string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); len(rowsOf(t, conn, sql)) == 0; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s has no rows", sql)
		}
	}
}

// blockOn has one connection wait for the lock of another on a row of table t, until the function that it returns is called.
func blockOn(t *testing.T, holder, waiter *pgconn.PgConn) (release func()) {
	run(t, holder, "BEGIN; UPDATE t SET v = 'held secret' WHERE id = 1")
	var waiting errgroup.Group
	waiting.Go(func() error {
		return waiter.Exec(t.Context(), "UPDATE t SET v = 'waiting secret' WHERE id = 1").Close()
	})
	t.Cleanup(func() { _ = waiting.Wait() }) // the end of the test cancels it, before its connection is closed
	awaitRows(t, holder, "SELECT FROM meridian.transactions WHERE state = 'waiting'")
	return func() {
		run(t, holder, "COMMIT")
		must(t, waiting.Wait())
	}
}

func TestEveryNodeSeesWhatTheOthersRun(t *testing.T) {
	first := joinNode(t, "a")
	second := joinNode(t, "a", first.RPCAddr)
	holder, waiter, observer := connectTo(t, first), connectTo(t, second), connectTo(t, second)
	run(t, holder, "CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'secret'), (2, 'secret')")

	release := blockOn(t, holder, waiter)
	expectRows(t, observer, `SELECT node, state, blocked_by, granted, start_key FROM meridian.transactions JOIN meridian.locks ON transaction = id ORDER BY node`,
		"1 idle in transaction NULL t /postgres/t/1", fmt.Sprintf("2 waiting {%d} f /postgres/t/1", holder.PID()))
	expectRows(t, observer, "SELECT statement FROM meridian.transactions WHERE state = 'waiting'", "UPDATE t SET v = ? WHERE id = ?")
	release()
	expectRows(t, observer, "SELECT count(*) FROM meridian.transactions WHERE pid <> pg_backend_pid() AND state <> 'active'", "0")

	expectError(t, waiter, "INSERT INTO t VALUES (1, 'secret'), (3, /* secret */ 'secret'), (4, 'secret')", "23505")
	must(t, waiter.ExecParams(t.Context(), "UPDATE t SET v = $1 WHERE id = 9", [][]byte{[]byte("secret")}, nil, nil, nil).Read().Err)
	expectRows(t, observer, "SELECT database, role, statement, calls, errors, rows FROM meridian.statements WHERE statement ~ '^(INSERT|UPDATE)' ORDER BY 3",
		"postgres postgres INSERT INTO t VALUES (?, ...), ... 2 1 2", "postgres postgres UPDATE t SET v = ? WHERE id = ? 3 0 2")
	expectRows(t, observer, "SELECT max_time >= '100 ms', count(*) FILTER (WHERE statement ~ 'secret') OVER () FROM meridian.statements ORDER BY max_time DESC LIMIT 1", "t 0")
	run(t, holder, "SELECT meridian.reset_statements()")
	expectRows(t, observer, "SELECT statement FROM meridian.statements", "SELECT meridian.reset_statements()")
}
