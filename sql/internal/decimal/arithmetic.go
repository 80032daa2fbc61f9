package decimal

import (
	"math/big"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// An inexact result has at least minSignificant digits, and at most maxInexactScale after the point.
const (
	minSignificant  = 16
	maxInexactScale = 1000
)

// Add returns d + e.
func (d Decimal) Add(e Decimal) Decimal {
	switch {
	case d.form == Finite && e.form == Finite:
	case e.form == Finite || d.form == e.form:
		return d
	case d.form == Finite:
		return e
	default:
		return Special(NaN)
	}
	x, y, scale, ok := alignSmall(d, e)
	if sum := x + y; ok && (sum > x) == (y > 0) {
		return New(sum, scale)
	}
	return NewBig(new(big.Int).Add(d.bigAt(scale), e.bigAt(scale)), scale)
}

// Sub returns d - e.
func (d Decimal) Sub(e Decimal) Decimal { return d.Add(e.Neg()) }

// Mul returns d * e, rounded only if it has more digits after the point than the type allows.
func (d Decimal) Mul(e Decimal) Decimal {
	product := d.MulExact(e)
	if product.scale > maxScale {
		return product.Round(maxScale)
	}
	return product
}

// MulExact is Mul for an intermediate result, which is never rounded.
func (d Decimal) MulExact(e Decimal) Decimal {
	if d.form != Finite || e.form != Finite {
		if d.form == NaN || e.form == NaN || d.IsZero() || e.IsZero() {
			return Special(NaN)
		}
		return infinity(d.Sign() * e.Sign())
	}
	scale := int(d.scale + e.scale)
	if c, ok := MulSmall(d.coef, e.coef); ok && d.big == nil && e.big == nil {
		return New(c, scale)
	}
	return NewBig(new(big.Int).Mul(d.bigAt(d.Scale()), e.bigAt(e.Scale())), scale)
}

// Div returns d / e, to at least 16 significant digits.
func (d Decimal) Div(e Decimal) (Decimal, error) {
	dWeight, dLead := d.leadingGroup()
	eWeight, eLead := e.leadingGroup()
	weight := dWeight - eWeight
	if dLead <= eLead {
		weight--
	}
	return d.divide(e, inexactScale(4*weight, d, e), true)
}

// DivTrunc returns the integer part of d / e.
func (d Decimal) DivTrunc(e Decimal) (Decimal, error) { return d.divide(e, 0, false) }

// DivRound returns d / e, rounded to the given scale.
func (d Decimal) DivRound(e Decimal, scale int) (Decimal, error) { return d.divide(e, scale, true) }

func (d Decimal) divide(e Decimal, scale int, round bool) (Decimal, error) {
	switch {
	case d.form == NaN || e.form == NaN || d.form != Finite && e.form != Finite:
		return Special(NaN), nil
	case e.IsZero():
		return Decimal{}, errDivisionByZero()
	case d.form != Finite:
		return infinity(d.Sign() * e.Sign()), nil
	case e.form != Finite:
		return Decimal{}, nil
	}
	common := int(max(d.scale, e.scale))
	return NewBig(quotient(d.bigAt(common+scale), e.bigAt(common), round), scale).Checked()
}

// Mod returns the remainder of DivTrunc, which has the sign of d.
func (d Decimal) Mod(e Decimal) (Decimal, error) {
	switch {
	case d.form != NaN && e.IsZero():
		return Decimal{}, errDivisionByZero()
	case d.form != Finite || e.form == NaN:
		return Special(NaN), nil
	case e.form != Finite:
		return d, nil
	}
	x, y, scale, ok := alignSmall(d, e)
	if ok {
		return New(x%y, scale), nil
	}
	return NewBig(new(big.Int).Rem(d.bigAt(scale), e.bigAt(scale)), scale), nil
}

// GCD returns the greatest number that divides both d and e.
func (d Decimal) GCD(e Decimal) Decimal {
	if d.form != Finite || e.form != Finite {
		return Special(NaN)
	}
	scale := int(max(d.scale, e.scale))
	return NewBig(new(big.Int).GCD(nil, nil, d.bigAt(scale), e.bigAt(scale)), scale)
}

// Factorial returns n!.
func Factorial(n int64) (Decimal, error) {
	const largest = 32177
	switch {
	case n < 0:
		return Decimal{}, sqlerr.New(sqlerr.NumericValueOutOfRange, "factorial of a negative number is undefined")
	case n > largest:
		return Decimal{}, errOverflow()
	}
	return NewBig(new(big.Int).MulRange(1, n), 0), nil
}

// leadingGroup returns the first digit of d in base 10000, and its power.
// PostgreSQL keeps numbers in that base, and the scales it chooses show it.
func (d Decimal) leadingGroup() (weight int, group int64) {
	if d.form != Finite {
		return 0, 0
	}
	weight = d.Exponent() >> 2
	group, _ = d.Abs().shift(-4 * weight).Trunc(0).Int64()
	return weight, group
}

// shift returns d * 10^n.
func (d Decimal) shift(n int) Decimal {
	if scale := int(d.scale) - n; scale >= 0 {
		d.scale = int32(scale)
		return d
	}
	d = d.Round(n)
	d.scale = 0
	return d
}

// inexactScale chooses the scale of a result whose first digit is near 10^exponent.
func inexactScale(exponent int, inputs ...Decimal) int {
	scale := max(minSignificant-exponent, 0)
	for _, d := range inputs {
		scale = max(scale, d.Scale())
	}
	return min(scale, maxInexactScale)
}

func errDivisionByZero() error { return sqlerr.New(sqlerr.DivisionByZero, "division by zero") }
