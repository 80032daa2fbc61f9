package server_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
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

// farthest connects to the node that must fetch the most in order to run a query by itself.
func farthest(t *testing.T, database *pgconn.Config, urls []string, sql string) (far *pgconn.PgConn) {
	most := 0
	for _, url := range urls {
		conn := connectAt(t, database, url)
		run(t, conn, plainly)
		if bytes := usageOf(t, conn, sql).Bytes; bytes > most {
			far, most = conn, bytes
		}
		run(t, conn, "RESET ALL")
	}
	if far == nil {
		t.Fatal("every node has all the rows")
	}
	return far
}

func TestWorkIsPushedToReplicas(t *testing.T) {
	urls := startZone(t, 3)
	database := newDatabase(t, urls[0])
	owner := connect(t, database)
	run(t, owner, `
		CREATE TYPE mood AS ENUM ('glad', 'sad');
		CREATE TABLE users (uid int PRIMARY KEY, name text COLLATE "en_US", mood mood, seen timestamptz);
		CREATE TABLE albums (uid int, aid int, size numeric, PRIMARY KEY (uid, aid)) INTERLEAVE IN PARENT users;
		CREATE TABLE photos (uid int, aid int, pid int, PRIMARY KEY (uid, aid, pid)) INTERLEAVE IN PARENT albums;
		INSERT INTO users SELECT n, 'Aabé'::text || n, (enum_range(NULL::mood))[n % 2 + 1], '2020-01-01 03:00Z'::timestamptz + n * interval '1h' FROM generate_series(1, 300) n;
		INSERT INTO albums SELECT uid, aid, aid / 4.0 FROM users, generate_series(1, 5) aid;
		INSERT INTO photos SELECT uid, aid, 1 FROM albums`)
	run(t, owner, "ALTER TABLE users SPLIT AT VALUES (100), (200)")
	const total = "SELECT aid % 3, count(*), avg(pid), max(uid) FROM photos GROUP BY 1 ORDER BY 1"
	conn := farthest(t, database, urls, total)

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
		calls := 0
		for _, uid := range []int{7, 107, 207} {
			used := usageOf(t, conn, fmt.Sprint("SELECT * FROM users JOIN albums USING (uid) JOIN photos USING (uid, aid) WHERE uid = ", uid))
			if calls += used.Calls; used.Calls > 1 {
				t.Errorf("user %d took %d calls\n%s", uid, used.Calls, used.plan)
			}
		}
		if calls == 0 {
			t.Error("no directory is at another node")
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
