// Package regex is PostgreSQL's flavour of regular expression, which Go's lacks:
// back references, lookaround, and a match that is the longest or the shortest
// as a whole rather than the first that backtracking finds.
//
// Matching has two steps. An automaton finds where the match lies, in time
// linear in the text. Then, only if groups are wanted, the match is dissected
// from the top down, each part taking as much or as little as it prefers.
// The automaton lets a back reference match anything, and dissection checks it.
package regex
