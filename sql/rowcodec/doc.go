// Package rowcodec turns rows into the keys and values that are stored.
//
// A row is a slice with a value for each of its table's Columns.
//
//	row key      hierarchy, then each key column in its ordered encoding
//	row value    format byte, then (column id, value) by rising id
//	index key    hierarchy, each index column, then the row's suffix unless the entry is unique
//	index value  format byte, len(suffix)<<1 | inValue, the suffix if inValue, then (column id, value)
//
// A row's suffix is its key without the hierarchy. A child's key columns begin
// with its parent's and it shares the hierarchy, so its key begins with its
// parent's key.
//
// A value leaves out a column that the key restores exactly, and a NULL unless
// the column has a value for rows older than itself. Readers skip ids that they
// do not know. So adding or dropping a column rewrites nothing.
package rowcodec
