package server_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

var (
	querySeed  = flag.Uint64("query-seed", 1, "the first seed for generated queries")
	querySeeds = flag.Uint64("query-seeds", 3, "how many seeds of generated queries to run")
)

const (
	statementsPerSeed = 200

	plainTables = `
		CREATE TABLE t1 (a int, b int, c int, d int); CREATE TABLE t2 (a int, b int, c int, d int);
		CREATE TABLE t3 (a int, b int, c int, d int); CREATE TABLE t4 (a int, b int, c int, d int);`
	indexedTables = `
		CREATE TABLE t1 (a int PRIMARY KEY, b int, c int, d int);
		CREATE TABLE t2 (a int, b int, c int, d int, PRIMARY KEY (a, b)) INTERLEAVE IN PARENT t1;
		CREATE TABLE t3 (a int, b int, c int, d int, PRIMARY KEY (a, b, c)) INTERLEAVE IN PARENT t2;
		CREATE TABLE t4 (a int, b int, c int, d int);
		CREATE INDEX ON t1 (b DESC, c); CREATE INDEX ON t1 (d) WHERE d > 1;
		CREATE INDEX ON t2 (a, d) INTERLEAVE IN t1; CREATE UNIQUE INDEX ON t2 (c, b, a) INCLUDE (d);
		CREATE INDEX ON t3 ((b + 1)); CREATE INDEX ON t3 (d NULLS FIRST);
		CREATE INDEX ON t4 (a, b); CREATE INDEX ON t4 (c DESC NULLS LAST) WHERE d IS NOT NULL;`
)

// Each of these must leave every answer as it is.
const (
	inPieces = "SET force_parallel_mode = on;"
	onDisk   = "SET meridian.query_memory = '1kB';"
	plainly  = "SET meridian.pushdown = off; SET max_parallel_workers_per_gather = 0; SET meridian.column_cache = off;"
)

// TestPlansAgree runs generated statements on bare tables, and on tables that are keyed, indexed, interleaved, split
// and analysed: whole, in pieces, at another node, and spilling. With -postgres the bare tables are PostgreSQL's.
func TestPlansAgree(t *testing.T) {
	urls := startZone(t, 2)
	url := urls[0]
	reference := url
	if *postgresURL != "" {
		reference = *postgresURL
	}
	for seed := *querySeed; seed < *querySeed+*querySeeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
			database := newDatabase(t, url)
			plain, indexed, rows := connect(t, newDatabase(t, reference)), connect(t, database), g.rows()
			if run(t, plain, "SET jit = off;"+plainTables+rows); *postgresURL == "" {
				run(t, plain, plainly)
			}
			if run(t, indexed, indexedTables+rows); seed%2 == 0 {
				run(t, indexed, "ALTER TABLE t1 SPLIT AT VALUES (2), (4)")
			}
			if seed%3 == 0 {
				run(t, indexed, "ANALYZE")
			}
			ways := map[string]*pgconn.PgConn{"whole": indexed, "at another node": connectAt(t, database, urls[1])}
			for _, settings := range []string{inPieces, onDisk, inPieces + onDisk + "SET meridian.pushdown = off"} {
				ways[settings] = connect(t, database)
				run(t, ways[settings], settings)
			}
			for range statementsPerSeed {
				compareWays(t, plain, ways, g.statement())
			}
		})
	}
}

// compareWays runs a query in every way, and a write in just one.
func compareWays(t *testing.T, reference *pgconn.PgConn, ways map[string]*pgconn.PgConn, sql string) {
	want, refused := answer(t, reference, sql)
	if refused == "0A000" { // PostgreSQL cannot run every FULL JOIN
		return
	}
	names := slices.Sorted(maps.Keys(ways))
	if strings.Contains(sql, "RETURNING") {
		names = names[len(sql)%len(names):][:1]
	}
	for _, name := range names {
		if got, code := answer(t, ways[name], sql); code+refused != "" || !slices.Equal(got, want) {
			t.Errorf("%s\n%s\ngot  %s %q\nwant %s %q", name, sql, code, got, refused, want)
		}
	}
}

// answer returns a statement's rows, sorted, or its SQLSTATE.
func answer(t *testing.T, conn *pgconn.PgConn, sql string) (rows []string, code string) {
	result := conn.ExecParams(t.Context(), sql, nil, nil, nil, nil).Read()
	for _, row := range result.Rows {
		rows = append(rows, strings.Join(spellRow(row), " "))
	}
	slices.Sort(rows)
	return rows, sqlState(t, result.Err)
}
