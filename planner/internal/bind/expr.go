package bind

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (b *binder) expr(node *pg.Node, s *scope) (e *plan.Expr) {
	b.descend()
	defer b.ascend()
	if b.Observe != nil {
		defer func() { b.Observe(node, nil, []*plan.Expr{e}) }()
	}
	switch n := node.Node.(type) {
	case *pg.Node_AConst:
		return at(b.constant(n.AConst), n.AConst.Location)
	case *pg.Node_ParamRef:
		return b.param(n.ParamRef)
	case *pg.Node_ColumnRef:
		return b.columnRef(n.ColumnRef, s)
	case *pg.Node_AExpr:
		return at(b.operation(n.AExpr, s), n.AExpr.Location)
	case *pg.Node_BoolExpr:
		return at(b.logic(n.BoolExpr, s), n.BoolExpr.Location)
	case *pg.Node_FuncCall:
		return b.funcCall(n.FuncCall, s)
	case *pg.Node_TypeCast:
		return b.typeCast(n.TypeCast, s)
	case *pg.Node_CollateClause:
		return b.collate(n.CollateClause, s)
	case *pg.Node_AIndirection:
		return b.indirection(b.expr(n.AIndirection.Arg, s), n.AIndirection.Indirection, s)
	case *pg.Node_NullTest:
		return at(nullTest(b.expr(n.NullTest.Arg, s), n.NullTest.Nulltesttype == pg.NullTestType_IS_NULL), n.NullTest.Location)
	case *pg.Node_BooleanTest:
		return at(b.booleanTest(n.BooleanTest, s), n.BooleanTest.Location)
	case *pg.Node_CaseExpr:
		return at(b.caseExpr(n.CaseExpr, s), n.CaseExpr.Location)
	case *pg.Node_CoalesceExpr:
		return at(s.withoutSets(b.choice(plan.OpCoalesce, "COALESCE", n.CoalesceExpr.Args, s), "COALESCE"), n.CoalesceExpr.Location)
	case *pg.Node_MinMaxExpr:
		return at(b.extreme(n.MinMaxExpr, s), n.MinMaxExpr.Location)
	case *pg.Node_AArrayExpr:
		return b.array(n.AArrayExpr, s, nil, types.NoMod)
	case *pg.Node_RowExpr:
		return at(anonymousRow(b.exprList(n.RowExpr.Args, s, false)), n.RowExpr.Location)
	case *pg.Node_SubLink:
		return at(b.subquery(n.SubLink, s), n.SubLink.Location)
	case *pg.Node_GroupingFunc:
		return b.grouping(n.GroupingFunc, s)
	case *pg.Node_SqlvalueFunction:
		return at(b.keywordFunction(n.SqlvalueFunction), n.SqlvalueFunction.Location)
	case *pg.Node_SetToDefault:
		fail(sqlerr.Syntax("DEFAULT is not allowed in this context").At(n.SetToDefault.Location))
	}
	panic(failure{sqlerr.Unsupported("the expression %s", nodeName(node))})
}

// nodeName spells the kind of a parse node.
func nodeName(n *pg.Node) string {
	return strings.TrimPrefix(fmt.Sprintf("%T", n.Node), "*pg_query.Node_")
}

// at sets the position of an expression that was just made.
func at(e *plan.Expr, pos int32) *plan.Expr {
	e.Pos = pos
	return e
}

func (b *binder) constant(n *pg.A_Const) *plan.Expr {
	parse := func(t *types.Type, text string) *plan.Expr {
		v, err := t.Parse(b.Env, text, types.NoMod)
		check(err, n.Location)
		return plan.Const(t, v)
	}
	switch v := n.Val.(type) {
	case *pg.A_Const_Ival:
		return plan.Const(types.Int4, types.NewInt(int64(v.Ival.Ival)))
	case *pg.A_Const_Fval:
		i, err := strconv.ParseInt(v.Fval.Fval, 10, 64)
		switch {
		case err != nil:
			return parse(types.Numeric, v.Fval.Fval)
		case int64(int32(i)) == i:
			return plan.Const(types.Int4, types.NewInt(i))
		}
		return plan.Const(types.Int8, types.NewInt(i))
	case *pg.A_Const_Boolval:
		return plan.Bool(v.Boolval.Boolval)
	case *pg.A_Const_Sval:
		return plan.Const(types.Unknown, types.NewText(v.Sval.Sval))
	case *pg.A_Const_Bsval:
		return parse(types.Bit, v.Bsval.Bsval)
	}
	return plan.Const(types.Unknown, types.Null)
}

func (b *binder) logic(n *pg.BoolExpr, s *scope) *plan.Expr {
	op, name := plan.OpNot, "NOT"
	switch n.Boolop {
	case pg.BoolExprType_AND_EXPR:
		op, name = plan.OpAnd, "AND"
	case pg.BoolExprType_OR_EXPR:
		op, name = plan.OpOr, "OR"
	}
	e := plan.NewExpr(op, types.Bool)
	for _, arg := range n.Args {
		e.Args = append(e.Args, b.boolean(arg, s, name))
	}
	return e
}

func isNull(e *plan.Expr) *plan.Expr { return plan.NewExpr(plan.OpIsNull, types.Bool, e) }

func nullTest(e *plan.Expr, null bool) *plan.Expr {
	switch {
	case e.Type.IsRow() && null:
		return plan.NewExpr(plan.OpRowIsNull, types.Bool, e)
	case e.Type.IsRow():
		return plan.NewExpr(plan.OpRowNotNull, types.Bool, e)
	case null:
		return isNull(e)
	}
	return plan.Not(isNull(e))
}

func (b *binder) booleanTest(n *pg.BooleanTest, s *scope) *plan.Expr {
	name := strings.ReplaceAll(n.Booltesttype.String(), "_", " ")
	op := plan.OpIsNull
	if strings.HasSuffix(name, "TRUE") {
		op = plan.OpIsTrue
	} else if strings.HasSuffix(name, "FALSE") {
		op = plan.OpIsFalse
	}
	e := plan.NewExpr(op, types.Bool, b.boolean(n.Arg, s, name))
	if strings.Contains(name, "NOT") {
		return plan.Not(e)
	}
	return e
}

// once returns what build makes of a stand-in for e, which it may use many times though e is evaluated once.
func (b *binder) once(e *plan.Expr, build func(*plan.Expr) *plan.Expr) *plan.Expr {
	if bare := e.Bare(); len(bare.Args) == 0 && bare.Call == nil && bare.Sub == nil ||
		plan.Reads(e).Empty() && !e.HasSubquery() && !e.Volatile() {
		return build(e)
	}
	// Equal values share a column, so that equal expressions over them stay equal for GROUP BY.
	i := slices.IndexFunc(b.lets, func(d plan.Def) bool { return plan.Equal(d.Expr, e) })
	if i < 0 {
		i = len(b.lets)
		b.define(&b.lets, "value", e)
	}
	col := b.lets[i].Col
	body := build(at(b.columns.Ref(col), e.Pos))
	return &plan.Expr{Op: plan.OpLet, Type: body.Type, Mod: body.Mod, Pos: e.Pos, Col: col, Args: []*plan.Expr{e, body}}
}

func (b *binder) caseExpr(n *pg.CaseExpr, s *scope) *plan.Expr {
	build := func(subject *plan.Expr) *plan.Expr {
		var conds []*plan.Expr
		results := make([]*plan.Expr, 1, len(n.Args)+1) // ELSE comes first, as it weighs most in the common type
		for _, arg := range n.Args {
			when := arg.GetCaseWhen()
			if subject == nil {
				conds = append(conds, b.argument(b.expr(when.Expr, s), types.Bool, "CASE/WHEN"))
			} else {
				conds = append(conds, b.operator("=", subject, b.expr(when.Expr, s), when.Location))
			}
			results = append(results, b.expr(when.Result, s))
		}
		if results[0] = plan.Const(types.Unknown, types.Null); n.Defresult != nil {
			results[0] = b.expr(n.Defresult, s)
		}
		e := plan.NewExpr(plan.OpCase, nil)
		e.Type, e.Mod = b.unify("CASE", results)
		for i, cond := range conds {
			e.Args = append(e.Args, cond, results[i+1])
		}
		e.Args = append(e.Args, results[0])
		return e
	}
	if n.Arg == nil {
		return s.withoutSets(build(nil), "CASE")
	}
	return s.withoutSets(b.once(b.known(b.expr(n.Arg, s)), build), "CASE")
}

func (b *binder) exprs(nodes []*pg.Node, s *scope) []*plan.Expr {
	exprs := make([]*plan.Expr, len(nodes))
	for i, n := range nodes {
		exprs[i] = b.expr(n, s)
	}
	return exprs
}

// choice binds a construct whose value is one of its arguments.
func (b *binder) choice(op plan.Op, name string, args []*pg.Node, s *scope) *plan.Expr {
	e := plan.NewExpr(op, nil, b.exprs(args, s)...)
	e.Type, e.Mod = b.unify(name, e.Args)
	return e
}

func (b *binder) extreme(n *pg.MinMaxExpr, s *scope) *plan.Expr {
	op, name := plan.OpLeast, "LEAST"
	if n.Op == pg.MinMaxOp_IS_GREATEST {
		op, name = plan.OpGreatest, "GREATEST"
	}
	e := b.choice(op, name, n.Args, s)
	if !e.Type.Comparable() {
		failAt(n.Location, sqlerr.UndefinedFunction, "could not identify a comparison function for type %s", e.Type)
	}
	return e
}

func anonymousRow(fields []*plan.Expr) *plan.Expr {
	if len(fields) > maxTargets {
		failAt(-1, sqlerr.TooManyColumns, "ROW expressions can have at most %d entries", maxTargets)
	}
	columns := make([]column, len(fields))
	for i, e := range fields {
		columns[i] = column{name: "f" + strconv.Itoa(i+1), expr: e}
	}
	return newRow(columns)
}

// array binds ARRAY[...]. If it is being cast to an array type, each element is cast instead.
func (b *binder) array(n *pg.A_ArrayExpr, s *scope, to *types.Type, mod int32) *plan.Expr {
	e := &plan.Expr{Op: plan.OpArray, Type: to, Mod: mod, Pos: n.Location}
	for _, element := range n.Elements {
		var arg *plan.Expr
		if inner := element.GetAArrayExpr(); inner != nil {
			arg = b.array(inner, s, to, mod)
		} else {
			arg = b.expr(element, s)
		}
		if e.Args = append(e.Args, arg); arg.Type.Elem != nil && arg.Type.Elem.Array == arg.Type {
			e.Op = plan.OpStack
		}
	}
	if to != nil {
		if e.Op == plan.OpArray {
			to = to.Elem
		}
		for i, arg := range e.Args {
			e.Args[i] = b.mustCoerce(arg, to, mod, builtin.Explicit, arg.Pos)
		}
		return e
	}
	if len(e.Args) == 0 {
		fail(sqlerr.New(sqlerr.IndeterminateDatatype, "cannot determine type of empty array").
			WithHint("Explicitly cast to the desired type, for example ARRAY[]::integer[].").At(n.Location))
	}
	if e.Type, e.Mod = b.unify("ARRAY", e.Args); e.Op == plan.OpArray {
		e.Type = arrayOf(e.Type, n.Location)
	}
	return e
}

func arrayOf(t *types.Type, pos int32) *types.Type {
	if t.Array == nil {
		failAt(pos, sqlerr.UndefinedObject, "could not find array type for data type %s", t)
	}
	return t.Array
}

// keywordFunction binds CURRENT_DATE and its kind.
func (b *binder) keywordFunction(n *pg.SQLValueFunction) *plan.Expr {
	var t *types.Type
	switch name := keywordName(n); name {
	case "current_role", "user", "current_user":
		return b.builtinCall("current_user")
	case "session_user", "current_schema":
		return b.builtinCall(name)
	case "current_catalog":
		return b.builtinCall("current_database")
	case "current_date":
		t = types.Date
	case "current_time":
		t = types.TimeTZ
	case "localtime":
		t = types.Time
	case "localtimestamp":
		t = types.Timestamp
	default:
		t = types.TimestampTZ
	}
	mod := types.NoMod
	if n.Typmod >= 0 && strings.HasSuffix(n.Op.String(), "_N") {
		var err error
		mod, err = t.ParseMod([]int32{n.Typmod})
		check(err, n.Location)
	}
	return b.mustCoerce(b.builtinCall("now"), t, mod, builtin.Explicit, n.Location)
}
