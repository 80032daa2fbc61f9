package server_test

import (
	"fmt"
	"slices"
	"testing"
)

// TestCachedColumnsAreNeverStale reads through the column cache after each kind of change, beside a session that does not.
func TestCachedColumnsAreNeverStale(t *testing.T) {
	database := newDatabase(t, startNode(t))
	cached, direct, past := connect(t, database), connect(t, database), connect(t, database)
	run(t, direct, plainly+`
		CREATE TABLE t (id int PRIMARY KEY, parent int, n numeric, word text); CREATE INDEX ON t (parent);
		INSERT INTO t SELECT n, n * 7 % 9001, nullif(n % 300, 7) / 4.0, md5((n % 700)::text) FROM generate_series(1, 9000) n; ANALYZE`)
	const whole = "SELECT count(*), sum(id * n), max(word), sum(length(t::text)) FROM t"
	queries := []string{
		whole,
		"SELECT count(*), sum(n) FROM t WHERE id > 1000 AND word LIKE 'a%'",
		"SELECT sum((SELECT n FROM t WHERE id = g)), sum((SELECT sum(n) FROM t WHERE parent = g)) FROM generate_series(4000, 5500) g",
	}
	compare := func(after string) {
		t.Helper()
		for _, sql := range slices.Concat(queries, queries) {
			if got, want := rowsOf(t, cached, sql), rowsOf(t, direct, sql); !slices.Equal(got, want) {
				t.Errorf("after %s\n%s\ngot %q, want %q", after, sql, got, want)
			}
		}
	}
	run(t, past, "BEGIN")
	original := rowsOf(t, past, whole)
	compare("the load")
	for _, change := range []string{
		"UPDATE t SET n = n + 1 WHERE id = 5000",
		"DELETE FROM t WHERE id IN (1, 4096, 4097, 9000)",
		"INSERT INTO t VALUES (4097, 4500, 1e30, NULL), (-1, 4501, 'NaN', ''), (10000, 1, 1, 'z')",
		"ALTER TABLE t SPLIT AT VALUES (3000)",
		"UPDATE t SET word = 'a' WHERE id IN (2999, 3000)",
	} {
		run(t, direct, change)
		compare(change)
		expectRows(t, past, whole, original...)
	}
	run(t, past, "COMMIT")

	// A column that is rolled back leaves its number to another.
	for value := range 2 {
		run(t, cached, fmt.Sprint("BEGIN ISOLATION LEVEL READ COMMITTED; ALTER TABLE t ADD extra int DEFAULT ", value))
		expectRows(t, cached, "SELECT min(extra), max(extra) FROM t", fmt.Sprint(value, value))
		run(t, cached, "ROLLBACK")
	}

	// What comes from the cache counts as read.
	run(t, cached, "BEGIN; SET LOCAL max_parallel_workers_per_gather = 0;"+whole)
	run(t, direct, "DELETE FROM t WHERE id = 8000")
	expectError(t, cached, "INSERT INTO t VALUES (0)", "40001")
	run(t, cached, "ROLLBACK; TRUNCATE t")
	compare("TRUNCATE")
}
