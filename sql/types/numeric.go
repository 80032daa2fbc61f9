package types

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"math/big"
	"strings"
	"unsafe"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Decimal is the content of a numeric.
type Decimal = decimal.Decimal

// specialScale stands in for the scale of NaN and the infinities, whose coefficient is their form.
const specialScale = -1

// NewNumeric returns a numeric.
func NewNumeric(d Decimal) Value {
	small, large := d.Coefficient()
	switch {
	case d.Form() != decimal.Finite:
		return pair(int64(d.Form()), specialScale)
	case large != nil:
		return Value{p: unsafe.Pointer(large), a: int64(d.Scale()), b: holdsBigNumeric}
	}
	return pair(small, int64(d.Scale()))
}

// Numeric returns a numeric's content.
func (v Value) Numeric() Decimal {
	switch {
	case v.holds() != 0:
		return decimal.NewBig((*big.Int)(v.pointer(holdsBigNumeric)), int(v.a))
	case v.b == specialScale:
		return decimal.Special(decimal.Form(v.a))
	}
	return decimal.New(v.a, int(v.b))
}

// SmallNumeric returns the digits and the scale of a finite numeric that fits in 64 bits.
func (v Value) SmallNumeric() (coef, scale int64, ok bool) {
	return v.a, v.b, v.p == unsafe.Pointer(&inline) && v.b != specialScale
}

// NewSmallNumeric is the reverse of SmallNumeric. Coef must not be the least int64.
func NewSmallNumeric(coef, scale int64) Value { return pair(coef, scale) }

func compareNumerics(_ *Type, a, b Value) int {
	if _, _, small := a.SmallNumeric(); small && a.p == b.p && a.b == b.b {
		return cmp.Compare(a.a, b.a)
	}
	return a.Numeric().Cmp(b.Numeric())
}

var numericCodec codec

func init() {
	numericCodec = codec{
		parse: func(_ *Type, _ *Env, s string, _ int32) (Value, error) {
			d, err := decimal.Parse(s)
			return NewNumeric(d), err
		},
		format: func(_ *Type, _ *Env, dst []byte, v Value) []byte { return v.Numeric().Append(dst) },
		recv:   recvNumeric,
		send:   sendNumeric,
		order: &ordering{
			compare:   compareNumerics,
			appendKey: func(_ *Type, dst []byte, v Value) []byte { return appendKeyNumeric(dst, v.Numeric()) },
			decodeKey: func(_ *Type, r *keyReader) Value { return NewNumeric(r.numeric()) },
			hash:      hashNumeric,
			lossy:     true,
		},
		modifiers: &modifiers{
			parse: parseNumericMod,
			spell: func(_ *Type, mod int32) string {
				precision, scale := NumericMod(mod)
				return fmt.Sprintf("numeric(%d,%d)", precision, scale)
			},
			apply: applyNumericMod,
		},
	}
}

func hashNumeric(v Value) uint64 {
	d := v.Numeric().Reduce()
	small, large := d.Coefficient()
	if large != nil {
		return maphash.Bytes(hashSeed, large.Bytes())
	}
	return uint64(small) + uint64(d.Scale())<<48
}

// The first byte of a numeric's key.
const (
	keyNegInf = iota + 1
	keyNegative
	keyZero
	keyPositive
	keyPosInf
	keyNaN
)

// appendKeyNumeric writes the exponent, then the significant digits in pairs, then a zero.
func appendKeyNumeric(dst []byte, d Decimal) []byte {
	if dst = append(dst, byte(keyZero+d.Sign()+int(d.Form()))); d.IsZero() || d.Form() != decimal.Finite {
		return dst
	}
	start := len(dst)
	dst = appendKeyInt(dst, int64(d.Exponent()))
	var buf [24]byte
	digits := append(bytes.TrimRight(d.AppendDigits(buf[:0]), "0"), '0')
	for ; len(digits) > 1; digits = digits[2:] {
		dst = append(dst, 1+(digits[0]-'0')*10+digits[1]-'0')
	}
	if dst = append(dst, 0); d.Sign() < 0 {
		flip(dst[start:])
	}
	return dst
}

func (r *keyReader) numeric() Decimal {
	switch r.byte() {
	case keyNegInf:
		return decimal.Special(decimal.NegInf)
	case keyPosInf:
		return decimal.Special(decimal.PosInf)
	case keyNaN:
		return decimal.Special(decimal.NaN)
	case keyPositive:
		return r.magnitude()
	case keyNegative:
		r.mask = ^r.mask
		d := r.magnitude()
		r.mask = ^r.mask
		return d.Neg()
	}
	return Decimal{}
}

func (r *keyReader) magnitude() Decimal {
	const maxExponent = 1 << 18
	exponent := r.int()
	var digits []byte
	for c := r.byte(); c != 0; c = r.byte() {
		digits = append(digits, '0'+(c-1)/10%10, '0'+(c-1)%10)
	}
	if exponent > maxExponent || exponent < -maxExponent {
		r.failed = true
		return Decimal{}
	}
	return decimal.FromDigits(string(digits), "", len(digits)-1-int(exponent)).Reduce()
}

// The sign word of the binary format, whose digits are in base 10000.
const (
	wirePositive = 0x0000
	wireNegative = 0x4000
	wireNaN      = 0xc000
	wirePosInf   = 0xd000
	wireNegInf   = 0xf000
	wireMaxScale = 0x3fff
)

func sendNumeric(_ *Type, _ *Env, dst []byte, v Value) []byte {
	d := v.Numeric()
	sign := [...]int{wireNegInf, wireNegative, wirePositive, wirePositive, wirePosInf, wireNaN}[2+d.Sign()+int(d.Form())]
	var buf [32]byte
	digits := append(buf[:0], "000"[:3-d.Exponent()&3]...)
	digits = bytes.TrimRight(d.AppendDigits(digits), "0")
	groups := (len(digits) + 3) / 4
	for _, word := range [...]int{groups, d.Exponent() >> 2, sign, d.Scale()} {
		dst = binary.BigEndian.AppendUint16(dst, uint16(word))
	}
	for digits = append(digits, "000"...); len(digits) >= 4; digits = digits[4:] {
		var group uint16
		for _, c := range digits[:4] {
			group = group*10 + uint16(c-'0')
		}
		dst = binary.BigEndian.AppendUint16(dst, group)
	}
	return dst
}

func recvNumeric(t *Type, _ *Env, b []byte) (Value, error) {
	word := func(i int) int { return int(binary.BigEndian.Uint16(b[2*i:])) }
	if len(b) < 8 || len(b) != 8+2*word(0) || word(3) > wireMaxScale {
		return Null, errBinary(t)
	}
	groups, weight, sign, scale := word(0), int(int16(word(1))), word(2), word(3)
	var digits strings.Builder
	for i := range groups {
		if word(4+i) > 9999 {
			return Null, errBinary(t)
		}
		fmt.Fprintf(&digits, "%04d", word(4+i))
	}
	d := decimal.FromDigits(digits.String(), "", 4*(groups-1-weight)).Trunc(scale)
	switch sign {
	case wirePositive:
	case wireNegative:
		d = d.Neg()
	case wireNaN:
		d = decimal.Special(decimal.NaN)
	case wirePosInf:
		d = decimal.Special(decimal.PosInf)
	case wireNegInf:
		d = decimal.Special(decimal.NegInf)
	default:
		return Null, errBinary(t)
	}
	return NewNumeric(d), nil
}

// modHeader is added to the modifiers of types of varying length, for PostgreSQL's historical reasons.
const modHeader = 4

// NumericMod splits the modifier of a numeric. The scale is a signed field of 11 bits.
func NumericMod(mod int32) (precision, scale int) {
	mod -= modHeader
	return int(mod >> 16), int(mod << 21 >> 21)
}

func parseNumericMod(_ *Type, args []int32) (int32, error) {
	const limit = 1000
	var scale int32
	if len(args) == 2 {
		scale = args[1]
	}
	switch {
	case len(args) > 2:
		return 0, sqlerr.Invalid("invalid NUMERIC type modifier")
	case args[0] < 1 || args[0] > limit:
		return 0, sqlerr.Invalid("NUMERIC precision %d must be between 1 and %d", args[0], limit)
	case scale < -limit || scale > limit:
		return 0, sqlerr.Invalid("NUMERIC scale %d must be between %d and %d", scale, -limit, limit)
	}
	return (args[0]<<16 | scale&0x7ff) + modHeader, nil
}

func applyNumericMod(_ *Type, v Value, mod int32, _ bool) (Value, error) {
	precision, scale := NumericMod(mod)
	d := v.Numeric().Round(scale)
	if d.Form() == decimal.NaN || d.IsZero() || d.Form() == decimal.Finite && d.Exponent() < precision-scale {
		return NewNumeric(d), nil
	}
	limit := "1"
	if precision != scale {
		limit = fmt.Sprint("10^", precision-scale)
	}
	return Null, sqlerr.New(sqlerr.NumericValueOutOfRange, "numeric field overflow").
		WithDetail("A field with precision %d, scale %d must round to an absolute value less than %s.", precision, scale, limit)
}
