// Package usage counts what a node's clients do: in all, over the last minutes, and for each shape of statement.
//
// It keeps everything in memory, within fixed bounds. A shape has no constants, so
// nothing that is kept here holds a user's data or a secret.
package usage
