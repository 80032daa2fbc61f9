// Package sequence hands out the values of sequences.
//
// A sequence's counter is one key, changed in transactions of its own. A node
// takes a block of values at a time and shares it among its sessions, so values
// rise by one step on one node, and a restart or another node leaves a gap.
//
// Setting a sequence must end every node's block. It raises the counter's epoch
// and publishes that in the schema map, which all nodes see before it returns.
//
// These transactions run while the calling session holds locks, so a wait of theirs
// for a client's transaction would be a deadlock that nothing sees. There is no such wait:
// only this package locks a counter or an epoch, and never across a call's return.
// DDL gives a sequence a new counter, and has the old one forgotten after it commits.
//
// Lock order: a block's turn or the epoch, then the counter.
package sequence
