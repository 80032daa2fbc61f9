package types

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var (
	floatCodec codec

	floatOrder = ordering{
		compare: func(_ *Type, a, b Value) int { return cmp.Compare(floatRank(a), floatRank(b)) },
		appendKey: func(_ *Type, dst []byte, v Value) []byte {
			return binary.BigEndian.AppendUint64(dst, floatRank(v))
		},
		decodeKey: func(_ *Type, r *keyReader) Value {
			rank := r.fixed(0, 8)
			if rank < 0 {
				return NewInt(rank & math.MaxInt64)
			}
			return NewInt(^rank)
		},
		hash:  floatRank,
		lossy: true,
	}
)

func init() {
	floatCodec = codec{parse: parseFloat, format: formatFloat, recv: recvFloat, send: sendFloat, order: &floatOrder}
}

// floatRank maps floats to integers in SQL's order: the zeros are equal, and NaN is greatest.
func floatRank(v Value) uint64 {
	const signBit = 1 << 63
	switch f := v.Float(); {
	case math.IsNaN(f):
		return math.MaxUint64
	case f < 0:
		return ^uint64(v.a)
	}
	return uint64(v.a) | signBit
}

func parseFloat(t *Type, _ *Env, input string, _ int32) (Value, error) {
	s := strings.ToLower(trimSpace(input))
	if s == "-nan" || s == "+nan" {
		s = s[1:]
	}
	hex := strings.Contains(s, "x")
	if hex && !strings.Contains(s, "p") {
		s += "p0"
	}
	f, err := strconv.ParseFloat(s, 8*int(t.Len))
	mantissa, _, _ := strings.Cut(s, "e")
	switch {
	case errors.Is(err, strconv.ErrSyntax) || strings.Contains(s, "_"):
		return Null, sqlerr.BadInput(t.String(), input)
	case err != nil || f == 0 && !hex && strings.ContainsAny(mantissa, "123456789"):
		return Null, sqlerr.New(sqlerr.NumericValueOutOfRange, `"%s" is out of range for type %s`, input, t)
	}
	return NewFloat(f), nil
}

func formatFloat(t *Type, env *Env, dst []byte, v Value) []byte {
	f, digits := v.Float(), 15
	if t == Float4 {
		digits = 6
	}
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(dst, "NaN"...)
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case env.ExtraFloatDigits <= 0:
		return strconv.AppendFloat(dst, f, 'g', max(digits+env.ExtraFloatDigits, 1), 64)
	case f == 0 || size < math.Pow10(digits) && (size >= 1e-4 || t == Float4 && float32(size) >= 1e-4):
		return strconv.AppendFloat(dst, f, 'f', -1, 8*int(t.Len))
	}
	return appendScientific(dst, f, 8*int(t.Len))
}

// appendScientific appends the fewest digits that are nearer to f than to any other float. Go's
// shortest form may lie halfway to the next, as 1e23 does, and PostgreSQL then prints more.
func appendScientific(dst []byte, f float64, bits int) []byte {
	text := strconv.FormatFloat(f, 'e', -1, bits)
	precision := map[int]uint{32: 24, 64: 53}[bits]
	for digits := 1; math.Abs(f) >= float64(uint64(1)<<precision); digits++ {
		exact, _ := new(big.Float).SetPrec(2048).SetString(text) // as FormatFloat wrote it
		if nearest, _ := strconv.ParseFloat(text, bits); nearest == f && exact.MinPrec() != precision+1 {
			break
		}
		text = strconv.FormatFloat(f, 'e', digits, bits)
	}
	return append(dst, text...)
}

func recvFloat(t *Type, env *Env, b []byte) (Value, error) {
	v, err := recvInt(t, env, b)
	if t == Float4 {
		v = NewFloat(float64(math.Float32frombits(uint32(v.a))))
	}
	return v, err
}

func sendFloat(t *Type, env *Env, dst []byte, v Value) []byte {
	if t == Float4 {
		v = NewInt(int64(math.Float32bits(float32(v.Float()))))
	}
	return sendInt(t, env, dst, v)
}
