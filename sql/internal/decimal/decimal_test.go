package decimal

import (
	"math/big"
	"testing"

	"pgregory.net/rapid"
)

// anyDecimal favours coefficients near the limit of an int64, where the fast paths end.
var anyDecimal = rapid.Custom(func(t *rapid.T) Decimal {
	coef := big.NewInt(rapid.Int64().Draw(t, "coef"))
	return NewBig(coef.Lsh(coef, rapid.UintRange(0, 8).Draw(t, "shift")), rapid.IntRange(0, 22).Draw(t, "scale"))
})

func exact(d Decimal) *big.Rat {
	r, _ := new(big.Rat).SetString(d.String())
	return r
}

func TestArithmeticAgreesWithFractions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := anyDecimal.Draw(t, "a"), anyDecimal.Draw(t, "b")
		check := func(name string, got Decimal, want *big.Rat) {
			if rounded, _ := new(big.Rat).SetString(want.FloatString(got.Scale())); exact(got).Cmp(rounded) != 0 {
				t.Fatalf("%s of %s and %s is %s, want %s", name, a, b, got, want.FloatString(got.Scale()))
			}
		}
		check("sum", a.Add(b), new(big.Rat).Add(exact(a), exact(b)))
		check("difference", a.Sub(b), new(big.Rat).Sub(exact(a), exact(b)))
		check("product", a.Mul(b), new(big.Rat).Mul(exact(a), exact(b)))
		check("rounding", a.Round(b.Scale()), exact(a))
		if a.Cmp(b) != exact(a).Cmp(exact(b)) {
			t.Fatalf("%s and %s compare as %d", a, b, a.Cmp(b))
		}
		if quotient, err := a.Div(b); err == nil {
			check("quotient", quotient, new(big.Rat).Quo(exact(a), exact(b)))
			whole, _ := a.DivTrunc(b)
			remainder, _ := a.Mod(b)
			check("remainder", whole.Mul(b).Add(remainder), exact(a))
		}
	})
}

func TestExpUndoesLn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := anyDecimal.Filter(func(d Decimal) bool { return d.Sign() > 0 }).Draw(t, "d")
		logarithm, _ := d.Round(60).Ln()
		if back, err := logarithm.Exp(); err != nil || back.Round(d.Scale()).Cmp(d) != 0 {
			t.Fatalf("exp(ln(%s)) is %s, with error %v", d, back, err)
		}
	})
}
