package builtin

import (
	"math"
	"strconv"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

const integerTypes = "int2 int4 int8"

func init() {
	integers := []*types.Type{types.Int2, types.Int4, types.Int8}
	for i, left := range integers {
		for j, right := range integers {
			defineIntegerArithmetic(left, right, integers[max(i, j)])
			if i < j {
				cast(left.Name, right.Name, Implicit, nil)
			} else if i > j {
				cast(left.Name, right.Name, Assignment, func(_ *env, v value) (value, error) { return fitInt(right, v.Int(), true) })
			}
		}
		defineIntegerFunctions(left)
	}
	each("int4 int8", "gcd(T, T) T", func(signature string, t *types.Type) {
		Define(signature, try2(func(a, b int64) (value, error) { return absInt(t, gcd(a, b)) }))
	})
	each("int4 int8", "lcm(T, T) T", func(signature string, t *types.Type) {
		Define(signature, try2(func(a, b int64) (value, error) {
			if a == 0 || b == 0 {
				return types.NewInt(0), nil
			}
			product, ok := mulInt(a/gcd(a, b), b)
			if !ok {
				return null, errIntRange(t)
			}
			return absInt(t, product)
		}))
	})
	Define("to_hex(int4) text", of1(func(i int64) string { return strconv.FormatUint(uint64(uint32(i)), 16) }))
	Define("to_hex(int8) text", of1(func(i int64) string { return strconv.FormatUint(uint64(i), 16) }))

	const regTypes = "regproc regprocedure regoper regoperator regclass regtype regnamespace regrole regcollation"
	cast("int2 int4", "oid "+regTypes, Implicit, by(func(i int64) int64 { return int64(uint32(i)) }))
	cast("int8", "oid "+regTypes, Implicit, byTry(func(i int64) (int64, error) {
		if i < 0 || i > math.MaxUint32 {
			return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "OID out of range")
		}
		return i, nil
	}))
	cast("oid "+regTypes, "int4", Assignment, by(func(i int64) int64 { return int64(int32(i)) }))
	cast("oid "+regTypes, "int8", Assignment, nil)
	cast("oid", regTypes, Implicit, nil)
	cast(regTypes, "oid", Implicit, nil)
	for _, pair := range [][2]string{{"regproc", "regprocedure"}, {"regoper", "regoperator"}} {
		cast(pair[0], pair[1], Implicit, nil)
		cast(pair[1], pair[0], Implicit, nil)
	}
	stableCast("text varchar", "regclass", Implicit, func(e *env, v value) (value, error) {
		return types.RegClass.Parse(e, v.Str(), types.NoMod)
	})
}

// defineIntegerArithmetic spells its bodies out, as they are the ones most often run.
func defineIntegerArithmetic(left, right, t *types.Type) {
	signature := func(name string) string { return left.Name + " " + name + " " + right.Name + " -> " + t.Name }
	operators := map[string]*Func{}
	operators["pl"] = binaryOperator(signature("+"), func(x, y value) (value, error) {
		a, b := x.Int(), y.Int()
		return fitInt(t, a+b, (a+b > a) == (b > 0))
	})
	operators["mi"] = binaryOperator(signature("-"), func(x, y value) (value, error) {
		a, b := x.Int(), y.Int()
		return fitInt(t, a-b, (a-b < a) == (b > 0))
	})
	operators["mul"] = binaryOperator(signature("*"), func(x, y value) (value, error) {
		product, ok := mulInt(x.Int(), y.Int())
		return fitInt(t, product, ok)
	})
	operators["div"] = binaryOperator(signature("/"), func(x, y value) (value, error) {
		a, b := x.Int(), y.Int()
		if b == 0 {
			return null, errDivisionByZero()
		}
		return fitInt(t, a/b, a != math.MinInt64 || b != -1)
	})
	if left == right {
		for _, suffix := range []string{"pl", "mi", "mul", "div"} {
			operators[suffix].alias(t.Name + suffix)
		}
	}
}

func defineIntegerFunctions(t *types.Type) {
	op := func(signature string, body Body) (f *Func) {
		each(t.Name, signature, func(signature string, _ *types.Type) { f = operator(signature, body) })
		return f
	}
	op("T % T -> T", func(_ *env, args []value) (value, error) {
		if args[1].Int() == 0 {
			return null, errDivisionByZero()
		}
		return types.NewInt(args[0].Int() % args[1].Int()), nil
	}).alias("mod")
	op("+ T -> T", identity)
	op("- T -> T", try1(func(i int64) (value, error) { return fitInt(t, -i, i != math.MinInt64) }))
	op("@ T -> T", try1(func(i int64) (value, error) { return absInt(t, i) })).alias("abs")
	op("T & T -> T", of2(func(a, b int64) int64 { return a & b }))
	op("T | T -> T", of2(func(a, b int64) int64 { return a | b }))
	op("T # T -> T", of2(func(a, b int64) int64 { return a ^ b }))
	op("~ T -> T", of1(func(a int64) int64 { return ^a }))
	// A count of places wraps as the processor's does, and an int2 shifts as an int4.
	wrap, unused := int64(8*max(t.Len, 4)-1), 64-8*t.Len
	op("T << int4 -> T", of2(func(a, n int64) int64 { return a << (n & wrap) << unused >> unused }))
	op("T >> int4 -> T", of2(func(a, n int64) int64 { return a >> (n & wrap) }))
}

// fitInt returns i as a value of an integer type, if it was computed without overflow and is in range.
func fitInt(t *types.Type, i int64, ok bool) (value, error) {
	if unused := uint(64 - 8*t.Len); !ok || i<<unused>>unused != i {
		return null, errIntRange(t)
	}
	return types.NewInt(i), nil
}

func absInt(t *types.Type, i int64) (value, error) { return fitInt(t, max(i, -i), i != math.MinInt64) }

func mulInt(a, b int64) (int64, bool) {
	product := a * b
	if a == int64(int32(a)) && b == int64(int32(b)) {
		return product, true
	}
	return product, a == 0 || product/a == b && (a != -1 || b != math.MinInt64)
}

// gcd returns the greatest common divisor, or its negative.
func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func errIntRange(t *types.Type) error {
	return sqlerr.New(sqlerr.NumericValueOutOfRange, "%s out of range", t)
}

func errDivisionByZero() error { return sqlerr.New(sqlerr.DivisionByZero, "division by zero") }
