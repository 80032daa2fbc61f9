package server_test

import (
	"math/rand/v2"
	"strings"
	"testing"
)

// schemaChanges are statements with holes. Each %s takes one of the choices that follow the statement.
var schemaChanges = [][]string{
	{"CREATE %s INDEX ON t (%s) %s", "|UNIQUE", indexKeys,
		"||INCLUDE (c, s)|WHERE c IS NOT NULL|WHERE f(k) > 3|WHERE s > 'b'"},
	{"CREATE %s INDEX ON t (k, %s)", "|UNIQUE", indexKeys},
	{"ALTER TABLE t ALTER s TYPE %s %s", "text|varchar|varchar(30)|varchar(40)|char(35)|name",
		`||COLLATE "en_US"|COLLATE "C"`},
	{"ALTER TABLE t ALTER x TYPE %s", "float8|float4|numeric|numeric(9, 1)"},
	{"ALTER TABLE t ALTER k TYPE %s", "int|smallint"},
	{"ALTER TYPE pair %s", "ADD ATTRIBUTE z int|ADD ATTRIBUTE w text|" +
		"DROP ATTRIBUTE z|DROP ATTRIBUTE w|DROP ATTRIBUTE b"},
	{"ALTER TYPE mood %s", "ADD VALUE 'meh' BEFORE 'glad'|RENAME VALUE 'sad' TO 'low'|RENAME VALUE 'low' TO 'sad'"},
	{"CREATE OR REPLACE FUNCTION g(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT %s'", "$1|-$1|$1 + 5|9 - $1"},
	{"ALTER FUNCTION f %s", "STRICT|CALLED ON NULL INPUT"},
	{"ALTER TABLE t DROP CONSTRAINT IF EXISTS t_pkey, ADD PRIMARY KEY (%s)", "k|s, k|c, k|k, x"},
	{"ALTER TABLE t %s", "ADD e int DEFAULT 7|DROP e|DROP CONSTRAINT t_pkey"},
	{"SET %s", "extra_float_digits = 1|extra_float_digits = -9|TimeZone = 'Asia/Tokyo'|TimeZone = 'UTC'"},
	{"INSERT INTO t (k, s, x, c.a, m) VALUES (%s, %s, 1 / 3.0, %s, 'glad')", "1|3|5|7|9", "'a'|'B'|'c '", "1|2|NULL"},
	{"UPDATE t SET %s WHERE k %s", "s = upper(s)|x = x / 7|c.a = k + 1|k = k + 10", "= 2|> 4|< 4"},
	{"DELETE FROM t WHERE k = %s", "1|3|5|7|9"},
}

const indexKeys = `s|s DESC|s COLLATE "sv_SE"|s COLLATE "C"|lower(s)|lower(s) COLLATE "en_US"|x|` +
	`(x::text)|c|(ARRAY[c])|((c).a)|f(k)|f((c).a)|m|e`

func TestNoSchemaChangePutsAnIndexOutOfStep(t *testing.T) {
	t.Parallel()
	url := startNode(t)
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 0))
		conn := connect(t, newDatabase(t, url))
		run(t, conn, `CREATE TYPE pair AS (a int, b int); CREATE TYPE mood AS ENUM ('sad', 'glad');
			CREATE FUNCTION g(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1';
			CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT coalesce(g($1), 0)';
			CREATE TABLE t (k int PRIMARY KEY, s varchar(20), x float8, c pair, m mood);
			INSERT INTO t SELECT k, chr(96 + k), k / 7.0, ROW(k, k)::pair, 'sad' FROM generate_series(2, 8, 2) k`)
		const steps = 100
		var history []string
		for range steps {
			change := schemaChanges[random.IntN(len(schemaChanges))]
			sql := change[0]
			for _, hole := range change[1:] {
				choices := strings.Split(hole, "|")
				sql = strings.Replace(sql, "%s", choices[random.IntN(len(choices))], 1)
			}
			err := conn.Exec(t.Context(), sql).Close()
			code := sqlState(t, err)
			if code == "" {
				history = append(history, sql)
			}
			found := rowsOf(t, conn, "SELECT * FROM meridian.check()")
			if strings.HasPrefix(code, "XX") || found != nil {
				t.Fatalf("seed %d:\n%s;\n%s\ngave %v, and left %q", seed, strings.Join(history, ";\n"), sql, err, found)
			}
		}
		if len(history) < steps/2 {
			t.Errorf("seed %d: only %d statements were accepted", seed, len(history))
		}
	}
}
