package server_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// A sequence is changed in transactions of its own, whose waits no deadlock detection would see.
func TestSequencesNeverWaitForAnOpenTransaction(t *testing.T) {
	t.Parallel()
	url := startNode(t)
	uses := func(t *testing.T, conn *pgconn.PgConn) {
		run(t, conn, "SET statement_timeout = '20s'")
		expectRows(t, conn, "SELECT setval('t_k_seq', 10), nextval('t_k_seq')", "10 11")
		expectRows(t, conn, "SELECT last_value, pg_sequence_last_value('t_k_seq') FROM t_k_seq", "11 11")
		run(t, conn, "CREATE TEMP TABLE takes_oids (k serial)")
	}
	for _, change := range []string{
		"ALTER SEQUENCE t_k_seq RESTART", "ALTER SEQUENCE t_k_seq MAXVALUE 1000",
		"TRUNCATE t RESTART IDENTITY", "DROP TABLE t",
	} {
		t.Run(change, func(t *testing.T) {
			config := newDatabase(t, url)
			changer := connect(t, config)
			run(t, changer, "CREATE TABLE t (k serial); SELECT setval('t_k_seq', 5)")
			run(t, changer, "BEGIN; SAVEPOINT s; "+change)
			uses(t, connect(t, config))
			// The transaction keeps the locks of what it has undone.
			run(t, changer, "ROLLBACK TO s")
			uses(t, changer)
			run(t, changer, "COMMIT")
		})
	}
}

func TestADeadlockThroughASplitIsFound(t *testing.T) {
	t.Parallel()
	url := startNode(t)
	const split, lock = "ALTER TABLE t SPLIT AT VALUES (5)", "SELECT pg_advisory_lock(1)"
	for _, first := range []string{split, lock} {
		config := newDatabase(t, url)
		splitter, writer := connect(t, config), connect(t, config)
		run(t, splitter, "CREATE TABLE t (k int PRIMARY KEY); SET statement_timeout = '20s'; "+lock)
		run(t, writer, "SET statement_timeout = '20s'; BEGIN; INSERT INTO t VALUES (7)")
		failures := make(chan error, 2)
		attempt := func(conn *pgconn.PgConn, sql string) {
			if sql != first {
				time.Sleep(500 * time.Millisecond)
			}
			err := conn.Exec(t.Context(), sql).Close()
			failures <- errors.Join(err, conn.Close(t.Context()))
		}
		go attempt(splitter, split)
		go attempt(writer, lock)
		if codes := sqlState(t, <-failures) + sqlState(t, <-failures); codes != "40P01" {
			t.Errorf("with %q first, the errors are %q", first, codes)
		}
	}
}

func TestExpiryPassesLockedRows(t *testing.T) {
	t.Parallel()
	config := newDatabase(t, startNode(t))
	conn, holder := connect(t, config), connect(t, config)
	run(t, conn, "ALTER SYSTEM SET meridian.ttl_interval = '1s'")
	// A trigger keeps every row until the locks are in place.
	run(t, conn, "CREATE TABLE gate (open bool); INSERT INTO gate VALUES (false)")
	run(t, conn, `CREATE FUNCTION gated() RETURNS trigger LANGUAGE plpgsql AS
		$$ BEGIN RETURN CASE WHEN (SELECT open FROM gate) THEN OLD END; END $$`)
	for _, table := range []string{"locked_row", "locked_table", "free"} {
		run(t, conn, fmt.Sprintf(`CREATE TABLE %s (id int PRIMARY KEY, at date) TTL INTERVAL '1 day' ON at;
			CREATE TRIGGER gated BEFORE DELETE ON %[1]s FOR EACH ROW EXECUTE FUNCTION gated();
			INSERT INTO %[1]s SELECT generate_series(1, 200), '2000-01-01'`, table))
	}
	run(t, holder, "BEGIN; SELECT FROM locked_row WHERE id = 7 FOR UPDATE; LOCK TABLE locked_table")
	run(t, conn, "UPDATE gate SET open = true")
	const left = "SELECT (SELECT sum(id) FROM locked_row), (SELECT count(*) FROM locked_table), count(*) FROM free"
	expectSoon(t, conn, left, "7 200 0")
	run(t, holder, "COMMIT")
	expectSoon(t, conn, "SELECT (SELECT count(*) FROM locked_row), count(*) FROM locked_table", "0 0")
}

func TestNotifyCommitsAtEveryLevel(t *testing.T) {
	t.Parallel()
	config := newDatabase(t, startNode(t))
	slow, quick := connect(t, config), connect(t, config)
	for _, level := range []string{"READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"} {
		run(t, slow, "BEGIN ISOLATION LEVEL "+level+"; SELECT 1; NOTIFY c, 'slow'")
		run(t, quick, "NOTIFY c, 'quick'")
		run(t, slow, "COMMIT")
	}
}
