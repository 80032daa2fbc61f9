package optimize

import (
	"slices"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

func isConst(e *plan.Expr) bool { return e.Op == plan.OpConst }

func constantLike(e *plan.Expr, v types.Value) *plan.Expr {
	return &plan.Expr{Op: plan.OpConst, Type: e.Type, Mod: e.Mod, Pos: e.Pos, Value: v}
}

// fold simplifies e, which may be nil. It never computes a branch that constants rule out.
func (o *optimizer) fold(e *plan.Expr) *plan.Expr {
	if e == nil {
		return nil
	}
	switch e.Op {
	case plan.OpConst, plan.OpColumn, plan.OpParam:
		return e
	case plan.OpAnd, plan.OpOr:
		return o.foldConnective(e)
	case plan.OpCase:
		return o.foldCase(e)
	case plan.OpCoalesce:
		return o.foldCoalesce(e)
	case plan.OpSubquery:
		if !e.Sub.Simplified {
			e.Sub.Simplified = true
			o.simplify(&e.Sub.Query)
		}
	}
	e = e.MapArgs(o.fold)
	switch {
	case e.Op == plan.OpSubquery, e.Op == plan.OpLet, e.Op == plan.OpCurrentOf, e.Op == plan.OpCall && e.Call.Func.Set:
		return e
	case e.Op == plan.OpNot && e.Args[0].Op == plan.OpNot:
		return e.Args[0].Args[0]
	case e.Op == plan.OpCall && e.Comparison() != "" && slices.ContainsFunc(e.Args, isDateAsTimestamp) && !slices.ContainsFunc(e.Args, (*plan.Expr).IsNull):
		return compareDates(e)
	case e.Op == plan.OpCall && e.Call.Strict && slices.ContainsFunc(e.Args, (*plan.Expr).IsNull):
		return constantLike(e, types.Null)
	case e.Op == plan.OpCast && e.Args[0].Type.FollowsOutput() && isText(e.Type):
		// The plan may run again after extra_float_digits or bytea_output has changed.
		return e
	case slices.ContainsFunc(e.Args, func(arg *plan.Expr) bool { return !isConst(arg) }),
		e.Volatility() != builtin.Immutable, e.Call != nil && !catalog.IsSystem(e.Call.Func.OID):
		return e
	}
	v, err := exec.Fold(o.Env, e)
	if err != nil {
		if o.err == nil {
			o.err = err
		}
		return e
	}
	return constantLike(e, v)
}

func isText(t *types.Type) bool {
	t = t.Base()
	return t.Category == types.CategoryString || t.Elem != nil && isText(t.Elem)
}

func isDateAsTimestamp(e *plan.Expr) bool {
	return e.Op == plan.OpCast && e.Type == types.Timestamp && e.Args[0].Type == types.Date && e.Args[0].Op == plan.OpColumn
}

// compareDates turns a timestamp that bounds a date column into a date, which an index and statistics can serve.
func compareDates(e *plan.Expr) *plan.Expr {
	name, date, limit := e.Comparison(), e.Args[0], e.Args[1]
	if !isDateAsTimestamp(date) {
		name, date, limit = plan.Mirrored[name], limit, date
	}
	if name == "=" || name == "<>" || !plan.Reads(limit).Empty() {
		return e
	}
	// These are all built in, so each is found.
	if name == "<" || name == ">=" { // round up
		plus, _ := builtin.ResolveOperator("+", types.Timestamp, types.Interval)
		limit = plan.NewCall(plus, limit, plan.Const(types.Interval, types.NewInterval(types.Duration{Micros: (24 * time.Hour).Microseconds() - 1})))
	}
	down, _ := builtin.FindCast(types.Timestamp, types.Date, types.NoMod, builtin.Explicit)
	compare, _ := builtin.ResolveOperator(name, types.Date, types.Date)
	limit = plan.NewExpr(plan.OpCast, types.Date, limit)
	limit.Cast, limit.N = &down, int(builtin.Explicit)
	return plan.NewCall(compare, date.Args[0], limit)
}

func (o *optimizer) foldConnective(e *plan.Expr) *plan.Expr {
	var operands []*plan.Expr
	for _, arg := range e.Args {
		switch arg = o.fold(arg); {
		case arg.Op == e.Op:
			operands = append(operands, arg.Args...)
		case !isConst(arg) || arg.IsNull():
			operands = append(operands, arg)
		case arg.Value.Bool() == (e.Op == plan.OpOr):
			return arg
		}
	}
	if e.Op == plan.OpAnd {
		return plan.And(operands...)
	}
	return factor(operands)
}

// factor returns the OR of some conditions, with what they all require taken out in front, where a join or an index can use it.
func factor(alternatives []*plan.Expr) *plan.Expr {
	if len(alternatives) < 2 {
		return plan.Or(alternatives...)
	}
	among := func(conds []*plan.Expr) func(*plan.Expr) bool {
		return func(e *plan.Expr) bool {
			return slices.ContainsFunc(conds, func(c *plan.Expr) bool { return plan.Equal(c, e) }) && !e.Volatile()
		}
	}
	common := alternatives[0].Conjuncts()
	for _, alternative := range alternatives[1:] {
		if common, _ = split(common, among(alternative.Conjuncts())); len(common) == 0 {
			return plan.Or(alternatives...)
		}
	}
	remainders := make([]*plan.Expr, len(alternatives))
	for i, alternative := range alternatives {
		_, rest := split(alternative.Conjuncts(), among(common))
		if len(rest) == 0 {
			return plan.And(common...)
		}
		remainders[i] = plan.And(rest...)
	}
	return plan.And(append(common, plan.Or(remainders...))...)
}

func (o *optimizer) foldCase(e *plan.Expr) *plan.Expr {
	var args []*plan.Expr
	otherwise := e.Args[len(e.Args)-1]
	for i := 0; i+1 < len(e.Args); i += 2 {
		cond := o.fold(e.Args[i])
		if cond.IsTrue() {
			otherwise = e.Args[i+1]
			break
		}
		if !isConst(cond) {
			args = append(args, cond, o.fold(e.Args[i+1]))
		}
	}
	return choiceOf(e, append(args, o.fold(otherwise)))
}

func (o *optimizer) foldCoalesce(e *plan.Expr) *plan.Expr {
	var args []*plan.Expr
	for _, arg := range e.Args {
		if arg = o.fold(arg); arg.IsNull() {
			continue
		}
		if args = append(args, arg); isConst(arg) {
			break
		}
	}
	if len(args) == 0 {
		return constantLike(e, types.Null)
	}
	return choiceOf(e, args)
}

// choiceOf returns a CASE or a COALESCE with the arguments that remain of it.
func choiceOf(e *plan.Expr, args []*plan.Expr) *plan.Expr {
	if len(args) == 1 {
		return args[0]
	}
	return e.WithArgs(args...)
}
