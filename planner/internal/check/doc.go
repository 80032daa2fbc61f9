// Package check verifies stored data: rows against their own keys and constraints, indexes
// against rows, and replicas against each other.
//
// Everything is read from one snapshot, through a reader that can take no lock. Nothing that
// is being verified is trusted: rows are read from the table itself, never through a
// secondary index or the column cache.
//
// A table is read once. The entries that each index should have are computed from its rows,
// sorted, and merged with the entries that the index has. One merge therefore finds entries
// that are missing, entries without a row, entries with wrong values and duplicates, and
// memory is bounded because the sort spills.
//
// Damage is a [Finding], not an error. Findings of one kind about one object are counted,
// and only the first is described, so their number is bounded by the size of the catalog.
package check
