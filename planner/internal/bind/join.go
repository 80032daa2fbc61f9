package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func (b *binder) join(n *pg.JoinExpr, s *scope) (*item, []*item) {
	padsLeft := n.Jointype == pg.JoinType_JOIN_RIGHT || n.Jointype == pg.JoinType_JOIN_FULL
	padsRight := n.Jointype == pg.JoinType_JOIN_LEFT || n.Jointype == pg.JoinType_JOIN_FULL
	around, first := s.items, len(s.all)

	left, leftVisible := b.joinSide(n.Larg, s, padsLeft)
	middle := len(s.all)
	s.items = slices.Concat(around, leftVisible)
	forbid(leftVisible, padsLeft)
	right, rightVisible := b.joinSide(n.Rarg, s, padsRight)
	forbid(leftVisible, false)
	checkDistinctNames(leftVisible, rightVisible)
	visible := slices.Concat(leftVisible, rightVisible)

	node := &plan.Join{Left: left.top, Right: right.top}
	it := &item{top: &plan.Project{Input: node}}
	using := parser.Names(n.UsingClause)
	if n.IsNatural {
		using = commonNames(left, right)
	}
	b.joinColumns(it, node, n.Jointype, left, right, using)
	s.items = visible
	if on := b.condition(n.Quals, s, inJoin, "JOIN/ON"); on != nil {
		node.On = append(node.On, on)
	}
	s.items = around

	for i, inner := range s.all[first:] {
		inner.nullable = inner.nullable || padsLeft && first+i < middle || padsRight && first+i >= middle
	}
	switch n.Jointype {
	case pg.JoinType_JOIN_LEFT:
		node.Kind = plan.Left
	case pg.JoinType_JOIN_RIGHT:
		node.Kind, node.Left, node.Right = plan.Left, node.Right, node.Left
	case pg.JoinType_JOIN_FULL:
		node.Kind = plan.Full
	}
	s.all = append(s.all, it)
	if n.Alias != nil {
		return it.rename(n.Alias), []*item{it}
	}
	if alias := n.JoinUsingAlias; alias != nil {
		merged := &item{name: alias.Aliasname, columns: it.columns[:len(using)], top: it.top}
		checkDistinctNames(visible, []*item{merged})
		visible, s.all = append(visible, merged), append(s.all, merged)
	}
	for _, inner := range visible {
		inner.qualifiedOnly = true
	}
	return it, append(visible, it)
}

func (b *binder) joinSide(n *pg.Node, s *scope, padded bool) (*item, []*item) {
	if padded {
		defer b.barrier("an outer join")()
	}
	return b.fromItem(n, s)
}

func forbid(items []*item, forbidden bool) {
	for _, it := range items {
		it.forbidden = forbidden
	}
}

func commonNames(left, right *item) []string {
	var names []string
	for _, l := range left.starred() {
		if slices.ContainsFunc(right.starred(), func(r column) bool { return r.name == l.name }) {
			names = append(names, l.name)
		}
	}
	return names
}

// joinColumns gives a join its columns, those of USING first, and the conditions that USING implies.
func (b *binder) joinColumns(it *item, node *plan.Join, kind pg.JoinType, left, right *item, using []string) {
	var defs []plan.Def
	for i, name := range using {
		if slices.Contains(using[:i], name) {
			failAt(-1, sqlerr.DuplicateColumn, `column name "%s" appears more than once in USING clause`, name)
		}
		pair := []*plan.Expr{b.usingColumn(left, name, "left"), b.usingColumn(right, name, "right")}
		l, r := pair[0], pair[1]
		t, mod := b.unify("JOIN/USING", pair)
		node.On = append(node.On, b.operator("=", l, r, -1))
		merged := pair[0]
		switch {
		case kind == pg.JoinType_JOIN_FULL:
			coalesce := plan.NewExpr(plan.OpCoalesce, t, pair...)
			coalesce.Mod = mod
			merged = b.define(&defs, name, coalesce)
		case kind == pg.JoinType_JOIN_RIGHT, kind == pg.JoinType_JOIN_INNER && pair[0] != l:
			merged = pair[1]
		}
		if merged.Mod != mod {
			merged = relabel(merged, t, mod)
		}
		it.columns = append(it.columns, column{name: name, expr: merged})
	}
	it.top.Input = project(node, defs)
	for _, c := range slices.Concat(left.columns, right.columns) {
		if !slices.Contains(using, c.name) {
			it.columns = append(it.columns, c)
		}
	}
}

func (b *binder) usingColumn(side *item, name, which string) *plan.Expr {
	var found *plan.Expr
	for _, c := range side.columns {
		if c.name == name && found != nil {
			failAt(-1, sqlerr.AmbiguousColumn, `common column name "%s" appears more than once in %s table`, name, which)
		} else if c.name == name {
			found = c.read()
		}
	}
	if found == nil {
		failAt(-1, sqlerr.UndefinedColumn, `column "%s" specified in USING clause does not exist in %s table`, name, which)
	}
	return b.use(found, -1)
}
