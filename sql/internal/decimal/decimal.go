package decimal

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Form tells the special values from the finite ones. Forms sort as their values do.
type Form int8

// The forms of a number.
const (
	NegInf Form = iota - 1
	Finite
	PosInf
	NaN
)

// The limits of the type, in digits before and after the point.
const (
	maxWholeDigits = 131072
	maxScale       = 16383
)

// Decimal is an immutable number. The zero Decimal is 0.
type Decimal struct {
	coef  int64
	big   *big.Int // the coefficient, if and only if it is beyond ±math.MaxInt64
	scale int32    // never negative
	form  Form
}

// New returns coef / 10^scale.
func New(coef int64, scale int) Decimal {
	if coef == math.MinInt64 || scale < 0 {
		return NewBig(big.NewInt(coef), scale)
	}
	return Decimal{coef: coef, scale: int32(scale)}
}

// FromInt returns an integer.
func FromInt(i int64) Decimal { return New(i, 0) }

// NewBig returns coef / 10^scale, and takes ownership of coef.
func NewBig(coef *big.Int, scale int) Decimal {
	if scale < 0 {
		coef, scale = new(big.Int).Mul(coef, bigPow10(-scale)), 0
	}
	if coef.BitLen() < 64 {
		return Decimal{coef: coef.Int64(), scale: int32(scale)}
	}
	return Decimal{big: coef, scale: int32(scale)}
}

// Special returns NaN or an infinity.
func Special(f Form) Decimal { return Decimal{form: f} }

func infinity(sign int) Decimal { return Special(Form(sign)) }

// Coefficient returns the digits as an integer: in large if that is not nil, and otherwise in small.
func (d Decimal) Coefficient() (small int64, large *big.Int) { return d.coef, d.big }

// Form returns whether d is finite, or else which special value it is.
func (d Decimal) Form() Form { return d.form }

// Scale returns the number of digits shown after the point.
func (d Decimal) Scale() int { return int(d.scale) }

// IsZero reports whether d is 0.
func (d Decimal) IsZero() bool { return d.form == Finite && d.big == nil && d.coef == 0 }

// IsInteger reports whether d is infinite or has no fraction.
func (d Decimal) IsInteger() bool { return d.form != NaN && d.Trunc(0).Cmp(d) == 0 }

// Sign returns -1, 0 or 1. NaN is positive, as it sorts above every number.
func (d Decimal) Sign() int {
	switch {
	case d.form != Finite:
		return min(int(d.form), 1)
	case d.big != nil:
		return d.big.Sign()
	}
	return cmp.Compare(d.coef, 0)
}

// Neg returns -d.
func (d Decimal) Neg() Decimal {
	d.coef = -d.coef
	if d.big != nil {
		d.big = new(big.Int).Neg(d.big)
	}
	if d.form != NaN {
		d.form = -d.form
	}
	return d
}

// Abs returns the magnitude of d.
func (d Decimal) Abs() Decimal {
	if d.Sign() < 0 {
		return d.Neg()
	}
	return d
}

// Cmp orders numbers. NaN equals itself and exceeds everything else.
func (d Decimal) Cmp(e Decimal) int {
	if d.form != Finite || e.form != Finite {
		return cmp.Compare(d.form, e.form)
	}
	if x, y, _, ok := alignSmall(d, e); ok {
		return cmp.Compare(x, y)
	}
	scale := int(max(d.scale, e.scale))
	return d.bigAt(scale).Cmp(e.bigAt(scale))
}

// Int64 rounds d to an integer, and reports whether that fits.
func (d Decimal) Int64() (int64, bool) {
	d = d.Round(0)
	if d.big != nil {
		return d.big.Int64(), d.big.IsInt64()
	}
	return d.coef, d.form == Finite
}

// Exponent returns the power of ten of the first digit that is not 0, or 0 for zero.
func (d Decimal) Exponent() int {
	if d.IsZero() {
		return 0
	}
	return d.digits() - 1 - int(d.scale)
}

// digits counts the digits of the coefficient.
func (d Decimal) digits() int {
	if d.big == nil {
		n := 1
		for c := abs(d.coef); n < len(pow10) && c >= pow10[n]; {
			n++
		}
		return n
	}
	n := int(float64(d.big.BitLen()-1)*math.Log10(2)) + 1
	if d.big.CmpAbs(bigPow10(n)) >= 0 {
		n++
	}
	return n
}

// Reduce drops the zeros that end the fraction.
func (d Decimal) Reduce() Decimal {
	if d.big != nil {
		digits, zeros := d.big.Text(10), 0
		for zeros < int(d.scale) && digits[len(digits)-1-zeros] == '0' {
			zeros++
		}
		return d.Trunc(int(d.scale) - zeros)
	}
	for d.scale > 0 && d.coef%10 == 0 {
		d.coef, d.scale = d.coef/10, d.scale-1
	}
	return d
}

// Round rounds half away from zero to a number of digits after the point, which may be negative.
func (d Decimal) Round(scale int) Decimal { return d.rescale(scale, true) }

// Trunc is Round towards zero.
func (d Decimal) Trunc(scale int) Decimal { return d.rescale(scale, false) }

func (d Decimal) rescale(scale int, round bool) Decimal {
	drop := int(d.scale) - scale
	switch {
	case d.form != Finite || drop == 0:
		return d
	case drop < 0:
		if c, ok := d.smallAt(scale); ok {
			return New(c, scale)
		}
		return NewBig(d.bigAt(scale), scale)
	case d.big == nil && drop < len(pow10):
		q, r := d.coef/pow10[drop], d.coef%pow10[drop]
		if round && 2*abs(r) >= pow10[drop] {
			q += int64(d.Sign())
		}
		return New(q, scale)
	}
	return NewBig(quotient(d.bigAt(int(d.scale)), bigPow10(drop), round), scale)
}

// Floor returns the greatest integer not above d.
func (d Decimal) Floor() Decimal {
	whole := d.Trunc(0)
	if whole.Cmp(d) > 0 {
		return whole.Sub(FromInt(1))
	}
	return whole
}

// Ceil returns the least integer not below d.
func (d Decimal) Ceil() Decimal { return d.Neg().Floor().Neg() }

// Checked returns d, or an error if it is too large for the type.
func (d Decimal) Checked() (Decimal, error) {
	if d.big != nil && d.big.BitLen() > 3*maxWholeDigits && d.Exponent() >= maxWholeDigits {
		return Decimal{}, errOverflow()
	}
	return d, nil
}

func errOverflow() error {
	return sqlerr.New(sqlerr.NumericValueOutOfRange, "value overflows numeric format")
}

var pow10 = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

var commonPowers = func() (powers [80]*big.Int) {
	powers[0] = big.NewInt(1)
	for i := 1; i < len(powers); i++ {
		powers[i] = new(big.Int).Mul(powers[i-1], big.NewInt(10))
	}
	return powers
}()

// bigPow10 returns 10^n, which the caller must not change.
func bigPow10(n int) *big.Int {
	if n < len(commonPowers) {
		return commonPowers[n]
	}
	return new(big.Int).Exp(commonPowers[1], big.NewInt(int64(n)), nil)
}

func abs(i int64) int64 { return max(i, -i) }

// MulSmall returns the product of two coefficients, if it fits in one.
func MulSmall(x, y int64) (int64, bool) {
	hi, lo := bits.Mul64(uint64(abs(x)), uint64(abs(y)))
	return x * y, hi == 0 && lo <= math.MaxInt64
}

// AddSmall returns the coefficient of a sum at the greater scale, if it fits.
func AddSmall(x, xScale, y, yScale int64) (sum int64, ok bool) {
	switch shift := yScale - xScale; {
	case shift == 0:
		ok = true
	case shift > 0 && shift < int64(len(pow10)):
		x, ok = MulSmall(x, pow10[shift])
	case shift < 0 && -shift < int64(len(pow10)):
		y, ok = MulSmall(y, pow10[-shift])
	}
	sum = x + y
	return sum, ok && (sum > x) == (y > 0) && sum != math.MinInt64
}

// smallAt returns the coefficient at a scale no less than d's, if it fits.
func (d Decimal) smallAt(scale int) (int64, bool) {
	shift := scale - int(d.scale)
	if d.big != nil || shift >= len(pow10) {
		return 0, false
	}
	return MulSmall(d.coef, pow10[shift])
}

// bigAt returns the coefficient at a scale no less than d's. The caller must not change it.
func (d Decimal) bigAt(scale int) *big.Int {
	c := d.big
	if c == nil {
		c = big.NewInt(d.coef)
	}
	if scale == int(d.scale) {
		return c
	}
	return new(big.Int).Mul(c, bigPow10(scale-int(d.scale)))
}

func alignSmall(d, e Decimal) (x, y int64, scale int, ok bool) {
	if d.scale == e.scale {
		return d.coef, e.coef, int(d.scale), d.big == nil && e.big == nil
	}
	scale = int(max(d.scale, e.scale))
	x, xFits := d.smallAt(scale)
	y, yFits := e.smallAt(scale)
	return x, y, scale, xFits && yFits
}

// quotient returns x/y, truncated or rounded half away from zero.
func quotient(x, y *big.Int, round bool) *big.Int {
	q, r := new(big.Int).QuoRem(x, y, new(big.Int))
	if round && r.Lsh(r, 1).CmpAbs(y) >= 0 {
		q.Add(q, big.NewInt(int64(x.Sign()*y.Sign())))
	}
	return q
}
