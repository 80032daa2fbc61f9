package server_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

// A change to a table's record aborts every transaction that has used the table, which makes replays happen on demand.
func TestReplayRepeatsEveryKindOfStep(t *testing.T) {
	config := newDatabase(t, startNode(t))
	conn, other := connect(t, config), connect(t, config)
	run(t, other, "SET meridian.schema_change_grace = 0")
	changes := 0
	abort := func() {
		changes++
		run(t, other, fmt.Sprintf("COMMENT ON TABLE t IS '%d'", changes))
	}
	run(t, conn, `CREATE TABLE t (k serial PRIMARY KEY, u uuid DEFAULT gen_random_uuid(), r float8 DEFAULT random(), at timestamptz DEFAULT clock_timestamp());
		DECLARE held CURSOR WITH HOLD FOR SELECT generate_series(1, 9)`)

	run(t, conn, "BEGIN; SET LOCAL timezone = 'Asia/Tokyo'; PREPARE one AS SELECT 1; SELECT pg_advisory_lock(1); FETCH 2 held")
	inserted := rowsOf(t, conn, "INSERT INTO t DEFAULT VALUES RETURNING k, u, r, extract(epoch FROM at)")
	_, err := conn.CopyFrom(t.Context(), strings.NewReader("10\n11\n"), "COPY t (k) FROM STDIN")
	must(t, err)
	expectError(t, conn, "SAVEPOINT s; INSERT INTO t (k) VALUES (10)", "23505")
	run(t, conn, "ROLLBACK TO s; DECLARE c CURSOR FOR SELECT k FROM t ORDER BY k; FETCH c")
	exchange(t, conn, `["1"], PortalSuspended, Ready:T`, &pgproto3.Parse{Query: "SELECT k FROM t ORDER BY k"},
		&pgproto3.Bind{DestinationPortal: "p"}, &pgproto3.Execute{Portal: "p", MaxRows: 1}, &pgproto3.Sync{})
	abort()
	expectRows(t, conn, "SELECT count(*), now() > '2000-01-01' FROM t", "3 t")
	expectRows(t, conn, "FETCH c", "10")
	exchange(t, conn, `["10"], ["11"], SELECT 2, Ready:T`, &pgproto3.Execute{Portal: "p"}, &pgproto3.Sync{})
	abort()
	run(t, conn, "COMMIT")
	expectRows(t, conn, "SELECT k, u, r, extract(epoch FROM at) FROM t WHERE k < 10", inserted...)
	expectRows(t, conn, "FETCH held", "3")
	expectRows(t, conn, "SELECT nextval('t_k_seq'), pg_advisory_unlock(1), pg_advisory_unlock(1), current_setting('timezone')", "2 t f UTC")

	// Without replay the same abort reaches the client, and no savepoint survives it.
	run(t, conn, "SET spanner.retry_aborts_internally = off")
	run(t, conn, "BEGIN; INSERT INTO t (k) VALUES (20); SAVEPOINT s")
	abort()
	expectError(t, conn, "TABLE t", "40001")
	expectError(t, conn, "ROLLBACK TO s", "40001")
	run(t, conn, "COMMIT; RESET spanner.retry_aborts_internally")

	// A result that would now be different cannot be taken back.
	run(t, conn, "BEGIN; INSERT INTO t (k) VALUES (21) RETURNING *")
	run(t, other, "ALTER TABLE t ADD more int")
	expectError(t, conn, "COMMIT", "40001")
	if status := conn.TxStatus(); status != 'I' {
		t.Errorf("after a failed COMMIT the status is %c", status)
	}
	expectRows(t, conn, "SELECT count(*) FROM t", "3")
}

// Statements that the protocol prepares and closes between steps are in the log too.
func TestReplayRepeatsParseAndClose(t *testing.T) {
	conn := connect(t, newDatabase(t, startNode(t)))
	run(t, conn, "CREATE TABLE t (v int); SET meridian.inject_aborts = on")
	run(t, conn, "BEGIN; TABLE t")
	for _, value := range []string{"1", "2"} {
		_, err := conn.Prepare(t.Context(), "s", "INSERT INTO t VALUES ("+value+")", nil)
		must(t, err)
		run(t, conn, "EXECUTE s")
		must(t, conn.Deallocate(t.Context(), "s"))
	}
	run(t, conn, "COMMIT")
	expectRows(t, conn, "SELECT v FROM t ORDER BY v", "1", "2")
}

// The notices of a deferred trigger reach the client before the commit, so a replay must match them before it commits.
func TestACommitThatFailsHasNotCommitted(t *testing.T) {
	config := newDatabase(t, startNode(t))
	other := connect(t, config)
	run(t, other, `CREATE TABLE total (k int PRIMARY KEY, n int); INSERT INTO total VALUES (1, 0), (2, 0); CREATE TABLE pay (k int);
		CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			RAISE NOTICE '% is added to %', new.k, (SELECT n FROM total WHERE k = 2);
			IF new.k = 3000 THEN UPDATE total SET n = n + 1 WHERE k = 1; END IF;
			RETURN NULL;
		END $$;
		CREATE CONSTRAINT TRIGGER bump AFTER INSERT ON pay INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION bump()`)
	conn := connect(t, config)
	run(t, other, "BEGIN; UPDATE total SET n = n + 1 WHERE k = 1")
	run(t, conn, "BEGIN; INSERT INTO pay SELECT generate_series(1, 3000)")
	outcome := make(chan string, 1)
	go func() { outcome <- outcomeOf(t.Context(), conn, "COMMIT") }()
	for observer := connect(t, config); len(rowsOf(t, observer, "SELECT 1 FROM meridian.locks WHERE NOT granted")) == 0; {
		time.Sleep(time.Millisecond)
	}
	run(t, other, "UPDATE total SET n = n + 1 WHERE k = 2; COMMIT")
	if got := <-outcome; !strings.Contains(got, "40001") {
		t.Errorf("COMMIT gave %q", got)
	}
	expectRows(t, other, "SELECT count(*) FROM pay", "0")
}
