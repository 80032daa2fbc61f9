package server_test

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/server"
	"github.com/meridian-sql/meridian/truetime"
)

// joining returns the settings of a node that joins another's universe.
func joining(t *testing.T, first *server.Node, zone string) server.Config {
	config, _ := loopbackConfig(t)
	config.Zone = zone
	config.Join = []string{first.RPCAddr}
	return config
}

func TestCheckFindsAReplicaThatDiffersOrIsAway(t *testing.T) {
	t.Parallel()
	first := joinNode(t, "a")
	launch(t, joining(t, first, "b"))
	config := joining(t, first, "c")
	third := launch(t, config)
	v := vandal{t, first, connect(t, loginTo(t, first, ""))}
	run(t, v.conn, "CREATE TABLE t (k int PRIMARY KEY, v int)")
	run(t, v.conn, "INSERT INTO t SELECT k, k FROM generate_series(1, 10000) k")
	expectSoon(t, v.conn, "SELECT DISTINCT voters FROM meridian.groups", "3")
	expectRows(t, v.conn, findings)
	group, err := strconv.Atoi(rowsOf(t, v.conn, "SELECT meridian.group_of('t')")[0])
	must(t, err)
	_, ix := v.relation("t")
	rows := v.stored("t")
	now, err := first.Beneath().Clock().Bounded(t.Context())
	must(t, err)

	must(t, third.Stop())
	expectRows(t, v.conn, findings, "NULL node 3 replicas not compared 1")

	// One row gets another's value, and one in a later page is lost.
	overwrite(t, config.Dir, uint32(group), now.Earliest,
		storage.Mutation{Family: ix.Family, Key: rows[5].Key, Value: rows[6].Value},
		storage.Mutation{Family: ix.Family, Key: rows[9000].Key})
	config.RPCAddr = third.RPCAddr
	launch(t, config)
	expectRows(t, v.conn, findings, "public.t NULL replicas differ 2")
	detail := rowsOf(t, v.conn, "SELECT detail FROM meridian.check('t')")[0]
	digestOf := func(node string) string {
		_, after, _ := strings.Cut(detail, "node "+node+" has ")
		return strings.FieldsFunc(after, func(r rune) bool { return r == ';' || r == '.' })[0]
	}
	if digestOf("1") != digestOf("2") || digestOf("1") == digestOf("3") {
		t.Errorf("node 3 does not stand out: %s", detail)
	}
}

// overwrite adds versions to the data store of a node that is stopped.
func overwrite(t *testing.T, dir string, group uint32, at truetime.Timestamp, versions ...storage.Mutation) {
	engine, err := storage.Open(storage.Options{
		FS: vfs.Default, Dir: filepath.Join(dir, "data"), Log: slog.Default(),
		CacheBytes: 1 << 20, MemtableBytes: 1 << 20,
	})
	must(t, err)
	batch := engine.NewBatch(group)
	for _, m := range versions {
		batch.Write(m, at)
	}
	must(t, batch.Commit())
	must(t, engine.Flush(t.Context()))
	must(t, engine.Close())
}

func TestCheckIsCleanWhileRowsChangeKeysMoveAndReplicasAreAdded(t *testing.T) {
	t.Parallel()
	first := joinNode(t, "a")
	login := loginTo(t, first, "")
	conn := connect(t, login)
	run(t, conn, "ALTER DATABASE postgres SET spanner.version_retention_period = '1s'")
	run(t, conn, `CREATE TABLE t (k int PRIMARY KEY, v int, up int REFERENCES t); CREATE INDEX ON t (v);
		INSERT INTO t SELECT k, k, 1 FROM generate_series(1, 300) k`)

	var done atomic.Bool
	var work sync.WaitGroup
	defer work.Wait()
	defer done.Store(true)
	repeat := func(statement func(round int) string) *atomic.Int64 {
		conn, rounds := connect(t, login), new(atomic.Int64)
		work.Go(func() {
			for !done.Load() {
				sql := statement(int(rounds.Add(1)))
				result := conn.ExecParams(t.Context(), sql, nil, nil, nil, nil).Read()
				if result.Err != nil || len(result.Rows) > 0 {
					t.Errorf("%s: %q, %v", sql, result.Rows, result.Err)
					return
				}
			}
		})
		return rounds
	}
	repeat(func(round int) string { return fmt.Sprintf("UPDATE t SET v = -v WHERE k = %d", round*7%300) })
	moves := repeat(func(round int) string {
		return "ALTER TABLE t " + []string{"UNSPLIT", "SPLIT"}[round%2] + " AT VALUES (150)"
	})
	checks := repeat(func(int) string { return "SELECT * FROM meridian.check()" })

	launch(t, joining(t, first, "b"))
	launch(t, joining(t, first, "c"))
	expectSoon(t, conn, "SELECT voters FROM meridian.groups WHERE id = meridian.group_of('t', 1)", "3")
	enoughMoves, enoughChecks := moves.Load()+20, checks.Load()+20
	for !t.Failed() && (moves.Load() < enoughMoves || checks.Load() < enoughChecks) {
		expectRows(t, conn, findings)
	}
}
