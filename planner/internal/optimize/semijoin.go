package optimize

import (
	"cmp"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
)

// filter applies conditions that can go no further down. Those that are EXISTS
// or IN become joins or lists of keys, and other subqueries are evaluated last.
func (o *optimizer) filter(input plan.Node, conds []*plan.Expr) plan.Node {
	if !slices.ContainsFunc(conds, (*plan.Expr).HasSubquery) {
		return plan.Where(input, conds...)
	}
	cols := plan.Outputs(input)
	var joins []*plan.Join
	var last []*plan.Expr
	waiting, first := split(conds, func(e *plan.Expr) bool { return correlated(e, cols) || e.Sub != nil && e.Sub.Kind == plan.Any })
	for i := 0; i < len(waiting); i++ {
		cond := waiting[i]
		if list := o.asKeyList(cond, input, first); list != nil {
			first = append(first, list)
		} else if join := asJoin(cond, cols); join != nil {
			joins = append(joins, join)
			if join.Kind == plan.Semi {
				var outer []*plan.Expr
				outer, join.On = split(plan.And(join.On...).Conjuncts(), avoiding(plan.Outputs(join.Right)))
				waiting = append(waiting, outer...)
			}
		} else {
			last = append(last, cond)
		}
	}
	input = plan.Where(input, first...)
	for _, join := range joins {
		join.Left, input = input, join
		o.pushRight(join, first)
	}
	return plan.Where(input, last...)
}

// correlated reports whether e has a subquery that reads some of cols.
func correlated(e *plan.Expr, cols plan.ColSet) bool {
	return e.Contains(func(e *plan.Expr) bool { return e.Sub != nil && e.Sub.Free().Intersects(cols) })
}

// asKeyList turns x IN (subquery) into x = ANY (ARRAY(subquery)), if that lets a
// scan read just those keys and it has no other way to narrow what it reads.
func (o *optimizer) asKeyList(cond *plan.Expr, input plan.Node, others []*plan.Expr) *plan.Expr {
	scan, ok := input.(*plan.Scan)
	sub := cond.Sub
	if !ok || sub == nil || !sub.Equality || len(cond.Args) != 1 || sub.Exprs[0].Type.Array == nil || correlated(cond, plan.Outputs(scan)) {
		return nil
	}
	array := plan.NewExpr(plan.OpSubquery, sub.Exprs[0].Type.Array)
	array.Sub = &plan.Subquery{Kind: plan.Array, Query: sub.Query, Simplified: true}
	list := sub.Test.WithArgs(cond.Args[0], array)
	list.Op = plan.OpAny
	if o.roughRows(sub.Input) > mostListed {
		return nil
	}
	without, with := o.access(scan, others, goal{}), o.access(scan, append(slices.Clip(others), list), goal{})
	if with.cost() < without.cost() {
		// Its size then tells the scan whether to read the keys after all, or to look each row up among them.
		if o.statistics(scan.Table) != nil && sub.Free().Empty() {
			o.planSubquery(array.Sub, 1)
		}
		return list
	}
	return nil
}

// mostListed bounds the rows expected in a list of keys, which cannot spill as a join can.
const mostListed = 250000

// roughRows estimates the rows of a tree that has yet to be planned.
func (o *optimizer) roughRows(node plan.Node) (rows float64) {
	for _, input := range node.Parts().Inputs {
		rows = max(rows, o.roughRows(*input))
	}
	switch n := node.(type) {
	case *plan.Scan:
		return o.rowsOf(n.Table)
	case *plan.Filter:
		return rows * o.selectivity(n.Conds...)
	case *plan.Limit:
		return min(rows, cmp.Or(expectedCount(n.Count), rows))
	case *plan.Aggregate:
		return o.groups(n, rows)
	}
	return rows
}

// asJoin returns the semi or anti join, without its left side, that a condition amounts to, or nil.
func asJoin(cond *plan.Expr, cols plan.ColSet) *plan.Join {
	join := &plan.Join{Kind: plan.Semi}
	if cond.Op == plan.OpNot {
		join.Kind, cond = plan.Anti, cond.Args[0]
	}
	sub := cond.Sub
	switch {
	case sub == nil || cond.Volatile():
		return nil
	case sub.Kind == plan.Exists:
		join.Right, join.On = liftFilters(withoutOrder(sub.Input))
	case sub.Kind == plan.Any && join.Kind == plan.Semi && plan.Reads(cond.Args...).Intersects(cols) &&
		!slices.ContainsFunc(cond.Args, (*plan.Expr).HasSubquery):
		join.Right, join.On = liftFilters(sub.Input)
		join.Right = &plan.Project{Input: join.Right, Defs: defsOf(sub.Right, sub.Exprs)}
		left := map[plan.ColID]*plan.Expr{}
		for i, col := range sub.Left {
			left[col] = cond.Args[i]
		}
		join.On = append(join.On, sub.Test.Substitute(left))
	default:
		return nil
	}
	return join
}

// withoutOrder strips from the top of a query what cannot change whether it has a row.
func withoutOrder(node plan.Node) plan.Node {
	switch n := node.(type) {
	case *plan.Sort:
		return withoutOrder(n.Input)
	case *plan.Distinct:
		return withoutOrder(n.Input)
	case *plan.Project:
		return withoutOrder(n.Input)
	case *plan.Limit:
		if n.Offset == nil && n.Count != nil && isConst(n.Count) && n.Count.Value.Int() > 0 {
			return withoutOrder(n.Input)
		}
	}
	return node
}

func liftFilters(node plan.Node) (plan.Node, []*plan.Expr) {
	if n, ok := node.(*plan.Filter); ok {
		return n.Input, slices.Clone(n.Conds)
	}
	return node, nil
}
