package builtin

import (
	"cmp"
	"math"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	for _, left := range []*types.Type{types.Float4, types.Float8} {
		for _, right := range []*types.Type{types.Float4, types.Float8} {
			defineFloatArithmetic(left, right)
		}
		n := left.Name
		operator("+ "+n+" -> "+n, identity)
		operator("- "+n+" -> "+n, of1(func(f float64) float64 { return -f }))
		operator("@ "+n+" -> "+n, of1(math.Abs)).alias("abs")
	}
	cast(integerTypes, "float8", Implicit, by(func(i int64) float64 { return float64(i) }))
	cast(integerTypes, "float4", Implicit, by(func(i int64) float64 { return float64(float32(i)) }))
	cast("float4", "float8", Implicit, nil)
	cast("float8", "float4", Assignment, byTry(toFloat4))
	each(integerTypes, "T", func(name string, t *types.Type) {
		cast("float4 float8", name, Assignment, byTry(func(f float64) (value, error) {
			f = math.RoundToEven(f)
			return fitInt(t, int64(f), f >= math.MinInt64 && f < math.MaxInt64)
		}))
	})

	operator("float8 ^ float8 -> float8", try2(floatPower)).alias("power").alias("pow")
	operator("|/ float8 -> float8", try1(func(f float64) (float64, error) {
		if f < 0 {
			return 0, sqlerr.New(sqlerr.InvalidArgumentForPowerFunction, "cannot take square root of a negative number")
		}
		return math.Sqrt(f), nil
	})).alias("sqrt")
	operator("||/ float8 -> float8", of1(math.Cbrt)).alias("cbrt")
	Define("ceil(float8) float8", of1(math.Ceil)).alias("ceiling")
	Define("floor(float8) float8", of1(math.Floor))
	Define("round(float8) float8", of1(math.RoundToEven))
	Define("trunc(float8) float8", of1(math.Trunc))
	Define("sign(float8) float8", of1(func(f float64) float64 {
		if math.IsNaN(f) {
			return 0
		}
		return float64(cmp.Compare(f, 0))
	}))
	Define("exp(float8) float8", try1(func(f float64) (float64, error) { return checkFloat(exp(f), isInf(f), isInf(f)) }))
	Define("ln(float8) float8", logarithm(ln))
	Define("log(float8) float8", logarithm(log10)).alias("log10")
	Define("pi() float8", constant(types.NewFloat(math.Pi)))
	Define("width_bucket(float8, float8, float8, int4) int4", floatBucket)
}

func defineFloatArithmetic(left, right *types.Type) {
	t, finish := types.Float8, checkFloat
	if left == types.Float4 && right == types.Float4 {
		t = types.Float4
		finish = func(f float64, mayBeInf, mayBeZero bool) (float64, error) {
			return checkFloat(float64(float32(f)), mayBeInf, mayBeZero)
		}
	}
	op := func(name, suffix string, compute func(a, b float64) (float64, error)) {
		f := operator(left.Name+" "+name+" "+right.Name+" -> "+t.Name, func(_ *env, args []value) (value, error) {
			result, err := compute(args[0].Float(), args[1].Float())
			return types.NewFloat(result), err
		})
		if left == right {
			f.alias(t.Name + suffix)
		}
	}
	op("+", "pl", func(a, b float64) (float64, error) { return finish(a+b, isInf(a) || isInf(b), true) })
	op("-", "mi", func(a, b float64) (float64, error) { return finish(a-b, isInf(a) || isInf(b), true) })
	op("*", "mul", func(a, b float64) (float64, error) { return finish(a*b, isInf(a) || isInf(b), a == 0 || b == 0) })
	op("/", "div", func(a, b float64) (float64, error) {
		if b == 0 && !math.IsNaN(a) {
			return 0, errDivisionByZero()
		}
		return finish(a/b, isInf(a), a == 0 || isInf(b))
	})
}

func isInf(f float64) bool { return math.IsInf(f, 0) }

// checkFloat refuses a result that became infinite or zero only by leaving the type's range.
func checkFloat(f float64, mayBeInf, mayBeZero bool) (float64, error) {
	switch {
	case isInf(f) && !mayBeInf:
		return 0, errFloatOverflow()
	case f == 0 && !mayBeZero:
		return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "value out of range: underflow")
	}
	return f, nil
}

func errFloatOverflow() error {
	return sqlerr.New(sqlerr.NumericValueOutOfRange, "value out of range: overflow")
}

func toFloat4(f float64) (float64, error) { return checkFloat(float64(float32(f)), isInf(f), f == 0) }

func floatPower(a, b float64) (float64, error) {
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.Pow(a, b), nil
	case a == 0 && b < 0:
		return 0, sqlerr.New(sqlerr.InvalidArgumentForPowerFunction, "zero raised to a negative power is undefined")
	case a < 0 && b != math.Floor(b):
		return 0, sqlerr.New(sqlerr.InvalidArgumentForPowerFunction, "a negative number raised to a non-integer power yields a complex result")
	}
	infinite := isInf(a) || isInf(b)
	return checkFloat(pow(a, b), infinite, infinite || a == 0)
}

func logarithm(log func(float64) float64) Body {
	return try1(func(f float64) (float64, error) {
		switch {
		case f == 0:
			return 0, sqlerr.New(sqlerr.InvalidArgumentForLogarithm, "cannot take logarithm of zero")
		case f < 0:
			return 0, sqlerr.New(sqlerr.InvalidArgumentForLogarithm, "cannot take logarithm of a negative number")
		}
		return log(f), nil
	})
}

func floatBucket(_ *env, args []value) (value, error) {
	x, low, high, count := args[0].Float(), args[1].Float(), args[2].Float(), args[3].Int()
	if err := checkBuckets(count, math.IsNaN(x) || math.IsNaN(low) || math.IsNaN(high), isInf(low) || isInf(high), low == high); err != nil {
		return null, err
	}
	if low > high {
		x, low, high = -x, -low, -high
	}
	switch {
	case x < low:
		return types.NewInt(0), nil
	case x >= high:
		return fitInt(types.Int4, count+1, true)
	}
	position := float64(count) * (x - low) / (high - low)
	if isInf(position) || isInf(high-low) {
		position = float64(count) * ((x/2 - low/2) / (high/2 - low/2))
	}
	return types.NewInt(min(int64(position)+1, count)), nil
}

func checkBuckets(count int64, nan, infinite, empty bool) error {
	var problem string
	switch {
	case count <= 0:
		problem = "count must be greater than zero"
	case nan:
		problem = "operand, lower bound, and upper bound cannot be NaN"
	case infinite:
		problem = "lower and upper bounds must be finite"
	case empty:
		problem = "lower bound cannot equal upper bound"
	default:
		return nil
	}
	return sqlerr.New(sqlerr.InvalidArgumentForWidthBucketFunction, "%s", problem)
}
