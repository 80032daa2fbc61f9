package template

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// numberReader picks the digits and the sign out of text, a character for each keyword.
type numberReader struct {
	*Number
	rest     string
	sign     string
	digits   []byte
	decimals int // -1 before the point
}

// Parse is to_number.
func (p *Number) Parse(text string) (decimal.Decimal, error) {
	if p.has["EEEE"] || p.has["RN"] {
		return decimal.Decimal{}, sqlerr.Unsupported(`"EEEE" or "RN" for input`)
	}
	r := numberReader{Number: p, rest: text, decimals: -1}
	for _, it := range p.items {
		r.read(it.key)
	}
	d, err := decimal.Parse(r.sign + string(r.digits))
	switch {
	case err != nil:
		return d, err
	case !d.IsZero() && d.Exponent() >= p.whole+p.shift:
		return d, sqlerr.New(sqlerr.NumericValueOutOfRange, "numeric field overflow")
	case p.shift > 0:
		return d.Mul(decimal.New(1, p.shift).Round(max(p.shift, 16))), nil
	}
	return d, nil
}

func (r *numberReader) read(key string) {
	switch key {
	case "":
		r.rest = skipChar(r.rest)
	case "9", "0", ".":
		r.readColumn(key != ".")
	case ",":
		if !r.has["FM"] {
			r.rest = strings.TrimPrefix(r.rest, ",")
		}
	case "L":
		r.skipSymbol()
	case "TH":
		if !r.has["."] && r.sign != "-" {
			r.skipSymbol()
			r.skipSymbol()
		}
	case "MI", "PL", "SG":
		if !r.acceptSign(map[string]string{"MI": "-", "PL": "+", "SG": "+-"}[key]) {
			r.skipSymbol()
		}
	}
}

func (r *numberReader) skipSymbol() {
	if strings.IndexByte("0123456789.,+-", first(r.rest)) < 0 {
		r.rest = skipChar(r.rest)
	}
}

func (r *numberReader) acceptSign(signs string) bool {
	if strings.IndexByte(signs, first(r.rest)) < 0 {
		return false
	}
	r.sign, r.rest = strings.Replace(r.rest[:1], "<", "-", 1), r.rest[1:]
	return true
}

func (r *numberReader) readColumn(digitWanted bool) {
	r.rest = strings.TrimPrefix(r.rest, " ")
	if r.sign == "" && digitWanted && strings.Trim(string(r.digits), ".") == "" {
		if !r.acceptSign("+-") && r.has["PR"] {
			r.acceptSign("<")
		}
	}
	switch c := first(r.rest); {
	case isDigit(c) && r.decimals == r.fraction:
		r.rest = r.rest[1:]
	case isDigit(c) || c == '.' && r.has["."] && r.decimals < 0:
		if r.digits, r.rest = append(r.digits, c), r.rest[1:]; c == '.' || r.decimals >= 0 {
			r.decimals++
		}
		if r.sign == "" && r.has["S"] {
			r.acceptSign("+-")
		}
	case r.sign == "" && len(r.digits) > 0 && r.placesSign() && r.acceptSign("+-"):
	default:
		r.rest = skipChar(r.rest)
	}
}
