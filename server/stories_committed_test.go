package server_test

// committedStories are about READ COMMITTED.
var committedStories = atReadCommitted(map[string]string{
	"a statement that is its own transaction waits for a row": `
		A BEGIN; UPDATE t SET v = v + 1
		B UPDATE t SET v = v + 1 -> waits
		A COMMIT
		B ->
		B SELECT v FROM t -> 12,22`,
	"only the changed row is looked at again": `
		A BEGIN; UPDATE t SET v = 30 - v
		B UPDATE t SET v = 0 WHERE v = 10 RETURNING k -> waits
		C INSERT INTO t VALUES (3, 10)
		A COMMIT
		B ->`,
	"a locking query shows the new version, and other tables as they were": `
		A CREATE TABLE u AS SELECT 1 k, 'old' AS name; CREATE VIEW doubled AS SELECT k, 2 * v AS twice FROM t
		A BEGIN; UPDATE t SET v = v + 1; UPDATE u SET name = 'new'
		B SELECT twice, name FROM doubled d JOIN u USING (k) WHERE twice < 23 FOR UPDATE OF d -> waits
		A COMMIT
		B -> 22 old`,
	"a limit is filled after a row drops out": `
		A BEGIN; DELETE FROM t WHERE k = 1
		B SELECT k FROM t ORDER BY k LIMIT 1 FOR UPDATE -> waits
		A COMMIT
		B -> 2`,
	"a subquery on a changed column is asked again": `
		A BEGIN; UPDATE t SET v = 11 WHERE k = 1
		B UPDATE t SET v = -v WHERE v IN (SELECT 10 UNION SELECT 20) RETURNING k -> waits
		A COMMIT
		B -> 2`,
	"a row is followed to its new key": `
		A BEGIN; UPDATE t SET k = k + 10 WHERE k = 1
		B UPDATE t SET k = k + 100 RETURNING k, v -> waits
		A COMMIT
		B -> 102 20,111 10`,
	"a row is followed though another has taken its key": `
		A BEGIN; UPDATE t SET k = 3 WHERE k = 2; UPDATE t SET k = 2 WHERE k = 1
		B DELETE FROM t WHERE v = 20 RETURNING k -> waits
		A COMMIT
		B -> 3`,
	"a long result and many notices do not keep a query from starting again": `
		A INSERT INTO t SELECT i, i FROM generate_series(3, 3000) i
		A CREATE FUNCTION loud(k int) RETURNS text LANGUAGE plpgsql AS 'BEGIN RAISE NOTICE ''% %'', k, repeat(''.'', 99); RETURN repeat(''.'', 99); END'
		A BEGIN; UPDATE t SET k = 0 WHERE k = 3000
		B BEGIN; SELECT k, loud(k) FROM t FOR UPDATE; SELECT min(k) FROM t -> waits
		A COMMIT
		B -> 0`,
	"merge chooses its action again": `
		A BEGIN; UPDATE t SET v = 0 WHERE k = 1; DELETE FROM t WHERE k = 2
		B MERGE INTO t USING (VALUES (1), (2)) s (k) ON t.k = s.k WHEN MATCHED AND v > 0 THEN DELETE WHEN MATCHED THEN UPDATE SET v = 5 WHEN NOT MATCHED THEN INSERT VALUES (s.k, 6) -> waits
		A COMMIT
		B ->
		B TABLE t -> 1 5,2 6`,
	"each statement of a volatile function has a new snapshot, and a stable one its caller's": `
		A CREATE FUNCTION seen() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM t'
		A CREATE FUNCTION turn() RETURNS bigint LANGUAGE sql AS 'SELECT FROM t WHERE k = 1 FOR UPDATE; SELECT count(*) FROM t'
		A BEGIN; SELECT turn(); INSERT INTO t VALUES (3, 30)
		B SELECT turn(), seen(), (SELECT count(*) FROM t) -> waits
		A COMMIT
		B -> 3 2 2`,
	"a block that waited for a lock sees the tables of the last holder": `
		A BEGIN; SELECT pg_advisory_xact_lock(1); CREATE TABLE made (k int)
		B DO 'BEGIN PERFORM pg_advisory_xact_lock(1); IF to_regclass(''made'') IS NULL THEN CREATE TABLE made (); END IF; INSERT INTO made VALUES (1); END' -> waits
		A COMMIT
		B ->
		B TABLE made -> 1`,
	"a deferred trigger sees what was committed since the last statement": `
		A CREATE TABLE line (k int); CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE t SET v = v + 1 WHERE k = 1; RETURN NULL; END'
		A CREATE CONSTRAINT TRIGGER bump AFTER INSERT ON line DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION bump()
		A BEGIN; INSERT INTO line VALUES (1)
		B INSERT INTO line VALUES (2)
		A COMMIT; SELECT v FROM t WHERE k = 1 -> 12`,
	"a restart puts back a cursor": `
		A CREATE FUNCTION step(c refcursor) RETURNS int LANGUAGE plpgsql AS 'DECLARE n int; BEGIN FETCH c INTO n; RETURN n; END'
		A BEGIN; UPDATE t SET k = 3 WHERE k = 1
		B BEGIN; DECLARE c CURSOR FOR SELECT generate_series(1, 9)
		B WITH next AS (SELECT step('c') n) UPDATE t SET v = n FROM next WHERE v = 10 RETURNING k, v -> waits
		A COMMIT
		B -> 3 1`,
	"a procedure that has committed goes on after a wait": `
		A CREATE PROCEDURE p() LANGUAGE plpgsql AS 'BEGIN INSERT INTO t VALUES (5, 50); COMMIT; UPDATE t SET v = v + 1 WHERE v = 10; END'
		A BEGIN; UPDATE t SET k = 3 WHERE k = 1
		B CALL p() -> waits
		A COMMIT
		B ->
		B TABLE t -> 2 20,3 11,5 50`,
	"do nothing keeps no lock on the row that was there": `
		A BEGIN; INSERT INTO t VALUES (1, 0) ON CONFLICT DO NOTHING
		B DELETE FROM t WHERE k = 1`,
	"do nothing waits for a row that is being written, and not for one that is only locked": `
		A BEGIN; SELECT FROM t FOR UPDATE
		B INSERT INTO t VALUES (1, 0) ON CONFLICT DO NOTHING RETURNING v ->
		A DELETE FROM t WHERE k = 1
		B INSERT INTO t VALUES (1, 0) ON CONFLICT DO NOTHING RETURNING v -> waits
		A COMMIT
		B -> 0`,
	"a schema change does not wait for the writers of tables that only refer to its own": `
		A CREATE TYPE e AS ENUM ('a'); CREATE TABLE child (k int REFERENCES t, e e); SET spanner.retry_aborts_internally = off
		A BEGIN; INSERT INTO child VALUES (1, 'a')
		B CREATE INDEX ON t (v); ALTER TYPE e ADD VALUE 'b'; ALTER TABLE child SET (fillfactor = 50)
		A UPDATE t SET v = 11 WHERE k = 1; COMMIT; BEGIN; UPDATE t SET v = 12 WHERE k = 1
		B ALTER TABLE child ADD w int
		A COMMIT; SELECT k FROM t WHERE v = 12 -> 1`,
	"a row is looked at again with the labels that it may now have": `
		A CREATE TYPE e AS ENUM ('a'); ALTER TABLE t ADD e e
		A BEGIN; ALTER TYPE e ADD VALUE 'b'; UPDATE t SET e = 'b'
		B SELECT e FROM t WHERE k = 1 FOR UPDATE -> waits
		A COMMIT
		B -> b`,
	"a table is not rewritten under the lock of a foreign key": `
		A CREATE TABLE child (k int REFERENCES t)
		A BEGIN; INSERT INTO child VALUES (1)
		B ALTER TABLE t ALTER v TYPE text; DELETE FROM t -> waits
		A COMMIT
		B -> 23503`,
	"a cascade maintains an index that was built since its statement began": `
		A CREATE TABLE child (k int REFERENCES t ON UPDATE CASCADE); INSERT INTO child VALUES (1)
		A BEGIN; SELECT FROM t WHERE k = 1 FOR UPDATE
		B UPDATE t SET k = 3 WHERE k = 1 -> waits
		C CREATE INDEX ON child (k)
		A COMMIT
		B ->
		B SELECT count(*) FROM meridian.check() -> 0`,
	"a schema change that was rolled back holds up nobody": `
		A BEGIN; SAVEPOINT s; ALTER TABLE t ADD w int
		B UPDATE t SET v = 0 WHERE k = 1 RETURNING * -> waits
		A ROLLBACK TO s
		B -> 1 0`,
	"a deadlock with a schema change is 40P01": `
		A BEGIN; UPDATE t SET v = 21 WHERE k = 2; SELECT v FROM t WHERE k = 1 -> 10
		B BEGIN; UPDATE t SET v = 11 WHERE k = 1; ALTER TABLE t ADD w int; COMMIT -> waits
		A UPDATE t SET v = 12 WHERE k = 1 -> 40P01
		B ->`,
	"a concurrent index build lets writers by while it waits": `
		A BEGIN; UPDATE t SET v = 0 WHERE k = 1
		B CREATE INDEX CONCURRENTLY ON t (v) -> waits
		C INSERT INTO t VALUES (3, 30)
		A COMMIT
		B ->
		B SELECT count(*) FROM meridian.check() -> 0`,
	"a parent's delete locks only its own children": `
		A CREATE TABLE child (k int REFERENCES t ON DELETE CASCADE); INSERT INTO child VALUES (1), (2)
		A BEGIN; DELETE FROM t WHERE k = 1
		B INSERT INTO child VALUES (2); DELETE FROM t WHERE k = 2
		A COMMIT; TABLE child ->`,
	"a parent's delete waits for that of its last child": `
		A CREATE TABLE child (k int REFERENCES t); INSERT INTO child VALUES (1)
		A BEGIN; DELETE FROM child
		B DELETE FROM t WHERE k = 1 RETURNING k -> waits
		A COMMIT
		B -> 1`,
	"a deadlock that cannot be hidden is 40P01": `
		A BEGIN; UPDATE t SET v = v + 1 WHERE k = 1
		B BEGIN; UPDATE t SET v = v + 1 WHERE k = 2 RETURNING v -> 21
		B UPDATE t SET v = v + 1 WHERE k = 1 -> waits
		A UPDATE t SET v = v + 1 WHERE k = 2; COMMIT
		B -> 40P01`,
	"a schema change waits for a writer, and the next writer for it": `
		A BEGIN; UPDATE t SET v = 11 WHERE k = 1 RETURNING * -> 1 11
		B SET meridian.schema_change_grace = 0; BEGIN; ALTER TABLE t ADD w int DEFAULT 7 -> waits
		A UPDATE t SET v = 12 WHERE k = 1; COMMIT
		B ->
		C UPDATE t SET v = 21 WHERE k = 2 RETURNING * -> waits
		B COMMIT
		C -> 2 21 7`,
	"a grant, a comment or a new function body neither waits for a writer nor aborts it": `
		A CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1'; SET spanner.retry_aborts_internally = off
		A BEGIN; UPDATE t SET v = f() WHERE k = 1
		B GRANT SELECT ON t TO PUBLIC; COMMENT ON TABLE t IS 't'; CREATE OR REPLACE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 2'
		A UPDATE t SET v = f() WHERE k = 2; COMMIT; SELECT v FROM t -> 1,2`,
})

func atReadCommitted(stories map[string]string) map[string]string {
	const start = `A SET default_transaction_isolation = 'read committed'
		B SET default_transaction_isolation = 'read committed'
		C SET default_transaction_isolation = 'read committed'`
	for name, story := range stories {
		stories[name] = start + story
	}
	return stories
}
