// Package locks is the lock table that a group's leader keeps in memory.
//
// Two locks conflict if their families and spans meet, and either both are exclusive,
// or one is and their columns overlap. Exclusive locks conflict whatever their columns,
// because a row is stored as one value. The exception is two blind writes, which
// their timestamps put in order.
//
// Waiters are served oldest first, and a request does not pass an older waiter that it
// conflicts with. The table wounds in two cases. An eager request wounds every younger
// holder in its way, as in the paper. Any other waits, and if that closes a cycle the
// youngest transaction on the cycle gives way. A pinned holder is never wounded.
// Cycles that run through several tables are found by package txn.
package locks
