package server_test

// replayStories are about the state that a replay must put back. In each, A's
// transaction is aborted before every statement.
var replayStories = withAborts(map[string]string{
	"a name that is prepared twice": `
		A BEGIN; PREPARE s AS UPDATE t SET v = v + $1 WHERE k = 1; EXECUTE s(1)
		A DEALLOCATE s; PREPARE s AS UPDATE t SET v = v + $1 WHERE k = 2; EXECUTE s(2)
		A COMMIT; EXECUTE s(100); SELECT v FROM t -> 11,122`,
	"lastval, currval and a sequence's position": `
		A CREATE SEQUENCE a; CREATE SEQUENCE b START 500; SELECT nextval('a')
		A BEGIN; INSERT INTO t VALUES (3, lastval()), (4, currval('a')); INSERT INTO t SELECT 5, last_value FROM a
		A SELECT nextval('b'), nextval('a')
		A COMMIT; SELECT v FROM t WHERE k > 2 -> 1,1,1`,
	"a transaction's advisory lock is held throughout": `
		A BEGIN; SELECT pg_advisory_xact_lock(1)
		B SELECT 'got', pg_advisory_lock(1) IS NOT NULL -> waits
		A UPDATE t SET v = 0; SELECT pg_advisory_lock(2), pg_advisory_lock(2), pg_advisory_unlock(2)
		A COMMIT
		B -> got t
		A SELECT pg_advisory_unlock(2), pg_advisory_unlock(2) -> t f`,
	"what a statement that timed out left behind": `
		A CREATE SEQUENCE s
		B BEGIN; DELETE FROM t WHERE k = 1
		A BEGIN; SAVEPOINT s; SELECT nextval('s'), (SELECT 1 FROM t WHERE k = 1 FOR UPDATE NOWAIT) -> 55P03
		A ROLLBACK TO s; INSERT INTO t VALUES (3, currval('s')); COMMIT; SELECT v FROM t WHERE k = 3 -> 1`,
	"an error in a statement that does not parse": `
		A BEGIN; UPDATE t SET v = 11 WHERE k = 1; SAVEPOINT s
		A SELEC -> 42601
		A DELETE FROM t -> 25P02
		A ROLLBACK TO s; COMMIT; SELECT v FROM t -> 11,20`,
	"a replay that fails leaves the session as the client knows it": `
		A BEGIN ISOLATION LEVEL READ COMMITTED; SELECT v FROM t WHERE k = 1; PREPARE s AS SELECT 7; SELECT pg_advisory_lock(1)
		B UPDATE t SET v = 11 WHERE k = 1
		A SELECT 1 -> 40001
		A ROLLBACK; EXECUTE s -> 7
		B SELECT pg_try_advisory_lock(1) -> f`,
	"an error's message is part of what the client saw": `
		A BEGIN ISOLATION LEVEL READ COMMITTED; SELECT 1; SAVEPOINT s
		A DO 'BEGIN RAISE ''v is %'', (SELECT v FROM t WHERE k = 1); END' -> P0001
		B UPDATE t SET v = 11 WHERE k = 1
		A ROLLBACK TO s -> 40001`,
})

func withAborts(stories map[string]string) map[string]string {
	for name, story := range stories {
		stories[name] = "A SET meridian.inject_aborts = on" + story
	}
	return stories
}
