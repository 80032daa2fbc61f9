// Package query is the way into the query path. It binds a parse tree, optimises
// it, and hands the plan to the executor.
//
// What it prepares is immutable, and depends only on the schema keys that the
// resolver in its options has gathered, so any session whose catalog agrees on
// those keys may run it.
package query
