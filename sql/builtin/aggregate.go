package builtin

import (
	"math"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func aggregate(signature string, newState func(c *Call) Accumulator) *Func {
	f := register(signature, Aggregate)
	f.NewAccumulators = func(c *Call) func() Accumulator { return func() Accumulator { return newState(c) } }
	return f
}

// combining marks an aggregate whose accumulators are Combiners, with a state of the given type.
func (f *Func) combining(state *types.Type) *Func {
	f.partialType = func(*Call) *types.Type { return state }
	return f
}

func recordOf(fields ...*types.Type) *types.Type {
	named := make([]types.Field, len(fields))
	for i, t := range fields {
		named[i] = types.Field{Type: t, Mod: types.NoMod}
	}
	return types.RecordOf(named)
}

func init() {
	aggregate("count() int8", func(*Call) Accumulator { return new(counter) }).combining(types.Int8)
	aggregate("count(any) int8", func(*Call) Accumulator { return new(counter) }).combining(types.Int8)

	const ordered = "int2 int4 int8 float4 float8 numeric text bpchar citext date time timetz timestamp timestamptz interval inet oid tid anyarray anyenum"
	each(ordered, "(T) T", func(signature string, _ *types.Type) {
		defineFold("min"+signature, extreme(-1)).comparing(0)
		defineFold("max"+signature, extreme(1)).comparing(0)
	})
	defineFold("bool_and(bool) bool", extreme(-1)).alias("every")
	defineFold("bool_or(bool) bool", extreme(1))
	each("int2 int4 int8 bit", "(T) T", func(signature string, _ *types.Type) {
		defineFold("bit_and"+signature, byOperator("&"))
		defineFold("bit_or"+signature, byOperator("|"))
		defineFold("bit_xor"+signature, byOperator("#"))
	})
	for _, signature := range []string{"(int2) int8", "(int4) int8", "(float4) float4", "(float8) float8", "(interval) interval"} {
		defineFold("sum"+signature, byOperator("+"))
	}
	each("int8 numeric", "sum(T) numeric", func(signature string, t *types.Type) {
		aggregate(signature, func(*Call) Accumulator { return &exactSummer{integers: t.IsInteger()} }).combining(exactSumState)
	})
	each("int2 int4 int8 numeric", "avg(T) numeric", func(signature string, t *types.Type) {
		aggregate(signature, func(*Call) Accumulator { return &exactSummer{integers: t.IsInteger(), average: true} }).combining(exactSumState)
	})
	aggregate("avg(interval) interval", func(*Call) Accumulator { return new(intervalAverage) })

	each("text bytea", "string_agg(T, T) T", func(signature string, _ *types.Type) {
		aggregate(signature, func(*Call) Accumulator { return new(joiner) }).CalledOnNull()
	})
	collect("array_agg(anynonarray) anyarray", func(_ *Call, _ *env, items []value) (value, error) { return types.NewList(items), nil })
	collect("array_agg(anyarray) anyarray", func(_ *Call, _ *env, items []value) (value, error) {
		switch {
		case slices.ContainsFunc(items, value.IsNull):
			return null, sqlerr.New(sqlerr.NullValueNotAllowed, "cannot accumulate null arrays")
		case len(items[0].Array().Elems) == 0:
			return null, errSubscript("cannot accumulate empty arrays")
		}
		return ArrayStack(items)
	})
}

type counter struct{ n int64 }

func (c *counter) Add(*env, []value) error    { c.n++; return nil }
func (c *counter) Result(*env) (value, error) { return c.Partial(), nil }
func (c *counter) Partial() value             { return types.NewInt(c.n) }

func (c *counter) Combine(_ *env, partial value) error { c.n += partial.Int(); return nil }

// folder is an aggregate whose state is its result so far, and whose step takes that and one more value.
type folder struct {
	step Body
	args [2]value // the state, and room for the next value
}

func defineFold(signature string, newStep func(*Call) Body) *Func {
	f := register(signature, Aggregate)
	f.partialType = func(c *Call) *types.Type { return c.Result }
	f.NewAccumulators = func(c *Call) func() Accumulator {
		step := newStep(c)
		return func() Accumulator { return &folder{step: step} }
	}
	return f
}

func (f *folder) Add(e *env, args []value) error { return f.Combine(e, args[0]) }
func (f *folder) Result(*env) (value, error)     { return f.args[0], nil }
func (f *folder) Partial() value                 { return f.args[0] }

func (f *folder) Combine(e *env, v value) (err error) {
	switch {
	case v.IsNull():
	case f.args[0].IsNull():
		f.args[0] = v.Clone()
	default:
		f.args[1] = v
		f.args[0], err = f.step(e, f.args[:])
		f.args[1] = null
	}
	return err
}

// extreme keeps the lesser or the greater value, and of equal ones the later.
func extreme(sign int) func(*Call) Body {
	return func(c *Call) Body {
		return func(_ *env, args []value) (value, error) {
			if c.Params[0].Compare(args[0], args[1])*sign > 0 {
				return args[0], nil
			}
			return args[1].Clone(), nil
		}
	}
}

func byOperator(name string) func(*Call) Body {
	return func(c *Call) Body {
		call, err := ResolveOperator(name, c.Result, c.Result)
		if err != nil {
			panic("builtin: " + err.Error())
		}
		return call.Body()
	}
}

// exactSummer is sum or avg of integers or numerics.
type exactSummer struct {
	integers, average bool
	n                 int64
	// The total is small plus large, which takes the sum so far whenever that would outgrow 64 bits.
	small value
	large *number
}

var exactSumState = recordOf(types.Int8, types.Numeric)

func asNumber(v value, integer bool) number {
	if integer {
		return decimal.FromInt(v.Int())
	}
	return v.Numeric()
}

func (s *exactSummer) Add(_ *env, args []value) error {
	switch s.n++; {
	case !s.integers:
		s.add(args[0])
	case args[0].Int() == math.MinInt64:
		s.add(types.NewNumeric(decimal.FromInt(math.MinInt64)))
	default:
		s.add(types.NewSmallNumeric(args[0].Int(), 0))
	}
	return nil
}

func (s *exactSummer) add(v value) {
	if sum, ok := addSmall(s.small, v, 1); ok {
		s.small = sum
		return
	}
	if !s.small.IsNull() {
		s.large = new(s.sum())
	}
	s.small = v
}

func (s *exactSummer) sum() number {
	switch {
	case s.small.IsNull():
		return number{}
	case s.large == nil:
		return s.small.Numeric()
	}
	return s.large.Add(s.small.Numeric())
}

func (s *exactSummer) Result(*env) (value, error) {
	switch {
	case s.n == 0:
		return null, nil
	case !s.average:
		return inRange(s.sum())
	}
	mean, err := s.sum().Div(decimal.FromInt(s.n))
	return types.NewNumeric(mean), err
}

func (s *exactSummer) Partial() value {
	return types.NewRecord(exactSumState, []value{types.NewInt(s.n), types.NewNumeric(s.sum())})
}

func (s *exactSummer) Combine(_ *env, partial value) error {
	fields := partial.Record().Fields
	s.n += fields[0].Int()
	s.add(fields[1])
	return nil
}

type intervalAverage struct {
	n   int64
	sum types.Duration
}

func (a *intervalAverage) Add(_ *env, args []value) (err error) {
	a.n++
	a.sum, err = a.sum.Add(args[0].Interval())
	return err
}

func (a *intervalAverage) Result(*env) (value, error) {
	if a.n == 0 {
		return null, nil
	}
	mean, err := a.sum.Div(float64(a.n))
	return types.NewInterval(mean), err
}

// joiner is string_agg.
type joiner struct {
	started bool
	text    strings.Builder
}

func (j *joiner) Add(_ *env, args []value) error {
	if args[0].IsNull() {
		return nil
	}
	if j.started {
		j.text.WriteString(args[1].Str())
	}
	j.started = true
	j.text.WriteString(args[0].Str())
	return types.CheckLength(j.text.Len())
}

func (j *joiner) Result(*env) (value, error) {
	if !j.started {
		return null, nil
	}
	return types.NewText(j.text.String()), nil
}

// collector keeps every argument of every row, NULLs too, for finish. With no rows the result is NULL.
type collector struct {
	call   *Call
	finish func(c *Call, e *env, items []value) (value, error)
	items  []value
}

func collect(signature string, finish func(c *Call, e *env, items []value) (value, error)) *Func {
	return aggregate(signature, func(c *Call) Accumulator { return &collector{call: c, finish: finish} }).CalledOnNull()
}

func (c *collector) Add(_ *env, args []value) error {
	for _, v := range args {
		c.items = append(c.items, v.Clone())
	}
	return nil
}

func (c *collector) Result(e *env) (value, error) {
	if len(c.items) == 0 {
		return null, nil
	}
	return c.finish(c.call, e, slices.Clip(c.items))
}
