// Package keys names the pieces of the logical key space.
//
// A logical key is a hierarchy prefix followed by an order-preserving primary
// key. Routing, locking and movement compare logical keys as bytes. A family is
// one table or index: two families may use the same logical key, and then their
// rows always live in the same group.
//
// Database 0 is the meta group's. Families below FirstUserFamily are reserved.
package keys
