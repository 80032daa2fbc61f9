package builtin

import (
	"math"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

const radiansPerDegree = math.Pi / 180

func init() {
	finite := func(f float64) bool { return !isInf(f) }
	unit := func(f float64) bool { return math.Abs(f) <= 1 }
	everywhere := func(float64) bool { return true }
	for _, f := range []struct {
		name    string
		compute func(float64) float64
		defined func(float64) bool
	}{
		{"sin", sin, finite},
		{"cos", cos, finite},
		{"tan", tan, finite},
		{"cot", func(f float64) float64 { return 1 / tan(f) }, finite},
		{"asin", asin, unit},
		{"acos", acos, unit},
		{"atan", atan, everywhere},
		{"sind", sind, finite},
		{"cosd", cosd, finite},
		{"tand", func(f float64) float64 { return unsignedZero(sind(f) / cosd(f)) }, finite},
		{"cotd", func(f float64) float64 { return unsignedZero(cosd(f) / sind(f)) }, finite},
		{"asind", asind, unit},
		{"acosd", acosd, unit},
		{"atand", func(f float64) float64 { return atan(f) / (math.Pi / 4) * 45 }, everywhere},
		{"sinh", math.Sinh, everywhere},
		{"cosh", math.Cosh, everywhere},
		{"tanh", math.Tanh, everywhere},
		{"asinh", math.Asinh, everywhere},
		{"acosh", math.Acosh, func(f float64) bool { return f >= 1 }},
		{"atanh", math.Atanh, unit},
	} {
		Define(f.name+"(float8) float8", try1(func(x float64) (float64, error) {
			if math.IsNaN(x) {
				return x, nil
			} else if !f.defined(x) {
				return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "input is out of range")
			}
			return f.compute(x), nil
		}))
	}
	Define("atan2(float8, float8) float8", of2(atan2))
	Define("atan2d(float8, float8) float8", of2(func(y, x float64) float64 { return atan2(y, x) / (math.Pi / 4) * 45 }))
	Define("degrees(float8) float8", try1(func(f float64) (float64, error) { return checkFloat(f/radiansPerDegree, isInf(f), true) }))
	Define("radians(float8) float8", of1(func(f float64) float64 { return f * radiansPerDegree }))
}

func unsignedZero(f float64) float64 {
	if f == 0 {
		return 0
	}
	return f
}

// The functions of degrees are scaled so as to be exact at 0, 30, 45, 60 and 90.

func sindTo30(f float64) float64 { return sin(f*radiansPerDegree) / sin(thirty*radiansPerDegree) / 2 }

func cosdTo60(f float64) float64 {
	return 1 - (1-cos(f*radiansPerDegree))/(1-cos(2*thirty*radiansPerDegree))/2
}

// thirty is a variable so that products with it round as they do at run time.
var thirty = 30.0

func sind(f float64) float64 {
	switch f = math.Mod(f, 360); {
	case f < 0:
		return -sind(-f)
	case f > 180:
		return -sind(360 - f)
	case f > 90:
		return sind(180 - f)
	case f <= 30:
		return sindTo30(f)
	}
	return cosdTo60(90 - f)
}

func cosd(f float64) float64 {
	switch f = math.Abs(math.Mod(f, 360)); {
	case f > 180:
		return cosd(360 - f)
	case f > 90:
		return -cosd(180 - f)
	case f <= 60:
		return cosdTo60(f)
	}
	return sindTo30(90 - f)
}

func asind(f float64) float64 {
	switch {
	case f < 0:
		return -asind(-f)
	case f <= 0.5:
		return asin(f) / asin(0.5) * 30
	}
	return 90 - acosd(f)
}

func acosd(f float64) float64 {
	if f <= 0.5 {
		return 90 - asind(f)
	}
	return acos(f) / acos(0.5) * 60
}
