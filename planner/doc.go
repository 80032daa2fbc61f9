// Package planner runs SQL: an [Engine] for each node, and a [Session] for each client.
//
// A session owns the state of PostgreSQL's backend: the transaction, settings,
// prepared statements, portals and cursors. It hands queries to the packages
// that bind, plan and execute them, and other statements to those for DDL and
// routines. It knows its client only as a [Client].
//
// # Replay
//
// Each statement, or each Execute of a portal, is a step. A transaction logs its
// steps with a digest of what each sent to the client, and with the outcome of
// everything that would not come out the same twice: the clock, sequences,
// and the data of COPY. When package txn aborts the transaction, the session goes
// back to the checkpoint of its start and repeats the steps without sending
// anything. If every digest agrees, no client could tell the second run from the
// first, and the session goes on. Otherwise it reports 40001. The last comparison
// comes before the commit, so 40001 always means that nothing was committed.
//
// Whatever a statement can change in its session is in the transaction, or in a checkpoint.
// Anything that fits in neither must call forbidReplay.
//
// Output of the present step that has not left the connection's buffer is taken
// back instead, so a statement that is its own transaction seldom fails that way.
//
// # Restart
//
// A statement that cannot go on with its snapshot starts again by itself, from a
// checkpoint and a savepoint of its own. It keeps its locks, so each run gets further.
//
// A Session belongs to one goroutine. Engine.mu is taken before Session.shared.
package planner
