package optimize

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/planner/internal/stats"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Options are what a plan is made with.
type Options struct {
	Env *types.Env
	// Statistics, if set, returns those of a table, or nil.
	Statistics func(*catalog.Table) *stats.Table
	// Remote, if set, reports whether this node lacks a replica of some of an index.
	Remote func(*catalog.Table, *catalog.Index) bool
}

type optimizer struct {
	Options
	known   map[*catalog.Table]*stats.Table
	columns *plan.Columns
	// err is the first failure to compute a constant.
	err error
	// chosen has the path of each node that can be planned only once.
	chosen   map[plan.Node]path
	repeated repetition
	// aggregated are the results of the aggregates planned so far.
	aggregated plan.ColSet
	// estimatedAs has, for a key of the join being considered, an equal column that says more of it.
	estimatedAs map[plan.ColID]*plan.Expr
	remote      map[uint32]bool // by hierarchy
}

// Program optimises a statement in place. An error from computing a constant
// leaves a plan that is whole, and should be raised when that is run.
func Program(p *plan.Program, options Options) (constant, err error) {
	o := &optimizer{
		Options: options, known: map[*catalog.Table]*stats.Table{}, columns: p.Columns,
		chosen: map[plan.Node]path{}, estimatedAs: map[plan.ColID]*plan.Expr{}, remote: map[uint32]bool{},
	}
	for _, q := range slices.Concat([]*plan.Query{&p.Query}, p.Routines) {
		inline(q, map[*plan.CTE]bool{})
		o.simplify(q)
		o.plan(q, goal{})
	}
	o.spreadQuery(&p.Query)
	return o.err, context.Cause(o.Env.Context)
}

func (o *optimizer) simplify(q *plan.Query) {
	prune(q.Input, plan.Reads(q.Exprs...))
	q.EachExpr(func(place **plan.Expr) { *place = o.fold(*place) })
}

func (o *optimizer) plan(q *plan.Query, g goal) {
	q.Input = o.push(q.Input, nil)
	prune(q.Input, plan.Reads(q.Exprs...))
	q.Input = o.choose(q.Input, g).node
	o.planSubqueries(q, g)
}

func eachSubquery(q *plan.Query, visit func(*plan.Subquery)) {
	q.EachExpr(func(place **plan.Expr) {
		(*place).Walk(func(e *plan.Expr) {
			if e.Sub != nil {
				visit(e.Sub)
			}
		})
	})
}

// inline moves each CTE that can be to where it is read, and drops those that never are.
func inline(q *plan.Query, moved map[*plan.CTE]bool) {
	inlineNode(&q.Input, moved)
	eachSubquery(q, func(sub *plan.Subquery) { inline(&sub.Query, moved) })
}

func inlineNode(place *plan.Node, moved map[*plan.CTE]bool) {
	switch n := (*place).(type) {
	case *plan.With:
		n.CTEs = slices.DeleteFunc(n.CTEs, func(cte *plan.CTE) bool {
			_, recursive := cte.Input.(*plan.Recursive)
			moved[cte] = cte.Uses == 1 && !cte.Materialized && !recursive && !cte.Volatile()
			return moved[cte] || cte.Uses == 0 && !cte.Writes
		})
		if len(n.CTEs) == 0 {
			*place = n.Input
			inlineNode(place, moved)
			return
		}
	case *plan.CTEScan:
		if moved[n.CTE] {
			*place = &plan.Project{Input: n.CTE.Input, Defs: defsOf(n.Cols, n.CTE.Exprs)}
		}
	}
	for _, input := range (*place).Parts().Inputs {
		inlineNode(input, moved)
	}
}

func defsOf(cols []plan.ColID, exprs []*plan.Expr) []plan.Def {
	defs := make([]plan.Def, len(cols))
	for i, col := range cols {
		defs[i] = plan.Def{Col: col, Expr: exprs[i]}
	}
	return defs
}

// prune removes from a tree what yields no column that is needed, and has no effects.
func prune(node plan.Node, need plan.ColSet) {
	switch n := node.(type) {
	case *plan.Scan:
		for i, col := range n.Cols {
			if !need.Has(col) {
				n.Cols[i] = 0
			}
		}
	case *plan.Project:
		n.Defs = slices.DeleteFunc(n.Defs, func(d plan.Def) bool { return !need.Has(d.Col) && !d.Expr.Volatile() })
	case *plan.Aggregate:
		n.Calls = slices.DeleteFunc(n.Calls, func(c *plan.Aggregation) bool {
			return !need.Has(c.Col) && !slices.ContainsFunc(c.Args, (*plan.Expr).Volatile)
		})
		if len(n.Keys)+len(n.Calls) == 0 { // its rows do not depend on its input
			n.Input = &plan.Values{}
		}
	case *plan.SetOp:
		if n.Kind == plan.UnionAll {
			pruneUnion(n, need)
		}
	}
	parts := node.Parts()
	need = need.Union(parts.Reads())
	// An input may read the columns of those before it.
	for i, input := range slices.Backward(parts.Inputs) {
		if prune(*input, need); i > 0 {
			need = need.Union(plan.Free(*input))
		}
	}
}

func pruneUnion(n *plan.SetOp, need plan.ColSet) {
	for i, col := range slices.Backward(n.Cols) {
		if need.Has(col) || slices.ContainsFunc(n.Branches, func(q *plan.Query) bool { return q.Exprs[i].Volatile() }) {
			continue
		}
		n.Cols = slices.Delete(n.Cols, i, i+1)
		for _, q := range n.Branches {
			q.Exprs = slices.Delete(q.Exprs, i, i+1)
		}
	}
}

// split divides conditions into those that pass a test and the rest.
func split(conds []*plan.Expr, test func(*plan.Expr) bool) (passed, rest []*plan.Expr) {
	for _, cond := range conds {
		if test(cond) {
			passed = append(passed, cond)
		} else {
			rest = append(rest, cond)
		}
	}
	return passed, rest
}

// avoiding returns the test of whether an expression reads none of some columns.
func avoiding(cols plan.ColSet) func(*plan.Expr) bool {
	return func(e *plan.Expr) bool { return !plan.Reads(e).Intersects(cols) }
}
