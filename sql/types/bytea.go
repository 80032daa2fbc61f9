package types

import (
	"encoding/hex"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var byteaCodec codec

func init() {
	byteaCodec = codec{parse: parseBytea, format: formatBytea, recv: recvBytes, send: sendBytes, order: &bytesOrder}
}

func parseBytea(_ *Type, _ *Env, s string, _ int32) (Value, error) {
	decode := DecodeEscaped
	if digits, ok := strings.CutPrefix(s, `\x`); ok {
		decode, s = DecodeHex, digits
	}
	b, err := decode(s)
	return NewBytes(b), err
}

// DecodeHex reads pairs of hexadecimal digits, with any white space between the pairs.
func DecodeHex(s string) ([]byte, error) {
	out := make([]byte, 0, len(s)/2)
	var high byte
	odd := false
	for i := range len(s) {
		digit, ok := hexDigit(s[i])
		switch {
		case !ok && !odd && isSpace(s[i]):
			continue
		case !ok:
			r, _ := utf8.DecodeRuneInString(s[i:])
			return nil, sqlerr.Invalid(`invalid hexadecimal digit: "%c"`, r)
		case odd:
			out = append(out, high<<4|digit)
		}
		high, odd = digit, !odd
	}
	if odd {
		return nil, sqlerr.Invalid("invalid hexadecimal data: odd number of digits")
	}
	return out, nil
}

func hexDigit(c byte) (byte, bool) {
	if '0' <= c && c <= '9' {
		return c - '0', true
	}
	c |= 'a' - 'A'
	return c - 'a' + 10, 'a' <= c && c <= 'f'
}

// DecodeEscaped reads bytea's escape format, in which a backslash begins three octal digits.
func DecodeEscaped(s string) ([]byte, error) {
	var out []byte
	for {
		before, after, found := strings.Cut(s, `\`)
		if out = append(out, before...); !found {
			return out, nil
		}
		if strings.HasPrefix(after, `\`) {
			out, s = append(out, '\\'), after[1:]
			continue
		}
		c, err := strconv.ParseUint(after[:min(3, len(after))], 8, 8)
		if err != nil || len(after) < 3 {
			return nil, sqlerr.New(sqlerr.InvalidTextRepresentation, "invalid input syntax for type bytea")
		}
		out, s = append(out, byte(c)), after[3:]
	}
}

func formatBytea(_ *Type, env *Env, dst []byte, v Value) []byte {
	if !env.ByteaEscape {
		return hex.AppendEncode(append(dst, `\x`...), v.Bytes())
	}
	return AppendEscaped(dst, v.Bytes(), func(c byte) bool { return c < ' ' || c > '~' })
}

// AppendEscaped appends b in the escape format, with octal for the bytes that need it.
func AppendEscaped(dst, b []byte, needsOctal func(byte) bool) []byte {
	for _, c := range b {
		switch {
		case c == '\\':
			dst = append(dst, c, c)
		case needsOctal(c):
			dst = appendOctal(dst, c)
		default:
			dst = append(dst, c)
		}
	}
	return dst
}
