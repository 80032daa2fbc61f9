package server_test

// lockStories are about what each lock covers, and how waits end. The format is that of stories.
var lockStories = map[string]string{
	"for key share allows no write skew": `
		A BEGIN; SELECT v FROM t WHERE k = 1 FOR KEY SHARE -> 10
		B BEGIN; SELECT v FROM t WHERE k = 2 FOR KEY SHARE -> 20
		B UPDATE t SET v = 0 WHERE k = 1; COMMIT
		C DELETE FROM t WHERE k = 1 -> waits
		A UPDATE t SET v = 0 WHERE k = 2 -> 40001
		C ->`,
	"for key share does not return a row that is gone": `
		A BEGIN; SELECT v FROM t WHERE k = 2 -> 20
		B DELETE FROM t WHERE k = 1
		A SELECT k FROM t FOR KEY SHARE -> 2`,
	"for key share locks the columns that a serializable writer reads": `
		A BEGIN; INSERT INTO t VALUES (3, 30); SELECT v FROM t WHERE k = 1 FOR KEY SHARE -> 10
		B UPDATE t SET v = 11 WHERE k = 1 RETURNING v -> waits
		A COMMIT
		B -> 11
		A BEGIN; INSERT INTO t VALUES (4, 40); SELECT v FROM t WHERE k = 2 FOR KEY SHARE SKIP LOCKED -> 20
		B UPDATE t SET v = 21 WHERE k = 2 RETURNING v -> waits
		A COMMIT
		B -> 21`,
	"for key share keeps a unique column from changing, but not from being assigned": `
		A CREATE UNIQUE INDEX ON t (v)
		A BEGIN ISOLATION LEVEL READ COMMITTED; SELECT FROM t WHERE k = 1 FOR KEY SHARE
		B UPDATE t SET k = 1, v = 10 WHERE k = 1
		B UPDATE t SET v = 11 WHERE k = 1 RETURNING v -> waits
		A COMMIT
		B -> 11`,
	"a before trigger does not make an update wait for a child's insert": `
		A CREATE TABLE child (k int REFERENCES t); CREATE FUNCTION same() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN new; END'
		A CREATE TRIGGER same BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION same()
		A BEGIN; INSERT INTO child VALUES (1)
		B UPDATE t SET v = 11 WHERE k = 1`,
	"for update keeps out children that refer to a unique column": `
		A CREATE UNIQUE INDEX ON t (v); CREATE TABLE child (v int REFERENCES t (v))
		A BEGIN ISOLATION LEVEL READ COMMITTED; SELECT FROM t WHERE k = 1 FOR UPDATE
		B BEGIN ISOLATION LEVEL READ COMMITTED; INSERT INTO child VALUES (10) RETURNING v -> waits
		A COMMIT
		B -> 10`,
	"repeatable read takes a key share of a row whose other columns changed": `
		A BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t -> 2
		B UPDATE t SET v = 11 WHERE k = 1; DELETE FROM t WHERE k = 2
		A SELECT v FROM t WHERE k = 1 FOR KEY SHARE -> 10
		A SELECT v FROM t WHERE k = 2 FOR KEY SHARE -> 40001`,
	"repeatable read does not insert over a row that its snapshot shows": `
		A BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t -> 2
		B DELETE FROM t WHERE k = 1
		A INSERT INTO t VALUES (1, 0) -> 40001`,
	"repeatable read reports a row that was moved, and not the key that it was moved to": `
		A BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t -> 2
		B UPDATE t SET k = k + 1 WHERE k = 2
		A UPDATE t SET k = k + 1 WHERE k = 2 -> 40001`,
	"repeatable read does not read through an index that it built from newer rows": `
		A BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t -> 2
		B UPDATE t SET v = 11 WHERE k = 1
		A CREATE INDEX ON t (v); SELECT v FROM t WHERE k = 1 -> 10
		A SELECT k FROM t WHERE v = 10 -> 40001
		B BEGIN; UPDATE t SET v = 12 WHERE k = 1
		C BEGIN ISOLATION LEVEL REPEATABLE READ; CREATE INDEX ON t (v) -> waits
		B COMMIT
		C ->
		C SELECT k FROM t WHERE v = 12 -> 1`,
	"repeatable read acts on no parent or conflict that its snapshot lacks": `
		A CREATE TABLE child (k int REFERENCES t)
		A BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t -> 2
		C BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t -> 2
		B INSERT INTO t VALUES (3, 30)
		A INSERT INTO child VALUES (3) -> 23503
		C INSERT INTO t VALUES (3, 0) ON CONFLICT DO NOTHING -> 40001`,
	"a table lock comes before the snapshot": `
		A BEGIN; LOCK TABLE t; INSERT INTO t VALUES (3, 30)
		B BEGIN ISOLATION LEVEL REPEATABLE READ; LOCK TABLE t; SELECT count(*) FROM t -> waits
		A COMMIT
		B -> 3`,
	"an advisory lock moves the snapshot up, unless what was read has changed": `
		A BEGIN; SELECT pg_advisory_xact_lock(1); UPDATE t SET v = 11 WHERE k = 1
		B BEGIN; SELECT v FROM t WHERE k = 2 -> 20
		C BEGIN; SELECT v FROM t WHERE k = 1 -> 10
		B SELECT pg_advisory_xact_lock(1); SELECT v FROM t WHERE k = 1 -> waits
		A COMMIT
		B -> 11
		B COMMIT
		C SELECT pg_advisory_xact_lock(1); SELECT v FROM t WHERE k = 1 -> 10`,
	"the modes of a table lock conflict with each other": `
		A BEGIN ISOLATION LEVEL READ COMMITTED; LOCK TABLE t IN SHARE UPDATE EXCLUSIVE MODE
		B UPDATE t SET v = 0
		B BEGIN ISOLATION LEVEL READ COMMITTED; LOCK TABLE t IN ROW EXCLUSIVE MODE NOWAIT
		C BEGIN; LOCK TABLE t IN SHARE UPDATE EXCLUSIVE MODE NOWAIT -> 55P03
		A ROLLBACK; BEGIN; LOCK TABLE t IN EXCLUSIVE MODE NOWAIT -> 55P03
		B ROLLBACK; BEGIN ISOLATION LEVEL READ COMMITTED; LOCK TABLE t IN ACCESS SHARE MODE
		A ROLLBACK; BEGIN; LOCK TABLE t IN EXCLUSIVE MODE NOWAIT
		A LOCK TABLE t NOWAIT -> 55P03`,
	"a savepoint frees locks, except those of a serializable transaction": `
		A BEGIN ISOLATION LEVEL READ COMMITTED; UPDATE t SET v = 0 WHERE k = 2; SAVEPOINT s
		A DELETE FROM t; SELECT pg_advisory_xact_lock(1)
		B UPDATE t SET v = 11 WHERE k = 1 RETURNING v -> waits
		A SELECT 1 / 0 -> 22012
		B -> 11
		B SELECT pg_try_advisory_xact_lock(1) -> t
		B SELECT FROM t WHERE k = 2 FOR UPDATE NOWAIT -> 55P03
		A ROLLBACK; BEGIN; SAVEPOINT s; DELETE FROM t; ROLLBACK TO s
		B SELECT FROM t WHERE k = 1 FOR UPDATE NOWAIT -> 55P03`,
	"nowait does not pass a waiter, which a stream of readers could otherwise starve": `
		A BEGIN; SELECT FROM t WHERE k = 1 FOR SHARE
		B DELETE FROM t WHERE k = 1 -> waits
		C SELECT v FROM t WHERE k = 1 FOR SHARE NOWAIT -> 55P03
		A COMMIT
		B ->`,
	"a wait that timed out leaves the queue": `
		A BEGIN; SELECT FROM t WHERE k = 1 FOR SHARE
		B BEGIN; SAVEPOINT s; SET lock_timeout = '150ms'; DELETE FROM t WHERE k = 1 -> 55P03
		C SELECT v FROM t WHERE k = 1 FOR SHARE NOWAIT -> 10`,
	"a deadlock through an advisory lock ends": `
		B BEGIN; UPDATE t SET v = 11 WHERE k = 1
		A SELECT pg_advisory_lock(1)
		B SELECT 'got', pg_advisory_xact_lock(1) IS NOT NULL -> waits
		A UPDATE t SET v = 12 WHERE k = 1 -> 40P01
		A SELECT pg_advisory_unlock(1)
		B -> got t`,
	"a read that cost a 40001 locks ahead, and gives way if it is idle": `
		A BEGIN; SELECT v FROM t WHERE k = 1 -> 10
		B UPDATE t SET v = 11 WHERE k = 1
		A UPDATE t SET v = 0 WHERE k = 1 -> 40001
		B BEGIN; SELECT v FROM t WHERE k = 2 -> 20
		C SELECT count(*) > 0 FROM meridian.locks WHERE granted -> t
		C UPDATE t SET v = 21 WHERE k = 2
		B SELECT v FROM t WHERE k = 2 -> 20
		B COMMIT`,
	"a prepared read learns to lock ahead too": `
		A PREPARE p AS SELECT v FROM t WHERE k = $1; BEGIN; EXECUTE p(1) -> 10
		B UPDATE t SET v = 11 WHERE k = 1
		A UPDATE t SET v = 0 WHERE k = 1 -> 40001
		B PREPARE p AS SELECT v FROM t WHERE k = $1; BEGIN; EXECUTE p(2) -> 20
		C SELECT count(*) > 0 FROM meridian.locks WHERE granted -> t`,
	"a read that locks ahead does not wait long for an idle writer": `
		A BEGIN; SELECT v FROM t WHERE k = 1 -> 10
		B UPDATE t SET v = 11 WHERE k = 1
		A UPDATE t SET v = 0 WHERE k = 1 -> 40001
		B BEGIN; DELETE FROM t
		C BEGIN; SELECT v FROM t WHERE k = 2 -> 20
		C COMMIT`,
}
