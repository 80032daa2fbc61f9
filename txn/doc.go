// Package txn runs transactions over the groups of package kv.
//
// A Txn lives at the node that its client is connected to, and belongs to one
// goroutine. Every slice handed to it, or returned by it, is immutable from then
// on and may be kept, except that it copies the values that are written.
//
// # The life of a statement
//
//	schema, err := tx.BeginStatement(ctx) // plan against this
//	err = tx.Use(ctx, plan.SchemaKeys)    // what the plan rests on
//	err = tx.BeginWrites(ctx)             // only if it writes or locks rows
//	asOf := tx.Seq()                      // its scans do not see its own writes
//	... Scan, Get, LockRow, Insert, Put, Delete ...
//	err = tx.Flush(ctx)                   // locks what was written, finds duplicate keys
//
// A statement that is a whole transaction may skip Flush: Commit does the same
// work in the same round trip. Call Flush before anything that must come after a
// duplicate-key error, such as AFTER triggers or sending RETURNING rows.
//
// # Locks
//
// Until BeginWrites a transaction reads a snapshot and remembers the spans it
// read. BeginWrites locks those spans and checks that they are unchanged, and
// from there on every read locks what it reads. UPDATE and DELETE scan their
// target with Lock: Exclusive and then just Put or Delete. A locking clause scans
// with its Lock and Wait, and calls LockRow on each row that it is about to return.
//
// Under READ COMMITTED and REPEATABLE READ scans take no locks. Rows are locked by
// LockRows, which notices a row that changed after the snapshot, and under REPEATABLE READ
// so does Flush. Checks of constraints set Read.Current, which locks and sees the newest
// data at any level.
//
// A snapshot can be moved up to the present as long as nothing read from it has changed.
// That lets a transaction see what was committed while it waited for a lock.
//
// # Waits
//
// Every wait for another transaction is published at the waiter's node, where others follow
// it to find cycles. The kinds of wait, and how a cycle through each is broken, are in deadlock.go.
//
// # Failures
//
// After a *RetryError the transaction holds nothing: Restart it and run it again.
// After ErrRestartStatement, roll back to a savepoint taken before the statement
// and run only the statement again. It keeps its locks, so it gets further each time.
// After any other error from a statement the transaction can go on from a savepoint.
//
// # The schema
//
// The catalog is a map from strings to bytes that every node mirrors in memory,
// under a promise from the meta group that it will not change unannounced. A
// transaction names the keys it depends on with Use, whether they exist or not,
// and is retried if one of them changes before it commits. PutSchema and
// DeleteSchema are ordinary buffered writes, and imply Use. When Commit returns,
// every node that can still serve has seen the change. AwaitUsers first gives
// the transactions that it would abort time to finish.
package txn
