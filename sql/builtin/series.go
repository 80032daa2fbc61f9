package builtin

import (
	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	for _, signature := range []string{"generate_series(T, T) setof T", "generate_series(T, T, T) setof T"} {
		each("int4 int8", signature, func(signature string, _ *types.Type) {
			DefineRows(signature, func(_ *env, args []value) (Rows, error) {
				step := optional(args, 2, newInt(1)).Int()
				if step == 0 {
					return nil, errZeroStep()
				}
				return integerSeries(args[0].Int(), args[1].Int(), step), nil
			})
		})
		each("numeric", signature, func(signature string, _ *types.Type) { DefineRows(signature, numericSeries) })
	}
	DefineRows("generate_series(timestamp, timestamp, interval) setof timestamp", func(_ *env, args []value) (Rows, error) {
		return timeSeries(args, types.UTC)
	})
	DefineRows("generate_series(timestamptz, timestamptz, interval) setof timestamptz", func(e *env, args []value) (Rows, error) {
		return timeSeries(args, e.Zone)
	}).Stable()
}

func errZeroStep() error { return sqlerr.Invalid("step size cannot equal zero") }

func integerSeries(next, last, step int64) Rows {
	overflowed := false
	return func() (value, bool, error) {
		if overflowed || step > 0 && next > last || step < 0 && next < last {
			return null, false, nil
		}
		current := next
		next += step
		overflowed = (next > current) != (step > 0)
		return types.NewInt(current), true, nil
	}
}

// series yields first and its successors, until they pass last in the direction of sign.
func series(t *types.Type, first, last value, sign int, successor func(value) (value, error)) (Rows, error) {
	if sign == 0 {
		return nil, errZeroStep()
	}
	current := null
	return func() (_ value, ok bool, err error) {
		if current.IsNull() {
			current = first
		} else if current, err = successor(current); err != nil {
			return null, false, err
		}
		return current, t.Compare(current, last)*sign <= 0, nil
	}, nil
}

func numericSeries(_ *env, args []value) (Rows, error) {
	for i, arg := range args {
		if d := arg.Numeric(); d.Form() != decimal.Finite {
			return nil, sqlerr.Invalid("%s cannot be %s", [...]string{"start value", "stop value", "step size"}[i], d.Abs())
		}
	}
	step := optional(args, 2, types.NewNumeric(decimal.FromInt(1))).Numeric()
	return series(types.Numeric, args[0], args[1], step.Sign(), func(v value) (value, error) {
		return types.NewNumeric(v.Numeric().Add(step)), nil
	})
}

func timeSeries(args []value, zone *types.Zone) (Rows, error) {
	step := args[2].Interval()
	return series(types.Timestamp, args[0], args[1], step.Compare(types.Duration{}), func(v value) (value, error) {
		ts, err := step.AddTo(v.Int(), zone)
		return types.NewInt(ts), err
	})
}
