// Package group runs a node's replicas: the paper's Paxos groups, on etcd's raft.
//
// A group is a state machine whose log holds Commands. It owns a set of spans, and
// keeps the versions in them, the transactions prepared on them and the outcomes of
// those it decided. It knows nothing of lock tables or of the commit protocol, which
// package txn builds on a Tenure.
//
// Invariants:
//   - Leases are disjoint. A Tenure serves only once every earlier lease has certainly
//     ended, and assigns only timestamps inside its own.
//   - Timestamps rise with the log. A replica that has applied an entry stamped t has
//     therefore applied every write at or before t, except those of prepared transactions.
//   - A proposal is made once, by the leader, and never forwarded or repeated. If its
//     Tenure ends first, the next Tenure begins with its fate settled.
//   - The log is synced before it is acknowledged, and truncated only below what the
//     data store has flushed.
//   - A replica's id is never used again, and a removed replica never comes back.
//
// Whoever has news for raft steps it and routes its output at once. Two goroutines a
// node do the slow parts for all groups: one appends to the logs, with one fsync for
// everything that is waiting, and one applies.
//
// Lock order: Store.mu, Replica.dataMu, Replica.mu.
package group
