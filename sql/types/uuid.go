package types

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var uuidCodec codec

func init() {
	uuidCodec = codec{
		parse:  parseUUID,
		format: formatUUID,
		recv: func(t *Type, _ *Env, b []byte) (Value, error) {
			if len(b) != 16 {
				return Null, errBinary(t)
			}
			return NewUUID([16]byte(b)), nil
		},
		send: func(_ *Type, _ *Env, dst []byte, v Value) []byte { return appendPair(dst, v) },
		order: &ordering{
			compare: func(_ *Type, x, y Value) int {
				return cmp.Or(cmp.Compare(uint64(x.a), uint64(y.a)), cmp.Compare(uint64(x.b), uint64(y.b)))
			},
			appendKey: func(_ *Type, dst []byte, v Value) []byte { return appendPair(dst, v) },
			decodeKey: func(_ *Type, r *keyReader) Value { return pair(r.fixed(0, 8), r.fixed(0, 8)) },
			hash:      func(v Value) uint64 { return uint64(v.a*31 + v.b) },
		},
	}
}

func appendPair(dst []byte, v Value) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, uint64(v.a)), uint64(v.b))
}

// parseUUID takes 32 digits, perhaps in braces, with a hyphen allowed after any four.
func parseUUID(t *Type, _ *Env, input string, _ int32) (Value, error) {
	s := input
	if len(s) > 2 && s[0] == '{' && s[len(s)-1] == '}' {
		s = s[1 : len(s)-1]
	}
	var u [16]byte
	for i := 0; len(s) >= 4 && i < len(u); i += 2 {
		if _, err := hex.Decode(u[i:], []byte(s[:4])); err != nil {
			break
		}
		if s = s[4:]; s == "" && i == len(u)-2 {
			return NewUUID(u), nil
		} else if s != "" && s[0] == '-' {
			s = s[1:]
		}
	}
	return Null, sqlerr.BadInput(t.String(), input)
}

func formatUUID(_ *Type, _ *Env, dst []byte, v Value) []byte {
	u := v.UUID()
	for _, part := range [...][]byte{u[:4], u[4:6], u[6:8], u[8:10]} {
		dst = append(hex.AppendEncode(dst, part), '-')
	}
	return hex.AppendEncode(dst, u[10:])
}
