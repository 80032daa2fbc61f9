// Package kv is a node's share of the replicated, versioned key-value store, and
// its way to the rest.
//
// A Disk is the data folder. A Node puts it on the network: it runs the clock and the
// replicas, and finds the group for a key and the leader of a group. Both are cached,
// and the caches need never be right: a group refuses keys that it does not own, and a
// replica that does not lead says so.
//
// A read at a timestamp takes no locks, and any replica that is fresh enough serves it.
package kv
