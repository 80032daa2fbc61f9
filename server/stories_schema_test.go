package server_test

// schemaStories are about schema changes among open transactions.
var schemaStories = map[string]string{
	"a migration lets an open transaction finish": `
		A BEGIN; SELECT * FROM t WHERE k = 1 -> 1 10
		B SET meridian.schema_change_grace = '1min'; ALTER TABLE t ADD w int DEFAULT 7 -> waits
		C BEGIN; SELECT * FROM t WHERE k = 2 -> waits
		A UPDATE t SET v = 11 WHERE k = 1; COMMIT
		B ->
		C -> 2 20 7
		C UPDATE t SET v = 21 WHERE k = 2; COMMIT`,
	"a migration does not wait for one who waits for it": `
		A BEGIN; SELECT k FROM t WHERE k = 1 -> 1
		B SET meridian.schema_change_grace = '1min'; BEGIN; CREATE INDEX ON t (v)
		A UPDATE t SET v = 11 WHERE k = 1 RETURNING v -> waits
		B COMMIT
		A -> 11`,
	"a transaction that a migration waits for is not held up by one that waits for the migration": `
		A CREATE TABLE u (k int PRIMARY KEY)
		A BEGIN; UPDATE t SET v = 11 WHERE k = 1
		C BEGIN; INSERT INTO u VALUES (1)
		B SET meridian.schema_change_grace = '1min'; ALTER TABLE t ADD w int -> waits
		A INSERT INTO u VALUES (1) -> waits
		C SELECT * FROM t WHERE k = 2 -> 2 20
		C ROLLBACK
		A ->
		A COMMIT
		B ->`,
	"a concurrent index build lets writers by while it waits for a lock": `
		A BEGIN; UPDATE t SET v = 0 WHERE k = 1
		B SET meridian.schema_change_grace = 0
		B CREATE INDEX CONCURRENTLY ON t (v) -> waits
		C INSERT INTO t VALUES (3, 30)
		A COMMIT
		B ->`,
	"an older snapshot moves up to a table's new definition": `
		A CREATE TABLE u (k int)
		A BEGIN; SELECT count(*) FROM u -> 0
		B ALTER TABLE t ADD w int DEFAULT 7
		A SELECT * FROM t WHERE k = 1 -> 1 10 7
		A UPDATE t SET v = 11 WHERE k = 1; COMMIT`,
	"a trigger runs the body that is there at its commit": `
		A CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN new.v := 1; RETURN new; END'
		A CREATE TRIGGER f BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION f()
		A BEGIN; INSERT INTO t VALUES (3, 0)
		B SET meridian.schema_change_grace = 0; CREATE OR REPLACE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN new.v := 2; RETURN new; END'
		A COMMIT; SELECT v FROM t WHERE k = 3 -> 2`,
	"a name in a string means at the commit what it did": `
		A CREATE TABLE u ()
		A BEGIN; INSERT INTO t SELECT 3, count(to_regclass(name)) FROM (VALUES ('u')) names (name)
		B SET meridian.schema_change_grace = 0; DROP TABLE u
		A COMMIT; SELECT v FROM t WHERE k = 3 -> 0`,
}
