package builtin

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

type number = decimal.Decimal

func init() {
	cast(integerTypes, "numeric", Implicit, func(_ *env, v value) (value, error) { return types.NewNumeric(decimal.FromInt(v.Int())), nil })
	cast("float4", "numeric", Assignment, by(func(f float64) number { return decimal.FromFloat(f, 6) }))
	cast("float8", "numeric", Assignment, by(func(f float64) number { return decimal.FromFloat(f, 15) }))
	cast("numeric", "float8", Implicit, func(e *env, v value) (value, error) {
		if f := v.Numeric().Float64(); ordinary(f) {
			return types.NewFloat(f), nil
		}
		return types.Float8.Parse(e, v.Numeric().String(), types.NoMod)
	})
	cast("numeric", "float4", Implicit, func(e *env, v value) (value, error) {
		return types.Float4.Parse(e, v.Numeric().String(), types.NoMod)
	})
	each(integerTypes, "T", func(name string, t *types.Type) {
		cast("numeric", name, Assignment, byTry(func(d number) (value, error) { return numericToInt(t, d) }))
	})

	binaryOperator("numeric + numeric -> numeric", func(a, b value) (value, error) {
		if sum, ok := addSmall(a, b, 1); ok {
			return sum, nil
		}
		return inRange(a.Numeric().Add(b.Numeric()))
	}).alias("numeric_add")
	binaryOperator("numeric - numeric -> numeric", func(a, b value) (value, error) {
		if difference, ok := addSmall(a, b, -1); ok {
			return difference, nil
		}
		return inRange(a.Numeric().Sub(b.Numeric()))
	}).alias("numeric_sub")
	binaryOperator("numeric * numeric -> numeric", func(a, b value) (value, error) {
		x, xScale, xSmall := a.SmallNumeric()
		y, yScale, ySmall := b.SmallNumeric()
		if product, ok := decimal.MulSmall(x, y); ok && xSmall && ySmall && xScale+yScale <= smallScale {
			return types.NewSmallNumeric(product, xScale+yScale), nil
		}
		return inRange(a.Numeric().Mul(b.Numeric()))
	}).alias("numeric_mul")
	operator("numeric / numeric -> numeric", try2(number.Div)).alias("numeric_div")
	operator("numeric % numeric -> numeric", try2(number.Mod)).alias("mod")
	operator("numeric ^ numeric -> numeric", try2(number.Pow)).alias("power").alias("pow")
	operator("+ numeric -> numeric", identity)
	operator("- numeric -> numeric", of1(number.Neg))
	operator("@ numeric -> numeric", of1(number.Abs)).alias("abs")

	Define("div(numeric, numeric) numeric", try2(number.DivTrunc))
	Define("ceil(numeric) numeric", of1(number.Ceil)).alias("ceiling")
	Define("floor(numeric) numeric", of1(number.Floor))
	for _, params := range []string{"numeric", "numeric, int4"} {
		Define("round("+params+") numeric", rounding(number.Round))
		Define("trunc("+params+") numeric", rounding(number.Trunc))
	}
	Define("sign(numeric) numeric", of1(func(d number) number {
		if d.Form() == decimal.NaN {
			return d
		}
		return decimal.FromInt(int64(d.Sign()))
	}))
	Define("scale(numeric) int4", of1(scaleOf))
	Define("min_scale(numeric) int4", of1(func(d number) value { return scaleOf(d.Reduce()) }))
	Define("trim_scale(numeric) numeric", of1(number.Reduce))
	Define("sqrt(numeric) numeric", try1(number.Sqrt))
	Define("exp(numeric) numeric", try1(number.Exp))
	Define("ln(numeric) numeric", try1(number.Ln))
	Define("log(numeric) numeric", try1(func(d number) (number, error) { return d.Log(decimal.FromInt(10)) })).alias("log10")
	Define("log(numeric, numeric) numeric", swapped(try2(number.Log)))
	Define("gcd(numeric, numeric) numeric", of2(number.GCD))
	Define("lcm(numeric, numeric) numeric", try2(numericLCM))
	Define("factorial(int8) numeric", try1(decimal.Factorial))
	Define("width_bucket(numeric, numeric, numeric, int4) int4", numericBucket)
	Define("pg_size_pretty(numeric) text", of1(prettySize))
	Define("pg_size_pretty(int8) text", of1(func(n int64) string { return prettySize(decimal.FromInt(n)) }))
	Define("pg_size_bytes(text) int8", try1(sizeInBytes))
}

// smallScale is a scale at which nothing is rounded.
const smallScale = 1000

// addSmall returns a + sign*b, if all three fit in 64 bits.
func addSmall(a, b value, sign int64) (value, bool) {
	x, xScale, xSmall := a.SmallNumeric()
	y, yScale, ySmall := b.SmallNumeric()
	if !xSmall || !ySmall {
		return null, false
	}
	sum, ok := decimal.AddSmall(x, xScale, sign*y, yScale)
	return types.NewSmallNumeric(sum, max(xScale, yScale)), ok
}

func inRange(d number) (value, error) {
	d, err := d.Checked()
	return types.NewNumeric(d), err
}

func numericToInt(t *types.Type, d number) (value, error) {
	switch d.Form() {
	case decimal.NaN:
		return null, sqlerr.New(sqlerr.FeatureNotSupported, "cannot convert NaN to %s", t)
	case decimal.PosInf, decimal.NegInf:
		return null, sqlerr.New(sqlerr.FeatureNotSupported, "cannot convert infinity to %s", t)
	}
	i, ok := d.Int64()
	return fitInt(t, i, ok)
}

func rounding(round func(number, int) number) Body {
	const mostAfter, mostBefore = 16383, 131073
	return func(_ *env, args []value) (value, error) {
		scale := intOf(optional(args, 1, newInt(0)))
		return inRange(round(args[0].Numeric(), max(min(scale, mostAfter), -mostBefore)))
	}
}

func scaleOf(d number) value {
	if d.Form() != decimal.Finite {
		return null
	}
	return newInt(d.Scale())
}

func numericLCM(a, b number) (value, error) {
	divisor := a.GCD(b)
	if divisor.IsZero() {
		return types.NewNumeric(divisor), nil
	}
	multiple, err := a.DivTrunc(divisor)
	if err != nil {
		return null, err
	}
	return inRange(multiple.Mul(b).Abs().Round(divisor.Scale()))
}

func numericBucket(_ *env, args []value) (value, error) {
	x, low, high, count := args[0].Numeric(), args[1].Numeric(), args[2].Numeric(), args[3].Int()
	nan := max(x.Form(), low.Form(), high.Form()) == decimal.NaN
	if err := checkBuckets(count, nan, low.Form() != decimal.Finite || high.Form() != decimal.Finite, low.Cmp(high) == 0); err != nil {
		return null, err
	}
	if low.Cmp(high) > 0 {
		x, low, high = x.Neg(), low.Neg(), high.Neg()
	}
	switch {
	case x.Cmp(low) < 0:
		return types.NewInt(0), nil
	case x.Cmp(high) >= 0:
		return fitInt(types.Int4, count+1, true)
	}
	bucket, err := x.Sub(low).Mul(decimal.FromInt(count)).DivTrunc(high.Sub(low))
	i, _ := bucket.Int64()
	return types.NewInt(i + 1), err
}

var sizeUnits = []string{"bytes", "kB", "MB", "GB", "TB", "PB"}

// prettySize uses the largest unit of which there are at least ten.
func prettySize(size number) string {
	scaled, unit := size, 0
	for ; unit < len(sizeUnits)-1 && scaled.Abs().Cmp(decimal.FromInt(10<<10)) >= 0; unit++ {
		scaled, _ = size.DivRound(decimal.FromInt(1<<(10*(unit+1))), 0) // not by zero
	}
	return fmt.Sprint(scaled, " ", sizeUnits[unit])
}

func sizeInBytes(s string) (value, error) {
	text := strings.TrimSpace(s)
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	size, err := decimal.Parse(digits)
	unit := slices.IndexFunc(sizeUnits, func(name string) bool { return strings.EqualFold(name, text[len(digits):]) })
	if err != nil || unit < 0 && digits != text {
		return null, sqlerr.Invalid(`invalid size: "%s"`, s)
	}
	return numericToInt(types.Int8, size.Mul(decimal.FromInt(1<<(10*max(unit, 0)))))
}
