package types

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var bitCodec codec

func init() {
	bitCodec = codec{
		parse: parseBits, format: sendBytes, recv: recvBits, send: sendBits, order: &bytesOrder,
		modifiers: &modifiers{parse: parseLengthMod, spell: spellLengthMod, apply: applyBitMod},
	}
}

func parseBits(_ *Type, _ *Env, s string, _ int32) (Value, error) {
	if s != "" && s[0]|0x20 == 'x' {
		var bits []byte
		for _, r := range s[1:] {
			digit, ok := hexDigit(byte(r))
			if !ok || r > 'f' {
				return Null, sqlerr.New(sqlerr.InvalidTextRepresentation, `"%c" is not a valid hexadecimal digit`, r)
			}
			bits = fmt.Appendf(bits, "%04b", digit)
		}
		return NewBytes(bits), nil
	}
	if s != "" && s[0]|0x20 == 'b' {
		s = s[1:]
	}
	if rest := strings.TrimLeft(s, "01"); rest != "" {
		return Null, sqlerr.New(sqlerr.InvalidTextRepresentation, `"%.1s" is not a valid binary digit`, rest)
	}
	return NewText(s), nil
}

func recvBits(t *Type, _ *Env, b []byte) (Value, error) {
	if len(b) < 4 || (int(binary.BigEndian.Uint32(b))+7)/8 != len(b)-4 {
		return Null, errBinary(t)
	}
	bits := make([]byte, binary.BigEndian.Uint32(b))
	for i := range bits {
		bits[i] = '0' + b[4+i/8]>>(7-i%8)&1
	}
	return NewBytes(bits), nil
}

func sendBits(_ *Type, _ *Env, dst []byte, v Value) []byte {
	dst = binary.BigEndian.AppendUint32(dst, uint32(len(v.Str())))
	for i, c := range v.Bytes() {
		if i%8 == 0 {
			dst = append(dst, 0)
		}
		dst[len(dst)-1] |= c & 1 << (7 - i%8)
	}
	return dst
}

func applyBitMod(t *Type, v Value, mod int32, explicit bool) (Value, error) {
	switch s, n := v.Str(), int(mod); {
	case len(s) == n || len(s) < n && t == Varbit:
		return v, nil
	case explicit:
		return NewText(s[:min(n, len(s))] + strings.Repeat("0", max(n-len(s), 0))), nil
	case t == Varbit:
		return Null, sqlerr.New(sqlerr.StringDataRightTruncation, "bit string too long for type bit varying(%d)", n)
	default:
		return Null, sqlerr.New(sqlerr.StringDataLengthMismatch, "bit string length %d does not match type bit(%d)", len(s), n)
	}
}
