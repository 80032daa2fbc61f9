package plan

import (
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/txn"
)

// Scan reads a table, or the computed rows of a system relation.
type Scan struct {
	Estimate
	Table *catalog.Table
	Alias string
	// Cols has a column for each of Table.Columns, or zero where it is not needed.
	Cols []ColID
	// RowID, if not zero, takes each row's key, which SQL calls ctid.
	RowID ColID
	// Access says how to lock. For a plain read the executor fills in the columns.
	Access txn.Access
	// Referential marks a foreign key's Current search for children. The lock on the parent keeps new
	// ones out, so READ COMMITTED reads a fresh snapshot instead and locks no more than it finds.
	Referential bool
	// Indexes are those that the optimiser may choose from, Table.Key first.
	Indexes []*Index

	// Index is the one chosen. For a system relation it is nil, or has one key and no family.
	Index *Index
	// Ranges are the parts of Index to read. With none, all of it is.
	Ranges []*Range
	// ByRowID, if set, is the key of the one row to read.
	ByRowID *Expr
	Reverse bool
	// Covered says that Index holds every column needed.
	Covered bool
	// Unordered lets it return the rows that it fetches for an index in the order of their keys.
	Unordered bool
}

// Parts implements Node.
func (n *Scan) Parts() Parts {
	p := Parts{Defines: append(n.Cols[:len(n.Cols):len(n.Cols)], n.RowID), Exprs: []**Expr{&n.ByRowID}}
	for _, r := range n.Ranges {
		for i := range r.Prefix {
			p.Exprs = append(p.Exprs, &r.Prefix[i].Expr)
		}
		p.Exprs = append(p.Exprs, &r.Lower.Expr, &r.Upper.Expr)
	}
	return p
}

// Index is an index with its expressions bound over the columns of a row.
type Index struct {
	*catalog.Index
	Exprs     []*Expr // one for each key
	Predicate *Expr   // nil unless the index is partial
}

// Range is a set of an index's keys: those whose first columns match Prefix,
// and whose next column is within the bounds. Its expressions are evaluated when
// the scan starts, so they may read parameters and the rows of enclosing loops.
type Range struct {
	Prefix       []Match
	Lower, Upper Bound
	// Conds are the conditions that the range stands for, to explain it by.
	Conds []*Expr
}

// Match is what a key column must be: NULL if Expr is nil, and otherwise equal
// to Expr, or with List to one of the elements of the array Expr.
type Match struct {
	Expr *Expr
	List bool
}

// Bound is one end of a range of values. With a nil Expr there is none.
type Bound struct {
	Expr      *Expr
	Inclusive bool
}

// CTEScan reads the rows of a CTE, or of the last round of a Recursive.
type CTEScan struct {
	Estimate
	CTE   *CTE
	Alias string
	Cols  []ColID
}

// Parts implements Node.
func (n *CTEScan) Parts() Parts { return Parts{Defines: n.Cols} }

// Supplied reads rows that are given to the executor: those of a transition
// table, or with no name those of a bulk load.
type Supplied struct {
	Estimate
	Name string
	Cols []ColID
}

// Parts implements Node.
func (n *Supplied) Parts() Parts { return Parts{Defines: n.Cols} }

// Lock locks the table rows behind each row that passes through it.
type Lock struct {
	Estimate
	Input Node
	Rows  []*LockedRow
	// Recheck is for a row of any of the tables that has changed since it was read.
	Recheck Recheck
}

// LockedRow is one table under a locking clause.
type LockedRow struct {
	Table  *catalog.Table
	RowID  *Expr
	Access txn.Access
	// Cols has the scan's column for each of Table.Columns.
	Cols []ColID
	// Keys are those of them that FOR KEY SHARE keeps from changing.
	Keys []*Expr
	// Referential is that of the scan.
	Referential bool
}

// Parts implements Node.
func (n *Lock) Parts() Parts {
	p := passing(&n.Input)
	for _, r := range n.Rows {
		p.Exprs = append(p.Exprs, &r.RowID)
		p = p.with(r.Keys)
	}
	return p.withRecheck(n.Recheck)
}
