// Package deparse spells stored expressions, views and other definitions as
// PostgreSQL does, since tools compare that text with what they would create.
//
// It walks the parse tree of the stored SQL, with the binder's account of each
// node beside it. So it shows the casts that were implied, and the names that
// tables and columns have now.
package deparse
