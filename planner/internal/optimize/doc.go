// Package optimize turns a bound tree into a plan.
//
// Each query, and then each subquery that is left in it, goes through these steps:
//
//	inline    put a CTE that is read once in the place of its scan
//	fold      compute what depends on constants alone
//	push      move conditions down, gather inner joins into clusters, infer
//	          conditions across equalities, turn EXISTS and IN into joins
//	prune     drop the columns that nobody reads
//	choose    pick indexes, the order of joins and their methods, by cost
//	spread    mark what can be done a piece of a table at a time, on any core or at a replica
//
// The first four rewrite the tree in place. The fifth compares alternatives, so
// it copies any node that it may plan more than once.
//
// A table without statistics is taken to be of one size, and choices about it lean
// to what is safe at any size. A plan never depends on the values of parameters.
package optimize
