// Package locks is the lock table that a group's leader keeps in memory.
//
// Two locks conflict if their families and spans meet, and either both are exclusive,
// or one is and their columns overlap. Exclusive locks conflict whatever their columns,
// because a row is stored as one value. The exception is two blind writes, which
// their timestamps put in order.
//
// # Waiting
//
// Waiters are served oldest first, and a request does not pass an older waiter that it
// conflicts with. A call waits only so long, so that its transaction can look for a deadlock
// across groups, but its place in the queue can be kept until it calls again.
//
// The table wounds in two cases. An eager request wounds every younger holder in its way, as
// in the paper. Any other waits. If that closes a cycle, a waiter on it that is held up only by
// the queue goes first, and if there is none the youngest gives way. A pinned holder is never
// wounded. Cycles that run through several tables are found by package txn.
//
// # Tentative locks
//
// A transaction that has only read may lock ahead of a write that it is likely to make. Nothing
// rests on such locks, so they queue last, and are taken away from a holder that keeps others
// waiting. They become ordinary locks when their holder asks for an ordinary one.
package locks
