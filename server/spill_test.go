package server_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"
)

// TestSpillingChangesNoAnswer runs each kind of operator that holds rows with far less memory than they need.
func TestSpillingChangesNoAnswer(t *testing.T) {
	const budget = 128 // kB
	database := newDatabase(t, startNode(t))
	roomy, cramped := connect(t, database), connect(t, database)
	run(t, roomy, `
		CREATE TYPE point2 AS (x int, y text);
		CREATE TABLE t (id int PRIMARY KEY, few int, many int, word text, amount numeric, list int[], place point2);
		INSERT INTO t SELECT n, n % 3, nullif(n * 7919 % 4001, 5), md5((n % 5000)::text), 10 ^ (n % 30)::numeric / 7, ARRAY[[n, NULL]], (n, 'y')::point2
			FROM generate_series(1, 8000) n;
		ANALYZE`)
	run(t, cramped, "SET meridian.query_memory = '128kB'; SET max_parallel_workers_per_gather = 0")
	for _, sql := range []string{
		"SELECT *, ROW(place, list) FROM t ORDER BY word DESC, id",
		"SELECT * FROM t ORDER BY many, id LIMIT 3000 OFFSET 10",
		"SELECT DISTINCT word FROM t",
		"SELECT many, count(*), sum(amount), array_agg(id) FROM t GROUP BY many ORDER BY 1",
		"SELECT few, many, grouping(few, many), count(DISTINCT word), avg(id) FROM t GROUP BY CUBE (few, many) ORDER BY 3, 1, 2",
		"SELECT few, count(DISTINCT word), sum(DISTINCT many), max(DISTINCT word) FROM t GROUP BY few ORDER BY 1",
		"SELECT a.id, b.id, b.word, b.place FROM t a JOIN t b USING (many)",
		"SELECT a.id, b.word FROM t a LEFT JOIN t b ON a.word = b.word AND a.few < b.few ORDER BY 1, 2",
		"SELECT a.id, b.id FROM t a FULL JOIN t b ON a.many = b.many + 2000 ORDER BY 1, 2",
		"SELECT id FROM t a WHERE NOT EXISTS (SELECT FROM t b WHERE b.word = a.word AND b.id > a.id)",
		"SELECT a.id, b.word FROM (SELECT * FROM t LIMIT 2) a FULL JOIN t b ON a.few = b.few ORDER BY 1, 2",
		"SELECT a.id, b.word FROM (SELECT * FROM t LIMIT 2) a FULL JOIN t b ON a.many < b.many ORDER BY 1, 2",
		"SELECT id, lag(word, 3000) OVER w, sum(amount) OVER w, max(id) OVER (w RANGE 2 PRECEDING) FROM t WINDOW w AS (ORDER BY id)",
		"WITH w AS MATERIALIZED (SELECT * FROM t) SELECT word, place FROM w UNION ALL SELECT word, place FROM w",
	} {
		want, got, used := rowsOf(t, roomy, sql), rowsOf(t, cramped, sql), usageOf(t, cramped, sql)
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: %d rows differ from the %d without spilling", sql, len(got), len(want))
		}
		if needed := usageOf(t, roomy, sql); used.Spilled == 0 || needed.Spilled > 0 || used.Memory > 2*budget {
			t.Errorf("%s: held %d kB and spilled %d kB; with room, %d and %d", sql, used.Memory, used.Spilled, needed.Memory, needed.Spilled)
		}
	}
}

func TestWorkersStopWithTheirStatement(t *testing.T) {
	conn := connect(t, newDatabase(t, startNode(t)))
	run(t, conn, "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 5000); SET meridian.pushdown = off;"+inPieces)
	const endless = "SELECT count(*) FROM t a, t b, t c WHERE a.id + b.id + c.id > 0"
	if plan := strings.Join(rowsOf(t, conn, "EXPLAIN "+endless), "\n"); !strings.Contains(plan, "Partial Aggregate") {
		t.Fatalf("the count is not done in pieces:\n%s", plan)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := conn.Exec(ctx, "SET LOCAL statement_timeout = 20; "+endless).Close(); sqlState(t, err) != "57014" {
		t.Fatalf("got %v, want it cancelled", err)
	}
	// A cursor's workers wait between fetches, outlast a cancelled statement, and end with the transaction.
	run(t, conn, "BEGIN; DECLARE c NO SCROLL CURSOR FOR SELECT a.id FROM t a LEFT JOIN t b ON a.id <> b.id; MOVE 4999 c; SAVEPOINT s")
	expectError(t, conn, "SET LOCAL statement_timeout = 1; SELECT pg_sleep(60)", "57014")
	expectRows(t, conn, "ROLLBACK TO s; MOVE 499900 c; FETCH c", "102")
	run(t, conn, "COMMIT")
}
