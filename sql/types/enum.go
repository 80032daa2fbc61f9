package types

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var enumCodec codec

func init() {
	enumCodec = codec{parse: parseEnum, format: formatEnum, recv: recvText, send: formatEnum, order: &bytesOrder, stable: true}
}

func parseEnum(t *Type, _ *Env, s string, _ int32) (Value, error) {
	for _, label := range t.Labels {
		if label.Name == s {
			return NewText(label.Key), nil
		}
	}
	return Null, sqlerr.New(sqlerr.InvalidTextRepresentation, `invalid input value for enum %s: "%s"`, t, s)
}

func formatEnum(t *Type, _ *Env, dst []byte, v Value) []byte {
	i, ok := slices.BinarySearchFunc(t.Labels, v.Str(), func(l Label, key string) int { return strings.Compare(l.Key, key) })
	if !ok {
		panic("types: value of enum " + t.Name + " has no label")
	}
	return append(dst, t.Labels[i].Name...)
}

// LabelKeyBetween returns the key for a new label of an enum, given those of
// its neighbours, with "" for none. There is always one, so stored values and
// indexes never change. Keys are printable ASCII.
func LabelKeyBetween(before, after string) string {
	// No key ends with the lowest digit, which leaves room before every key.
	const lowest, beyond = '#', '~'
	var key []byte
	for i := 0; ; i++ {
		low, high := byte(lowest), byte(beyond)
		if i < len(before) {
			low = before[i]
		}
		if i < len(after) {
			high = after[i]
		}
		if low+1 < high {
			return string(append(key, low+1))
		}
		if key = append(key, low); low < high {
			after = ""
		}
	}
}
