// Package types holds SQL's values and types, and every way to spell a value:
// PostgreSQL's text and binary formats, an order-preserving key, and a compact
// stored form.
//
// A [Value] does not know its type; the [Type] that the binder gave its
// expression interprets it. Values and types are immutable, and so may be shared
// between goroutines. The key and stored encodings are on disk: they only grow.
package types
