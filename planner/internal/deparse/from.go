package deparse

import (
	"bytes"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

func (p *printer) itemOf(n *pg.Node) *fromItem {
	return p.items[slices.IndexFunc(p.items, func(it *fromItem) bool { return it.node == n })]
}

// column writes e if it is a column of an item in scope, and returns the column's name.
func (p *printer) column(e *plan.Expr) (name string, ok bool) {
	for _, it := range slices.Backward(p.items) {
		for _, c := range it.columns {
			switch {
			case it.hidden || c.expr == nil || !plan.Equal(e, c.expr):
			case it.name != "":
				p.put(dotted([]string{it.name, c.shown}))
				return c.shown, true
			case slices.Contains(it.using, c) && c.isComputed():
				p.put(types.QuoteIdent(c.shown))
				return c.shown, true
			}
		}
	}
	return "", false
}

// value writes an expression where a star would be expanded, and so gives a whole row a cast.
func (p *printer) value(n *pg.Node) {
	if p.expr(n, nil); n.GetColumnRef() != nil && p.bound(n) != nil && p.meanings[n].names == nil && bytes.HasSuffix(p.out, []byte(".*")) {
		p.put("::", p.Type(p.typeOf(n), types.NoMod))
	}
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
	if e := p.bound(n); p.routine != nil && e != nil && e.Op == plan.OpParam {
		names = []string{p.routine.Name, lastOf(names)}
	}
	if p.inDomain && slices.Equal(names, []string{"value"}) {
		p.put("VALUE")
		return
	}
	p.put(strings.Replace(dotted(names), `.""`, ".*", 1))
}

func (p *printer) from(n *pg.Node) {
	it := p.itemOf(n)
	// An item's own columns, though they may be the same, are not visible inside it.
	it.hidden = it.name != ""
	defer func() { it.hidden = false }()
	switch item := n.Node.(type) {
	case *pg.Node_JoinExpr:
		if p.join(item.JoinExpr, it); it.name == "" {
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
		if own == it.name && item.RangeVar.Alias == nil && !it.listed {
			return
		}
	case *pg.Node_RangeSubselect:
		p.putIf(item.RangeSubselect.Lateral, "LATERAL ")
		p.put("(")
		p.query(item.RangeSubselect.Subquery.GetSelectStmt(), output{visible: true})
		p.put(")")
	case *pg.Node_RangeFunction:
		if p.functions(item.RangeFunction); len(item.RangeFunction.Coldeflist) > 0 {
			p.put(" ", types.QuoteIdent(it.name))
			p.columnDefinitions(item.RangeFunction.Coldeflist)
			return
		}
	}
	if p.put(" ", types.QuoteIdent(it.name)); it.listed {
		p.columnAliases(shownNames(it.columns))
	}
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
		if cast := call.GetTypeCast(); cast != nil && p.bound(call) != nil { // where :: is not allowed
			p.put("CAST(")
			p.expr(cast.Arg, nil)
			p.put(" AS ", p.Type(p.typeOf(call), p.bound(call).Mod), ")")
		} else if p.expr(call, nil); len(definitions) > 0 {
			p.put(" AS ")
			p.columnDefinitions(definitions)
		}
	})
	p.putIf(f.IsRowsfrom, ")")
	p.putIf(f.Ordinality, " WITH ORDINALITY")
}

func (p *printer) join(j *pg.JoinExpr, it *fromItem) {
	wrap := !p.Pretty || it.name != ""
	p.putIf(wrap, "(")
	p.from(j.Larg)
	using, kind := shownNames(it.using), words(j.Jointype.String(), "JOIN_")+" "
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
