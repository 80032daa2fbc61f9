package server_test

import "testing"

func TestChangeStreamsObeyPrivileges(t *testing.T) {
	conn := connectTo(t, joinNode(t, "a"))
	run(t, conn, `CREATE ROLE maker; CREATE ROLE reader; CREATE TABLE t (n int); CREATE TABLE gone (n int); CREATE CHANGE STREAM s FOR ALL`)
	run(t, conn, "INSERT INTO t VALUES (1); INSERT INTO gone VALUES (1)")
	const read = "SET LOCAL ROLE reader; SELECT count(*) FROM meridian.changes('s', NULL, NULL)"
	run(t, conn, "GRANT SELECT (n) ON t TO reader; GRANT SELECT ON gone TO reader")
	expectError(t, conn, read, "42501")
	run(t, conn, "GRANT SELECT ON t TO reader")
	run(t, conn, "DROP TABLE gone")
	expectRows(t, conn, read, "3")

	// Stopping short of a REVOKE does not escape it, whether or not the table is still there.
	run(t, conn, "CREATE TABLE hidden AS SELECT 1; GRANT SELECT ON hidden TO reader")
	early := "SET LOCAL ROLE reader; SELECT count(*) FROM meridian.changes('s', NULL, '" + rowsOf(t, conn, "SHOW spanner.commit_timestamp")[0] + "')"
	expectRows(t, conn, early, "4")
	run(t, conn, "REVOKE SELECT ON hidden FROM reader")
	expectError(t, conn, early, "42501")
	run(t, conn, "DROP TABLE hidden")
	expectError(t, conn, early, "42501")

	expectError(t, conn, "SET LOCAL ROLE maker; CREATE CHANGE STREAM mine FOR ALL", "42501")
	run(t, conn, "GRANT CREATE ON DATABASE postgres TO maker")
	for _, refused := range []string{
		"CREATE CHANGE STREAM mine FOR t", "CREATE CHANGE STREAM mine FOR ALL WITH (retention_period = '9000d')", "ALTER CHANGE STREAM s SET FOR ALL",
		"DROP CHANGE STREAM s", "SELECT FROM meridian.statements", "SELECT FROM meridian.transactions", "SELECT meridian.reset_statements()",
	} {
		expectError(t, conn, "SET LOCAL ROLE maker; "+refused, "42501")
	}
	run(t, conn, "SET LOCAL ROLE maker; CREATE CHANGE STREAM mine FOR ALL")
	expectError(t, conn, "DROP ROLE maker", "2BP01")
	run(t, conn, "DROP OWNED BY maker; DROP ROLE maker")
	expectRows(t, conn, "SELECT name FROM meridian.change_streams", "s")
}
