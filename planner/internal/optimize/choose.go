package optimize

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
)

// choose returns the best path that it finds for a node.
func (o *optimizer) choose(node plan.Node, g goal) path { return o.chooseWhere(node, nil, g) }

// chooseWhere is choose for the rows that also pass conds, which a scan beneath may be able to look up.
func (o *optimizer) chooseWhere(node plan.Node, conds []*plan.Expr, g goal) path {
	switch n := node.(type) {
	case *plan.Scan:
		return o.grouped(n, conds, o.access(n, conds, g), g)
	case *plan.Filter:
		if _, ok := n.Input.(*plan.Scan); ok {
			return o.chooseWhere(n.Input, slices.Concat(n.Conds, conds), g)
		}
		return o.filtered(o.chooseWhere(n.Input, conds, g), n.Conds)
	case *plan.Project:
		return o.chooseProject(n, conds, g)
	case *plan.Join:
		var left []*plan.Expr
		if n.Kind != plan.Full {
			left, conds = split(conds, avoiding(plan.Outputs(n.Right)))
		}
		return o.filtered(o.chooseJoin(n, left, g), conds)
	}
	// What remains gains nothing from conditions, and is planned once, for the first goal that asks.
	p, ok := o.chosen[node]
	if !ok {
		p = o.chooseOnce(node, g)
		once := p
		once.sorted = false
		o.chosen[node] = once
	}
	return o.filtered(p, conds)
}

func (o *optimizer) filtered(p path, conds []*plan.Expr) path {
	if len(conds) == 0 {
		return p
	}
	return p.under(plan.Where(p.node, conds...), o.selectivity(conds...))
}

func (o *optimizer) chooseProject(n *plan.Project, conds []*plan.Expr, g goal) path {
	// Substituting within a subquery would change it for the other paths too.
	plain, above := split(conds, movable)
	below, rest := substitute(plain, n.Defs, nil)
	inner := goal{limit: g.limit}
	if exprs := plan.KeyExprs(g.order); !slices.ContainsFunc(exprs, (*plan.Expr).HasSubquery) {
		if rewritten, kept := substitute(exprs, n.Defs, nil); len(kept) == 0 {
			for i, e := range rewritten {
				inner.order = append(inner.order, plan.SortKey{Expr: e, Order: g.order[i].Order})
			}
		}
	}
	if len(inner.order) < len(g.order) {
		inner = goal{}
	}
	p := o.chooseWhere(n.Input, below, inner)
	if p.sorted = len(inner.order) > 0 && p.meets(inner); len(n.Defs) > 0 {
		p = p.under(&plan.Project{Input: p.node, Defs: n.Defs}, 1)
	}
	return o.filtered(p, append(rest, above...))
}

func (o *optimizer) chooseOnce(node plan.Node, g goal) path {
	// passing plans the first input of a node that keeps its order.
	passing := func(input *plan.Node, g goal) path {
		p := o.choose(*input, g)
		*input = p.node
		return p.under(node, 1)
	}
	switch n := node.(type) {
	case *cluster:
		return o.chooseOrder(n, g)
	case *plan.Sort:
		return o.chooseSort(n, g)
	case *plan.Limit:
		count := expectedCount(n.Count)
		inner := goal{}
		if count > 0 {
			inner.limit = count + expectedCount(n.Offset)
		}
		p := o.choose(n.Input, inner)
		n.Input = p.node
		if n.Estimate = (plan.Estimate{Rows: p.rows(), Startup: p.node.Estimated().Startup, Cost: inner.price(p)}); count > 0 {
			n.Rows = min(n.Rows, count)
		}
		p.node, p.sorted = n, false
		return p
	case *plan.Lock:
		return passing(&n.Input, g)
	case *plan.Distinct:
		p := passing(&n.Input, g)
		n.Rows = min(n.Rows, o.distinct(n.Keys, n.Rows))
		return p
	case *plan.Window:
		return passing(&n.Input, goal{})
	case *plan.With:
		for _, cte := range n.CTEs {
			cte.Input = o.choose(cte.Input, goal{}).node
		}
		return passing(&n.Input, g)
	case *plan.Aggregate:
		return o.chooseAggregate(n)
	}
	return o.chooseInputs(node)
}

// chooseInputs plans a node that has no choices of its own, and keeps no order.
func (o *optimizer) chooseInputs(node plan.Node) path {
	e := node.Estimated()
	for _, input := range node.Parts().Inputs {
		p := o.choose(*input, goal{})
		*input, e.Rows, e.Cost = p.node, e.Rows+p.rows(), e.Cost+p.cost()+p.rows()*rowCost
	}
	switch n := node.(type) {
	case *plan.Values:
		e.Rows = float64(len(n.Rows))
	case *plan.Generate, *plan.Recursive:
		e.Rows *= unknownCount
	case *plan.Supplied:
		e.Rows = unknownCount
	case *plan.CTEScan:
		if e.Rows = unknownCount; n.CTE.Input != nil {
			e.Rows = n.CTE.Input.Estimated().Rows
		}
	}
	e.Rows = max(e.Rows, 1)
	e.Cost += e.Rows * rowCost
	return path{node: node}
}

func expectedCount(e *plan.Expr) float64 {
	switch {
	case e == nil || e.IsNull():
		return 0
	case isConst(e):
		return max(float64(e.Value.Int()), 1)
	}
	return unknownCount
}

func (o *optimizer) chooseSort(n *plan.Sort, g goal) path {
	inner := goal{order: n.Keys, limit: g.limit}
	p := o.choose(n.Input, inner)
	if !p.meets(inner) {
		cost := p.cost() + sortCost(p.rows())
		n.Input, n.Estimate = p.node, plan.Estimate{Rows: p.rows(), Startup: cost, Cost: cost}
		return path{node: n, order: n.Keys}
	}
	if !p.provides(n.Keys) {
		p.order, p.unique = n.Keys, false
	}
	p.sorted = false
	return p
}
