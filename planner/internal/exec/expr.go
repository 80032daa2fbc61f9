package exec

import (
	"fmt"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// eval is a compiled expression. It may keep scratch space, so it belongs to one machine.
type eval func(Row) (types.Value, error)

// evalAll stores the value of each expression in out.
func evalAll(exprs []eval, row, out Row) (err error) {
	for i, e := range exprs {
		if out[i], err = e(row); err != nil {
			return err
		}
	}
	return nil
}

// tuple is some compiled expressions, of which those that are just columns are copied without a call.
type tuple []operand

// operand is the value at a place in the row, unless it has an eval.
type operand struct {
	place int
	eval  eval
}

func (c *compiler) tuple(exprs []*plan.Expr, row layout) tuple {
	t := make(tuple, len(exprs))
	for i, e := range exprs {
		if t[i].place = slices.Index(row, e.Col); e.Op != plan.OpColumn || t[i].place < 0 {
			t[i].eval = c.expr(e, row)
		} else {
			c.varying++
		}
	}
	return t
}

// fill stores the value of each expression in out.
func (t tuple) fill(row, out Row) (err error) {
	for i, o := range t {
		if o.eval == nil {
			out[i] = row[o.place]
		} else if out[i], err = o.eval(row); err != nil {
			return err
		}
	}
	return nil
}

// holds reports whether every condition is true.
func holds(conds []eval, row Row) (bool, error) {
	for _, cond := range conds {
		if v, err := cond(row); err != nil || !v.Bool() {
			return false, err
		}
	}
	return true, nil
}

func (c *compiler) exprs(exprs []*plan.Expr, row layout) []eval {
	evals := make([]eval, len(exprs))
	for i, e := range exprs {
		evals[i] = c.expr(e, row)
	}
	return evals
}

// conditions compiles a condition that may be absent, for holds.
func (c *compiler) conditions(e *plan.Expr, row layout) []eval {
	if e == nil {
		return nil
	}
	return []eval{c.expr(e, row)}
}

// expr compiles e over rows of a layout. It returns nil for nil.
func (c *compiler) expr(e *plan.Expr, row layout) eval {
	if e == nil {
		return nil
	}
	varying := c.varying
	f := c.compute(e, row)
	worthKeeping := e.Call != nil || e.Op == plan.OpArray || e.Cast != nil && e.Cast.Convert != nil
	if c.varying != varying || !worthKeeping {
		return f
	}
	run, seen, value := &c.m.run, uint64(0), types.Null
	return func(row Row) (_ types.Value, err error) {
		if seen != run.generation {
			if value, err = f(row); err == nil {
				seen = run.generation
			}
		}
		return value, err
	}
}

func (c *compiler) compute(e *plan.Expr, row layout) eval {
	if n, ok := c.given[e]; ok {
		e = &plan.Expr{Op: plan.OpParam, N: n}
	}
	switch m := c.m; e.Op {
	case plan.OpConst:
		v := e.Value
		return func(Row) (types.Value, error) { return v, nil }
	case plan.OpParam:
		n := e.N
		return func(Row) (types.Value, error) {
			if n >= len(m.params) {
				return types.Null, sqlerr.New(sqlerr.UndefinedParameter, "no value found for parameter %d", n+1)
			}
			return m.params[n], nil
		}
	case plan.OpColumn:
		return c.column(e.Col, row)
	case plan.OpCall:
		return c.call(e, row)
	case plan.OpCast:
		return c.cast(e, row)
	case plan.OpLet:
		return c.let(e, row)
	case plan.OpAnd, plan.OpOr:
		return connective(c.exprs(e.Args, row), e.Op == plan.OpOr)
	case plan.OpNot, plan.OpIsNull, plan.OpIsTrue, plan.OpIsFalse, plan.OpRowIsNull, plan.OpRowNotNull:
		return unary(c.expr(e.Args[0], row), tests[e.Op])
	case plan.OpDistinct:
		return c.isDistinct(e, row)
	case plan.OpAny, plan.OpAll:
		return c.quantified(e, row)
	case plan.OpCase:
		return caseExpr(c.exprs(e.Args, row))
	case plan.OpCoalesce:
		return coalesce(c.exprs(e.Args, row))
	case plan.OpSubquery:
		return c.subquery(e, row)
	case plan.OpCurrentOf:
		return c.applying(e, row, func(args Row) (types.Value, error) { return m.Session.CurrentOf(args[0].Str(), e.Table) })
	}
	if f := structural(e); f != nil {
		return c.applying(e, row, f)
	}
	panic(fmt.Sprintf("exec: no code for expression %d", e.Op))
}

func (c *compiler) column(col plan.ColID, row layout) eval {
	c.varying++
	if i := slices.Index(row, col); i >= 0 {
		return func(row Row) (types.Value, error) { return row[i], nil }
	}
	s, ok := c.outer[col]
	if !ok {
		panic(fmt.Sprintf("exec: column %d is not available", col))
	}
	c.used = append(c.used, &s.owner.binding)
	value := &s.owner.values[s.index]
	return func(Row) (types.Value, error) { return *value, nil }
}

// applying compiles an expression that is a function of all its arguments.
func (c *compiler) applying(e *plan.Expr, row layout, f func(args Row) (types.Value, error)) eval {
	exprs, args := c.tuple(e.Args, row), make(Row, len(e.Args))
	return func(row Row) (types.Value, error) {
		if err := exprs.fill(row, args); err != nil {
			return types.Null, err
		}
		return f(args)
	}
}

// noteCall records what a call of f means for the machine.
func (c *compiler) noteCall(f *builtin.Func) {
	own := catalog.IsSystem(f.OID)
	if f.Volatility == builtin.Volatile || !own {
		c.varying++
	}
	c.m.reentrant = c.m.reentrant || !own && f.Volatility == builtin.Volatile
}

// binary returns the function that an expression applies to two values that are not NULL.
func (c *compiler) binary(e *plan.Expr) func(a, b types.Value) (types.Value, error) {
	c.noteCall(e.Call.Func)
	// The operators on rows check that the fields' types agree, which Compare does not.
	if name, t := e.Comparison(), e.Call.Args[0]; name != "" && !t.IsRow() && !t.IsArray() {
		accepts := acceptance(name)
		if accepts.less == accepts.greater {
			return func(a, b types.Value) (types.Value, error) { return types.NewBool(t.Equal(a, b) == accepts.equal), nil }
		}
		return func(a, b types.Value) (types.Value, error) { return types.NewBool(accepts.of(t.Compare(a, b))), nil }
	}
	return c.binaryCall(e.Call)
}

func (c *compiler) binaryCall(call *builtin.Call) func(a, b types.Value) (types.Value, error) {
	if direct := call.Func.Binary; direct != nil {
		return direct
	}
	m, body, args := c.m, call.Body(), make(Row, 2)
	return func(a, b types.Value) (types.Value, error) {
		args[0], args[1] = a, b
		return body(m.Env, args)
	}
}

func (c *compiler) call(e *plan.Expr, row layout) eval {
	if len(e.Args) == 2 && e.Call.Strict {
		operands := c.tuple(e.Args, row)
		left, right, f := operands[0], operands[1], c.binary(e)
		return func(row Row) (_ types.Value, err error) {
			var a, b types.Value
			if left.eval == nil {
				a = row[left.place]
			} else if a, err = left.eval(row); err != nil {
				return types.Null, err
			}
			if right.eval == nil {
				b = row[right.place]
			} else if b, err = right.eval(row); err != nil {
				return types.Null, err
			}
			if a.IsNull() || b.IsNull() {
				return types.Null, nil
			}
			return f(a, b)
		}
	}
	c.noteCall(e.Call.Func)
	m, body, strict := c.m, e.Call.Body(), e.Call.Strict
	return c.applying(e, row, func(args Row) (types.Value, error) {
		if strict && hasNull(args) {
			return types.Null, nil
		}
		return body(m.Env, args)
	})
}

func (c *compiler) cast(e *plan.Expr, row layout) eval {
	m, arg, convert := c.m, c.expr(e.Args[0], row), e.Cast.Convert
	if convert == nil {
		return arg
	}
	return func(row Row) (types.Value, error) {
		v, err := arg(row)
		if err != nil {
			return types.Null, err
		}
		return convert(m.Env, v)
	}
}

func (c *compiler) let(e *plan.Expr, row layout) eval {
	value := c.expr(e.Args[0], row)
	var body eval
	s := c.expose(layout{e.Col}, plan.SetOf(e.Col), func() { body = c.expr(e.Args[1], row) })
	return func(row Row) (_ types.Value, err error) {
		if s.values[0], err = value(row); err != nil {
			return types.Null, err
		}
		s.generation++
		return body(row)
	}
}

// connective is AND, which a false operand decides, or OR, which a true one does.
func connective(operands []eval, decisive bool) eval {
	return func(row Row) (types.Value, error) {
		result := types.NewBool(!decisive)
		for _, operand := range operands {
			switch v, err := operand(row); {
			case err != nil:
				return types.Null, err
			case v.IsNull():
				result = types.Null
			case v.Bool() == decisive:
				return v, nil
			}
		}
		return result, nil
	}
}

var tests = map[plan.Op]func(types.Value) types.Value{
	plan.OpNot: func(v types.Value) types.Value {
		if v.IsNull() {
			return v
		}
		return types.NewBool(!v.Bool())
	},
	plan.OpIsNull:  func(v types.Value) types.Value { return types.NewBool(v.IsNull()) },
	plan.OpIsTrue:  func(v types.Value) types.Value { return types.NewBool(v.Bool()) },
	plan.OpIsFalse: func(v types.Value) types.Value { return types.NewBool(!v.IsNull() && !v.Bool()) },
	plan.OpRowIsNull: func(v types.Value) types.Value {
		return types.NewBool(v.IsNull() || !slices.ContainsFunc(v.Record().Fields, func(f types.Value) bool { return !f.IsNull() }))
	},
	plan.OpRowNotNull: func(v types.Value) types.Value { return types.NewBool(!v.IsNull() && !hasNull(v.Record().Fields)) },
}

func unary(arg eval, f func(types.Value) types.Value) eval {
	return func(row Row) (types.Value, error) {
		v, err := arg(row)
		if err != nil {
			return types.Null, err
		}
		return f(v), nil
	}
}

func (c *compiler) isDistinct(e *plan.Expr, row layout) eval {
	equal := c.binary(e)
	return c.applying(e, row, func(args Row) (types.Value, error) {
		if hasNull(args) {
			return types.NewBool(args[0].IsNull() != args[1].IsNull()), nil
		}
		same, err := equal(args[0], args[1])
		return types.NewBool(!same.Bool()), err
	})
}

// hashedList is the length from which IN probes a hash table of its list.
const hashedList = 9

func (c *compiler) quantified(e *plan.Expr, row layout) eval {
	compare, decisive := c.binary(e), e.Op == plan.OpAny
	var members *keySet
	if name := e.Comparison(); (decisive && name == "=" || !decisive && name == "<>") && !e.Call.Args[0].IsRow() {
		members = c.keySet(e.Call.Args[:1])
	}
	// An array is hashed when it is seen for the second time in a row.
	var last *types.Array
	var run uint64
	return c.applying(e, row, func(args Row) (types.Value, error) {
		if args[1].IsNull() {
			return types.Null, nil
		}
		array, result := args[1].Array(), types.NewBool(!decisive)
		if members != nil && len(array.Elems) >= hashedList && !args[0].IsNull() {
			if array == last && run == c.m.run.generation {
				return probeList(members, array, args[:1], decisive), nil
			}
			last, run = array, c.m.run.generation
			members.reset()
		}
		for _, element := range array.Elems {
			if args[0].IsNull() || element.IsNull() {
				result = types.Null
				continue
			}
			switch v, err := compare(args[0], element); {
			case err != nil || !v.IsNull() && v.Bool() == decisive:
				return v, err
			case v.IsNull():
				result = types.Null
			}
		}
		return result, nil
	})
}

var nullKey = Row{types.Null}

func probeList(members *keySet, array *types.Array, key Row, ifFound bool) types.Value {
	if members.len() == 0 {
		for i := range array.Elems {
			members.insert(array.Elems[i : i+1])
		}
	}
	switch {
	case members.find(key) >= 0:
		return types.NewBool(ifFound)
	case members.find(nullKey) >= 0:
		return types.Null
	}
	return types.NewBool(!ifFound)
}

func caseExpr(parts []eval) eval {
	return func(row Row) (types.Value, error) {
		for i := 0; i+1 < len(parts); i += 2 {
			if v, err := parts[i](row); err != nil {
				return types.Null, err
			} else if v.Bool() {
				return parts[i+1](row)
			}
		}
		return parts[len(parts)-1](row)
	}
}

func coalesce(args []eval) eval {
	return func(row Row) (types.Value, error) {
		for _, arg := range args {
			if v, err := arg(row); err != nil || !v.IsNull() {
				return v, err
			}
		}
		return types.Null, nil
	}
}
