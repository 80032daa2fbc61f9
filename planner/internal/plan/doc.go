// Package plan defines the typed trees that a statement is turned into.
//
// The binder builds a tree of [Node], the optimiser rewrites it and fills in how
// each scan and join is done, and the executor compiles it. A finished tree is
// plain data that nobody changes, so sessions share it.
//
// Every column that any node produces has a [ColID] that is unique in the
// statement. An expression names columns by id alone, so moving it about needs no
// renumbering. A column that a subtree reads and does not produce is free in it:
// it comes from an enclosing query or from the left side of a lateral join.
package plan
