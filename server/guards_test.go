package server_test

import (
	"strings"
	"testing"
)

func TestADroppedColumnIsOnlyForItsOwner(t *testing.T) {
	conn := connectTo(t, joinNode(t, "a"))
	run(t, conn, `CREATE ROLE analyst; CREATE TABLE people (id int PRIMARY KEY, code text);
		CREATE CHANGE STREAM s FOR people`)
	run(t, conn, "INSERT INTO people VALUES (1, 'secret')")
	then := rowsOf(t, conn, "SHOW spanner.commit_timestamp")[0]
	run(t, conn, "ALTER TABLE people DROP COLUMN code; GRANT SELECT ON people TO analyst")

	const changes = "SELECT new_values FROM meridian.changes('s', NULL, NULL)"
	past := "SET LOCAL spanner.read_only_staleness = 'READ_TIMESTAMP " + then + "'; "
	expectRows(t, conn, changes, `{"id": 1, "code": "secret"}`)
	expectRows(t, conn, past+"SELECT * FROM people", "1 secret")

	run(t, conn, "SET ROLE analyst")
	expectRows(t, conn, changes, `{"id": 1}`)
	expectRows(t, conn, past+"SELECT id FROM people", "1")
	for _, query := range []string{
		"SELECT * FROM people", "SELECT people FROM people", "SELECT id FROM people WHERE code = ''",
		"COPY people TO STDOUT",
	} {
		expectError(t, conn, past+query, "42501")
	}
}

func TestAChangeStreamNeedsTheSchema(t *testing.T) {
	conn := connectTo(t, joinNode(t, "a"))
	run(t, conn, `CREATE ROLE analyst; CREATE SCHEMA closed; CREATE TABLE closed.t (v text PRIMARY KEY);
		CREATE CHANGE STREAM s FOR ALL; GRANT SELECT ON closed.t TO analyst`)
	run(t, conn, "INSERT INTO closed.t VALUES ('secret')")
	const read = "SET LOCAL ROLE analyst; SELECT count(*) FROM meridian.changes('s', NULL, NULL)"
	expectError(t, conn, read, "42501")
	run(t, conn, "DROP TABLE closed.t")
	expectError(t, conn, read, "42501")
	run(t, conn, "GRANT USAGE ON SCHEMA closed TO analyst")
	expectRows(t, conn, read, "2")
}

func TestAConstraintTriggerNeedsBothTables(t *testing.T) {
	conn := connectTo(t, joinNode(t, "a"))
	run(t, conn, `CREATE ROLE app; CREATE TABLE theirs (a int); CREATE TABLE mine (a int); ALTER TABLE mine OWNER TO app;
		CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN new; END'`)
	const create = `SET LOCAL ROLE app;
		CREATE CONSTRAINT TRIGGER x AFTER INSERT ON mine FROM theirs FOR EACH ROW EXECUTE FUNCTION f()`
	expectError(t, conn, create, "42501")
	run(t, conn, "GRANT TRIGGER ON theirs TO app")
	run(t, conn, create)
}

func TestWhatASessionShowsOthersIsCleanedAndCut(t *testing.T) {
	config := loginTo(t, joinNode(t, "a"), "")
	config.RuntimeParams["application_name"] = "tool\x1b[2Jé" + strings.Repeat("x", 99)
	expectRows(t, connect(t, config), `SELECT left(application_name, 11), length(application_name), length(query)
		FROM pg_stat_activity WHERE pid = pg_backend_pid() -- `+strings.Repeat("x", 5000), "tool?[2J??x 63 1023")
}

// Each of these took time or memory that grew with a power of its size, and would not end.
func TestSmallStatementsStaySmall(t *testing.T) {
	conn := connectTo(t, joinNode(t, "a"))
	run(t, conn, "CREATE TABLE one (a int); INSERT INTO one VALUES (-1), (0)")
	const tripling = "(SELECT CASE WHEN a > 0 THEN a ELSE -a END a FROM "
	expectRows(t, conn, "SELECT * FROM "+nested(tripling, "one", ") x", 40)+" WHERE a > 0", "1")
	expectRows(t, conn, "SELECT * FROM "+nested(tripling, "one", " UNION ALL SELECT 0) x", 40)+" WHERE a > 0", "1")
	expectRows(t, conn, `SELECT a && b, (a || 400000) && b, (a || b) @> b,
		(a || NULL::int) @> (a || NULL::int), (a || NULL::int) && (b || NULL::int)
		FROM (SELECT array(SELECT generate_series(200000, 1, -1)) a, array(SELECT generate_series(200001, 400000)) b) s`,
		"f t t f f")
}

func TestABatchOfWideRowsEndsEarly(t *testing.T) {
	conn := connectTo(t, joinNode(t, "a"))
	const wide = "(SELECT i, repeat('x', 9000000 + nextval('s')::int) r FROM generate_series(1, 9) i OFFSET 0) x"
	run(t, conn, "CREATE SEQUENCE s")
	// The sequence shows how many rows had been computed when the first was consumed.
	expectError(t, conn, "SELECT sum(length(r) / (i - 1)) FROM "+wide, "22012")
	expectRows(t, conn, "SELECT currval('s')", "2")
	expectRows(t, conn, "SELECT count(*), sum(length(r) - 9000000) FROM "+wide, "9 63")
}
