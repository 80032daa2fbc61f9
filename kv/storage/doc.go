// Package storage keeps versioned rows in pebble.
//
// A physical key is group, family, logical key and timestamp, so a group is one
// contiguous run of keys, each table in it is another, and a row's newest version
// comes first. Family zero holds the group's own records, which have no versions.
//
// The store has no write-ahead log: the raft log is the durable copy of whatever has
// not been flushed. Pebble flushes batches whole and in order, so after a crash the
// store holds a prefix of each group's log, with the record that says how much.
//
// A read of one key goes through the row cache, which follows every change.
//
// Everything returned is a copy that the caller may keep.
package storage
