package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// operatorName returns an operator's name, which may be qualified by pg_catalog.
func (b *binder) operatorName(nodes []*pg.Node, pos int32) string {
	schema, name, err := b.names.Split(parser.Names(nodes))
	check(err, pos)
	if citext := types.Citext; schema != "" && schema != "pg_catalog" && b.names.FindType(schema, citext.Name) != citext {
		_, err := b.names.Schema(schema)
		check(err, pos)
		failAt(pos, sqlerr.UndefinedFunction, "operator does not exist: %s.%s", schema, name)
	}
	return name
}

func (b *binder) operation(n *pg.A_Expr, s *scope) *plan.Expr {
	name, pos := b.operatorName(n.Name, n.Location), n.Location
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP_ANY:
		return b.quantified(plan.OpAny, name, b.expr(n.Lexpr, s), b.expr(n.Rexpr, s), pos)
	case pg.A_Expr_Kind_AEXPR_OP_ALL:
		return b.quantified(plan.OpAll, name, b.expr(n.Lexpr, s), b.expr(n.Rexpr, s), pos)
	case pg.A_Expr_Kind_AEXPR_DISTINCT:
		return b.isDistinct(n, s)
	case pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		return plan.Not(b.isDistinct(n, s))
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		return b.nullIf(b.expr(n.Lexpr, s), b.expr(n.Rexpr, s), pos)
	case pg.A_Expr_Kind_AEXPR_IN:
		return b.in(n, name, s)
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN,
		pg.A_Expr_Kind_AEXPR_BETWEEN_SYM, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		return b.between(n, s)
	}
	if n.Lexpr == nil {
		return b.operator(name, nil, b.expr(n.Rexpr, s), pos)
	}
	return b.binary(name, n.Lexpr, n.Rexpr, pos, s)
}

// binary binds an operator, whose operands may be row constructors.
func (b *binder) binary(name string, l, r *pg.Node, pos int32, s *scope) *plan.Expr {
	left := b.expr(l, s)
	if l.GetRowExpr() != nil {
		if sub := r.GetSubLink(); sub != nil && sub.SubLinkType == pg.SubLinkType_EXPR_SUBLINK {
			return b.compareWithSubquery(name, left.Args, sub, s)
		}
		if r.GetRowExpr() != nil {
			return b.compareRows(name, left.Args, b.expr(r, s).Args, pos)
		}
	}
	return b.operator(name, left, b.expr(r, s), pos)
}

// operator applies an operator. A prefix one has no left operand.
func (b *binder) operator(name string, left, right *plan.Expr, pos int32) *plan.Expr {
	var leftType *types.Type
	args := []*plan.Expr{right}
	if left != nil {
		leftType, args = left.Type, []*plan.Expr{left, right}
	}
	call, err := builtin.ResolveOperator(name, leftType, right.Type)
	check(err, pos)
	return at(b.apply(call, args), pos)
}

// comparison is operator for one that must yield a boolean.
func (b *binder) comparison(name string, left, right *plan.Expr, pos int32) *plan.Expr {
	e := b.operator(name, left, right, pos)
	if e.Type != types.Bool {
		failAt(pos, sqlerr.DatatypeMismatch, "row comparison operator must yield type boolean, not type %s", e.Type)
	}
	return e
}

func checkSameLength(left, right []*plan.Expr, pos int32) {
	if len(left) != len(right) {
		fail(sqlerr.Syntax("unequal number of entries in row expressions").At(pos))
	}
}

func (b *binder) compareRows(name string, left, right []*plan.Expr, pos int32) *plan.Expr {
	checkSameLength(left, right, pos)
	if len(left) == 0 {
		failAt(pos, sqlerr.FeatureNotSupported, "cannot compare rows of zero length")
	}
	first := b.comparison(name, left[0], right[0], pos)
	if len(left) == 1 {
		return first
	}
	switch name {
	case "=", "<>":
		pairs := []*plan.Expr{first}
		for i := 1; i < len(left); i++ {
			pairs = append(pairs, b.comparison(name, left[i], right[i], pos))
		}
		if name == "=" {
			return plan.And(pairs...)
		}
		return plan.Or(pairs...)
	case "<", "<=", ">", ">=":
		// (a, b) < (c, d) is a <= c AND (a < c OR b < d), even with NULLs, and an index can use the first half.
		return b.once(first.Args[0], func(l *plan.Expr) *plan.Expr {
			return b.once(first.Args[1], func(r *plan.Expr) *plan.Expr {
				rest := b.compareRows(name, left[1:], right[1:], pos)
				return plan.And(b.operator(name[:1]+"=", l, r, pos), plan.Or(b.operator(name[:1], l, r, pos), rest))
			})
		})
	}
	panic(failure{sqlerr.New(sqlerr.FeatureNotSupported, "could not determine interpretation of row comparison operator %s", name).At(pos)})
}

func (b *binder) quantified(op plan.Op, name string, left, array *plan.Expr, pos int32) *plan.Expr {
	element := types.Unknown
	if array.Type != types.Unknown {
		if element = array.Type.Base().Elem; element == nil {
			failAt(pos, sqlerr.WrongObjectType, "op ANY/ALL (array) requires array on right side")
		}
	}
	call, err := builtin.ResolveOperator(name, left.Type, element)
	check(err, pos)
	if call.Result != types.Bool {
		failAt(pos, sqlerr.WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean")
	}
	if !element.Is(call.Args[1]) {
		array = b.implicit(array, arrayOf(call.Args[1], pos))
	}
	call = withCollation(call, collationOf([]*plan.Expr{left}))
	e := plan.NewExpr(op, types.Bool, b.implicit(left, call.Args[0]), array)
	e.Call = call
	return e
}

func isNullLiteral(n *pg.Node) bool { return n.GetAConst().GetIsnull() }

func (b *binder) isDistinct(n *pg.A_Expr, s *scope) *plan.Expr {
	if isNullLiteral(n.Rexpr) {
		return plan.Not(isNull(b.expr(n.Lexpr, s)))
	}
	if isNullLiteral(n.Lexpr) {
		return plan.Not(isNull(b.expr(n.Rexpr, s)))
	}
	left, right := []*plan.Expr{b.expr(n.Lexpr, s)}, []*plan.Expr{b.expr(n.Rexpr, s)}
	if n.Lexpr.GetRowExpr() != nil && n.Rexpr.GetRowExpr() != nil {
		left, right = left[0].Args, right[0].Args
		checkSameLength(left, right, n.Location)
	}
	pairs := make([]*plan.Expr, len(left))
	for i := range left {
		pairs[i] = b.operator("=", left[i], right[i], n.Location)
		pairs[i].Op = plan.OpDistinct
	}
	return plan.Or(pairs...)
}

func (b *binder) nullIf(left, right *plan.Expr, pos int32) *plan.Expr {
	equal := b.operator("=", left, right, pos)
	return b.once(equal.Args[0], func(value *plan.Expr) *plan.Expr {
		e := plan.NewExpr(plan.OpCase, value.Type, equal.WithArgs(value, equal.Args[1]), plan.Const(value.Type, types.Null), value)
		e.Mod = value.Mod
		return e
	})
}

// in binds IN, whose operator is =, and NOT IN, whose operator is <>.
func (b *binder) in(n *pg.A_Expr, name string, s *scope) *plan.Expr {
	op, combine := plan.OpAny, plan.Or
	if name != "=" {
		op, combine = plan.OpAll, plan.And
	}
	nodes := n.Rexpr.GetList().Items
	left, items := b.expr(n.Lexpr, s), b.exprs(nodes, s)
	if left.Type.IsRow() {
		tests := make([]*plan.Expr, len(items))
		for i, item := range items {
			if n.Lexpr.GetRowExpr() != nil && nodes[i].GetRowExpr() != nil {
				tests[i] = b.compareRows(name, left.Args, item.Args, n.Location)
			} else if item.Type == types.Unknown {
				tests[i] = b.operator(name, left, b.implicit(item, left.Type), n.Location)
			} else {
				tests[i] = b.operator(name, left, item, n.Location)
			}
		}
		return combine(tests...)
	}
	return b.once(left, func(left *plan.Expr) *plan.Expr {
		var tests []*plan.Expr
		varies := func(e *plan.Expr) bool { return !plan.Reads(e).Empty() }
		if array := b.listAsArray(left, slices.DeleteFunc(slices.Clone(items), varies)); array != nil {
			tests = append(tests, b.quantified(op, name, left, array, n.Location))
			items = slices.DeleteFunc(items, func(e *plan.Expr) bool { return !varies(e) })
		}
		for _, item := range items {
			tests = append(tests, b.operator(name, left, item, n.Location))
		}
		return combine(tests...)
	})
}

// listAsArray returns several items as one array, or nil if they have no type in common with left.
func (b *binder) listAsArray(left *plan.Expr, items []*plan.Expr) *plan.Expr {
	if len(items) < 2 {
		return nil
	}
	ts := append(typesOf([]*plan.Expr{left}), typesOf(items)...)
	t, err := builtin.CommonType("IN", ts)
	if err != nil || t.Array == nil || t.IsRow() ||
		slices.ContainsFunc(ts, func(from *types.Type) bool { return !builtin.CanCast(from, t, builtin.Implicit) }) {
		return nil
	}
	t = t.Array.Elem // without any collation
	for i, item := range items {
		items[i] = b.implicit(item, t)
	}
	return plan.NewExpr(plan.OpArray, t.Array, items...)
}

func (b *binder) between(n *pg.A_Expr, s *scope) *plan.Expr {
	bounds := n.Rexpr.GetList().Items
	test := func(name string, bound int) *plan.Expr { return b.binary(name, n.Lexpr, bounds[bound], n.Location, s) }
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_BETWEEN:
		return plan.And(test(">=", 0), test("<=", 1))
	case pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
		return plan.Or(test("<", 0), test(">", 1))
	case pg.A_Expr_Kind_AEXPR_BETWEEN_SYM:
		return plan.Or(plan.And(test(">=", 0), test("<=", 1)), plan.And(test(">=", 1), test("<=", 0)))
	}
	return plan.And(plan.Or(test("<", 0), test(">", 1)), plan.Or(test("<", 1), test(">", 0)))
}
