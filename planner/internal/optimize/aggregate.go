package optimize

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// chooseAggregate plans an aggregate. If its input happens to be sorted by some of its keys, it yields each group as that ends.
func (o *optimizer) chooseAggregate(n *plan.Aggregate) path {
	o.readExtreme(n)
	input := o.choose(n.Input, goal{})
	keys := groupKeys(n)
	n.Input, n.Rows = input.node, o.groups(n, input.rows())
	n.Cost = input.cost() + (input.rows()*float64(1+len(n.Calls))+n.Rows)*rowCost
	n.Startup = n.Cost
	p := path{node: n}
	if len(n.Sets) != 1 || len(n.Sets[0]) != len(keys) || slices.ContainsFunc(keys, (*plan.Expr).Volatile) {
		return p
	}
	for _, by := range input.order {
		i := slices.IndexFunc(keys, func(key *plan.Expr) bool { return plan.Equal(key.Bare(), by.Expr.Bare()) })
		if i < 0 {
			break
		}
		if slices.Contains(n.Sorted, i) {
			continue
		}
		n.Sorted, p.order = append(n.Sorted, i), append(p.order, plan.SortKey{Expr: o.columns.Ref(n.Keys[i].Col), Order: by.Order})
		n.Startup = input.node.Estimated().Startup
	}
	return p
}

func groupKeys(n *plan.Aggregate) []*plan.Expr {
	keys := make([]*plan.Expr, len(n.Keys))
	for i, key := range n.Keys {
		keys[i] = key.Expr
	}
	return keys
}

// groups estimates the rows of an aggregate of so many, and notes its results for the conditions on them.
func (o *optimizer) groups(n *plan.Aggregate, rows float64) float64 {
	for _, call := range n.Calls {
		o.aggregated.Add(call.Col)
	}
	return max(min(rows, o.distinct(groupKeys(n), rows))+float64(len(n.Sets)-1), 1)
}

// readExtreme makes a lone min or max read one row, if an index has its argument in order.
func (o *optimizer) readExtreme(n *plan.Aggregate) {
	if len(n.Keys) > 0 || len(n.Calls) != 1 {
		return
	}
	call := n.Calls[0]
	f := call.Call.Func
	if f.Kind != builtin.Aggregate || !catalog.IsSystem(f.OID) || f.Name != "min" && f.Name != "max" || call.Filter != nil || !movable(call.Args[0]) {
		return
	}
	input, conds := liftFilters(n.Input)
	scan, ok := input.(*plan.Scan)
	if !ok {
		return
	}
	desc := f.Name == "max"
	g := goal{order: []plan.SortKey{{Expr: call.Args[0], Order: types.Order{Desc: desc, NullsFirst: desc}}}, limit: 1}
	p := o.access(scan, append(conds, plan.Not(plan.NewExpr(plan.OpIsNull, types.Bool, call.Args[0]))), g)
	if p.meets(g) {
		first := &plan.Limit{Input: p.node, Count: plan.Const(types.Int8, types.NewInt(1)), Estimate: plan.Estimate{Rows: 1, Cost: g.price(p)}}
		n.Input, o.chosen[first] = first, path{node: first}
	}
}
