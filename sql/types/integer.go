package types

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var (
	intCodec, oidCodec, regCodec, charCodec codec

	intOrder = ordering{
		compare:   func(_ *Type, a, b Value) int { return cmp.Compare(a.a, b.a) },
		appendKey: func(_ *Type, dst []byte, v Value) []byte { return appendKeyInt(dst, v.a) },
		decodeKey: func(_ *Type, r *keyReader) Value { return NewInt(r.int()) },
		hash:      func(v Value) uint64 { return uint64(v.a) },
	}
)

func init() {
	intCodec = codec{parse: parseInt, format: formatInt, recv: recvInt, send: sendInt, order: &intOrder}
	oidCodec = codec{parse: parseOID, format: formatInt, recv: recvUnsigned, send: sendInt, order: &intOrder}
	regCodec = codec{parse: parseReg, format: formatReg, recv: recvUnsigned, send: sendInt, order: &intOrder, stable: true}
	charCodec = codec{parse: parseChar, format: formatChar, recv: recvUnsigned, send: sendInt, order: &intOrder}
}

func parseInt(t *Type, _ *Env, s string, _ int32) (Value, error) {
	i, err := strconv.ParseInt(trimSpace(s), 10, 8*int(t.Len))
	switch {
	case err == nil:
		return NewInt(i), nil
	case errors.Is(err, strconv.ErrRange):
		return Null, errInputRange(t, s)
	}
	return Null, sqlerr.BadInput(t.String(), s)
}

func errInputRange(t *Type, s string) error {
	return sqlerr.New(sqlerr.NumericValueOutOfRange, `value "%s" is out of range for type %s`, s, t)
}

func formatInt(_ *Type, _ *Env, dst []byte, v Value) []byte { return strconv.AppendInt(dst, v.a, 10) }

func recvInt(t *Type, _ *Env, b []byte) (Value, error) {
	if len(b) != int(t.Len) {
		return Null, errBinary(t)
	}
	i := int64(int8(b[0]))
	for _, c := range b[1:] {
		i = i<<8 | int64(c)
	}
	return NewInt(i), nil
}

func recvUnsigned(t *Type, env *Env, b []byte) (Value, error) {
	v, err := recvInt(t, env, b)
	return NewInt(v.a & (1<<(8*t.Len) - 1)), err
}

func sendInt(t *Type, _ *Env, dst []byte, v Value) []byte {
	var buf [8]byte
	binary.BigEndian.PutUint64(buf[:], uint64(v.a))
	return append(dst, buf[8-t.Len:]...)
}

// parseOID lets a negative number wrap around, as PostgreSQL does.
func parseOID(t *Type, _ *Env, s string, _ int32) (Value, error) {
	i, err := strconv.ParseInt(trimSpace(s), 10, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return Null, sqlerr.BadInput(t.String(), s)
	case i < math.MinInt32 || i > math.MaxUint32:
		return Null, errInputRange(t, s)
	}
	return NewOID(OID(i)), nil
}

func parseReg(t *Type, env *Env, s string, _ int32) (Value, error) {
	switch {
	case s == "-":
		return NewOID(0), nil
	case s != "" && strings.Trim(s, "0123456789") == "":
		return parseOID(Oid, env, s, NoMod)
	}
	oid, err := env.Host.LookupReg(t, s)
	return NewOID(oid), err
}

func formatReg(t *Type, env *Env, dst []byte, v Value) []byte {
	if v.a == 0 && t != RegOper && t != RegOperator {
		return append(dst, '-')
	}
	if name, ok := env.Host.RegName(t, v.OID()); ok {
		return append(dst, name...)
	}
	return formatInt(t, env, dst, v)
}

func parseChar(_ *Type, _ *Env, s string, _ int32) (Value, error) {
	if len(s) == 4 && s[0] == '\\' {
		if c, err := strconv.ParseUint(s[1:], 8, 8); err == nil {
			return NewInt(int64(c)), nil
		}
	}
	return NewInt(int64((s + "\x00")[0])), nil
}

func formatChar(_ *Type, _ *Env, dst []byte, v Value) []byte {
	switch c := byte(v.a); {
	case c == 0:
		return dst
	case c < 0x80:
		return append(dst, c)
	default:
		return appendOctal(dst, c)
	}
}

func appendOctal(dst []byte, c byte) []byte { return append(dst, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7) }
