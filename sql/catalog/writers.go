package catalog

import (
	"bytes"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn"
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

// Records returns the schema keys of the records that an object was built from: its own and its types'.
func (h *Header) Records() []string { return h.keys }

// Disturbs is a txn.SchemaRule. Work that has been done rests on the storage of every table that it
// touched, and a row that has been written also on the definitions of its table and types.
// Neither rests on names, functions, privileges or comments.
func Disturbs(key string, before, after []byte) txn.Disturbance {
	if before == nil || !strings.HasPrefix(key, objectPrefix) {
		return txn.DisturbsNobody
	}
	old, err := decode(before)
	if err != nil || after == nil {
		return txn.DisturbsAll
	}
	now, err := decode(after)
	switch {
	case err != nil, !isSubset(familiesOf(old), familiesOf(now)):
		return txn.DisturbsAll
	case !bytes.Equal(rulesOf(old), rulesOf(now)):
		return txn.DisturbsWriters
	}
	return txn.DisturbsNobody
}

func isSubset(some, all []keys.Family) bool {
	return !slices.ContainsFunc(some, func(f keys.Family) bool { return !slices.Contains(all, f) })
}

func familiesOf(object Object) (families []keys.Family) {
	if t, ok := object.(*Table); ok && t.Key != nil {
		for _, ix := range append([]*Index{t.Key}, t.Indexes...) {
			families = append(families, ix.Family)
		}
	}
	return families
}

// rulesOf strips a decoded object of what makes no difference to writing a row, and encodes the rest.
func rulesOf(object Object) []byte {
	switch o := object.(type) {
	case *Table:
		o.Options = nil
		for _, c := range o.Columns {
			c.ACL, c.Comment = nil, ""
		}
		// New rows are checked and indexed from the start.
		for _, k := range o.Constraints {
			k.NotValid, k.Comment = false, ""
		}
		for _, ix := range o.Indexes {
			ix.Building, ix.Options, ix.Comment = false, nil, ""
		}
	case *Type:
		o.Labels = nil // a stored label keeps its key
	default:
		return nil
	}
	head := object.Head()
	head.ACL, head.Comment, head.Needs = nil, "", nil
	rules, _ := encode(object) // it was decoded from the same form
	return rules
}
