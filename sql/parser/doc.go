// Package parser turns SQL text into trees, with PostgreSQL's own grammar.
//
// A first pass over the tokens refuses text that is too deeply nested. A second
// lifts out Meridian's own clauses, and a third respells what the grammar, which
// is PostgreSQL 17's, would read otherwise than 15 does. Both leave each token in
// its place, so that every location in a tree is still a byte offset into the text
// that the client sent. The grammar is C code, and only package grammar calls it.
//
// Trees are shared between sessions: nobody changes one without cloning it.
package parser
