package server_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/server"
)

// startZone starts nodes in one zone, so that each group has a single replica, and returns their URLs.
func startZone(t *testing.T, count int) (urls []string) {
	var join []string
	for range count {
		node := joinNode(t, "a", join...)
		urls, join = append(urls, "postgres://postgres@"+node.SQLAddr+"/postgres?sslmode=disable"), append(join, node.RPCAddr)[:1]
	}
	return urls
}

// connectAt connects to a database by way of another node.
func connectAt(t *testing.T, database *pgconn.Config, url string) *pgconn.PgConn {
	config, err := pgconn.ParseConfig(url)
	must(t, err)
	config.Database, config.RuntimeParams = database.Database, database.RuntimeParams
	return connect(t, config)
}

// usage is what EXPLAIN ANALYZE says that a statement used.
type usage struct {
	Calls   int `json:"Remote Calls"`
	Bytes   int `json:"Bytes Moved"`
	Memory  int `json:"Peak Memory"`
	Spilled int
	plan    string
}

func usageOf(t *testing.T, conn *pgconn.PgConn, sql string) usage {
	t.Helper()
	var explained []usage
	text := rowsOf(t, conn, "EXPLAIN (ANALYZE, FORMAT JSON) "+sql)[0]
	must(t, json.Unmarshal([]byte(text), &explained))
	explained[0].plan = text
	return explained[0]
}

func TestWorkIsPushedToReplicas(t *testing.T) {
	conns := startRegions(t, "a", "b", "c")
	conn, owner := conns[0], conns[1]
	run(t, owner, `
		CREATE PLACEMENT pa WITH (regions = 'a', replicas = 1);
		CREATE PLACEMENT pb WITH (regions = 'b', replicas = 1);
		CREATE PLACEMENT pc WITH (regions = 'c', replicas = 1);
		CREATE TYPE mood AS ENUM ('glad', 'sad');
		CREATE TABLE users (uid int PRIMARY KEY, name text COLLATE "en_US", mood mood, seen timestamptz);
		CREATE TABLE albums (uid int, aid int, size numeric, PRIMARY KEY (uid, aid)) INTERLEAVE IN PARENT users;
		CREATE TABLE photos (uid int, aid int, pid int, PRIMARY KEY (uid, aid, pid)) INTERLEAVE IN PARENT albums;
		INSERT INTO users SELECT n, 'Aabé'::text || n, (enum_range(NULL::mood))[n % 2 + 1], '2020-01-01 03:00Z'::timestamptz + n * interval '1h' FROM generate_series(1, 300) n;
		INSERT INTO albums SELECT uid, aid, aid / 4.0 FROM users, generate_series(1, 5) aid;
		INSERT INTO photos SELECT uid, aid, 1 FROM albums`)
	// Each third has one node that it may be on. Otherwise balancing could move it under a query, which then fetches the rows.
	run(t, owner, `
		ALTER TABLE users SET PLACEMENT pa FOR VALUES FROM (MINVALUE) TO (100);
		ALTER TABLE users SET PLACEMENT pb FOR VALUES FROM (100) TO (200);
		ALTER TABLE users SET PLACEMENT pc FOR VALUES FROM (200) TO (MAXVALUE)`)
	for uid, home := range map[int]string{7: "pa a", 107: "pb b", 207: "pc c"} {
		expectSoon(t, conn, homeOf(fmt.Sprint("'users', ", uid)), home)
	}
	const total = "SELECT aid % 3, count(*), avg(pid), max(uid) FROM photos GROUP BY 1 ORDER BY 1"
	run(t, conn, total) // the node learns where the groups are

	t.Run("an aggregate moves its result", func(t *testing.T) {
		small := usageOf(t, conn, total)
		run(t, owner, "INSERT INTO photos SELECT uid, aid, pid FROM albums, generate_series(2, 20) pid; ANALYZE")
		large, wide := usageOf(t, conn, total), usageOf(t, conn, "SELECT uid, count(*), avg(pid), max(aid) FROM photos GROUP BY 1")
		run(t, conn, plainly)
		fetched := usageOf(t, conn, total)
		run(t, conn, "RESET ALL")
		if small.Bytes == 0 || large.Bytes > small.Bytes*3/2 || wide.Bytes < large.Bytes*2 || fetched.Bytes < large.Bytes*50 {
			t.Errorf("moved %d bytes; for 20 times the rows %d; for 100 times the groups %d; and without pushdown %d", small.Bytes, large.Bytes, wide.Bytes, fetched.Bytes)
		}
	})

	t.Run("each kind of work", func(t *testing.T) {
		run(t, conn, "SET timezone = 'Asia/Tokyo'; SET datestyle = German")
		for _, sql := range []string{
			total,
			"SELECT pid FROM photos WHERE pid * aid = 100",
			"SELECT * FROM photos WHERE pid = 20 AND aid = 5 LIMIT 150",
			"SELECT * FROM photos ORDER BY pid * uid DESC, aid, pid LIMIT 3 OFFSET 2",
			"SELECT mood, sum(size * pid) FROM users JOIN albums USING (uid) JOIN photos USING (uid, aid) GROUP BY 1 ORDER BY 1",
			"SELECT uid FROM photos GROUP BY uid HAVING sum(pid * uid) > 300000",
			"SELECT max(seen::text), min(name), sum(extract(hour FROM seen)) FROM users JOIN photos USING (uid) WHERE mood = 'sad' AND seen < now()",
			"SELECT count(*) FROM photos WHERE pid > (SELECT 3 * max(size) FROM albums) AND aid::text <> current_setting('extra_float_digits')",
		} {
			got, pushed := rowsOf(t, conn, sql), usageOf(t, conn, sql)
			run(t, conn, "BEGIN; "+strings.ReplaceAll(plainly, "SET", "SET LOCAL"))
			want, fetched := rowsOf(t, conn, sql), usageOf(t, conn, sql)
			run(t, conn, "COMMIT")
			if len(want) == 0 || !slices.Equal(got, want) || pushed.Bytes*10 > fetched.Bytes {
				t.Errorf("%s\ngot %q in %d bytes, want %q in far fewer than %d\n%s", sql, got, pushed.Bytes, want, fetched.Bytes, pushed.plan)
			}
		}
	})

	t.Run("a directory takes one call", func(t *testing.T) {
		for uid, calls := range map[int]int{7: 0, 107: 1, 207: 1} {
			used := usageOf(t, conn, fmt.Sprint("SELECT * FROM users JOIN albums USING (uid) JOIN photos USING (uid, aid) WHERE uid = ", uid))
			if used.Calls != calls {
				t.Errorf("user %d took %d calls\n%s", uid, used.Calls, used.plan)
			}
		}
	})

	t.Run("errors keep their code and their place", func(t *testing.T) {
		expectError(t, conn, "SELECT sum(1 / (uid - 250)) FROM photos", "22012")
		expectRows(t, conn, "SELECT 1 / (uid - 102) FROM users WHERE uid > 98 LIMIT 3", "0", "0", "-1")
		expectRows(t, conn, "SELECT count(*) FROM photos WHERE CASE WHEN pid > 0 THEN true ELSE pid = (SELECT aid FROM albums) END", "30000")
	})

	for _, level := range []string{"SERIALIZABLE", "REPEATABLE READ", "READ COMMITTED"} {
		t.Run("own writes under "+level, func(t *testing.T) {
			run(t, conn, "BEGIN ISOLATION LEVEL "+level+"; SET LOCAL force_parallel_mode = on; DECLARE before CURSOR FOR SELECT count(*) FROM photos")
			expectRows(t, conn, "SELECT count(*) FROM photos", "30000")
			run(t, conn, "DELETE FROM photos WHERE uid = 150")
			expectRows(t, conn, "SELECT count(*) FROM photos", "29900")
			expectRows(t, conn, "SELECT count(*) FROM albums JOIN photos USING (uid, aid)", "29900")
			expectRows(t, conn, "FETCH before", "30000")
			run(t, conn, "ROLLBACK")
		})
	}

	t.Run("what replicas read is checked at the first write", func(t *testing.T) {
		run(t, conn, "BEGIN")
		expectRows(t, conn, "SELECT sum(pid) FROM photos", "315000")
		run(t, owner, "DELETE FROM photos WHERE uid IN (1, 101, 201) AND pid = 1")
		expectRows(t, conn, "SELECT sum(pid) FROM photos", "315000")
		expectError(t, conn, "UPDATE users SET name = '' WHERE uid = 1", "40001")
		run(t, conn, "ROLLBACK")
	})
}

// TestPiecesOfFragmentedDirectories joins and groups directories that are too large for a group, while they are being cut up.
func TestPiecesOfFragmentedDirectories(t *testing.T) {
	urls := startZone(t, 2)
	database := newDatabase(t, urls[0])
	owner, other := connect(t, database), connectAt(t, database, urls[1])
	run(t, owner, "ALTER SYSTEM SET meridian.group_size = '256kB'")
	run(t, owner, `CREATE TABLE users (uid int PRIMARY KEY);
		CREATE TABLE notes (uid int, id int, body text, PRIMARY KEY (uid, id)) INTERLEAVE IN PARENT users;
		INSERT INTO users VALUES (1), (2), (3);
		INSERT INTO notes SELECT uid, id, repeat(md5(id::text), 6) FROM users, generate_series(1, 2000) id WHERE uid < 3; ANALYZE;`+inPieces)
	for fragmented := false; !fragmented; time.Sleep(50 * time.Millisecond) {
		fragmented = rowsOf(t, owner, "SELECT meridian.group_of('notes', 1, 1) <> meridian.group_of('notes', 1, 2000)")[0] == "t"
		for _, conn := range []*pgconn.PgConn{owner, other} {
			expectRows(t, conn, "SELECT uid, count(id) FROM users LEFT JOIN notes USING (uid) GROUP BY 1 ORDER BY 1", "1 2000", "2 2000", "3 0")
			expectRows(t, conn, "SELECT uid FROM notes GROUP BY uid HAVING count(DISTINCT id) = 2000", "1", "2")
			expectRows(t, conn, "SELECT count(*) FROM users u WHERE EXISTS (SELECT FROM notes WHERE uid = u.uid AND id % 500 = 0)", "2")
		}
	}
}

func TestPushedReadOutlivesItsReplica(t *testing.T) {
	first := joinNode(t, "a")
	nodes := []*server.Node{first, joinNode(t, "b", first.RPCAddr), joinNode(t, "c", first.RPCAddr)}
	urlOf := func(n *server.Node) string { return "postgres://postgres@" + n.SQLAddr + "/postgres?sslmode=disable" }
	database := newDatabase(t, urlOf(first))
	conn := connect(t, database)
	run(t, conn, "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 3000)")
	for rowsOf(t, conn, "SELECT min(voters) FROM meridian.groups")[0] != "3" {
		time.Sleep(20 * time.Millisecond)
	}
	run(t, conn, "ALTER TABLE t SPLIT AT VALUES (1000), (2000)")
	// The first node must last, to drop the database.
	victim := nodes[1]
	run(t, conn, fmt.Sprintf("SELECT meridian.drain(%d), meridian.drain(%d)", first.ID(), nodes[2].ID()))
	for rowsOf(t, conn, fmt.Sprintf("SELECT bool_and(leader_node = %d) FROM meridian.groups", victim.ID()))[0] != "t" {
		time.Sleep(20 * time.Millisecond)
	}
	run(t, conn, "BEGIN;"+inPieces)
	if usageOf(t, conn, "SELECT sum(id) FROM t").Calls == 0 {
		t.Fatal("nothing was sent to the leader")
	}
	run(t, conn, "DECLARE c CURSOR FOR SELECT id FROM t; MOVE 256 c")
	must(t, victim.Stop())
	expectRows(t, conn, "MOVE 2743 c; FETCH ALL c", "3000")
	expectRows(t, conn, "SELECT sum(id) FROM t", "4501500")
	run(t, conn, "COMMIT")
}
