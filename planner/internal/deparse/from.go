package deparse

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// fromItem is something in FROM that columns can be qualified with.
type fromItem struct {
	node    *pg.Node
	written string // the name that the stored text knows it by
	name    string // the name to show, which no other item in scope has
	table   *catalog.Table
	columns []string // the names to show
	exprs   []*plan.Expr
	// pinned is set if the columns must be listed, as they do not go by their own names.
	pinned bool
}

// declare puts the items within n in scope.
func (p *printer) declare(n *pg.Node) {
	m := p.meanings[n]
	it := &fromItem{node: n, columns: slices.Clone(m.names), exprs: m.exprs}
	var alias *pg.Alias
	switch item := n.Node.(type) {
	case *pg.Node_JoinExpr:
		p.declare(item.JoinExpr.Larg)
		p.declare(item.JoinExpr.Rarg)
		if alias = item.JoinExpr.Alias; alias == nil {
			p.pinJoinColumns(item.JoinExpr)
			return
		}
	case *pg.Node_RangeVar:
		alias, it.written = item.RangeVar.Alias, item.RangeVar.Relname
		if item.RangeVar.Schemaname != "" || !slices.Contains(p.ctes, it.written) {
			p.findTable(it, item.RangeVar)
		}
	case *pg.Node_RangeSubselect:
		alias = item.RangeSubselect.Alias
	case *pg.Node_RangeFunction:
		alias, it.pinned = item.RangeFunction.Alias, true
		it.written = bind.ColumnName(item.RangeFunction.Functions[0].GetList().Items[0])
	}
	if alias != nil {
		it.name, it.written, it.pinned = alias.Aliasname, alias.Aliasname, it.pinned || len(alias.Colnames) > 0
	}
	base := cmp.Or(it.name, it.written)
	it.name = base
	for i := 1; slices.ContainsFunc(p.items, func(other *fromItem) bool { return other.name == it.name }); i++ {
		it.name = base + "_" + strconv.Itoa(i)
	}
	p.items = append(p.items, it)
}

// findTable gives an item the names that its table and columns have now.
func (p *printer) findTable(it *fromItem, v *pg.RangeVar) {
	known, err := p.names.RangeVar(v)
	if err != nil {
		return
	}
	it.table = p.names.Catalog.Table(known.OID)
	it.name = it.table.Name
	for i, c := range known.Visible() {
		if i >= len(v.Alias.GetColnames()) && i < len(it.columns) {
			it.columns[i] = it.table.ColumnByID(c.ID).Name
		}
	}
}

// pinJoinColumns keeps the old name of a renamed column that USING or NATURAL matches by name.
func (p *printer) pinJoinColumns(j *pg.JoinExpr) {
	using := p.usingColumns(j)
	for _, it := range p.items {
		for i, old := range p.meanings[it.node].names {
			if it.columns[i] != old && slices.Contains(using, old) {
				it.columns[i], it.pinned = old, true
			}
		}
	}
}

func (p *printer) usingColumns(j *pg.JoinExpr) []string {
	if !j.IsNatural {
		return parser.Names(j.UsingClause)
	}
	return slices.DeleteFunc(slices.Clone(p.meanings[j.Larg].names), func(name string) bool {
		return !slices.Contains(p.meanings[j.Rarg].names, name)
	})
}

func (p *printer) itemOf(n *pg.Node) (int, *fromItem) {
	for i, it := range slices.Backward(p.items) {
		if it.node == n {
			return i, it
		}
	}
	return len(p.items), nil
}

// column writes e if it is a column of an item in scope, and returns the column's name.
func (p *printer) column(e *plan.Expr) (name string, ok bool) {
	for _, it := range slices.Backward(p.items) {
		if i := slices.IndexFunc(it.exprs, func(other *plan.Expr) bool { return plan.Equal(e, other) }); i >= 0 {
			p.put(dotted([]string{it.name, it.columns[i]}))
			return it.columns[i], true
		}
	}
	return "", false
}

func (p *printer) columnRef(n *pg.Node) {
	if e := p.bound(n); e != nil && p.meanings[n].names == nil {
		if _, ok := p.column(e); ok {
			return
		}
	}
	names := parser.Names(n.GetColumnRef().Fields)
	for _, it := range slices.Backward(p.items) {
		switch {
		case it.written != names[0]:
		case lastOf(names) == "" || len(names) == 1 && p.typeOf(n).IsRow():
			p.put(types.QuoteIdent(it.name), ".*")
			return
		case len(names) > 1:
			p.put(dotted(append([]string{it.name}, names[1:]...)))
			return
		}
	}
	if p.inDomain && slices.Equal(names, []string{"value"}) {
		p.put("VALUE")
		return
	}
	p.put(strings.Replace(dotted(names), `.""`, ".*", 1))
}

func (p *printer) from(n *pg.Node) {
	position, it := p.itemOf(n)
	switch item := n.Node.(type) {
	case *pg.Node_JoinExpr:
		if p.join(item.JoinExpr, it); it == nil {
			return
		}
	case *pg.Node_RangeVar:
		own := item.RangeVar.Relname
		if it.table != nil {
			own = it.table.Name
			p.put(p.relation(it.table))
		} else {
			p.put(types.QuoteIdent(own))
		}
		if own == it.name && item.RangeVar.Alias == nil && !it.pinned {
			return
		}
	case *pg.Node_RangeSubselect:
		p.putIf(item.RangeSubselect.Lateral, "LATERAL ")
		p.hiding(position, func() {
			p.put("(")
			p.query(item.RangeSubselect.Subquery.GetSelectStmt(), output{visible: true})
			p.put(")")
		})
	case *pg.Node_RangeFunction:
		p.hiding(position, func() { p.functions(item.RangeFunction) })
		if definitions := item.RangeFunction.Coldeflist; len(definitions) > 0 {
			p.put(" ", types.QuoteIdent(it.name))
			p.columnDefinitions(definitions)
			return
		}
	}
	if p.put(" ", types.QuoteIdent(it.name)); it.pinned {
		p.columnAliases(it.columns)
	}
}

// hiding writes the inside of an item, to which the item's own columns, though the same, are not visible.
func (p *printer) hiding(position int, write func()) {
	it := p.items[position]
	exprs := it.exprs
	it.exprs = nil
	write()
	it.exprs = exprs
}

func (p *printer) columnAliases(names []string) {
	p.putIf(len(names) > 0, "(")
	p.identifiers(names)
	p.putIf(len(names) > 0, ")")
}

func (p *printer) columnDefinitions(definitions []*pg.Node) {
	p.put("(")
	p.list(definitions, func(_ int, n *pg.Node) {
		if t, mod, err := p.names.TypeName(n.GetColumnDef().TypeName); err == nil {
			p.put(types.QuoteIdent(n.GetColumnDef().Colname), " ", p.Type(t, mod))
		}
	})
	p.put(")")
}

func (p *printer) functions(f *pg.RangeFunction) {
	p.putIf(f.Lateral, "LATERAL ")
	p.putIf(f.IsRowsfrom, "ROWS FROM(")
	p.list(f.Functions, func(_ int, n *pg.Node) {
		call, definitions := n.GetList().Items[0], n.GetList().Items[1].GetList().GetItems()
		if p.expr(call, nil); len(definitions) > 0 {
			p.put(" AS ")
			p.columnDefinitions(definitions)
		}
	})
	p.putIf(f.IsRowsfrom, ")")
	p.putIf(f.Ordinality, " WITH ORDINALITY")
}

// join writes a join, whose item is nil unless it has an alias.
func (p *printer) join(j *pg.JoinExpr, it *fromItem) {
	if it != nil {
		exprs := it.exprs
		it.exprs = nil
		defer func() { it.exprs = exprs }()
	}
	wrap := !p.Pretty || it != nil
	p.putIf(wrap, "(")
	p.from(j.Larg)
	using, kind := p.usingColumns(j), words(j.Jointype.String(), "JOIN_")+" "
	conditional := len(using) > 0 || j.Quals != nil || j.Jointype != pg.JoinType_JOIN_INNER
	if !conditional {
		kind = "CROSS "
	}
	p.line(partIndent+1-queryIndent, strings.TrimPrefix(kind, "INNER ")+"JOIN ")
	wrapRight := p.Pretty && j.Rarg.GetJoinExpr() != nil && j.Rarg.GetJoinExpr().Alias == nil
	p.putIf(wrapRight, "(")
	p.from(j.Rarg)
	p.putIf(wrapRight, ")")
	switch {
	case len(using) > 0:
		p.put(" USING ")
		p.columnAliases(using)
		p.putIf(j.JoinUsingAlias != nil, " AS ", types.QuoteIdent(j.JoinUsingAlias.GetAliasname()))
	case j.Quals != nil:
		p.put(" ON ")
		p.operation("ON", nil, func() { p.as(j.Quals, types.Bool, nil) })
	case conditional:
		p.put(" ON TRUE")
	}
	p.putIf(wrap, ")")
}
