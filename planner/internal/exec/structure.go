package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// structural returns the function of its arguments that an expression computes,
// for those that pick from or build arrays, rows and documents. Otherwise it returns nil.
func structural(e *plan.Expr) func(args Row) (types.Value, error) {
	switch e.Op {
	case plan.OpGreatest, plan.OpLeast:
		return func(args Row) (types.Value, error) { return extreme(e.Type, args, e.Op == plan.OpGreatest), nil }
	case plan.OpArray:
		return func(args Row) (types.Value, error) {
			return types.NewList(slices.Clone(args)), types.CheckSize(args...)
		}
	case plan.OpStack:
		return func(args Row) (types.Value, error) {
			if err := types.CheckSize(args...); err != nil {
				return types.Null, err
			}
			return builtin.ArrayStack(args)
		}
	case plan.OpRow:
		return func(args Row) (types.Value, error) {
			return types.NewRecord(e.Type, slices.Clone(args)), types.CheckSize(args...)
		}
	case plan.OpField:
		return func(args Row) (types.Value, error) { return fieldOf(args[0], e.N, e.Type) }
	case plan.OpSetField:
		return func(args Row) (types.Value, error) {
			fields := make(Row, len(e.Type.Fields))
			if !args[0].IsNull() {
				copy(fields, args[0].Record().Fields)
			}
			fields[e.N] = args[1]
			return types.NewRecord(e.Type, fields), types.CheckSize(fields...)
		}
	case plan.OpElement, plan.OpSlice:
		get := subscripter(e)
		return func(args Row) (types.Value, error) {
			if hasNull(args) {
				return types.Null, nil
			}
			return get(args[0], args[1:]), nil
		}
	case plan.OpSetElement, plan.OpSetSlice:
		return func(args Row) (types.Value, error) {
			return assignPart(e, args[0], args[1:len(args)-1], args[len(args)-1])
		}
	}
	return nil
}

func extreme(t *types.Type, values Row, greatest bool) (best types.Value) {
	for _, v := range values {
		if v.IsNull() {
			continue
		}
		if order := t.Compare(v, best); best.IsNull() || greatest && order > 0 || !greatest && order < 0 {
			best = v
		}
	}
	return best
}

// fieldOf checks the field's type, since a value of type record may not be what the query said it is.
func fieldOf(row types.Value, i int, want *types.Type) (types.Value, error) {
	if row.IsNull() {
		return types.Null, nil
	}
	r := row.Record()
	if i >= len(r.Fields) {
		return types.Null, rowMismatch().WithDetail("The row has only %d attributes.", len(r.Fields))
	}
	if got := r.Type.Base().Fields[i].Type; got != want && !got.Base().Is(want.Base()) && (!got.IsRow() || !want.Is(types.Record)) {
		return types.Null, rowMismatch().WithDetail("Returned type %s at ordinal position %d, but query expects %s.", got, i+1, want)
	}
	return r.Fields[i], nil
}

func rowMismatch() *sqlerr.Error {
	return sqlerr.New(sqlerr.DatatypeMismatch, "function return row and query-specified return row do not match")
}

func subscripter(e *plan.Expr) func(whole types.Value, subscripts Row) types.Value {
	switch {
	case e.Op == plan.OpSlice:
		return func(array types.Value, subscripts Row) types.Value {
			return builtin.ArraySlice(array, sliceBounds(subscripts, e.N))
		}
	case e.Args[0].Type.Base() == types.JSONB:
		return builtin.JSONBGet
	}
	indexes := make([]int, len(e.Args)-1)
	return func(array types.Value, subscripts Row) types.Value {
		return builtin.ArrayGet(array, asIndexes(indexes, subscripts))
	}
}

func asIndexes(dst []int, subscripts Row) []int {
	for i, v := range subscripts {
		dst[i] = int(v.Int())
	}
	return dst
}

func sliceBounds(subscripts Row, omitted int) []builtin.Bounds {
	bounds := make([]builtin.Bounds, len(subscripts)/2)
	for i := range bounds {
		bounds[i] = builtin.Bounds{
			Lower: int(subscripts[2*i].Int()), Upper: int(subscripts[2*i+1].Int()),
			NoLower: omitted>>(2*i)&1 != 0, NoUpper: omitted>>(2*i+1)&1 != 0,
		}
	}
	return bounds
}

func assignPart(e *plan.Expr, whole types.Value, subscripts Row, value types.Value) (types.Value, error) {
	switch {
	case hasNull(subscripts):
		return types.Null, sqlerr.New(sqlerr.NullValueNotAllowed, "subscript in assignment must not be null")
	case e.Type == types.JSONB:
		return builtin.JSONBSet(whole, subscripts, value)
	case e.Op == plan.OpSetSlice:
		return builtin.ArraySetSlice(whole, sliceBounds(subscripts, e.N), value)
	}
	return builtin.ArraySet(whole, asIndexes(make([]int, len(subscripts)), subscripts), value)
}
