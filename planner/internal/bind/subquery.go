package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// innerQuery binds the query of a subquery expression.
func (b *binder) innerQuery(n *pg.SubLink, s *scope) *result {
	if !s.clause.allowsSubqueries() {
		failAt(n.Location, sqlerr.FeatureNotSupported, "cannot use subquery in %s", s.clause)
	}
	defer b.barrier("a subquery")()
	r := b.query(n.Subselect.GetSelectStmt(), s, nil)
	b.resolveUnknowns(r)
	return r
}

func subqueryExpr(kind plan.SubqueryKind, q plan.Query, t *types.Type, args ...*plan.Expr) *plan.Expr {
	e := plan.NewExpr(plan.OpSubquery, t, args...)
	e.Sub = &plan.Subquery{Kind: kind, Query: q}
	return e
}

func (b *binder) subquery(n *pg.SubLink, s *scope) *plan.Expr {
	r := b.innerQuery(n, s)
	switch n.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return subqueryExpr(plan.Exists, plan.Query{Input: r.Input}, types.Bool)
	case pg.SubLinkType_ANY_SUBLINK, pg.SubLinkType_ALL_SUBLINK:
		return b.quantifiedSubquery(n, r, s)
	}
	if len(r.Exprs) != 1 {
		fail(sqlerr.Syntax("subquery must return only one column").At(n.Location))
	}
	value := r.Exprs[0]
	e := subqueryExpr(plan.Scalar, r.Query, value.Type)
	if e.Mod = value.Mod; n.SubLinkType == pg.SubLinkType_ARRAY_SUBLINK {
		if e.Sub.Kind = plan.Array; value.Type.Elem == nil || value.Type.Array != nil {
			e.Type = arrayOf(value.Type, n.Location)
		}
	}
	return e
}

func checkWidth(left []*plan.Expr, r *result, pos int32) {
	if len(r.Exprs) > len(left) {
		fail(sqlerr.Syntax("subquery has too many columns").At(pos))
	}
	if len(r.Exprs) < len(left) {
		fail(sqlerr.Syntax("subquery has too few columns").At(pos))
	}
}

func (b *binder) quantifiedSubquery(n *pg.SubLink, r *result, s *scope) *plan.Expr {
	name := "="
	if len(n.OperName) > 0 {
		name = b.operatorName(n.OperName, n.Location)
	}
	left := []*plan.Expr{b.expr(n.Testexpr, s)}
	if n.Testexpr.GetRowExpr() != nil {
		left = slices.Clone(left[0].Args)
	}
	checkWidth(left, r, n.Location)
	e := subqueryExpr(plan.Any, r.Query, types.Bool, left...)
	sub := e.Sub
	sub.Equality = n.SubLinkType == pg.SubLinkType_ANY_SUBLINK
	// The casts go outside the test, which then reads only its own columns.
	for i := range left {
		pair := b.comparison(name, left[i], sub.Exprs[i], n.Location)
		e.Args[i], sub.Exprs[i] = pair.Args[0], pair.Args[1]
		sub.Left = append(sub.Left, b.newColumn("left", pair.Call.Args[0], types.NoMod))
		sub.Right = append(sub.Right, b.newColumn(r.names[i], pair.Call.Args[1], types.NoMod))
		sub.Equality = sub.Equality && pair.IsEquality()
	}
	sub.Test = b.compareRows(name, b.columns.Refs(sub.Left), b.columns.Refs(sub.Right), n.Location)
	if n.SubLinkType == pg.SubLinkType_ALL_SUBLINK {
		sub.Test = plan.Not(sub.Test)
		return plan.Not(e)
	}
	return e
}

// rowSubquery returns a subquery's one row as a record.
func rowSubquery(r *result) *plan.Expr {
	row := anonymousRow(r.Exprs)
	return subqueryExpr(plan.Scalar, plan.Query{Input: r.Input, Exprs: []*plan.Expr{row}}, row.Type)
}

func (b *binder) compareWithSubquery(name string, left []*plan.Expr, n *pg.SubLink, s *scope) *plan.Expr {
	r := b.innerQuery(n, s)
	checkWidth(left, r, n.Location)
	return b.once(rowSubquery(r), func(row *plan.Expr) *plan.Expr {
		right := make([]*plan.Expr, len(left))
		for i := range right {
			right[i] = field(row, i)
		}
		return b.compareRows(name, left, right, n.Location)
	})
}
