package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (c *compiler) subquery(e *plan.Expr, row layout) eval {
	c.varying++
	var op operator
	var inputs stamp
	outer := c.expose(row, e.Sub.Free(), func() {
		inputs = c.watch(func() { op = c.query(&e.Sub.Query) })
	})
	if e.Sub.Kind == plan.Any {
		return c.anySubquery(e, row, op, outer, inputs)
	}
	result := map[plan.SubqueryKind]func(operator) (types.Value, error){plan.Exists: exists, plan.Scalar: onlyValue}[e.Sub.Kind]
	if e.Sub.Kind == plan.Array {
		stack := e.Sub.Exprs[0].Type.Is(e.Type)
		result = func(op operator) (types.Value, error) { return collectArray(op, stack) }
	}
	var value types.Value
	volatile := e.Sub.Volatile()
	return func(row Row) (_ types.Value, err error) {
		if outer.set(row, volatile); inputs.stale() {
			if err = op.open(); err == nil {
				value, err = result(op)
			}
			if err != nil {
				inputs.forget()
			}
		}
		return value, err
	}
}

func exists(op operator) (types.Value, error) {
	rows, err := op.next(1)
	return types.NewBool(len(rows) > 0), err
}

func onlyValue(op operator) (types.Value, error) {
	rows, err := op.next(2)
	if err != nil || len(rows) == 0 {
		return types.Null, err
	}
	v := rows[0][0]
	if rows = rows[1:]; len(rows) == 0 {
		rows, err = op.next(1)
	}
	if len(rows) > 0 {
		err = sqlerr.New(sqlerr.CardinalityViolation, "more than one row returned by a subquery used as an expression")
	}
	return v, err
}

func collectArray(op operator, stack bool) (types.Value, error) {
	var elements Row
	err := drain(op, func(row Row) error {
		switch elements = append(elements, row[0]); {
		case stack && row[0].IsNull():
			return sqlerr.New(sqlerr.NullValueNotAllowed, "cannot accumulate null arrays")
		case stack && len(row[0].Array().Elems) == 0:
			return sqlerr.New(sqlerr.ArraySubscriptError, "cannot accumulate empty arrays")
		}
		return nil
	})
	if err != nil || !stack {
		return types.NewList(elements), err
	}
	return builtin.ArrayStack(elements)
}

// anyTest compares one left side with the rows of a subquery.
type anyTest struct {
	test eval
	// pair has the left side, and then room for a row.
	pair  Row
	width int
}

// against returns sofar OR the test of each row.
func (a *anyTest) against(rows []Row, sofar types.Value) (types.Value, error) {
	for _, row := range rows {
		copy(a.pair[a.width:], row)
		switch v, err := a.test(a.pair); {
		case err != nil || v.Bool():
			return v, err
		case v.IsNull():
			sofar = v
		}
	}
	return sofar, nil
}

func (a *anyTest) stream(op operator) (result types.Value, err error) {
	result, err = types.NewBool(false), op.open()
	for err == nil && !result.Bool() {
		var rows []Row
		if rows, err = op.next(batchSize); len(rows) == 0 {
			break
		}
		result, err = a.against(rows, result)
	}
	return result, err
}

func (c *compiler) anySubquery(e *plan.Expr, row layout, op operator, outer *slots, inputs stamp) eval {
	width := len(e.Args)
	a := &anyTest{test: c.expr(e.Sub.Test, slices.Concat(e.Sub.Left, e.Sub.Right)), pair: make(Row, 2*width), width: width}
	left, key := c.exprs(e.Args, row), a.pair[:width]
	// A subquery that ignores the current row is kept: in a hash table where it can be, and otherwise as a list.
	hashed, listed := c.keySet(typesOf(e.Sub.Exprs)), c.buffer(width)
	keep := func(row Row) error {
		if e.Sub.Equality && !hasNull(row) {
			hashed.insert(row)
		} else {
			listed.keep(row)
		}
		return nil
	}
	return func(row Row) (types.Value, error) {
		if err := evalAll(left, row, key); err != nil {
			return types.Null, err
		}
		if len(outer.from) > 0 {
			outer.set(row, true)
			return a.stream(op)
		}
		if inputs.stale() {
			hashed.reset()
			listed.reset()
			if err := each(op, keep); err != nil {
				inputs.forget()
				return types.Null, err
			}
		}
		if !hasNull(key) {
			if hashed.len() > 0 && hashed.find(key) >= 0 {
				return types.NewBool(true), nil
			}
			return a.against(listed.rows, types.NewBool(false))
		}
		if width == 1 && hashed.len() > 0 {
			return types.Null, nil
		}
		result, err := a.against(hashed.keys.rows, types.NewBool(false))
		if err != nil {
			return types.Null, err
		}
		return a.against(listed.rows, result)
	}
}
