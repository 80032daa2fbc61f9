package catalog

import (
	"slices"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser"
)

// Expr is a stored expression or query. One that belongs to a table names that
// table's columns as they are now; every other name is in Refs.
type Expr struct {
	SQL  string `json:"sql"`
	Refs []*Ref `json:"refs,omitempty"`

	once sync.Once
	tree *pg.Node
	err  error
}

// Tree returns the parsed expression, which is shared and must not be changed.
func (e *Expr) Tree() (*pg.Node, error) {
	e.once.Do(func() { e.tree, e.err = parser.ParseExpr(e.SQL) })
	return e.tree, e.err
}

// Select is Tree for the body of a view.
func (e *Expr) Select() (*pg.Node, error) {
	e.once.Do(func() { e.tree, e.err = parser.ParseOne(e.SQL) })
	return e.tree, e.err
}

// Ref records what a name in an Expr meant.
type Ref struct {
	Class Class `json:"class"`
	// Schema and Name are as written.
	Schema string `json:"schema,omitempty"`
	Name   string `json:"name"`
	OID    OID    `json:"oid"`
	// Columns are the ones that a relation had, by the names they had.
	Columns []RefColumn `json:"columns,omitempty"`
}

// RefColumn is a column as a stored query knows it.
type RefColumn struct {
	ID   ColumnID `json:"id"`
	Name string   `json:"name"`
	// Used is set if the query needs the column.
	Used bool `json:"used,omitempty"`
}

// Uses reports whether e needs a column of a relation that it reads.
func (e *Expr) Uses(table OID, column ColumnID) bool {
	return e != nil && slices.ContainsFunc(e.Refs, func(ref *Ref) bool {
		return ref.OID == table && slices.ContainsFunc(ref.Columns, func(c RefColumn) bool { return c.ID == column && c.Used })
	})
}

// asKnownTo returns t with the columns that ref knows under their old names, and the newer ones hidden.
func (t *Table) asKnownTo(ref *Ref) *Table {
	same := func(c *Column, known RefColumn) bool { return c.ID == known.ID && c.Name == known.Name }
	if slices.EqualFunc(t.Visible(), ref.Columns, same) {
		return t
	}
	old := *t
	old.Columns = make([]*Column, len(t.Columns))
	for i, current := range t.Columns {
		c := *current
		if at := slices.IndexFunc(ref.Columns, func(known RefColumn) bool { return known.ID == c.ID }); at >= 0 {
			c.Name = ref.Columns[at].Name
		} else {
			c.Hidden = true
		}
		old.Columns[i] = &c
	}
	return &old
}
