// Package notify carries NOTIFY to listeners on every node.
//
// Each database has a queue, whose entries are the versions of a few keys. A committing
// transaction borrows a slot from its node, and overwrites that slot's key with its
// notifications. No other has the slot meanwhile, so notifiers neither conflict nor wait
// for each other. There are only as many keys as there have been notifiers at once, and
// old entries go with all other old versions.
//
// Entries are in the order of their commit timestamps, and of their keys where those are equal.
// A position in the queue is a timestamp, and always takes in all the entries that share it.
//
// A node that has listeners polls the history of the keys, keeps the last entries in memory,
// and wakes the listeners. Each takes what it has not heard, so a slow one holds up nobody.
// One that has fallen behind the memory reads the history itself.
//
// A universe of version 1 has listeners that know only a numbered queue: a counter, and a key
// for each of the last entries. Notifiers keep to that until the version rises, and take turns
// at the counter. The counter has a history too, so both kinds of entry come in one order.
//
// Lock order: watch.polling, Hub.mu, watch.mu.
package notify
