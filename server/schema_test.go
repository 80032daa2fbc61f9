package server_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// TestSessionsOnTwoNodes holds that what one node's sessions do to the schema, a sequence or a channel, the other's see.
func TestSessionsOnTwoNodes(t *testing.T) {
	first := joinNode(t, "a")
	second := joinNode(t, "b", first.RPCAddr)
	for name, test := range map[string]func(t *testing.T, a, b *pgconn.Config){
		"changes under load": testChangesUnderLoad, "racing names": testRacingNames, "sequence": testSharedSequence,
		"notify": testRemoteNotify, "dropped database": testDroppedDatabase,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := newDatabase(t, "postgres://postgres@"+first.SQLAddr+"/postgres?sslmode=disable")
			b, err := pgconn.ParseConfig("postgres://postgres@" + second.SQLAddr + "/" + a.Database + "?sslmode=disable")
			must(t, err)
			test(t, a, b)
		})
	}
}

// No write is lost to a rewrite, or missed by a new index, at any isolation level.
func testChangesUnderLoad(t *testing.T, a, b *pgconn.Config) {
	admin := connect(t, a)
	run(t, admin, "CREATE TABLE parent (k int8 PRIMARY KEY); CREATE TABLE t (k bigserial, n int NOT NULL)")
	var (
		writers sync.WaitGroup
		written atomic.Int64
		done    atomic.Bool
	)
	for i, level := range []string{"SERIALIZABLE", "SERIALIZABLE", "REPEATABLE READ", "READ COMMITTED"} {
		conn := connect(t, []*pgconn.Config{a, b}[i%2])
		writers.Go(func() {
			for !done.Load() {
				err := conn.Exec(t.Context(), "BEGIN ISOLATION LEVEL "+level+"; INSERT INTO t (n) VALUES (0); UPDATE t SET n = 1 WHERE k = lastval(); COMMIT").Close()
				if err != nil {
					t.Errorf("%s: %v", level, err)
					return
				}
				written.Add(1)
			}
		})
	}
	defer writers.Wait()
	defer done.Store(true)
	for _, change := range []string{
		"ALTER TABLE t ADD PRIMARY KEY (k)", "CREATE INDEX ON t (n)", "ALTER TABLE t ADD r float8 DEFAULT random()",
		"BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) > 0 FROM parent; CREATE INDEX ON t (r); COMMIT",
		"ALTER TABLE t ALTER n TYPE numeric", "ALTER TABLE t SET INTERLEAVE IN parent", "ALTER TABLE t SPLIT AT VALUES (50)",
		"CREATE UNIQUE INDEX ON t ((-k))",
	} {
		for before := written.Load(); written.Load() < before+10 && !t.Failed(); {
			time.Sleep(time.Millisecond)
		}
		run(t, admin, change)
	}
	done.Store(true)
	writers.Wait()
	for _, condition := range []string{"true", "n = 1", "r >= 0", "-k < 0"} {
		expectRows(t, admin, "SELECT count(*) FROM t WHERE "+condition, fmt.Sprint(written.Load()))
	}
}

func testRacingNames(t *testing.T, a, b *pgconn.Config) {
	one, other := connect(t, a), connect(t, b)
	for i := range 5 {
		create := fmt.Sprintf("CREATE TABLE t%d (k serial PRIMARY KEY)", i)
		x, y := one.Exec(t.Context(), create), other.Exec(t.Context(), create)
		if got := sqlState(t, x.Close()) + sqlState(t, y.Close()); got != "42P07" {
			t.Fatalf("two creations of one table failed with %q", got)
		}
		x, y = one.Exec(t.Context(), fmt.Sprintf("DROP TABLE t%d", i)), other.Exec(t.Context(), fmt.Sprintf("CREATE VIEW v%d AS TABLE t%[1]d", i))
		if got := sqlState(t, x.Close()) + sqlState(t, y.Close()); got != "2BP01" && got != "42P01" {
			t.Fatalf("a drop and a view of the same table failed with %q", got)
		}
	}
}

func testSharedSequence(t *testing.T, a, b *pgconn.Config) {
	one, other := connect(t, a), connect(t, b)
	expectRows(t, one, "CREATE SEQUENCE s; SELECT nextval('s')", "1")
	expectRows(t, other, "SELECT nextval('s')", "33")
	expectRows(t, one, "SELECT nextval('s')", "2")
	// Setting it ends the block that the other node holds.
	run(t, one, "SELECT setval('s', 1000)")
	expectRows(t, other, "SELECT nextval('s')", "1001")
}

func testRemoteNotify(t *testing.T, a, b *pgconn.Config) {
	var heard []string
	b.OnNotification = func(_ *pgconn.PgConn, n *pgconn.Notification) { heard = append(heard, n.Payload) }
	speaker, listener := connect(t, a), connect(t, b)
	run(t, listener, "LISTEN news")
	for _, word := range []string{"in", "commit", "order"} {
		run(t, speaker, "NOTIFY news, '"+word+"'")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	for len(heard) < 3 {
		must(t, listener.WaitForNotification(ctx))
	}
	if got := strings.Join(heard, " "); got != "in commit order" {
		t.Errorf("heard %q", got)
	}
}

func testDroppedDatabase(t *testing.T, a, b *pgconn.Config) {
	admin := connect(t, a)
	b.Database += "_doomed"
	run(t, admin, "CREATE DATABASE "+b.Database)
	stranded := connect(t, b)
	run(t, stranded, "CREATE TABLE t (k int)")
	run(t, admin, "DROP DATABASE "+b.Database)
	expectError(t, stranded, "INSERT INTO t VALUES (1)", "57P04")
}
