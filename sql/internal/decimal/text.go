package decimal

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Parse reads a number, with an optional exponent, or NaN or an infinity.
func Parse(input string) (Decimal, error) {
	s := strings.Trim(input, " \t\n\r\v\f")
	if strings.EqualFold(s, "nan") {
		return Special(NaN), nil
	}
	sign := 1
	if s != "" && (s[0] == '-' || s[0] == '+') {
		if s[0] == '-' {
			sign = -1
		}
		s = s[1:]
	}
	if strings.EqualFold(s, "inf") || strings.EqualFold(s, "infinity") {
		return infinity(sign), nil
	}
	whole, s := cutDigits(s)
	var fraction string
	if rest, ok := strings.CutPrefix(s, "."); ok {
		fraction, s = cutDigits(rest)
	}
	if whole == "" && fraction == "" || s != "" && s[0] != 'e' && s[0] != 'E' {
		return Decimal{}, sqlerr.BadInput("numeric", input)
	}
	scale := len(fraction)
	if s != "" {
		// An exponent out of range comes back as the nearest that is not, and overflows below.
		exponent, _ := strconv.ParseInt(s[1:], 10, 32)
		if digits, rest := cutDigits(strings.TrimLeft(s[1:min(2, len(s))], "+-") + s[min(2, len(s)):]); digits == "" || rest != "" {
			return Decimal{}, sqlerr.BadInput("numeric", input)
		}
		scale -= int(exponent)
	}
	whole = strings.TrimLeft(whole, "0")
	if scale > maxScale || len(whole)+len(fraction)-scale > maxWholeDigits+maxScale {
		return Decimal{}, errOverflow()
	}
	d := FromDigits(whole, fraction, scale)
	if sign < 0 {
		d = d.Neg()
	}
	return d.Checked()
}

// FromDigits returns the digits of head and tail together, divided by 10^scale.
func FromDigits(head, tail string, scale int) Decimal {
	if len(head)+len(tail) >= len(pow10) {
		coef, _ := new(big.Int).SetString(head+tail, 10)
		return NewBig(coef, scale)
	}
	var coef int64
	for _, digits := range [...]string{head, tail} {
		for i := range len(digits) {
			coef = coef*10 + int64(digits[i]-'0')
		}
	}
	return New(coef, scale)
}

func cutDigits(s string) (digits, rest string) {
	i := 0
	for i < len(s) && '0' <= s[i] && s[i] <= '9' {
		i++
	}
	return s[:i], s[i:]
}

// AppendDigits appends the coefficient without its sign.
func (d Decimal) AppendDigits(dst []byte) []byte {
	if d.big != nil {
		return append(dst, strings.TrimPrefix(d.big.Text(10), "-")...)
	}
	return strconv.AppendInt(dst, abs(d.coef), 10)
}

// Append appends d with exactly its scale's digits after the point.
func (d Decimal) Append(dst []byte) []byte {
	if d.Sign() < 0 {
		dst = append(dst, '-')
	}
	switch d.form {
	case NaN:
		return append(dst, "NaN"...)
	case PosInf, NegInf:
		return append(dst, "Infinity"...)
	}
	var buf [20]byte
	digits := d.AppendDigits(buf[:0])
	whole := len(digits) - d.Scale()
	if whole <= 0 {
		dst = append(dst, "0."...)
		for range -whole {
			dst = append(dst, '0')
		}
		return append(dst, digits...)
	}
	dst = append(dst, digits[:whole]...)
	if d.scale > 0 {
		dst = append(append(dst, '.'), digits[whole:]...)
	}
	return dst
}

func (d Decimal) String() string { return string(d.Append(nil)) }

// Float64 returns the nearest float, which is infinite if d is too large.
func (d Decimal) Float64() float64 {
	if d.form == Finite && d.big == nil && abs(d.coef) < 1<<53 && int(d.scale) < len(pow10) {
		return float64(d.coef) / float64(pow10[d.scale])
	}
	f, _ := strconv.ParseFloat(d.String(), 64) // the only error is of range, and comes with ±Inf
	return f
}

// FromFloat returns f rounded to a number of significant digits.
func FromFloat(f float64, digits int) Decimal {
	if math.IsNaN(f) {
		return Special(NaN)
	}
	d, _ := Parse(strconv.FormatFloat(f, 'e', digits-1, 64)) // every float is in range
	return d.Reduce()
}
