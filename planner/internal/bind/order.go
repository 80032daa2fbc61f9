package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

type orderTerm struct {
	target int
	types.Order
}

func (b *binder) sortable(e *plan.Expr) *plan.Expr {
	if e = b.known(e); !e.Type.Comparable() {
		fail(sqlerr.New(sqlerr.UndefinedFunction, "could not identify an ordering operator for type %s", e.Type).
			WithHint("Use an explicit ordering operator or modify the query.").At(e.Pos))
	}
	return e
}

func (b *binder) groupable(e *plan.Expr) *plan.Expr {
	if e = b.known(e); !e.Type.Comparable() {
		failAt(e.Pos, sqlerr.UndefinedFunction, "could not identify an equality operator for type %s", e.Type)
	}
	return e
}

func (b *binder) direction(by *pg.SortBy) types.Order {
	desc := by.SortbyDir == pg.SortByDir_SORTBY_DESC
	if by.SortbyDir == pg.SortByDir_SORTBY_USING {
		switch name := b.operatorName(by.UseOp, by.Location); name {
		case ">":
			desc = true
		case "<":
		default:
			failAt(by.Location, sqlerr.WrongObjectType, "operator %s is not a valid ordering operator", name)
		}
	}
	nullsFirst := by.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST || desc && by.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST
	return types.Order{Desc: desc, NullsFirst: nullsFirst}
}

// sortKeys binds the ORDER BY of an aggregate or a window, which takes only expressions.
func (b *binder) sortKeys(nodes []*pg.Node, s *scope) []plan.SortKey {
	var keys []plan.SortKey
	for _, n := range nodes {
		keys = append(keys, plan.SortKey{Expr: b.sortable(b.expr(n.GetSortBy().Node, s)), Order: b.direction(n.GetSortBy())})
	}
	return keys
}

// findTarget returns the target that a term of ORDER BY, GROUP BY or DISTINCT ON
// means: by name, by number, or else as an expression, which it adds if need be.
func (b *binder) findTarget(n *pg.Node, q *selection, clause Clause) int {
	if ref := n.GetColumnRef(); len(ref.GetFields()) == 1 && !endsInStar(ref.Fields) {
		name := lastName(ref.Fields)
		// Only GROUP BY prefers a column of FROM to one of the result.
		if clause != inGroupBy || q.findLocalColumn(name, ref.Location) == nil {
			if i := q.targetNamed(name, clause, ref.Location); i >= 0 {
				return i
			}
		}
	}
	if c := n.GetAConst(); c != nil {
		if c.GetIval() == nil {
			fail(sqlerr.Syntax("non-integer constant in %s", clause).At(c.Location))
		}
		position := int(c.GetIval().Ival)
		if position < 1 || position > q.width {
			failAt(c.Location, sqlerr.InvalidColumnReference, "%s position %d is not in select list", clause, position)
		}
		return position - 1
	}
	defer q.enter(clause)()
	e := b.expr(n, q.scope)
	if i := slices.IndexFunc(q.targets, func(t column) bool { return plan.Equal(t.expr, e) }); i >= 0 {
		b.untyped = slices.DeleteFunc(b.untyped, func(use *plan.Expr) bool { return use == e })
		return i
	}
	q.targets = append(q.targets, column{expr: e})
	return len(q.targets) - 1
}

func (q *selection) targetNamed(name string, clause Clause, pos int32) int {
	found := -1
	for i, t := range q.targets[:q.width] {
		if t.name != name {
			continue
		}
		if found < 0 {
			found = i
		} else if !plan.Equal(q.targets[found].expr, t.expr) {
			failAt(pos, sqlerr.AmbiguousColumn, `%s "%s" is ambiguous`, clause, name)
		}
	}
	return found
}

func (b *binder) orderBy(nodes []*pg.Node, q *selection) {
	for _, n := range nodes {
		target := b.findTarget(n.GetSortBy().Node, q, inOrderBy)
		q.targets[target].expr = b.sortable(q.targets[target].expr)
		q.order = append(q.order, orderTerm{target, b.direction(n.GetSortBy())})
	}
}

func (b *binder) distinct(nodes []*pg.Node, q *selection) {
	if len(nodes) == 0 {
		return
	}
	q.distinct = []int{}
	if nodes[0].Node == nil {
		for _, term := range q.order {
			if term.target >= q.width {
				failAt(q.targets[term.target].expr.Pos, sqlerr.InvalidColumnReference, "for SELECT DISTINCT, ORDER BY expressions must appear in select list")
			}
		}
		for i := range q.width {
			q.distinct = append(q.distinct, i)
		}
	} else {
		for _, n := range nodes {
			q.distinct = append(q.distinct, b.findTarget(n, q, inDistinctOn))
		}
		q.sortForDistinctOn()
	}
	for _, target := range q.distinct {
		q.targets[target].expr = b.groupable(q.targets[target].expr)
	}
}

// sortForDistinctOn checks that the order begins with the distinct keys, and adds those that it lacks.
func (q *selection) sortForDistinctOn() {
	lead := 0
	for lead < len(q.order) && slices.Contains(q.distinct, q.order[lead].target) {
		lead++
	}
	complete := lead == len(q.order)
	for _, target := range q.distinct {
		if slices.ContainsFunc(q.order[:lead], func(term orderTerm) bool { return term.target == target }) {
			continue
		}
		if !complete {
			failAt(q.targets[target].expr.Pos, sqlerr.InvalidColumnReference, "SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
		q.order = append(q.order, orderTerm{target: target})
	}
}
