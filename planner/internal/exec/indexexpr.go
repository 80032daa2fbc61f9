package exec

import (
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// indexExprs compiles the keys or the predicate of an index, leaving out any that is nil. They must
// give the same for a row in every session, or the entry that one session wrote another would fail to remove.
func (c *compiler) indexExprs(row layout, exprs ...*plan.Expr) (evals []eval) {
	m := c.m
	for _, e := range exprs {
		if e == nil {
			continue
		}
		compute := c.expr(e, row)
		if e.Op == plan.OpColumn {
			evals = append(evals, compute)
			continue
		}
		evals = append(evals, func(row Row) (types.Value, error) {
			own := m.Env.SwapOutput(types.DefaultOutput)
			defer m.Env.SwapOutput(own)
			return compute(row)
		})
	}
	return evals
}
