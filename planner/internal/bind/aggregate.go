package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// referenceCounts returns the references so far to s and to each scope around it.
func (s *scope) referenceCounts() []int {
	var counts []int
	for ; s != nil; s = s.outer {
		counts = append(counts, s.references)
	}
	return counts
}

// owner returns the scope that an aggregate belongs to: the innermost whose columns its arguments use.
func (s *scope) owner(before []int, what string, pos int32) *scope {
	owner := s
	for level, i := s, 0; level != nil; level, i = level.outer, i+1 {
		if level.references != before[i] {
			owner = level
			break
		}
	}
	if !owner.clause.allowsAggregates() {
		failAt(pos, sqlerr.GroupingError, "%s are not allowed in %s", what, owner.clause)
	}
	return owner
}

func readsOf(call *plan.Aggregation) plan.ColSet { return plan.Parts{Exprs: call.Exprs()}.Reads() }

// aggregateCall binds a call of an aggregate or a window function, and returns the column of its result.
func (b *binder) aggregateCall(n *pg.FuncCall, e *plan.Expr, within []types.Order, before []int, s *scope) *plan.Expr {
	checkAggregateForm(n, e.Call.Func, len(e.Args))
	call := &plan.Aggregation{Call: e.Call, Args: e.Args, Distinct: n.AggDistinct}
	call.Filter = b.condition(n.AggFilter, s, inFilter, "FILTER")
	if n.Over != nil {
		return b.windowCall(n, call, s)
	}
	if n.AggWithinGroup {
		direct := len(e.Args) - len(within)
		call.Direct, call.Args = e.Args[:direct:direct], e.Args[direct:]
		for i, order := range within {
			call.Order = append(call.Order, plan.SortKey{Expr: b.sortable(call.Args[i]), Order: order})
		}
	} else {
		b.orderArguments(n, call, s)
	}
	owner := s.owner(before, "aggregate functions", n.Location)
	reads := readsOf(call)
	switch {
	case reads.Intersects(owner.aggregateCols), reads.Intersects(s.aggregateCols):
		failAt(n.Location, sqlerr.GroupingError, "aggregate function calls cannot be nested")
	case reads.Intersects(s.windowCols):
		failAt(n.Location, sqlerr.GroupingError, "aggregate function calls cannot contain window function calls")
	case reads.Intersects(s.setCols):
		failAt(n.Location, sqlerr.FeatureNotSupported, "aggregate function calls cannot contain set-returning function calls")
	}
	col := b.register(&owner.aggregates, call)
	owner.aggregateCols.Add(col)
	return at(b.columns.Ref(col), n.Location)
}

func checkAggregateForm(n *pg.FuncCall, f *builtin.Func, args int) {
	refuse := func(code sqlerr.Code, format string) { failAt(n.Location, code, format, f.Name) }
	switch {
	case f.Kind == builtin.OrderedSet && !n.AggWithinGroup:
		refuse(sqlerr.WrongObjectType, "WITHIN GROUP is required for ordered-set aggregate %s")
	case f.Kind == builtin.OrderedSet && n.Over != nil:
		refuse(sqlerr.FeatureNotSupported, "OVER is not supported for ordered-set aggregate %s")
	case f.Kind == builtin.OrderedSet && f.DirectParams != len(n.Args) && (f.DirectParams >= 0 || 2*len(n.Args) != args):
		refuse(sqlerr.UndefinedFunction, "function %s does not exist with this number of direct arguments")
	case f.Kind == builtin.Window && n.Over == nil:
		refuse(sqlerr.WrongObjectType, "window function %s requires an OVER clause")
	case f.Kind != builtin.OrderedSet && n.AggWithinGroup:
		refuse(sqlerr.WrongObjectType, "%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP")
	case f.Kind == builtin.Aggregate && args == 0 && !n.AggStar:
		refuse(sqlerr.WrongObjectType, "%s(*) must be used to call a parameterless aggregate function")
	case f.Kind == builtin.Aggregate && slices.ContainsFunc(n.Args, func(arg *pg.Node) bool { return arg.GetNamedArgExpr() != nil }):
		refuse(sqlerr.FeatureNotSupported, "aggregate %s cannot use named arguments")
	}
}

// orderArguments binds the ORDER BY and DISTINCT within a call.
func (b *binder) orderArguments(n *pg.FuncCall, call *plan.Aggregation, s *scope) {
	call.Order = b.sortKeys(n.AggOrder, s)
	if !call.Distinct {
		return
	}
	for i, key := range call.Order {
		at := slices.IndexFunc(call.Args, func(arg *plan.Expr) bool {
			return plan.Equal(arg, key.Expr) || arg.Op == plan.OpCast && arg.N == int(builtin.Implicit) && plan.Equal(arg.Args[0], key.Expr)
		})
		if at < 0 {
			failAt(key.Expr.Pos, sqlerr.InvalidColumnReference, "in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list")
		}
		call.Order[i].Expr = call.Args[at]
	}
	for _, arg := range call.Args {
		b.groupable(arg)
	}
}

// register adds a call to a list, unless its equal is there, and returns its column.
func (b *binder) register(calls *[]*plan.Aggregation, call *plan.Aggregation) plan.ColID {
	whole := plan.NewCall(call.Call, slices.Concat(call.Direct, call.Args)...)
	for _, old := range *calls {
		if old.Distinct == call.Distinct && equalOrAbsent(old.Filter, call.Filter) && slices.EqualFunc(old.Order, call.Order, plan.SortKey.Equal) &&
			plan.Equal(plan.NewCall(old.Call, slices.Concat(old.Direct, old.Args)...), whole) && !whole.Volatile() {
			return old.Col
		}
	}
	call.Col = b.newColumn(call.Call.Func.Name, call.Call.Result, types.NoMod)
	*calls = append(*calls, call)
	return call.Col
}

func equalOrAbsent(a, b *plan.Expr) bool { return a == b || a != nil && b != nil && plan.Equal(a, b) }

// groupingCall is a GROUPING() whose arguments are yet to be found among the keys.
type groupingCall struct {
	col  plan.ColID
	args []*plan.Expr
}

func (b *binder) grouping(n *pg.GroupingFunc, s *scope) *plan.Expr {
	if len(n.Args) > 31 {
		failAt(n.Location, sqlerr.TooManyArguments, "GROUPING must have fewer than 32 arguments")
	}
	before := s.referenceCounts()
	args := b.exprs(n.Args, s)
	owner := s.owner(before, "grouping operations", n.Location)
	i := slices.IndexFunc(owner.groupings, func(g groupingCall) bool { return slices.EqualFunc(g.args, args, plan.Equal) })
	if i < 0 {
		i = len(owner.groupings)
		owner.groupings = append(owner.groupings, groupingCall{b.newColumn("grouping", types.Int4, types.NoMod), args})
		owner.aggregateCols.Add(owner.groupings[i].col)
	}
	return at(b.columns.Ref(owner.groupings[i].col), n.Location)
}
