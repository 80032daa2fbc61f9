package builtin

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	cast("bit", "varbit", Implicit, nil)
	cast("varbit", "bit", Implicit, nil)
	addCasts("int4 int8", "bit", CastRule{Context: Explicit, sized: intToBits})
	each("int4 int8", "T", func(name string, t *types.Type) {
		cast("bit", name, Explicit, byTry(func(s string) (value, error) {
			n, _ := strconv.ParseUint("0"+s, 2, 64) // too many digits are refused below
			unused := 64 - 8*int(t.Len)
			return fitInt(t, int64(n)<<unused>>unused, len(s) <= 8*int(t.Len))
		}))
	})

	operator("varbit || varbit -> varbit", try2(concat))
	operator("bit & bit -> bit", bitwise("AND", func(a, b byte) byte { return a & b }))
	operator("bit | bit -> bit", bitwise("OR", func(a, b byte) byte { return a | b }))
	operator("bit # bit -> bit", bitwise("XOR", func(a, b byte) byte { return a ^ b | '0' }))
	operator("~ bit -> bit", of1(strings.NewReplacer("0", "1", "1", "0").Replace))
	operator("bit << int4 -> bit", of2(shiftBits))
	operator("bit >> int4 -> bit", of2(func(s string, n int) string { return shiftBits(s, -n) }))

	Define("bit_length(bit) int4", of1(func(s string) int { return len(s) }))
	Define("octet_length(bit) int4", of1(func(s string) int { return (len(s) + 7) / 8 }))
	Define("bit_count(bit) int8", of1(func(s string) int { return strings.Count(s, "1") }))
	Define("get_bit(bit, int4) int4", try2(func(b []byte, i int) (int, error) {
		digit, err := getBits(b, i, 8)
		return digit & 1, err
	}))
	Define("set_bit(bit, int4, int4) bit", try3(func(b []byte, i, n int) ([]byte, error) {
		if n&^1 != 0 {
			return nil, sqlerr.Invalid("new bit must be 0 or 1")
		}
		return setBits(b, i, 8, '0'+n)
	}))
}

// intToBits takes the last bits of an integer, or extends its sign.
func intToBits(v value, mod int32) value {
	digits, n := fmt.Sprintf("%064b", uint64(v.Int())), max(int(mod), 1)
	return types.NewText(strings.Repeat(digits[:1], max(n-64, 0)) + digits[max(64-n, 0):])
}

func bitwise(name string, combine func(a, b byte) byte) Body {
	return try2(func(a, b []byte) ([]byte, error) {
		if len(a) != len(b) {
			return nil, sqlerr.New(sqlerr.StringDataLengthMismatch, "cannot %s bit strings of different sizes", name)
		}
		return combineBytes(a, b, combine), nil
	})
}

func combineBytes(a, b []byte, combine func(a, b byte) byte) []byte {
	out := make([]byte, len(a))
	for i := range out {
		out[i] = combine(a[i], b[i])
	}
	return out
}

func shiftBits(s string, left int) string {
	zeros := strings.Repeat("0", min(max(left, -left), len(s)))
	if left < 0 {
		return zeros + s[:len(s)-len(zeros)]
	}
	return s[len(zeros):] + zeros
}
