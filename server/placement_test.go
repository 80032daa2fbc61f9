package server_test

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/server"
)

// startRegions starts a node in a zone of its own for each of some regions, and connects to each.
func startRegions(t testing.TB, regions ...string) []*pgconn.PgConn {
	return startApart(t, 0, regions...)
}

// startApart is startRegions with a round trip between any two nodes.
func startApart(t testing.TB, trip time.Duration, regions ...string) (conns []*pgconn.PgConn) {
	const anyPort = "127.0.0.1:0"
	var join []string
	for i, region := range regions {
		settings := server.Config{
			Dir: t.TempDir(), Zone: fmt.Sprint(region, "-", i), Region: region, Join: join, SQLAddr: anyPort, RPCAddr: anyPort, HTTPAddr: anyPort,
			Log: slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError})),
		}
		if trip > 0 {
			free, err := net.Listen("tcp", anyPort)
			must(t, err)
			settings.RPCAddr = free.Addr().String()
			settings.Advertise = delayTo(t, settings.RPCAddr, trip/2)
			must(t, free.Close())
		}
		node, err := server.Start(t.Context(), settings)
		must(t, err)
		t.Cleanup(func() { must(t, node.Stop()) })
		config, err := pgconn.ParseConfig("postgres://postgres@" + node.SQLAddr + "/postgres?sslmode=disable")
		must(t, err)
		conns, join = append(conns, connect(t, config)), append(join, node.RPCAddr)
	}
	return conns
}

// expectSoon is expectRows for what happens in the background.
func expectSoon(t testing.TB, conn *pgconn.PgConn, sql string, want ...string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !slices.Equal(rowsOf(t, conn, sql), want); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Log(rowsOf(t, conn, "TABLE meridian.groups"))
			expectRows(t, conn, sql, want...)
		}
	}
}

// homeOf is a query for the placement of a key's group, and the regions of its voters, once it is as it should be.
func homeOf(key string) string {
	return `SELECT placement, (SELECT string_agg(region, ',' ORDER BY region) FROM meridian.nodes WHERE id = ANY (voter_nodes))
		FROM meridian.groups WHERE id = meridian.group_of(` + key + `) AND problem IS NULL`
}

// The paper's example: in one table, user A has three replicas in Europe, and user B five in North America.
func TestEachUserLivesWhereTheirRowSays(t *testing.T) {
	t.Parallel()
	conns := startRegions(t, "us-east", "us-east", "us-east", "us-west", "us-west", "eu-west", "eu-west", "eu-north")
	america, europe := conns[0], conns[7]
	run(t, america, `
		CREATE PLACEMENT europe WITH (regions = 'eu-west,eu-north', replicas = 3, default_leader = 'eu-north');
		CREATE PLACEMENT north_america WITH (regions = 'us-east, us-west', replicas = 5);
		CREATE TABLE users (uid text PRIMARY KEY, home text NOT NULL PLACEMENT KEY);
		CREATE TABLE albums (uid text, aid int, PRIMARY KEY (uid, aid)) INTERLEAVE IN PARENT users ON DELETE CASCADE;
		INSERT INTO users VALUES ('A', 'europe'), ('B', 'north_america'), ('C', 'default');
		INSERT INTO albums SELECT uid, aid FROM users, generate_series(1, 3) aid`)
	before := rowsOf(t, america, "SHOW spanner.commit_timestamp")[0]
	const inEurope, inAmerica = "europe eu-north,eu-west,eu-west", "north_america us-east,us-east,us-east,us-west,us-west"
	expectSoon(t, europe, homeOf("'albums', 'A', 2"), inEurope)
	expectSoon(t, europe, homeOf("'albums', 'B', 2"), inAmerica)
	expectRows(t, europe, "SELECT leader_zone FROM meridian.groups WHERE placement = 'europe'", "eu-north-7")
	expectRows(t, europe, "SELECT placement FROM meridian.groups WHERE id = meridian.group_of('users', 'C')", "default")

	run(t, europe, "UPDATE users SET home = 'north_america' WHERE uid = 'A'; DELETE FROM albums WHERE aid = 3")
	expectSoon(t, europe, homeOf("'users', 'A'"), inAmerica)
	const albums = "SELECT uid, home, count(*) FROM users JOIN albums USING (uid) GROUP BY uid ORDER BY uid DESC"
	expectRows(t, america, albums, "C default 2", "B north_america 2", "A north_america 2")
	run(t, america, "SET spanner.read_only_staleness = 'READ_TIMESTAMP "+before+"'")
	expectRows(t, america, albums, "C default 3", "B north_america 3", "A europe 3")
}

func TestTheNarrowestPlacementCounts(t *testing.T) {
	t.Parallel()
	conn := startRegions(t, "a", "b")[0]
	run(t, conn, `
		CREATE PLACEMENT pa WITH (regions = 'a', replicas = 1);
		CREATE PLACEMENT pb WITH (regions = 'b', replicas = 1, read_only_regions = 'a', read_only_replicas = 1);
		CREATE TABLE plain (id int PRIMARY KEY);
		CREATE TABLE t (id int PRIMARY KEY, home varchar(10) PLACEMENT KEY, n int UNIQUE);
		INSERT INTO t VALUES (1, NULL), (15, 'default'), (16, 'pa'), (25, NULL);
		ALTER DATABASE postgres SET PLACEMENT pb;
		ALTER TABLE t SET PLACEMENT pa;
		ALTER TABLE t SET PLACEMENT pb FOR VALUES FROM (10) TO (MAXVALUE);
		ALTER TABLE t SET PLACEMENT default FOR VALUES FROM (20) TO (30)`)
	for key, want := range map[string]string{"'plain'": "pb b", "'t', 1": "pa a", "'t', 15": "pb b", "'t', 16": "pa a", "'t', 25": "pa a", "'t', 30": "pb b", "'t_n_key'": "pa a"} {
		expectSoon(t, conn, homeOf(key), want)
	}
	expectRows(t, conn, "SELECT DISTINCT read_only_nodes FROM meridian.groups WHERE placement = 'pb'", "{1}")

	// The clauses travel through a dump as a comment.
	comment := rowsOf(t, conn, "SELECT quote_literal(obj_description('t_pkey'::regclass))")[0]
	run(t, conn, "CREATE TABLE copy (LIKE t INCLUDING INDEXES); INSERT INTO copy TABLE t; COMMENT ON INDEX copy_pkey IS "+comment)
	expectRows(t, conn, "SELECT quote_literal(obj_description('copy_pkey'::regclass))", comment)
	expectSoon(t, conn, homeOf("'copy', 16"), "pa a")

	run(t, conn, "ALTER PLACEMENT pa SET (regions = 'b')")
	expectSoon(t, conn, homeOf("'t', 16"), "pa b")
	run(t, conn, "DROP TABLE copy, t; DROP PLACEMENT pa; ALTER DATABASE postgres SET PLACEMENT default")
	expectSoon(t, conn, "SELECT DISTINCT placement FROM meridian.groups", "default")
}

func TestADatabasePrefersALeader(t *testing.T) {
	t.Parallel()
	conn := startRegions(t, "a", "b", "c")[0]
	run(t, conn, "CREATE TABLE t (id int PRIMARY KEY); ALTER DATABASE postgres SET spanner.default_leader = 'c'")
	expectSoon(t, conn, "SELECT leader_node, voters FROM meridian.groups WHERE id = meridian.group_of('t')", "3 3")
	expectRows(t, conn, "SHOW spanner.default_leader", "c")
	expectError(t, conn, "SELECT meridian.decommission(3)", "55000")
}

func TestPlacementRefusals(t *testing.T) {
	t.Parallel()
	config := newDatabase(t, startNode(t))
	var warnings []string
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { warnings = append(warnings, n.Message) }
	conn := connect(t, config)
	run(t, conn, "CREATE PLACEMENT mars WITH (regions = 'mars', replicas = 1)")
	if len(warnings) != 1 || !strings.Contains(warnings[0], "cannot be met") {
		t.Errorf("got warnings %q", warnings)
	}
	run(t, conn, `CREATE PLACEMENT here WITH (replicas = 1); CREATE PLACEMENT IF NOT EXISTS here; DROP PLACEMENT IF EXISTS there;
		CREATE TABLE t (id int PRIMARY KEY, home text PLACEMENT KEY, other text, at timestamptz); INSERT INTO t VALUES (1, 'mars', 'venus');
		CREATE TABLE child (id int PRIMARY KEY) INTERLEAVE IN t; CREATE TABLE heap (n int, ttl interval, placement int);
		ALTER TABLE t SET PLACEMENT here FOR VALUES FROM (MINVALUE) TO (0)`)
	expectRows(t, conn, "SELECT name, problem FROM meridian.placements ORDER BY 1", "here NULL", "mars it needs 1 serving nodes in mars, and there are 0")
	expectSoon(t, conn, "SELECT problem FROM meridian.groups WHERE id = meridian.group_of('t', 1)", "it has keys that have yet to move to placement mars")
	for sql, code := range map[string]string{
		"CREATE PLACEMENT here":                                                                    "42710",
		"CREATE PLACEMENT default":                                                                 "42939",
		"CREATE PLACEMENT p WITH (replicas = 0)":                                                   "22023",
		"CREATE PLACEMENT p WITH (replicas = -1)":                                                  "22023",
		"CREATE PLACEMENT p WITH (regions = 'a,,b')":                                               "22023",
		"CREATE PLACEMENT p WITH (colour = 'red')":                                                 "22023",
		"CREATE PLACEMENT p WITH (regions = 'a', default_leader = 'b')":                            "22023",
		"CREATE PLACEMENT p WITH (replicas = 1, replicas = 3)":                                     "42601",
		"CREATE PLACEMENT p WITH (replicas = 1":                                                    "42601",
		"ALTER PLACEMENT there SET (replicas = 1)":                                                 "42704",
		"DROP PLACEMENT mars":                                                                      "2BP01",
		"DROP PLACEMENT here":                                                                      "2BP01",
		"INSERT INTO t VALUES (2, 'venus')":                                                        "42704",
		"UPDATE t SET home = other":                                                                "42704",
		"ALTER TABLE t SET PLACEMENT there":                                                        "42704",
		"ALTER TABLE t SET PLACEMENT here FOR VALUES FROM (2) TO (1)":                              "42P17",
		"ALTER TABLE t SET PLACEMENT here FOR VALUES FROM (1)":                                     "42601",
		"ALTER TABLE heap SET PLACEMENT here FOR VALUES FROM (1) TO (2)":                           "42P16",
		"ALTER TABLE child SET PLACEMENT here":                                                     "42P16",
		"ALTER TABLE t ALTER other SET PLACEMENT KEY":                                              "42P16",
		"ALTER TABLE t ALTER home DROP PLACEMENT KEY; ALTER TABLE t ALTER other SET PLACEMENT KEY": "42704",
		"ALTER TABLE t ALTER home TYPE int USING 1":                                                "42804",
		"DROP TABLE child; ALTER TABLE t ALTER id TYPE text":                                       "0A000",
		"CREATE TABLE u (a int PLACEMENT KEY)":                                                     "42804",
		"CREATE TABLE u (a text PLACEMENT KEY, b text PLACEMENT KEY)":                              "42P16",
		"CREATE TABLE u (a int) TTL INTERVAL '1 day' ON a":                                         "42804",
		"ALTER TABLE t ADD TTL INTERVAL '-1 day' ON at":                                            "22023",
		"ALTER TABLE t ADD TTL INTERVAL 'soon' ON at":                                              "22007",
		"ALTER TABLE t ALTER TTL INTERVAL '1 day' ON at":                                           "42704",
		"ALTER TABLE t DROP TTL":                                                                   "42704",
		"SET meridian.group_size = '1GB'":                                                          "55P02",
		"SET spanner.default_leader = 'a'":                                                         "55P02",
		"ALTER SYSTEM SET meridian.group_size = '1kB'":                                             "22023",
		"ALTER SYSTEM SET work_mem = '1GB'":                                                        "0A000",
		"SELECT meridian.drain(7)":                                                                 "42704",
		"SELECT meridian.decommission(1)":                                                          "55000",
	} {
		expectError(t, conn, sql, code)
	}
	run(t, conn, "ALTER TABLE heap DROP ttl; ALTER TABLE heap ADD ttl interval")
}

func TestATableSplitsBeyondTheSizeThatIsSet(t *testing.T) {
	t.Parallel()
	conn := startRegions(t, "a")[0]
	run(t, conn, `ALTER SYSTEM SET meridian.group_size = 256;
		CREATE TABLE users (uid text PRIMARY KEY);
		CREATE TABLE photos (uid text, pid int, data text, PRIMARY KEY (uid, pid)) INTERLEAVE IN PARENT users ON DELETE CASCADE;
		INSERT INTO users SELECT md5(i::text) FROM generate_series(1, 40) i UNION ALL SELECT 'big';
		INSERT INTO photos SELECT uid, i, repeat('x', 1000) FROM users, generate_series(1, CASE uid WHEN 'big' THEN 700 ELSE 20 END) i`)
	expectRows(t, conn, "SHOW meridian.group_size", "256kB")
	// The cut comes first, since a large commit counts towards a group's bytes only as it is applied.
	expectSoon(t, conn, "SELECT uid FROM users WHERE meridian.group_of('users', uid) <> meridian.group_of('photos', uid, 700)", "big")
	expectSoon(t, conn, "SELECT max(bytes) <= 256 * 1024 FROM meridian.groups WHERE id > 1", "t")
	expectRows(t, conn, "SELECT count(*), count(DISTINCT uid), sum(pid) FROM users JOIN photos USING (uid)", "1500 41 253750")
	expectRows(t, conn, "DELETE FROM users WHERE uid = 'big'; SELECT count(*) FROM photos", "800")
	expectRows(t, conn, "ALTER SYSTEM RESET ALL; COMMIT; SHOW meridian.group_size", "4GB")
}

func TestRowsExpire(t *testing.T) {
	t.Parallel()
	conn := startRegions(t, "a")[0]
	run(t, conn, `ALTER SYSTEM SET meridian.ttl_interval = '1s';
		CREATE TABLE log (id int PRIMARY KEY, at timestamptz) TTL INTERVAL '30 days' ON at;
		CREATE TABLE lines (id int, n int, PRIMARY KEY (id, n)) INTERLEAVE IN PARENT log ON DELETE CASCADE;
		CREATE TABLE holds (id int REFERENCES log);
		CREATE TABLE Native (id INT64, born DATE,) PRIMARY KEY (id), ROW DELETION POLICY (OLDER_THAN(born, INTERVAL 7 DAY));
		INSERT INTO log SELECT i, now() - interval '31 days' FROM generate_series(1, 2000) i;
		INSERT INTO log VALUES (-1, now() - interval '29 days'), (-2, NULL);
		INSERT INTO lines SELECT id, 1 FROM log;
		INSERT INTO holds VALUES (7);
		INSERT INTO native VALUES (1, current_date - 9), (2, current_date - 5)`)
	expectSoon(t, conn, "SELECT id FROM lines ORDER BY id", "-2", "-1", "7")
	expectSoon(t, conn, "SELECT id FROM native", "2")

	run(t, conn, "ALTER TABLE log RENAME at TO written; ALTER TABLE log ALTER TTL INTERVAL '1 hour' ON written; ALTER TABLE native DROP TTL")
	run(t, conn, "INSERT INTO native VALUES (3, current_date - 9)")
	expectSoon(t, conn, "SELECT id FROM log ORDER BY id", "-2", "7")
	run(t, conn, "DELETE FROM holds")
	expectSoon(t, conn, "SELECT id FROM log", "-2")
	expectRows(t, conn, "SELECT id FROM native ORDER BY id", "2", "3")
}

func TestPartitionedDMLKeepsWhatItCommitted(t *testing.T) {
	t.Parallel()
	conn := startRegions(t, "a")[0]
	run(t, conn, "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t SELECT i, 0 FROM generate_series(1, 3000) i")
	run(t, conn, "SET spanner.autocommit_dml_mode = 'PARTITIONED_NON_ATOMIC'")
	err := conn.ExecParams(t.Context(), "UPDATE t SET n = 1 + 0 / (id - $1)", [][]byte{[]byte("2500")}, nil, nil, nil).Read().Err
	committed := rowsOf(t, conn, "SELECT sum(n) FROM t")[0]
	if report, _ := errors.AsType[*pgconn.PgError](err); sqlState(t, err) != "22012" || !strings.Contains(report.Where, "after "+committed+" rows") {
		t.Errorf("%s rows were changed, and the error is %#v", committed, err)
	}
}
