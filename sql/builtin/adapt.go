package builtin

import (
	"net/netip"

	"github.com/meridian-sql/meridian/sql/internal/jsonb"
	"github.com/meridian-sql/meridian/sql/types"
)

// Short names for what every body mentions.
type (
	value = types.Value
	env   = types.Env
)

var null = types.Null

// native is a Go type that values convert to and from, so that a body can be a plain Go function.
type native interface {
	value | bool | int | int64 | float64 | string | []byte |
		types.Decimal | types.Duration | jsonb.Doc | netip.Prefix | *types.Array
}

// conversions returns the functions between values and T. An absent Doc is NULL.
func conversions[T native]() (from func(value) T, to func(T) value) {
	set := func(f, t any) { from, to = f.(func(value) T), t.(func(T) value) }
	switch any(*new(T)).(type) {
	case value:
		same := func(v value) value { return v }
		set(same, same)
	case bool:
		set(value.Bool, types.NewBool)
	case int:
		set(intOf, newInt)
	case int64:
		set(value.Int, types.NewInt)
	case float64:
		set(value.Float, types.NewFloat)
	case string:
		set(value.Str, types.NewText)
	case []byte:
		set(value.Bytes, types.NewBytes)
	case types.Decimal:
		set(value.Numeric, types.NewNumeric)
	case types.Duration:
		set(value.Interval, types.NewInterval)
	case jsonb.Doc:
		set(docOf, newDoc)
	case netip.Prefix:
		set(value.Inet, types.NewInet)
	case *types.Array:
		set(value.Array, func(a *types.Array) value { return types.NewArray(a.Dims, a.Elems) })
	}
	return from, to
}

func intOf(v value) int  { return int(v.Int()) }
func newInt(i int) value { return types.NewInt(int64(i)) }

func reader[T native]() func(value) T { from, _ := conversions[T](); return from }
func writer[T native]() func(T) value { _, to := conversions[T](); return to }

// of1, of2 and of3 make a Body of a function that cannot fail.
func of1[A, R native](f func(A) R) Body {
	a, r := reader[A](), writer[R]()
	return func(_ *env, args []value) (value, error) { return r(f(a(args[0]))), nil }
}

func of2[A, B, R native](f func(A, B) R) Body {
	a, b, r := reader[A](), reader[B](), writer[R]()
	return func(_ *env, args []value) (value, error) { return r(f(a(args[0]), b(args[1]))), nil }
}

func of3[A, B, C, R native](f func(A, B, C) R) Body {
	return try3(func(a A, b B, c C) (R, error) { return f(a, b, c), nil })
}

// try1, try2 and try3 make a Body of a function that can.
func try1[A, R native](f func(A) (R, error)) Body {
	a, r := reader[A](), checked[R]()
	return func(_ *env, args []value) (value, error) { return r(f(a(args[0]))) }
}

func try2[A, B, R native](f func(A, B) (R, error)) Body {
	a, b, r := reader[A](), reader[B](), checked[R]()
	return func(_ *env, args []value) (value, error) { return r(f(a(args[0]), b(args[1]))) }
}

func try3[A, B, C, R native](f func(A, B, C) (R, error)) Body {
	a, b, c, r := reader[A](), reader[B](), reader[C](), checked[R]()
	return func(_ *env, args []value) (value, error) { return r(f(a(args[0]), b(args[1]), c(args[2]))) }
}

// in1 and in2 make a Body of a function that also needs the session's settings.
func in1[A, R native](f func(*env, A) (R, error)) Body {
	a, r := reader[A](), checked[R]()
	return func(e *env, args []value) (value, error) { return r(f(e, a(args[0]))) }
}

func in2[A, B, R native](f func(*env, A, B) (R, error)) Body {
	a, b, r := reader[A](), reader[B](), checked[R]()
	return func(e *env, args []value) (value, error) { return r(f(e, a(args[0]), b(args[1]))) }
}

func checked[R native]() func(R, error) (value, error) {
	to := writer[R]()
	return func(result R, err error) (value, error) {
		if err != nil {
			return null, err
		}
		return to(result), nil
	}
}

func constant(v value) Body { return func(*env, []value) (value, error) { return v, nil } }

func identity(_ *env, args []value) (value, error) { return args[0], nil }

// swapped returns body with its two arguments exchanged.
func swapped(body Body) Body {
	return func(e *env, args []value) (value, error) { return body(e, []value{args[1], args[0]}) }
}

// negated returns the opposite of a body that returns a boolean.
func negated(body Body) Body {
	return func(e *env, args []value) (value, error) {
		v, err := body(e, args)
		return types.NewBool(!v.Bool()), err
	}
}

// optional returns the i'th argument, or a default if the call has too few.
func optional(args []value, i int, otherwise value) value {
	if i < len(args) {
		return args[i]
	}
	return otherwise
}

// variadicArgs returns the arguments from start of a function that is variadic
// "any", and their types. An array written with VARIADIC is unpacked; ok is false if it is NULL.
func variadicArgs(c *Call, args []value, start int) (values []value, typeOf func(i int) *types.Type, ok bool) {
	if !c.Spread {
		return args[start:], func(i int) *types.Type { return c.Params[start+i] }, true
	}
	if args[start].IsNull() {
		return nil, nil, false
	}
	return args[start].Array().Elems, func(int) *types.Type { return c.Params[start].Base().Elem }, true
}

func textValues(items []string) []value {
	values := make([]value, len(items))
	for i, s := range items {
		values[i] = types.NewText(s)
	}
	return values
}
