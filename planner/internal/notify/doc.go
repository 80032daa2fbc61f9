// Package notify carries NOTIFY to listeners on every node.
//
// Each database has a queue: a counter, and an entry for each transaction that
// notified. A transaction appends as it commits, holding the counter's lock, so
// entries appear with their commits and in their order. The queue keeps only
// its last entries.
//
// A node that has listeners watches the counter and wakes them. Each then reads
// the entries that it has not seen, so a slow one holds up nobody.
package notify
