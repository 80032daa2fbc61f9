// Package sequence hands out the values of sequences.
//
// A sequence's counter is one key, changed in transactions of its own. A node
// takes a block of values at a time and shares it among its sessions, so values
// rise by one step on one node, and a restart or another node leaves a gap.
//
// Setting a sequence must end every node's block. It raises the counter's epoch
// and publishes that in the schema map, which all nodes see before it returns.
package sequence
