package deparse

import (
	"bytes"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Speller spells definitions for one session.
type Speller struct {
	Options *bind.Options
	// Pretty leaves out the parentheses that precedence makes needless.
	Pretty bool
}

// meaning is what the binder made of a node: one expression, or the columns of a star or a FROM item.
type meaning struct {
	names []string
	exprs []*plan.Expr
}

type printer struct {
	Speller
	names    *catalog.Resolver // those of the stored expression
	refs     []*catalog.Ref
	meanings map[*pg.Node]meaning
	out      []byte
	indent   int
	inDomain bool
	// routine, if set, is the function whose name qualifies its parameters.
	routine *catalog.Function
	// items has the FROM items of the enclosing queries, innermost last.
	items []*fromItem
	ctes  []string
}

// printerFor returns a printer, and the options that have the binder tell it what it needs.
func (s Speller) printerFor(e *catalog.Expr) (*printer, *bind.Options) {
	p := &printer{Speller: s, names: s.Options.Resolver.Within(e), refs: e.Refs, meanings: map[*pg.Node]meaning{}}
	options := *s.Options
	options.Resolver = p.names
	options.Observe = func(n *pg.Node, names []string, exprs []*plan.Expr) { p.meanings[n] = meaning{names, exprs} }
	return p, &options
}

// Expr spells a stored expression. One that can no longer be bound is given as it was written.
func (s Speller) Expr(e *catalog.Expr, site bind.Site) string {
	p, options := s.printerFor(e)
	tree, err := e.Tree()
	if err == nil {
		_, err = bind.Expr(tree, site, options)
	}
	if err != nil {
		return e.SQL
	}
	p.inDomain = site.Value != nil
	if site.As != nil && p.typeOf(tree) == types.Unknown {
		p.as(tree, site.As.Base(), nil)
	} else {
		p.expr(tree, nil)
	}
	return string(p.out)
}

// View spells the query of a view or a materialized view.
func (s Speller) View(view *catalog.Table) string {
	p, options := s.printerFor(view.Query)
	tree, err := view.Query.Select()
	if err == nil {
		_, err = bind.Bind(tree, options)
	}
	if err != nil {
		return " " + view.Query.SQL + ";"
	}
	out := output{visible: true}
	for _, c := range view.Visible() {
		out.names, out.types = append(out.names, c.Name), append(out.types, c.Type)
	}
	p.query(tree.GetSelectStmt(), out)
	return string(p.out) + ";"
}

// Type spells a type as format_type does, with its schema if the search path would not find it.
func (s Speller) Type(t *types.Type, mod int32) string {
	r := s.Options.Resolver
	switch owner := r.Catalog.Whole(t.OID); {
	case catalog.IsSystem(t.OID) || owner == nil:
		return s.extensionPrefix(t.Extension) + t.Format(mod)
	case t.Elem != nil:
		return s.Type(t.Elem, mod) + "[]"
	default:
		return r.Qualified(catalog.TypeName, owner.Head().Parent, t.Name)
	}
}

// extensionPrefix returns the schema and the dot that an extension's objects need, if it is not on the search path.
func (s Speller) extensionPrefix(name string) string {
	r := s.Options.Resolver
	if name == "" {
		return ""
	}
	e := catalog.Get[*catalog.Extension](r.Catalog, r.Lookup(r.Database, catalog.ExtensionName, name))
	if e == nil || slices.ContainsFunc(r.Path(), func(schema *catalog.Schema) bool { return schema.OID == e.InSchema }) {
		return ""
	}
	return types.QuoteIdent(r.Catalog.Object(e.InSchema).Head().Name) + "."
}

func (s Speller) relation(t *catalog.Table) string {
	return s.Options.Resolver.Qualified(catalog.RelationName, t.Parent, t.Name)
}

func (p *printer) put(parts ...string) {
	for _, part := range parts {
		p.out = append(p.out, part...)
	}
}

// putIf writes the parts only if a condition holds.
func (p *printer) putIf(condition bool, parts ...string) {
	if condition {
		p.put(parts...)
	}
}

// The steps by which PostgreSQL indents a query, and the parts of a clause.
const (
	queryIndent = 8
	partIndent  = 4
)

// line starts a new line, at a distance from the current indent.
func (p *printer) line(offset int, text string) {
	p.out = append(bytes.TrimRight(p.out, " "), '\n')
	p.out = append(p.out, bytes.Repeat([]byte{' '}, max(p.indent+offset, 0))...)
	p.put(text)
}

// list writes nodes with commas between them.
func (p *printer) list(nodes []*pg.Node, write func(i int, n *pg.Node)) {
	for i, n := range nodes {
		p.putIf(i > 0, ", ")
		write(i, n)
	}
}

func (p *printer) exprs(nodes []*pg.Node) { p.list(nodes, func(_ int, n *pg.Node) { p.expr(n, nil) }) }

func (p *printer) identifiers(names []string) {
	for i, name := range names {
		p.putIf(i > 0, ", ")
		p.put(types.QuoteIdent(name))
	}
}

// bound returns the binder's expression for a node, or nil.
func (p *printer) bound(n *pg.Node) *plan.Expr {
	if exprs := p.meanings[n].exprs; len(exprs) == 1 {
		return exprs[0]
	}
	return nil
}

func (p *printer) typeOf(n *pg.Node) *types.Type {
	if e := p.bound(n); e != nil {
		return e.Type
	}
	return types.Unknown
}

func (p *printer) typesOf(nodes []*pg.Node) []*types.Type {
	ts := make([]*types.Type, len(nodes))
	for i, n := range nodes {
		ts[i] = p.typeOf(n)
	}
	return slices.Clip(ts)
}
