package server_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// TestPrivileges covers what takes several sessions, or is Meridian's own. Each test has a database, and a role named after it.
func TestPrivileges(t *testing.T) {
	t.Parallel()
	first := joinNode(t, "a")
	second := joinNode(t, "b", first.RPCAddr)
	for name, test := range map[string]func(t *testing.T, admin, user *pgconn.PgConn){
		"revoked": testRevoked, "past": testPast, "own": testOwnStatements, "streams": testStreamPrivileges, "sessions": testOtherSessions,
	} {
		t.Run(name, func(t *testing.T) {
			config := newDatabase(t, "postgres://postgres@"+first.SQLAddr+"/postgres?sslmode=disable")
			admin := connect(t, config)
			run(t, admin, "CREATE USER "+name+"; CREATE TABLE t (k int PRIMARY KEY, secret text); INSERT INTO t VALUES (1, 'x')")
			// A change must have reached the other node by the time that it is acknowledged.
			node := second
			if name == "sessions" {
				node = first
			}
			test(t, admin, connect(t, loginTo(t, node, "user="+name+" dbname="+config.Database)))
		})
	}
}

const denied = "42501"

func testRevoked(t *testing.T, admin, user *pgconn.PgConn) {
	run(t, admin, "CREATE ROLE readers ROLE revoked; GRANT SELECT ON t TO readers")
	_, err := user.Prepare(t.Context(), "read", "SELECT k FROM t", nil)
	must(t, err)
	expect := func(code string) {
		t.Helper()
		if err := user.ExecPrepared(t.Context(), "read", nil, nil, nil).Read().Err; sqlState(t, err) != code {
			t.Fatalf("got %v, want SQLSTATE %q", err, code)
		}
	}
	for _, change := range [][2]string{
		{"REVOKE SELECT ON t FROM readers", "GRANT SELECT ON t TO readers"},
		{"REVOKE readers FROM revoked", "GRANT readers TO revoked"},
		{"ALTER ROLE revoked NOINHERIT", "ALTER ROLE revoked INHERIT"},
	} {
		// Neither an old snapshot nor a catalog of the transaction's own keeps a privilege.
		for _, begin := range []string{"", "BEGIN READ ONLY", "BEGIN ISOLATION LEVEL REPEATABLE READ; CREATE TEMP TABLE own ()"} {
			run(t, user, begin+"; SELECT")
			expect("")
			run(t, admin, change[0])
			expect(denied)
			run(t, user, "ROLLBACK")
			run(t, admin, change[1])
		}
	}
	run(t, admin, "REVOKE USAGE ON SCHEMA public FROM PUBLIC")
	expect("42P01")
	run(t, admin, "ALTER ROLE revoked SUPERUSER")
	expect("")
	run(t, admin, "DROP ROLE revoked")
	expectError(t, user, "SELECT * FROM pg_authid", denied)
	expectError(t, user, "CREATE TEMP TABLE orphan ()", "42704")
}

func testPast(t *testing.T, admin, user *pgconn.PgConn) {
	run(t, admin, `CREATE TABLE dropped AS SELECT 1; CREATE TABLE later AS SELECT 1; CREATE VIEW narrowed AS SELECT secret FROM t;
		CREATE FUNCTION tamed() RETURNS text LANGUAGE sql SECURITY DEFINER AS 'SELECT secret FROM t'; REVOKE ALL ON FUNCTION tamed FROM PUBLIC;
		CREATE SCHEMA shut CREATE VIEW v AS SELECT 1; GRANT USAGE ON SCHEMA shut TO past; GRANT SELECT ON t, dropped, shut.v TO past`)
	then := rowsOf(t, admin, "SHOW spanner.commit_timestamp")[0]
	run(t, admin, "BEGIN")
	snapshot := rowsOf(t, admin, "SELECT pg_export_snapshot()")[0]
	run(t, admin, `COMMIT; REVOKE ALL ON t, dropped FROM past; REVOKE ALL ON SCHEMA shut FROM past; DROP TABLE dropped;
		CREATE OR REPLACE VIEW narrowed AS SELECT '' AS secret; CREATE OR REPLACE FUNCTION tamed() RETURNS text LANGUAGE sql RETURN '';
		GRANT SELECT ON later, narrowed TO past; GRANT SELECT (k) ON t TO past; GRANT EXECUTE ON FUNCTION tamed TO past`)
	run(t, user, "SELECT tamed() FROM narrowed")
	for _, enter := range []string{"SET LOCAL spanner.read_only_staleness = 'READ_TIMESTAMP " + then + "'", "SET TRANSACTION SNAPSHOT '" + snapshot + "'"} {
		for query, code := range map[string]string{
			"SELECT * FROM later": "", "SELECT k FROM t": "", "SELECT secret FROM t": denied, "COPY t TO STDOUT": denied,
			"SELECT * FROM dropped": denied, "SELECT * FROM narrowed": denied, "SELECT tamed()": denied, "SELECT * FROM shut.v": denied,
		} {
			run(t, user, "BEGIN; "+enter)
			expectError(t, user, query, code)
			run(t, user, "ROLLBACK")
		}
		expectRows(t, admin, enter+"; SELECT tamed(), secret FROM narrowed, dropped", "x x")
	}
}

func testOwnStatements(t *testing.T, admin, user *pgconn.PgConn) {
	run(t, admin, "GRANT CREATE ON SCHEMA public TO own; GRANT INSERT, UPDATE, REFERENCES ON t TO own")
	watching := []string{"meridian.spans", "meridian.locks", "meridian.transactions", "meridian.statements", "meridian.samples", "meridian.moves"}
	for _, relation := range watching {
		expectError(t, user, "SELECT * FROM "+relation, denied)
	}
	for _, statement := range []string{
		"ALTER TABLE t SPLIT AT VALUES (5)", "ALTER TABLE t UNSPLIT AT VALUES (5)", "CREATE TABLE child (k int PRIMARY KEY) INTERLEAVE IN PARENT t",
		"SELECT meridian.group_of('t', 1)", "SELECT meridian.reset_statements()", "ALTER DATABASE postgres SET spanner.version_retention_period = '1s'",
		"SELECT * FROM meridian.backup_point()", "SELECT * FROM meridian.backup_catalog(NULL)", "SELECT * FROM meridian.backup_rows('t'::regclass, NULL)",
		"CREATE PLACEMENT p WITH (replicas = 1)", "ALTER TABLE t SET PLACEMENT DEFAULT", "ALTER DATABASE postgres SET PLACEMENT DEFAULT",
		"ALTER TABLE t ADD TTL INTERVAL '1 day' ON secret", "ALTER TABLE t DROP TTL", "ALTER SYSTEM SET meridian.group_size = '1MB'", "ALTER SYSTEM RESET ALL",
		"SELECT meridian.drain(1)", "SELECT meridian.decommission(2)", "SELECT meridian.resume(1)",
		"SELECT meridian.begin_restore('{}', '')", "SELECT meridian.restore_rows(1, '{}', '{}')",
	} {
		expectError(t, user, statement, denied)
	}
	run(t, user, `SELECT FROM meridian.nodes, meridian.groups, meridian.truetime(); CREATE TABLE mine (k int PRIMARY KEY);
		ALTER TABLE mine SPLIT AT VALUES (5); SELECT meridian.group_of('mine', 1)`)
	run(t, user, "SET spanner.autocommit_dml_mode = 'PARTITIONED_NON_ATOMIC'; SELECT FROM meridian.placements, meridian.change_streams")
	expectError(t, user, "DELETE FROM t", denied)
	run(t, admin, "GRANT pg_monitor TO own")
	for _, relation := range watching {
		run(t, user, "SELECT * FROM "+relation)
	}

	// Not even a superuser reaches the server's files, or the function that skips a sequence's privileges.
	for statement, code := range map[string]string{
		"COPY t FROM 'FORMAT'": "0A000", "COPY t TO 'copied'": "0A000", "COPY t TO PROGRAM 'true'": "0A000", "LOAD 'library'": "0A000",
		"CREATE FUNCTION f() RETURNS int LANGUAGE c AS 'library'": "0A000", "CREATE EXTENSION internal": "0A000", "SELECT next_identity('t')": "42883",
	} {
		expectError(t, admin, statement, code)
	}
	expectRows(t, admin, "SELECT proname FROM pg_proc WHERE proname ~ '^(pg_read_|pg_ls_|pg_stat_file|lo_import|lo_export)'")
}

func testStreamPrivileges(t *testing.T, admin, user *pgconn.PgConn) {
	const read = "SELECT new_values ->> 'secret' FROM meridian.changes('s', NULL, NULL)"
	run(t, admin, "CREATE CHANGE STREAM s FOR t")
	run(t, admin, "UPDATE t SET secret = 'y'; GRANT SELECT (k) ON t TO streams")
	expectError(t, user, read, denied)
	run(t, admin, "GRANT SELECT ON t TO streams")
	expectRows(t, user, read, "y")
	granted := rowsOf(t, admin, "SHOW spanner.commit_timestamp")[0]
	for _, statement := range []string{"CREATE CHANGE STREAM mine FOR ALL", "ALTER CHANGE STREAM s SET FOR ALL", "DROP CHANGE STREAM s"} {
		expectError(t, user, statement, denied)
	}
	run(t, admin, "REVOKE SELECT ON t FROM streams")
	expectError(t, user, read, denied)
	expectError(t, user, "SET LOCAL spanner.read_only_staleness = 'READ_TIMESTAMP "+granted+"'; "+read, denied)
}

func testOtherSessions(t *testing.T, admin, user *pgconn.PgConn) {
	activity := fmt.Sprint("SELECT query, state FROM pg_stat_activity WHERE pid = ", admin.PID())
	expectRows(t, user, activity, "<insufficient privilege> NULL")
	expectError(t, user, fmt.Sprintf("SELECT pg_cancel_backend(%d)", admin.PID()), denied)
	run(t, admin, "GRANT pg_monitor, pg_signal_backend TO sessions")
	expectError(t, user, fmt.Sprintf("SELECT pg_terminate_backend(%d)", admin.PID()), denied)
	for _, statement := range []string{
		"ALTER ROLE x PASSWORD 'hunter2'", "CREATE USER x PASSWORD $$hunter2$$", "SELECT 1; ALTER USER x ENCRYPTED PASSWORD E'hunter2'",
		"DO $$ BEGIN EXECUTE format('ALTER ROLE x PASSWORD %L', 'hunter2'); END $$", "ALTER ROLE x PASSWORD hunter2", `ALTER ROLE x PASSWORD "hunter2"`,
	} {
		_ = admin.Exec(t.Context(), "BEGIN; "+statement).Close() // those that fail must be hidden too
		shown := slices.Concat(rowsOf(t, user, activity), rowsOf(t, user, "SELECT statement FROM meridian.transactions UNION ALL SELECT statement FROM meridian.statements"))
		if all := strings.Join(shown, "\n"); strings.Contains(all, "hunter2") || strings.HasPrefix(all, "<insufficient") {
			t.Errorf("after %s a monitor sees:\n%s", statement, all)
		}
		run(t, admin, "ROLLBACK")
	}
}
