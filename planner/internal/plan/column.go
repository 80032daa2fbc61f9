package plan

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// ColID identifies a column within a statement. Zero is none.
type ColID int32

// Column describes a column.
type Column struct {
	Name string
	// Relation is the alias of the FROM item that the column comes from, if any.
	Relation string
	Type     *types.Type
	Mod      int32
	// Table and Stored are set for a column that is read from a table or a view.
	Table  *catalog.Table
	Stored *catalog.Column
}

// Columns holds all the columns of a statement.
type Columns struct{ list []Column }

// Add returns the id of a new column.
func (cs *Columns) Add(c Column) ColID {
	cs.list = append(cs.list, c)
	return ColID(len(cs.list))
}

// Get describes a column.
func (cs *Columns) Get(id ColID) Column { return cs.list[id-1] }

// Ref returns the expression that reads a column.
func (cs *Columns) Ref(id ColID) *Expr {
	c := &cs.list[id-1]
	return &Expr{Op: OpColumn, Type: c.Type, Mod: c.Mod, Col: id, Pos: -1}
}

// Refs is Ref for each of several columns.
func (cs *Columns) Refs(ids []ColID) []*Expr {
	refs := make([]*Expr, len(ids))
	for i, id := range ids {
		refs[i] = cs.Ref(id)
	}
	return refs
}

// ColSet is a set of columns. Only Add changes its receiver, which must not be shared.
type ColSet []uint64

// SetOf returns the set of some columns.
func SetOf(ids ...ColID) ColSet {
	var s ColSet
	s.Add(ids...)
	return s
}

// Add puts columns in the set. It ignores zero.
func (s *ColSet) Add(ids ...ColID) {
	for _, id := range ids {
		if id == 0 {
			continue
		}
		for len(*s) <= int(id/64) {
			*s = append(*s, 0)
		}
		(*s)[id/64] |= 1 << (id % 64)
	}
}

// Has reports whether a column is in the set.
func (s ColSet) Has(id ColID) bool { return s.word(int(id/64))&(1<<(id%64)) != 0 }

func (s ColSet) word(i int) uint64 {
	if i < len(s) {
		return s[i]
	}
	return 0
}

// Empty reports whether the set has no columns.
func (s ColSet) Empty() bool { return s.SubsetOf(nil) }

// SubsetOf reports whether t has every column of s.
func (s ColSet) SubsetOf(t ColSet) bool {
	for i, w := range s {
		if w&^t.word(i) != 0 {
			return false
		}
	}
	return true
}

// Intersects reports whether the sets share a column.
func (s ColSet) Intersects(t ColSet) bool {
	for i, w := range s {
		if w&t.word(i) != 0 {
			return true
		}
	}
	return false
}

// Union returns the columns of either set.
func (s ColSet) Union(t ColSet) ColSet {
	u := make(ColSet, max(len(s), len(t)))
	for i := range u {
		u[i] = s.word(i) | t.word(i)
	}
	return u
}

// Minus returns the columns of s that are not in t.
func (s ColSet) Minus(t ColSet) ColSet {
	d := slices.Clone(s)
	for i := range d {
		d[i] &^= t.word(i)
	}
	return d
}

// Intersect returns the columns of both sets.
func (s ColSet) Intersect(t ColSet) ColSet {
	both := slices.Clone(s)
	for i := range both {
		both[i] &= t.word(i)
	}
	return both
}

// All yields the columns by rising id.
func (s ColSet) All() iter.Seq[ColID] {
	return func(yield func(ColID) bool) {
		for i, w := range s {
			for ; w != 0; w &= w - 1 {
				if !yield(ColID(i*64 + bits.TrailingZeros64(w))) {
					return
				}
			}
		}
	}
}
