package optimize

import (
	"github.com/meridian-sql/meridian/planner/internal/plan"
)

// repetition is how the subquery being planned is run: so many times, for other values of some outer columns.
type repetition struct {
	outer plan.ColSet
	runs  float64
}

// planSubqueries plans those in the expressions of a query that has itself been planned for a goal.
func (o *optimizer) planSubqueries(q *plan.Query, g goal) {
	limit := g.limit
	visit := func(e *plan.Expr, rows float64) {
		if limit > 0 {
			rows = min(rows, limit)
		}
		e.Walk(func(e *plan.Expr) {
			if e.Sub != nil && !e.Sub.Planned {
				o.planSubquery(e.Sub, rows)
			}
		})
	}
	for _, e := range q.Exprs {
		visit(e, q.Input.Estimated().Rows)
	}
	// A limit is taken to cut short all that is walked after it, which errs towards doing nothing ahead.
	plan.Walk(q.Input, func(n plan.Node, parts plan.Parts) {
		rows := n.Estimated().Rows
		if _, limits := n.(*plan.Limit); limits {
			limit = rows
		} else if len(parts.Inputs) > 0 {
			rows = (*parts.Inputs[0]).Estimated().Rows
		}
		for _, e := range parts.Exprs {
			visit(*e, rows)
		}
	})
}

func (o *optimizer) planSubquery(sub *plan.Subquery, runs float64) {
	around := o.repeated
	o.repeated, sub.Planned = repetition{sub.Free(), runs}, true
	if sub.Kind == plan.Exists {
		o.plan(&sub.Query, goal{limit: 1})
	} else {
		o.plan(&sub.Query, goal{})
	}
	o.repeated = around
}

// grouped returns a better path than direct, if there is one, for the rows of a table that a subquery asks for again and
// again by equalities with outer columns. It is a hash join of the outer row with the table, which is read and grouped just once.
func (o *optimizer) grouped(n *plan.Scan, conds []*plan.Expr, direct path, g goal) path {
	r := o.repeated
	if r.outer.Empty() || r.runs < unknownCount || !plainRead(n) || o.statistics(n.Table) == nil {
		return direct
	}
	own := plan.Outputs(n)
	join := &plan.Join{Left: plan.Unit(), Method: plan.Hash}
	var fixed, varying []*plan.Expr
	for _, cond := range conds {
		reads := plan.Reads(cond)
		switch left, right := joinKey(cond, r.outer, own); {
		case !movable(cond) || !reads.SubsetOf(own.Union(r.outer)):
			return direct
		case reads.SubsetOf(own):
			fixed = append(fixed, cond)
			continue
		case left != nil:
			join.LeftKeys, join.RightKeys = append(join.LeftKeys, left), append(join.RightKeys, right)
		default:
			join.On = append(join.On, cond)
		}
		varying = append(varying, cond)
	}
	if len(join.LeftKeys) == 0 {
		return direct
	}
	all := o.access(n, fixed, goal{})
	join.Right, join.Rows = all.node, max(all.rows()*o.selectivity(varying...), 1)
	// The table is built on the strength of an estimate of the runs, so it must promise to repay that several times.
	const margin = 3
	join.Startup = margin * (all.cost() + all.rows()*buildCost) / r.runs
	join.Cost, join.Left.Estimated().Rows = join.Startup+join.Rows*rowCost, 1
	return g.better(direct, path{node: join})
}
