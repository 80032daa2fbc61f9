package builtin

import "math"

// Go's Pow, Log, Exp and trigonometry may be a unit or more off in the last
// place, where C's are almost always the nearest float. Clients see all 17
// digits, so these functions work in twice a float's precision and round once.

// wide is the unevaluated sum of two floats, the second far smaller than the first.
type wide struct{ hi, lo float64 }

var (
	wideLn2    = wide{math.Ln2, 2.3190468138462996e-17}
	wideLog10E = wide{math.Log10E, 1.098319650216765e-17}
	wideHalfPi = wide{math.Pi / 2, 6.123233995736766e-17}
)

func exactSum(a, b float64) wide {
	sum := a + b
	part := sum - a
	return wide{sum, (a - (sum - part)) + (b - part)}
}

func (x wide) add(y wide) wide {
	sum := exactSum(x.hi, y.hi)
	return exactSum(sum.hi, sum.lo+x.lo+y.lo)
}

func (x wide) mul(y wide) wide {
	product := float64(x.hi * y.hi)
	return exactSum(product, math.FMA(x.hi, y.hi, -product)+x.hi*y.lo+x.lo*y.hi)
}

func (x wide) times(f float64) wide { return x.mul(wide{hi: f}) }

func (x wide) div(y wide) wide {
	quotient := x.hi / y.hi
	return exactSum(quotient, x.add(y.times(-quotient)).hi/y.hi)
}

// exp returns e^x as a number near 1 and a power of two.
func (x wide) exp() (wide, int) {
	twos := math.Round(x.hi / math.Ln2)
	x = x.add(wideLn2.times(-twos))
	sum, term := wide{hi: 1}, wide{hi: 1}
	for i := 1.0; math.Abs(term.hi) > 1e-25; i++ {
		term = term.mul(x).div(wide{hi: i})
		sum = sum.add(term)
	}
	return sum, int(twos)
}

// wideLog improves Go's logarithm of a finite, positive number by a step of Newton's method.
func wideLog(f float64) wide {
	fraction, exponent := math.Frexp(f) // since Log is far off for a subnormal number on amd64
	guess := wide{hi: math.Log(fraction) + float64(exponent)*math.Ln2}
	if ordinary(f) {
		guess.hi = math.Log(f)
	}
	inverse, twos := guess.times(-1).exp()
	return guess.add(inverse.times(math.Ldexp(f, twos)).add(wide{hi: -1}))
}

// ordinary reports whether f is finite, and not zero or close to it.
func ordinary(f float64) bool { return math.Abs(f) > 1e-290 && math.Abs(f) < 1e290 }

func exp(f float64) float64 {
	if rough := math.Exp(f); !ordinary(rough) {
		return rough
	}
	mantissa, twos := wide{hi: f}.exp()
	return math.Ldexp(mantissa.hi, twos)
}

func ln(f float64) float64 {
	if isInf(f) || math.IsNaN(f) {
		return f
	}
	return wideLog(f).hi
}

func log10(f float64) float64 {
	if isInf(f) || math.IsNaN(f) {
		return f
	}
	return wideLog(f).mul(wideLog10E).hi
}

func pow(a, b float64) float64 {
	rough := math.Pow(a, b)
	if !ordinary(rough) || !ordinary(a) || !ordinary(b) || b == 2 || b == 0.5 {
		return rough
	}
	mantissa, twos := wideLog(math.Abs(a)).times(b).exp()
	return math.Copysign(math.Ldexp(mantissa.hi, twos), rough)
}

// wideSinCos sums the series for an angle reduced to within an eighth of a turn of an axis.
func wideSinCos(f float64) (sin, cos wide) {
	quarters := math.Round(f / (math.Pi / 2))
	x := wide{hi: f}.add(wideHalfPi.times(-quarters))
	cos = wide{hi: 1}
	for i, term := 1.0, cos; math.Abs(term.hi) > 1e-25*math.Abs(x.hi); i += 2 {
		term = term.mul(x).div(wide{hi: i})
		sin = sin.add(term)
		term = term.mul(x).div(wide{hi: -(i + 1)})
		cos = cos.add(term)
	}
	for range int(quarters) & 3 {
		sin, cos = cos, sin.times(-1)
	}
	return sin, cos
}

// circular returns a trigonometric function, which falls back on rough for an angle too large to reduce well.
func circular(rough func(float64) float64, pick func(sin, cos wide) wide) func(float64) float64 {
	return func(f float64) float64 {
		if !ordinary(f) || math.Abs(f) > 1e9 {
			return rough(f)
		}
		return pick(wideSinCos(f)).hi
	}
}

var (
	sin = circular(math.Sin, func(sin, _ wide) wide { return sin })
	cos = circular(math.Cos, func(_, cos wide) wide { return cos })
	tan = circular(math.Tan, wide.div)
)

// refineAngle improves a guess at the direction of the point (x, y) by a step of Newton's method.
func refineAngle(guess float64, y, x wide) float64 {
	if !ordinary(guess) || !ordinary(x.hi) || !ordinary(y.hi) {
		return guess
	}
	sin, cos := wideSinCos(guess)
	return guess + y.mul(cos).add(x.mul(sin).times(-1)).hi/(x.hi*cos.hi+y.hi*sin.hi)
}

// otherLeg returns the square root of 1 - f².
func otherLeg(f float64) wide {
	square := wide{hi: f}.times(-f).add(wide{hi: 1})
	root := math.Sqrt(square.hi)
	return exactSum(root, square.add(wide{hi: root}.times(-root)).hi/(2*root))
}

func atan2(y, x float64) float64 { return refineAngle(math.Atan2(y, x), wide{hi: y}, wide{hi: x}) }
func atan(f float64) float64     { return atan2(f, 1) }
func asin(f float64) float64     { return refineAngle(math.Asin(f), wide{hi: f}, otherLeg(f)) }
func acos(f float64) float64     { return refineAngle(math.Acos(f), otherLeg(f), wide{hi: f}) }
