// Package parser turns SQL text into trees, with PostgreSQL's own grammar.
//
// That grammar is C code which recurses without limit, so a pass over the tokens
// first bounds the depth of the tree. A second pass lifts out Meridian's own
// clauses and leaves spaces in their place, so that every location in a tree is
// still a byte offset into the text that the client sent.
//
// Trees are shared between sessions: nobody changes one without cloning it.
package parser
