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
	e.once.Do(func() { e.parse(parser.ParseExpr) })
	return e.tree, e.err
}

// Select is Tree for the body of a view.
func (e *Expr) Select() (*pg.Node, error) {
	e.once.Do(func() { e.parse(parser.ParseOne) })
	return e.tree, e.err
}

// parse replaces each regclass literal with the OID that it meant, since such a
// literal is read when the expression runs, where no Resolver is at hand.
func (e *Expr) parse(parse func(string) (*pg.Node, error)) {
	if e.tree, e.err = parse(e.SQL); e.err != nil {
		return
	}
	EachRegclass(e.tree, func(literal *pg.String) {
		if ref := find(e.Refs, func(r *Ref) bool { return r.Class == RegclassLiteral && r.Name == literal.Sval }); ref != nil {
			literal.Sval = formatOID(ref.OID)
		}
	})
}

// EachRegclass calls visit for each string in a tree that is cast to regclass.
func EachRegclass(tree *pg.Node, visit func(literal *pg.String)) {
	parser.Each(tree, func(cast *pg.TypeCast) {
		names := parser.Names(cast.TypeName.Names)
		if literal := cast.Arg.GetAConst().GetSval(); literal != nil && names[len(names)-1] == "regclass" && cast.TypeName.ArrayBounds == nil {
			visit(literal)
		}
	})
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
