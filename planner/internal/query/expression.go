package query

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Expression is a prepared expression. It is immutable and safe for concurrent use.
type Expression struct {
	Type   *types.Type
	Mod    int32
	Params []*types.Type
	// Volatility leaves out the reading of literals and the checks of domains.
	Volatility builtin.Volatility
	// Columns are those of the site's table that it reads, in order of first use.
	Columns []catalog.ColumnID
	// Literals is bind.Statement.Literals.
	Literals map[int32]bind.Literal

	evaluator *exec.Evaluator
}

// PrepareExpr prepares an expression that stands alone.
func PrepareExpr(expr *pg.Node, site bind.Site, o *bind.Options) (*Expression, error) {
	bound, err := bind.Expr(expr, site, o)
	if err != nil {
		return nil, err
	}
	root := bound.Exprs[0]
	e := &Expression{Type: root.Type, Mod: root.Mod, Params: bound.Params, Literals: bound.Literals}
	e.evaluator = exec.NewEvaluator(root, bound.Input.Parts().Defines)
	root.Walk(func(part *plan.Expr) {
		switch {
		case part.Call != nil:
			e.Volatility = max(e.Volatility, part.Call.Func.Volatility)
		case part.Cast != nil && part.Args[0].Type != types.Unknown:
			cast, _ := builtin.FindCast(part.Args[0].Type, part.Type.Base(), types.NoMod, builtin.Explicit)
			e.Volatility = max(e.Volatility, cast.Volatility)
		case part.Op == plan.OpColumn:
			if c := bound.Columns.Get(part.Col).Stored; c != nil && !slices.Contains(e.Columns, c.ID) {
				e.Columns = append(e.Columns, c.ID)
			}
		}
	})
	return e, nil
}

// Eval computes the expression over a row, as bind.Site describes it.
func (e *Expression) Eval(c *exec.Context, row exec.Row, params []types.Value) (types.Value, error) {
	return e.evaluator.Eval(c, row, params)
}
