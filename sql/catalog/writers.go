package catalog

import (
	"bytes"
	"slices"
	"strings"
)

// IsKeyColumn reports whether a column is in a unique index that a foreign key could refer to.
// FOR KEY SHARE keeps just these from changing.
func (t *Table) IsKeyColumn(id ColumnID) bool {
	has := func(ix *Index) bool {
		columns, plain := ix.Columns()
		return plain && ix.Where == nil && slices.Contains(columns, id)
	}
	hasUnique := func(ix *Index) bool { return ix.Unique && has(ix) }
	return t.Key != nil && has(t.Key) || slices.ContainsFunc(t.Indexes, hasUnique)
}

// ConcernsWriters is a txn.SchemaRule. A row that has been written rests on the
// definitions of tables and types, but not on names, functions, privileges or comments.
func ConcernsWriters(key string, before, after []byte) bool {
	if before == nil || !strings.HasPrefix(key, objectPrefix) {
		return false
	}
	if after == nil {
		return true
	}
	return !bytes.Equal(definition(before), definition(after))
}

// definition returns what rows can rest on in a record.
func definition(record []byte) []byte {
	object, err := decode(record)
	if err != nil {
		return record
	}
	switch o := object.(type) {
	case *Table:
		for _, c := range o.Columns {
			c.ACL, c.Comment = nil, ""
		}
	case *Type:
	default:
		return nil
	}
	head := object.Head()
	head.ACL, head.Comment, head.Needs = nil, "", nil
	bare, err := encode(object)
	if err != nil {
		return record
	}
	return bare
}
