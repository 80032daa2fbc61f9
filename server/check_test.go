package server_test

import (
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/server"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

const findings = "SELECT relation, object, problem, count FROM meridian.check() ORDER BY 1, 2, 3"

// vandal damages stored data from beneath SQL.
type vandal struct {
	*testing.T
	node *server.Node
	conn *pgconn.PgConn
}

// relation returns the rows of a table, or an index, by name.
func (v vandal) relation(name string) (*catalog.Table, *catalog.Index) {
	oid, err := strconv.Atoi(rowsOf(v, v.conn, "SELECT '"+name+"'::regclass::oid")[0])
	must(v, err)
	c, err := catalog.Empty().Update(v.node.Beneath().NewestSchema())
	must(v, err)
	if t := c.Table(catalog.OID(oid)); t != nil {
		return t, t.Key
	}
	return c.Index(catalog.OID(oid))
}

func (v vandal) stored(name string) (rows []txn.Row) {
	t, ix := v.relation(name)
	must(v, v.node.Beneath().View(v.Context(), func(tx *txn.Txn) error {
		scanner := tx.Scan(txn.Read{Family: ix.Family, Spans: []keys.Span{rowcodec.Span(t, ix)}})
		for {
			page, err := scanner.Next(v.Context())
			if len(page) == 0 {
				return err
			}
			rows = append(rows, page...)
		}
	}))
	return rows
}

// write stores a value under a key of a table or an index, or with nil deletes it.
func (v vandal) write(name string, key, value []byte) {
	_, ix := v.relation(name)
	must(v, v.node.Beneath().Run(v.Context(), func(tx *txn.Txn) error {
		if value == nil {
			return tx.Delete(v.Context(), ix.Family, key)
		}
		return tx.Put(v.Context(), ix.Family, key, value, 0)
	}))
}

// behind runs a statement, and then puts a table or an index back as it was.
func (v vandal) behind(name, sql string) {
	before := v.stored(name)
	run(v, v.conn, sql)
	for _, row := range v.stored(name) {
		v.write(name, row.Key, nil)
	}
	for _, row := range before {
		v.write(name, row.Key, row.Value)
	}
}

// insert stores a row with no regard for constraints or indexes.
func (v vandal) insert(name string, row ...types.Value) {
	t, _ := v.relation(name)
	e := rowcodec.NewEncoder(t, t.Key)
	v.write(name, e.AppendRowKey(nil, row), e.AppendRowValue(nil, row))
}

func (v vandal) repair() {
	const repairs = "SELECT DISTINCT repair FROM meridian.check() WHERE repair IS NOT NULL"
	for _, statement := range rowsOf(v, v.conn, repairs) {
		run(v, v.conn, statement)
	}
}

func newVandal(t *testing.T, node *server.Node) vandal {
	return vandal{t, node, connect(t, newDatabase(t, "postgres://postgres@"+node.SQLAddr+"/postgres?sslmode=disable"))}
}

func TestCheckFindsAndRepairsEveryKindOfIndex(t *testing.T) {
	node := joinNode(t, "a")
	for name, definition := range map[string]string{
		"plain":       "CREATE INDEX ix ON t (v)",
		"unique":      "CREATE UNIQUE INDEX ix ON t (v)",
		"deferrable":  "ALTER TABLE t ADD CONSTRAINT ix UNIQUE (v) DEFERRABLE",
		"descending":  "CREATE INDEX ix ON t (v DESC NULLS LAST, k DESC)",
		"collated":    `CREATE INDEX ix ON t (v COLLATE "en_US")`,
		"expression":  "CREATE INDEX ix ON t (upper(v), (k % 7))",
		"partial":     "CREATE INDEX ix ON t (v) WHERE k % 2 = 1",
		"covering":    "CREATE INDEX ix ON t (v) INCLUDE (w)",
		"interleaved": "CREATE INDEX ix ON t (k, v) INTERLEAVE IN t",
		"hash":        "CREATE INDEX ix ON t USING hash (v)",
	} {
		t.Run(name, func(t *testing.T) {
			v := newVandal(t, node)
			run(t, v.conn, `CREATE TABLE t (k int PRIMARY KEY, v text, w numeric);
				INSERT INTO t SELECT k, nullif('v' || k, 'v9'), k / 10.0 FROM generate_series(1, 12) k; `+definition)
			expectRows(t, v.conn, findings)
			for sql, want := range map[string][]string{
				"INSERT INTO t VALUES (101, 'new', 1), (103, NULL, 1)": {"public.t ix missing entry 2"},
				"DELETE FROM t WHERE k = 1":                            {"public.t ix ghost entry 1"},
				"UPDATE t SET v = 'other' WHERE k = 3": {
					"public.t ix ghost entry 1", "public.t ix missing entry 1",
				},
			} {
				v.behind("ix", sql)
				expectRows(t, v.conn, findings, want...)
				v.repair()
				expectRows(t, v.conn, findings)
			}
		})
	}
}

func TestCheckFindsOtherDamage(t *testing.T) {
	node := joinNode(t, "a")
	one, two := types.NewInt(1), types.NewInt(2)
	for name, c := range map[string]struct {
		schema string
		damage func(v vandal)
		want   []string
		// repaired says that the repairs leave nothing to find.
		repaired bool
	}{
		"stale included column": {
			schema: "CREATE TABLE t (k int PRIMARY KEY, v int, w numeric); CREATE INDEX ix ON t (v) INCLUDE (w); " +
				"INSERT INTO t VALUES (1, 1, 1.0)",
			damage: func(v vandal) { v.behind("ix", "UPDATE t SET w = 1.00") },
			want:   []string{"public.t ix wrong entry 1"}, repaired: true,
		},
		"unique entry of another row": {
			schema: "CREATE TABLE t (k int PRIMARY KEY, v int CONSTRAINT ix UNIQUE); INSERT INTO t VALUES (1, 1)",
			damage: func(v vandal) { v.behind("ix", "UPDATE t SET k = 2") },
			want:   []string{"public.t ix wrong entry 1"}, repaired: true,
		},
		"garbled entry": {
			schema: "CREATE TABLE t (v text); CREATE INDEX ix ON t (v); INSERT INTO t VALUES ('a')",
			damage: func(v vandal) {
				key := v.stored("ix")[0].Key
				v.write("ix", key, []byte("garbage"))
				v.write("ix", append(key[:keys.HierarchyLen:keys.HierarchyLen], 2, 0xff, 0), []byte{0xff})
			},
			want: []string{"public.t ix ghost entry 1", "public.t ix wrong entry 1"}, repaired: true,
		},
		"materialized view": {
			schema: "CREATE MATERIALIZED VIEW m AS SELECT 1 AS v; CREATE INDEX ix ON m (v)",
			damage: func(v vandal) { v.write("ix", v.stored("ix")[0].Key, nil) },
			want:   []string{"public.m ix missing entry 1"}, repaired: true,
		},
		"misplaced row": {
			schema: "CREATE TABLE t (k numeric PRIMARY KEY); INSERT INTO t VALUES (1), (2)",
			damage: func(v vandal) {
				rows := v.stored("t")
				v.write("t", rows[0].Key, rows[1].Value)
				v.write("t", rows[1].Key, rows[0].Value)
			},
			want: []string{"public.t t_pkey misplaced row 2"}, repaired: true,
		},
		"unreadable rows": {
			schema: "CREATE TABLE t (k int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'a'); " +
				"CREATE TABLE child (k int REFERENCES t)",
			damage: func(v vandal) {
				v.write("t", v.stored("t")[0].Key, []byte("garbage"))
				table, _ := v.relation("t")
				key := rowcodec.AppendPrefix(nil, table, table.Key, []types.Value{two})
				v.write("t", key, types.Int4.AppendValue([]byte{1, 2}, two))
			},
			want: []string{"public.t NULL unreadable row 2"},
		},
		"duplicates": {
			schema: `CREATE TABLE t (k int PRIMARY KEY, a int CONSTRAINT a UNIQUE, b int CONSTRAINT b UNIQUE DEFERRABLE,
				c int CONSTRAINT c UNIQUE NULLS NOT DISTINCT, d int CONSTRAINT d UNIQUE);
				INSERT INTO t VALUES (1, 1, 1)`,
			damage: func(v vandal) { v.insert("t", two, one, one, types.Null, types.Null) },
			want: []string{
				"public.t a duplicate key 1", "public.t b duplicate key 1", "public.t b missing entry 1",
				"public.t c duplicate key 1", "public.t d missing entry 1",
			},
		},
		"rules of a row": {
			schema: `CREATE TABLE t (k int PRIMARY KEY, a int NOT NULL, b int CONSTRAINT small CHECK (b < 2),
				CONSTRAINT ratio CHECK (1 / (b - 2) < 9), CONSTRAINT fleeting CHECK (b < 2 OR now() < '2000-01-01'));
				ALTER TABLE t ADD CONSTRAINT unchecked CHECK (b < 2) NOT VALID`,
			damage: func(v vandal) { v.insert("t", one, types.Null, two) },
			want: []string{
				"public.t a null value 1", "public.t ratio failed expression 1", "public.t small failed check 1",
			},
		},
		"orphans": {
			schema: `CREATE TABLE p (k int PRIMARY KEY); INSERT INTO p VALUES (1), (2);
				CREATE TABLE f (k int CONSTRAINT fk REFERENCES p); INSERT INTO f VALUES (1), (1), (2), (NULL);
				ALTER TABLE f ADD CONSTRAINT unchecked FOREIGN KEY (k) REFERENCES p NOT VALID;
				CREATE TABLE c (k int, n int, PRIMARY KEY (k, n)) INTERLEAVE IN PARENT p;
				INSERT INTO c VALUES (1, 1), (2, 1);
				CREATE TABLE loose (k int, n int, PRIMARY KEY (k, n)) INTERLEAVE IN p; INSERT INTO loose VALUES (1, 1)`,
			damage: func(v vandal) { v.write("p", v.stored("p")[0].Key, nil) },
			want:   []string{"public.c INTERLEAVE IN PARENT missing parent 1", "public.f fk missing parent 2"},
		},
		"an orphan that a ghost entry hides": {
			schema: `CREATE TABLE p (k int PRIMARY KEY, u int CONSTRAINT ix UNIQUE); INSERT INTO p VALUES (1, 1);
				CREATE TABLE f (u int CONSTRAINT fk REFERENCES p (u)); INSERT INTO f VALUES (1)`,
			damage: func(v vandal) { v.write("p", v.stored("p")[0].Key, nil) },
			want:   []string{"public.f fk missing parent 1", "public.p ix ghost entry 1"},
		},
		"more entries than memory": {
			schema: `SET meridian.query_memory = '64kB';
				CREATE TABLE t (k int PRIMARY KEY, v text); CREATE INDEX ix ON t (v);
				INSERT INTO t SELECT k, md5(k::text) FROM generate_series(1, 20000) k`,
			damage: func(v vandal) { v.write("ix", v.stored("ix")[12345].Key, nil) },
			want:   []string{"public.t ix missing entry 1"}, repaired: true,
		},
	} {
		t.Run(name, func(t *testing.T) {
			v := newVandal(t, node)
			run(t, v.conn, c.schema)
			expectRows(t, v.conn, findings)
			c.damage(v)
			expectRows(t, v.conn, findings, c.want...)
			if c.repaired {
				v.repair()
				expectRows(t, v.conn, findings)
			}
		})
	}
}

func TestCheckPassesOverIndexesWithoutData(t *testing.T) {
	conn := connect(t, newDatabase(t, startNode(t)))
	run(t, conn, `CREATE TABLE t (k int PRIMARY KEY, v int, w jsonb); INSERT INTO t VALUES (1, 1, '{}'), (2, 1, '{}');
		CREATE INDEX ON t USING brin (v)`)
	expectError(t, conn, "CREATE UNIQUE INDEX CONCURRENTLY unfinished ON t (v)", "23505")
	expectRows(t, conn, findings)
}

func TestCheckReadsOneSnapshotAndWaitsForNoLock(t *testing.T) {
	node := joinNode(t, "a")
	database := newDatabase(t, "postgres://postgres@"+node.SQLAddr+"/postgres?sslmode=disable")
	v, checker, writer := vandal{t, node, connect(t, database)}, connect(t, database), connect(t, database)
	run(t, writer, `CREATE TABLE t (k int PRIMARY KEY, v int REFERENCES t); CREATE INDEX ix ON t (v);
		INSERT INTO t VALUES (1, 1), (2, 1)`)
	run(t, writer, "BEGIN; UPDATE t SET v = 2")
	run(t, checker, "SET meridian.locking = 'eager'; SET lock_timeout = '5s'")
	run(t, checker, "BEGIN")
	expectRows(t, checker, findings)
	run(t, writer, "SET lock_timeout = '5s'; DELETE FROM t WHERE k = 1; COMMIT")
	run(t, checker, "COMMIT; RESET meridian.locking")

	run(t, checker, "BEGIN; SELECT 1")
	v.behind("ix", "DELETE FROM t")
	expectRows(t, checker, findings)
	run(t, checker, "COMMIT")
	expectRows(t, checker, "SELECT detail, repair FROM meridian.check('t')",
		"Entry (v)=(2) for row (k)=(2) matches no row of the table. REINDEX INDEX public.ix")
}

func TestWhoMayCheckWhat(t *testing.T) {
	conn := connect(t, loginTo(t, joinNode(t, "a"), ""))
	run(t, conn, `CREATE ROLE ann; GRANT CREATE ON SCHEMA public TO ann; CREATE TABLE theirs (k int);
		GRANT SELECT ON theirs TO ann; SET ROLE ann;
		CREATE FUNCTION who(int) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN current_user; END';
		CREATE TABLE hers (k int); CREATE INDEX by_who ON hers (who(k)); INSERT INTO hers VALUES (1);
		CREATE VIEW v AS SELECT 1`)
	expectRows(t, conn, "SELECT * FROM meridian.check('hers')")
	for _, c := range [][2]string{
		{"", "42501"}, {"'theirs'", "42501"}, {"'v'", "42809"}, {"'by_who'", "42809"}, {"'pg_class'", "42809"},
		{"NULL", "22004"},
	} {
		expectError(t, conn, "SELECT * FROM meridian.check("+c[0]+")", c[1])
	}
	expectError(t, conn, "INSERT INTO hers VALUES (2); SELECT * FROM meridian.check('hers')", "25001")

	// The owner's function runs as the owner, or it would give other entries here.
	run(t, conn, "RESET ROLE")
	expectRows(t, conn, findings)
}
