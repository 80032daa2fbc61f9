package server_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// A story interleaves the statements of connections A, B and C over the table t, which
// has the rows (1, 10) and (2, 20). Each line is one of
//
//	A statement              it succeeds
//	A statement -> outcome   its rows, joined by commas, or its SQLSTATE
//	A statement -> waits     it waits for a lock
//	A -> outcome             what it was waiting for ends so
//	A cancels                it sends a cancel request
//	A leaves                 it drops its connection
var stories = map[string]string{
	"updates queue and neither is lost": `
		A BEGIN; UPDATE t SET v = v + 1 WHERE k = 1
		B UPDATE t SET v = v + 1 WHERE k = 1 RETURNING v -> waits
		C SELECT v FROM t WHERE k = 1 -> 10
		A COMMIT
		B -> 12`,
	"an idle reader blocks no writer, and keeps its snapshot": `
		A BEGIN; SELECT sum(v) FROM t -> 30
		B UPDATE t SET v = 0
		B SET meridian.schema_change_grace = '50ms'; ALTER TABLE t ADD COLUMN w int
		B TRUNCATE t
		A SELECT * FROM t -> 1 10,2 20
		A COMMIT`,
	"a replay that reproduces what was sent goes on": `
		A BEGIN; SELECT k FROM t WHERE k = 1 -> 1
		B UPDATE t SET v = 11 WHERE k = 1
		A UPDATE t SET v = v + 1 WHERE k = 1 RETURNING v -> 12
		A COMMIT`,
	"a replay reuses sequence values, the time and random values": `
		A CREATE SEQUENCE s
		A BEGIN; SELECT k, nextval('s'), now(), clock_timestamp(), random(), gen_random_uuid() FROM t WHERE k = 1
		B UPDATE t SET v = 11 WHERE k = 1
		A UPDATE t SET v = v + nextval('s') WHERE k = 1 RETURNING v -> 13
		A COMMIT`,
	"a replay that would differ is 40001, and the second retry locks from its first read": `
		A BEGIN; SELECT v FROM t WHERE k = 1 -> 10
		B UPDATE t SET v = 5 WHERE k = 1
		A UPDATE t SET v = 0 WHERE k = 2 -> 40001
		A ROLLBACK
		A BEGIN; SELECT v FROM t WHERE k = 1 -> 5
		B UPDATE t SET v = 11 WHERE k = 1
		A UPDATE t SET v = 0 WHERE k = 2 -> 40001
		A ROLLBACK
		A BEGIN; SELECT v FROM t WHERE k = 1 -> 11
		B UPDATE t SET v = 12 WHERE k = 1 RETURNING v -> waits
		A UPDATE t SET v = 0 WHERE k = 2; COMMIT
		B -> 12`,
	"replay can be turned off": `
		A SET spanner.retry_aborts_internally = off
		A BEGIN; SELECT k FROM t WHERE k = 1 -> 1
		B UPDATE t SET v = 11 WHERE k = 1
		A DELETE FROM t -> 40001`,
	"eager locking locks from the first read": `
		A SET meridian.locking = 'eager'
		A BEGIN; SELECT v FROM t WHERE k = 1 -> 10
		B UPDATE t SET v = 11 WHERE k = 1 RETURNING v -> waits
		A COMMIT
		B -> 11`,
	"a foreign key check blocks a delete of the parent, and not an update": `
		A CREATE TABLE child (k int REFERENCES t)
		A BEGIN; INSERT INTO child VALUES (1)
		B UPDATE t SET v = 11 WHERE k = 1
		B DELETE FROM t WHERE k = 1 -> waits
		A COMMIT
		B -> 23503`,
	"a foreign key holds under read committed": `
		A CREATE TABLE child (k int REFERENCES t)
		A BEGIN ISOLATION LEVEL READ COMMITTED; DELETE FROM t WHERE k = 1
		B BEGIN ISOLATION LEVEL READ COMMITTED; INSERT INTO child VALUES (1) -> waits
		A COMMIT
		B -> 23503`,
	"an interleaved row holds on to its parent": `
		A CREATE TABLE child (k int, n int, PRIMARY KEY (k, n)) INTERLEAVE IN PARENT t ON DELETE CASCADE
		A BEGIN ISOLATION LEVEL READ COMMITTED; INSERT INTO child VALUES (1, 1)
		B BEGIN ISOLATION LEVEL READ COMMITTED; DELETE FROM t WHERE k = 1 RETURNING k -> waits
		A COMMIT
		B -> 1
		B COMMIT; SELECT count(*) FROM child -> 0`,
	"the second insert of a key waits for the first": `
		A BEGIN; INSERT INTO t VALUES (3, 30), (4, 40)
		B INSERT INTO t VALUES (3, 0) -> waits
		C BEGIN ISOLATION LEVEL READ COMMITTED; INSERT INTO t VALUES (4, 1) ON CONFLICT (k) DO UPDATE SET v = t.v + 1 RETURNING v -> waits
		A COMMIT
		B -> 23505
		C -> 41`,
	"read committed sees each commit, and looks at a row again": `
		A BEGIN; UPDATE t SET v = v + 10
		B BEGIN ISOLATION LEVEL READ COMMITTED; SELECT sum(v) FROM t -> 30
		B UPDATE t SET v = v + 1 WHERE k = 2 RETURNING v -> waits
		A COMMIT
		B -> 31
		B SELECT sum(v) FROM t -> 51`,
	"read committed locks only the rows that it changes": `
		A BEGIN ISOLATION LEVEL READ COMMITTED; UPDATE t SET v = 0 WHERE v = 10
		B UPDATE t SET v = 21 WHERE k = 2; INSERT INTO t VALUES (3, 10)`,
	"repeatable read refuses a concurrent update": `
		A BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT k FROM t WHERE k = 1 -> 1
		B UPDATE t SET v = 11 WHERE k = 1
		A UPDATE t SET v = 0 WHERE k = 2
		A UPDATE t SET v = 0 WHERE k = 1 -> 40001`,
	"a savepoint undoes writes and errors": `
		A BEGIN; UPDATE t SET v = 11 WHERE k = 1; SAVEPOINT s; DELETE FROM t WHERE k = 2
		A INSERT INTO t VALUES (1, 0) -> 23505
		A SELECT 1 -> 25P02
		A ROLLBACK TO s; COMMIT
		B SELECT v FROM t -> 11,20`,
	"read only": `
		A BEGIN READ ONLY; DELETE FROM t -> 25006
		B BEGIN READ ONLY; SELECT * FROM t FOR UPDATE -> 25006`,
	"the strengths of row locks": `
		A BEGIN; SELECT k FROM t WHERE k = 1 FOR KEY SHARE; SELECT k FROM t WHERE k = 2 FOR SHARE
		B SELECT k FROM t WHERE k = 1 FOR NO KEY UPDATE NOWAIT -> 1
		B SELECT k FROM t WHERE k = 1 FOR UPDATE NOWAIT -> 55P03
		B SELECT k FROM t WHERE k = 2 FOR SHARE NOWAIT -> 2
		B SELECT k FROM t WHERE k = 2 FOR NO KEY UPDATE NOWAIT -> 55P03
		A ROLLBACK; BEGIN; SELECT k FROM t WHERE k = 1 FOR NO KEY UPDATE; SELECT k FROM t WHERE k = 2 FOR UPDATE
		B SELECT k FROM t WHERE k = 1 FOR KEY SHARE NOWAIT -> 1
		B SELECT k FROM t WHERE k = 1 FOR SHARE NOWAIT -> 55P03
		B SELECT k FROM t WHERE k = 2 FOR KEY SHARE NOWAIT -> 55P03`,
	"workers skip each other's jobs": `
		A BEGIN; SELECT k FROM t ORDER BY k LIMIT 1 FOR UPDATE SKIP LOCKED -> 1
		B BEGIN; DELETE FROM t WHERE k = (SELECT k FROM t ORDER BY k LIMIT 1 FOR UPDATE SKIP LOCKED) RETURNING k -> 2
		C SELECT count(*) FROM (SELECT FROM t FOR UPDATE SKIP LOCKED) free -> 0
		C INSERT INTO t VALUES (3, 30)`,
	"a table lock keeps writers out": `
		A BEGIN; LOCK TABLE t IN SHARE MODE
		B BEGIN; LOCK TABLE t IN EXCLUSIVE MODE NOWAIT -> 55P03
		C INSERT INTO t VALUES (3, 30) RETURNING k -> waits
		A COMMIT
		C -> 3`,
	"an index build waits for writers, and later writers maintain it": `
		A BEGIN; INSERT INTO t VALUES (3, 30)
		B BEGIN; CREATE UNIQUE INDEX ON t (v) -> waits
		A COMMIT
		B ->
		C INSERT INTO t VALUES (4, 30) -> waits
		A SELECT count(*) FROM t -> 3
		B COMMIT
		C -> 23505`,
	"a schema change leaves other tables alone": `
		A BEGIN; UPDATE t SET v = 11 WHERE k = 1; SET spanner.retry_aborts_internally = off
		B CREATE TABLE other (k int); CREATE INDEX ON other (k); ALTER TABLE other ADD COLUMN v int
		B DROP TABLE other
		A UPDATE t SET v = 21 WHERE k = 2; COMMIT`,
	"advisory locks": `
		A SELECT pg_advisory_lock(1)
		B SELECT pg_try_advisory_lock(1), pg_try_advisory_lock(2) -> f t
		A SELECT 'got', pg_advisory_lock(2) IS NOT NULL -> waits
		B SELECT pg_advisory_lock(1) -> 40P01
		B leaves
		A -> got t`,
	"timeouts and cancel end a wait": `
		A BEGIN; DELETE FROM t
		B SET lock_timeout = '20ms'; DELETE FROM t -> 55P03
		B SET statement_timeout = '20ms'
		B DELETE FROM t -> 57014
		C DELETE FROM t -> waits
		C cancels
		C -> 57014`,
	"a client that leaves or idles loses its locks": `
		A BEGIN; DELETE FROM t WHERE k = 1
		B SET idle_in_transaction_session_timeout = '50ms'; BEGIN; DELETE FROM t WHERE k = 2
		C UPDATE t SET v = v RETURNING k -> waits
		A leaves
		C -> 1,2`,
}

func TestIsolationStories(t *testing.T) {
	url := startNode(t)
	for _, set := range []map[string]string{stories, lockStories, committedStories, schemaStories, replayStories} {
		for name, story := range set {
			t.Run(name, func(t *testing.T) { tell(t, newDatabase(t, url), story) })
		}
	}
}

func tell(t *testing.T, database *pgconn.Config, story string) {
	observer := connect(t, database)
	run(t, observer, "CREATE TABLE t (k int PRIMARY KEY, v int); INSERT INTO t VALUES (1, 10), (2, 20)")
	conns, waiting := map[string]*pgconn.PgConn{}, map[string]chan string{}
	for _, who := range []string{"A", "B", "C"} {
		conns[who] = connect(t, database)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	var statements sync.WaitGroup
	defer statements.Wait()
	defer cancel()

	for line := range strings.Lines(strings.TrimSpace(story)) {
		action, want, expects := strings.Cut(line, "->")
		who, sql, _ := strings.Cut(strings.TrimSpace(action), " ")
		switch want = strings.TrimSpace(want); sql {
		case "cancels":
			must(t, conns[who].CancelRequest(ctx))
			continue
		case "leaves":
			must(t, conns[who].Conn().Close())
			continue
		case "":
		default:
			outcome := make(chan string, 1)
			waiting[who] = outcome
			statements.Go(func() { outcome <- outcomeOf(ctx, conns[who], sql) })
		}
		if want == "waits" {
			// A wait for a schema change, or of one, is for no lock.
			const waiters = `SELECT greatest((SELECT count(DISTINCT transaction) FROM meridian.locks WHERE NOT granted),
				(SELECT count(*) FROM meridian.transactions WHERE state = 'waiting'))`
			for len(waiting[who]) == 0 && rowsOf(t, observer, waiters)[0] != fmt.Sprint(len(waiting)) {
				time.Sleep(time.Millisecond)
			}
			if len(waiting[who]) == 0 {
				continue
			}
		}
		got := <-waiting[who]
		delete(waiting, who)
		if failure, failed := strings.CutPrefix(got, "error "); failed && (want == "" || !strings.Contains(failure, "SQLSTATE "+want)) || !failed && expects && got != want {
			t.Fatalf("%s: got %q", strings.TrimSpace(line), got)
		}
	}
}

func outcomeOf(ctx context.Context, conn *pgconn.PgConn, sql string) string {
	results, err := conn.Exec(ctx, sql).ReadAll()
	if err != nil {
		return "error " + err.Error()
	}
	var rows []string
	for _, row := range results[len(results)-1].Rows {
		rows = append(rows, strings.Join(spellRow(row), " "))
	}
	slices.Sort(rows)
	return strings.Join(rows, ",")
}
