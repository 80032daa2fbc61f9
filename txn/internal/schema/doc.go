// Package schema keeps the catalog in every node's memory, and changes it everywhere at one timestamp.
//
// Each node's Mirror holds a Promise from the meta group's leader: until its expiry,
// the catalog changes only in the keys that the Promise lists as in flux. A Promise ends
// within the leader's lease, so it needs no log write and binds the next leader too. A
// leader that cuts its lease short logs when its Promises end, and no change begins before then.
//
// To change the catalog, the leader's Promiser
//  1. announces the keys. Each node stops using them, waits for its commits that do, and
//     acknowledges with the greatest timestamp that it has used. A node that does not
//     answer is waited out;
//  2. lets the change commit at a timestamp beyond all of those;
//  3. publishes it, and waits until every node has it or has no valid Promise.
//
// Work that uses other keys goes on throughout. Changes take turns, under a lock that
// package txn takes.
package schema
