package storage

import (
	"bytes"
	"encoding/binary"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// A physical key is a prefix and an optional suffix, and its last byte is the suffix's length:
//
//	prefix: group(4) family(4) logical key, 0x00
//	suffix: the complement of the timestamp(8), 0x09
const (
	headerLen = 8
	suffixLen = 9

	recordFamily keys.Family = 0
)

// A stored value begins with one of these.
const (
	tagDeleted byte = 0
	tagRow     byte = 1
)

func appendPrefix(dst []byte, group uint32, family keys.Family, key []byte) []byte {
	dst = binary.BigEndian.AppendUint64(dst, uint64(group)<<32|uint64(family))
	return append(append(dst, key...), 0)
}

func appendSuffix(prefix []byte, ts truetime.Timestamp) []byte {
	return append(binary.BigEndian.AppendUint64(prefix, ^uint64(ts)), suffixLen)
}

// groupBounds returns the physical keys that enclose a group.
func groupBounds(group uint32) (start, end []byte) {
	return appendPrefix(nil, group, 0, nil), appendPrefix(nil, group+1, 0, nil)
}

func familyOf(physical []byte) keys.Family { return keys.Family(binary.BigEndian.Uint32(physical[4:])) }

// decodeVersion takes apart the physical key of a version.
func decodeVersion(physical []byte) (key []byte, ts truetime.Timestamp) {
	suffix := len(physical) - suffixLen
	return physical[headerLen : suffix-1], truetime.Timestamp(^binary.BigEndian.Uint64(physical[suffix:]))
}

func split(key []byte) int {
	if len(key) == 0 {
		return 0
	}
	return len(key) - int(key[len(key)-1])
}

// body is a prefix without its closing byte.
func body(key []byte) []byte { return key[:max(split(key)-1, 0)] }

var comparer = &pebble.Comparer{
	Name:  "meridian.v1",
	Split: split,
	Compare: func(a, b []byte) int {
		i, j := split(a), split(b)
		if c := bytes.Compare(a[:i], b[:j]); c != 0 {
			return c
		}
		return bytes.Compare(a[i:], b[j:])
	},
	Equal:                bytes.Equal,
	ComparePointSuffixes: bytes.Compare,
	CompareRangeSuffixes: bytes.Compare,
	AbbreviatedKey:       func(key []byte) uint64 { return pebble.DefaultComparer.AbbreviatedKey(key[:split(key)]) },
	FormatKey:            pebble.DefaultComparer.FormatKey,
	Separator: func(dst, a, b []byte) []byte {
		if len(body(a)) > 0 && len(body(b)) > 0 {
			shorter := pebble.DefaultComparer.Separator(dst, body(a), body(b))
			if sep := shorter[len(dst):]; bytes.Compare(sep, body(a)) > 0 && bytes.Compare(sep, body(b)) < 0 {
				return append(shorter, 0)
			}
		}
		return append(dst, a...)
	},
	Successor: func(dst, a []byte) []byte {
		if len(a) == 0 {
			return append(dst, 0)
		}
		return append(dst, a...)
	},
	ImmediateSuccessor: func(dst, a []byte) []byte { return append(append(dst, a...), 0) },
}
