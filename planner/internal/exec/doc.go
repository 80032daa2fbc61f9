// Package exec runs plans.
//
// A plan is compiled into a machine: a tree of operators that pull batches of
// rows from each other, with each expression a closure. A machine serves one
// statement at a time and owns all its scratch space, and an [Executable] keeps
// idle ones, so running a plan again allocates next to nothing.
//
// A consumer says how many rows it wants, and no operator computes more than it
// needs to supply them. So LIMIT and cursors stop errors, locks and side effects
// where PostgreSQL would. A batch lasts until its operator is called again, and
// the values in it are immutable and may be kept.
//
// A column of an enclosing query is read from a slot. Each group of slots has a
// counter that rises when they are set, and whatever is worth keeping between
// runs of a subtree (a hash table, a subquery's result) is kept for as long as
// the counters that it was built under stand still.
//
// Whatever holds rows counts them against the statement's budget and the node's.
// Past either it spills to tapes in a temporary file, and yields the same rows. A join, a
// sort and DISTINCT also keep their order, which the optimiser relies on.
//
// A Gather cuts a table into pieces. Each lane is a machine of its own, with no session,
// that reads the transaction's snapshot on its own goroutine; it may ship a piece to a
// replica, and does it itself if that fails. The pieces' rows are read in order. Lanes share
// only what is immutable while they run, and have stopped before anything is released. A
// transaction that locks its reads or has written the table does not use them, nor the column cache.
//
// A statement that writes runs to its end before it returns a row. Foreign keys
// and AFTER triggers are events, which run after it in the order they arose.
package exec
