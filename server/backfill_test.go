package server_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestConcurrentIndexBuildLetsWritersGoOn(t *testing.T) {
	const rows = 5000
	database := newDatabase(t, startNode(t))
	builder, obstacle, observer := connect(t, database), connect(t, database), connect(t, database)
	run(t, observer, fmt.Sprintf("CREATE TABLE t (k int PRIMARY KEY, v int, w int); INSERT INTO t SELECT k, k, 0 FROM generate_series(1, %d) k", rows))
	// The build cannot get past the last row until the end of the test.
	run(t, obstacle, fmt.Sprintf("BEGIN; SELECT FROM t WHERE k = %d FOR UPDATE", rows))

	var building, writing sync.WaitGroup
	building.Go(func() {
		if err := builder.Exec(t.Context(), "CREATE UNIQUE INDEX CONCURRENTLY by_v ON t (v) INCLUDE (w)").Close(); err != nil {
			t.Error(err)
		}
	})
	for seed := range uint64(3) {
		writer, random := connect(t, database), rand.New(rand.NewPCG(seed, 0))
		writing.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			for range 100 {
				sql := []string{
					"UPDATE t SET v = -v WHERE k = %d", "UPDATE t SET w = w + 1 WHERE k = %d", "DELETE FROM t WHERE k = %d",
					"INSERT INTO t VALUES (%[1]d, %[1]d, 7) ON CONFLICT DO NOTHING",
				}[random.IntN(4)]
				if err := writer.Exec(ctx, fmt.Sprintf(sql, 1+random.IntN(rows/2))).Close(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	writing.Wait()
	for rowsOf(t, observer, "SELECT count(*) FROM pg_index WHERE indrelid = 't'::regclass AND NOT indisvalid")[0] != "1" {
		time.Sleep(time.Millisecond)
	}
	expectRows(t, observer, fmt.Sprintf("SELECT k FROM t WHERE v = %d", rows), fmt.Sprint(rows))
	run(t, obstacle, "ROLLBACK")
	building.Wait()

	const throughIndex = "SELECT k, v, w FROM t WHERE v > -1000000 ORDER BY v"
	if plan := fmt.Sprint(rowsOf(t, observer, "EXPLAIN "+throughIndex)); !strings.Contains(plan, "by_v") {
		t.Fatalf("the index is not used: %s", plan)
	}
	expectRows(t, observer, throughIndex, rowsOf(t, observer, "SELECT k, v, w FROM t ORDER BY v + 0")...)
}

func TestFailedConcurrentBuildLeavesAnInvalidIndex(t *testing.T) {
	conn := connect(t, newDatabase(t, startNode(t)))
	run(t, conn, "CREATE TABLE t (k int PRIMARY KEY, v int); INSERT INTO t SELECT k, k % 1500 FROM generate_series(1, 1501) k")
	expectError(t, conn, "CREATE UNIQUE INDEX CONCURRENTLY by_v ON t (v)", "23505")
	const valid = "SELECT indisvalid FROM pg_index WHERE indexrelid = 'by_v'::regclass"
	expectRows(t, conn, valid, "f")
	expectRows(t, conn, "SELECT k FROM t WHERE v = 1 ORDER BY k", "1", "1501")
	expectError(t, conn, "CREATE TABLE child (v int REFERENCES t (v))", "42830")

	// The entry for 1 is the first row's, and must outlive its duplicate.
	run(t, conn, "DELETE FROM t WHERE k = 1501")
	expectError(t, conn, "INSERT INTO t VALUES (2000, 1)", "23505")
	run(t, conn, "REINDEX INDEX by_v")
	expectRows(t, conn, valid, "t")
	expectRows(t, conn, "SELECT k FROM t WHERE v = 1400", "1400")
}
