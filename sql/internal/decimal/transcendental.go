package decimal

import (
	"math"
	"math/big"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// guardDigits are carried beyond a result's scale to absorb rounding in a series.
const guardDigits = 24

// maxExpArgument is where e^x is taken to overflow, or to vanish.
const maxExpArgument = 6000

var one = FromInt(1)

// Sqrt returns the square root of d.
func (d Decimal) Sqrt() (Decimal, error) {
	if d.Sign() < 0 {
		return Decimal{}, errPower("cannot take square root of a negative number")
	}
	weight, _ := d.leadingGroup()
	return d.SqrtRound(inexactScale(2*weight+1, d)), nil
}

// SqrtRound returns the square root of d, which is not negative, at the given scale.
func (d Decimal) SqrtRound(scale int) Decimal {
	if d.form != Finite {
		return d
	}
	return NewBig(new(big.Int).Sqrt(d.fixed(2*scale+2)), scale+1).Round(scale)
}

// Exp returns e^d.
func (d Decimal) Exp() (Decimal, error) {
	switch d.form {
	case NegInf:
		return Decimal{}, nil
	case PosInf, NaN:
		return d, nil
	}
	x := max(min(d.Float64(), 2*maxExpArgument), -2*maxExpArgument)
	scale := inexactScale(int(x*math.Log10E), d)
	switch {
	case x >= maxExpArgument:
		return Decimal{}, errOverflow()
	case x <= -maxExpArgument:
		return New(0, scale), nil
	}
	return d.exp(scale), nil
}

// Ln returns the natural logarithm of d.
func (d Decimal) Ln() (Decimal, error) {
	if err := d.checkLogArgument(); err != nil || d.form != Finite {
		return d, err
	}
	scale := inexactScale(d.lnExponent(), d)
	return d.ln(scale + guardDigits).Round(scale), nil
}

// Log returns the logarithm of d to a base.
func (d Decimal) Log(base Decimal) (Decimal, error) {
	if d.form == NaN || base.form == NaN {
		return Special(NaN), nil
	}
	for _, arg := range []Decimal{base, d} {
		if err := arg.checkLogArgument(); err != nil {
			return Decimal{}, err
		}
	}
	switch {
	case d.form == PosInf && base.form == PosInf:
		return Special(NaN), nil
	case base.form == PosInf:
		return Decimal{}, nil
	case d.form == PosInf:
		return d, nil
	}
	exponent := d.lnExponent() - base.lnExponent()
	scale := inexactScale(exponent, d, base)
	work := scale + max(exponent, 0) + max(-base.lnExponent(), 0) + guardDigits
	return d.ln(work).DivRound(base.ln(work), scale)
}

func (d Decimal) checkLogArgument() error {
	switch d.Sign() {
	case 0:
		return sqlerr.New(sqlerr.InvalidArgumentForLogarithm, "cannot take logarithm of zero")
	case -1:
		return sqlerr.New(sqlerr.InvalidArgumentForLogarithm, "cannot take logarithm of a negative number")
	}
	return nil
}

// Pow returns d^e.
func (d Decimal) Pow(e Decimal) (Decimal, error) {
	switch {
	case d.form == NaN || e.form == NaN:
		if d.Cmp(one) == 0 || e.IsZero() {
			return one, nil
		}
		return Special(NaN), nil
	case d.IsZero() && e.Sign() < 0:
		return Decimal{}, errPower("zero raised to a negative power is undefined")
	case d.Sign() < 0 && !e.IsInteger():
		return Decimal{}, errPower("a negative number raised to a non-integer power yields a complex result")
	}
	power, err := d.Abs().positivePow(e)
	if half, _ := e.Mod(FromInt(2)); d.Sign() < 0 && half.form == Finite && !half.IsZero() {
		power = power.Neg()
	}
	return power, err
}

func (d Decimal) positivePow(e Decimal) (Decimal, error) {
	if d.form != Finite || e.form != Finite {
		switch d.Cmp(one) * e.Sign() {
		case 0:
			return one, nil
		case 1:
			return Special(PosInf), nil
		}
		return Decimal{}, nil
	}
	if n, ok := e.Int64(); ok && e.IsInteger() && n == int64(int32(n)) {
		return d.integerPow(int(n))
	}
	if d.IsZero() {
		return New(0, minSignificant), nil
	}
	x := d.ln(guardDigits - min(d.lnExponent(), 0)).Mul(e).Float64()
	switch {
	case x >= maxExpArgument:
		return Decimal{}, errOverflow()
	case x <= -maxExpArgument-20:
		return New(0, maxInexactScale), nil
	}
	exponent := int(x * math.Log10E)
	return d.powByLogarithm(e, exponent, inexactScale(exponent, d, e)), nil
}

func (d Decimal) integerPow(n int) (Decimal, error) {
	const maxExactDigits = 4 * maxWholeDigits
	scale := inexactScale(0, d)
	if d.IsZero() && n != 0 {
		return New(0, scale), nil
	} else if n == 0 {
		return one.Round(scale), nil
	}
	exponent := float64(n) * d.log10()
	switch size := max(n, -n); {
	case exponent > maxWholeDigits+1:
		return Decimal{}, errOverflow()
	case exponent+2 < -float64(scale):
		return New(0, scale), nil
	case size*d.Reduce().digits() <= maxExactDigits:
		d = d.Reduce()
		power := NewBig(new(big.Int).Exp(d.bigAt(d.Scale()), big.NewInt(int64(size)), nil), size*d.Scale())
		if n < 0 {
			return one.DivRound(power, scale)
		}
		return power.Round(scale).Checked()
	}
	return d.powBySquaring(n, int(exponent), scale).Checked()
}

// powBySquaring returns d^n, whose first digit is near 10^exponent, keeping only the digits that matter.
func (d Decimal) powBySquaring(n, exponent, scale int) Decimal {
	precision := uint(4 * (scale + max(exponent, 0) + guardDigits))
	float := func(i *big.Int) *big.Float { return new(big.Float).SetPrec(precision).SetInt(i) }
	square, power := float(d.bigAt(d.Scale())), float(bigPow10(scale+1))
	if square.Quo(square, float(bigPow10(d.Scale()))); n < 0 {
		n, square = -n, square.Quo(float(bigPow10(0)), square)
	}
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			power.Mul(power, square)
		}
		square.Mul(square, square)
	}
	coef, _ := power.Int(nil)
	return NewBig(coef, scale+1).Round(scale)
}

// powByLogarithm returns d^e, whose first digit is near 10^exponent.
func (d Decimal) powByLogarithm(e Decimal, exponent, scale int) Decimal {
	work := scale + max(exponent, 0) + max(e.Exponent(), 0) + guardDigits
	return NewBig(new(big.Int).Mul(d.ln(work).fixed(work), e.bigAt(e.Scale())), work+e.Scale()).exp(scale)
}

// log10 approximates the logarithm of a positive number that may be beyond a float's range.
func (d Decimal) log10() float64 {
	exponent := d.Exponent()
	return math.Log10(d.shift(-exponent).Float64()) + float64(exponent)
}

// lnExponent estimates the power of ten of the first digit of ln(d).
func (d Decimal) lnExponent() int {
	if delta := d.Sub(one); delta.Abs().Cmp(New(1, 1)) <= 0 {
		return delta.Exponent()
	}
	return int(math.Log10(math.Abs(d.log10() * math.Ln10)))
}

// fixed returns d * 10^scale, truncated. The caller must not change it.
func (d Decimal) fixed(scale int) *big.Int { return d.Trunc(scale).bigAt(scale) }

// exp sums Taylor's series for a small fraction of d, and squares the sum back up.
func (d Decimal) exp(scale int) Decimal {
	x := d.Float64()
	halvings := max(math.Ilogb(x)+10, 0)
	work := scale + max(int(x*math.Log10E), 0) + halvings + guardDigits
	unit := bigPow10(work)
	small := new(big.Int).Rsh(d.fixed(work), uint(halvings))
	sum, term := new(big.Int).Set(unit), new(big.Int).Set(unit)
	for i := int64(1); term.Sign() != 0; i++ {
		term.Mul(term, small).Quo(term, unit).Quo(term, big.NewInt(i))
		sum.Add(sum, term)
	}
	for range halvings {
		sum.Mul(sum, sum).Quo(sum, unit)
	}
	return NewBig(sum, work).Round(scale)
}

// ln returns the logarithm of a positive number, good to about the given scale.
func (d Decimal) ln(scale int) Decimal {
	work := scale + guardDigits
	exponent := d.Exponent()
	if exponent == -1 {
		exponent = 0
	}
	sum := lnFixed(d.shift(-exponent).fixed(work), bigPow10(work))
	if exponent != 0 {
		ln10 := lnFixed(bigPow10(work+1), bigPow10(work))
		sum.Add(sum, ln10.Mul(ln10, big.NewInt(int64(exponent))))
	}
	return NewBig(sum, work).Round(scale)
}

// lnFixed takes square roots until x/unit is near 1, where the series for artanh converges fast.
func lnFixed(x, unit *big.Int) *big.Int {
	const roots = 12
	x = new(big.Int).Set(x)
	for range roots {
		x.Sqrt(x.Mul(x, unit))
	}
	power := new(big.Int).Sub(x, unit)
	power.Mul(power, unit).Quo(power, x.Add(x, unit))
	square := new(big.Int).Mul(power, power)
	square.Quo(square, unit)
	sum, term := new(big.Int), new(big.Int)
	for i := int64(1); power.Sign() != 0; i += 2 {
		sum.Add(sum, term.Quo(power, big.NewInt(i)))
		power.Mul(power, square).Quo(power, unit)
	}
	return sum.Lsh(sum, roots+1)
}

func errPower(message string) error {
	return sqlerr.New(sqlerr.InvalidArgumentForPowerFunction, "%s", message)
}
