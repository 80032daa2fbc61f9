package types

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Order says how a column sorts. The zero Order is SQL's default: ASC NULLS LAST.
type Order struct{ Desc, NullsFirst bool }

// A key begins with one of these, whatever its direction. What follows
// keyPresent is prefix-free, and has every bit flipped in a descending key.
const (
	keyNullFirst = 0x01
	keyPresent   = 0x02
	keyNullLast  = 0x03
)

// AppendKey appends bytes that sort as v does, which may be NULL. Equal values
// give equal keys, no key is a prefix of another, and none begins with 0x00 or 0xff.
func (t *Type) AppendKey(dst []byte, v Value, o Order) []byte {
	if v.IsNull() {
		if o.NullsFirst {
			return append(dst, keyNullFirst)
		}
		return append(dst, keyNullLast)
	}
	start := len(dst) + 1
	dst = t.ordering().appendKey(t.Base(), append(dst, keyPresent), v)
	if o.Desc {
		flip(dst[start:])
	}
	return dst
}

// AppendNotNullPrefix appends the prefix that the keys of all values but NULL share.
func AppendNotNullPrefix(dst []byte) []byte { return append(dst, keyPresent) }

// DecodeKey reads one key from the front of b, and returns the rest. The value
// equals the one encoded, is identical to it if [Type.KeyIsLossless], and may share memory with b.
func (t *Type) DecodeKey(b []byte, o Order) (v Value, rest []byte, err error) {
	if len(b) == 0 {
		return Null, nil, errCorrupt(t)
	}
	if b[0] != keyPresent {
		return Null, b[1:], nil
	}
	if len(b) > 1 && t.order == &intOrder && !o.Desc { // the usual key: an ascending integer that is not negative
		if end := 2 + int(b[1]) - keyIntZero; end >= 2 && end <= len(b) {
			var n int64
			for _, c := range b[2:end] {
				n = n<<8 | int64(c)
			}
			return NewInt(n), b[end:], nil
		}
	}
	r := keyReader{b: b[1:]}
	if o.Desc {
		r.mask = 0xff
	}
	// The common orderings are called by name, which keeps the reader on the stack.
	switch order := t.ordering(); order {
	case &intOrder:
		v = NewInt(r.int())
	case &bytesOrder:
		v = NewBytes(r.bytes())
	default:
		escaping := r
		v = order.decodeKey(t.Base(), &escaping)
		r = escaping
	}
	if r.failed {
		return Null, nil, errCorrupt(t)
	}
	return v, r.b, nil
}

// KeyIsLossless reports whether DecodeKey restores the very value. Where it
// does not (1.50, -0, '1 day', citext), the value must be stored as well.
func (t *Type) KeyIsLossless() bool {
	if elem := t.Base().Elem; elem != nil {
		return elem.KeyIsLossless()
	}
	return !t.ordering().lossy
}

func errCorrupt(t *Type) error {
	return sqlerr.New(sqlerr.DataCorrupted, "stored value of type %s is corrupt", t)
}

func flip(b []byte) {
	for i := range b {
		b[i] = ^b[i]
	}
}

// keyIntZero is the key of 0. A larger first byte counts the bytes of a
// positive number, and a smaller one those of a negative number.
const keyIntZero = 0x80

func appendKeyInt(dst []byte, i int64) []byte {
	size := (bits.Len64(uint64(i)) + 7) / 8
	first := keyIntZero + size
	if i < 0 {
		size = (bits.Len64(uint64(^i)) + 7) / 8
		first = keyIntZero - 1 - size
	}
	var buf [8]byte
	binary.BigEndian.PutUint64(buf[:], uint64(i))
	return append(append(dst, byte(first)), buf[8-size:]...)
}

// appendKeyBytes ends s with 00 01, and spells a zero within it as 00 ff.
func appendKeyBytes(dst []byte, s string) []byte {
	for {
		i := strings.IndexByte(s, 0)
		if i < 0 {
			return append(append(dst, s...), 0x00, 0x01)
		}
		dst = append(append(dst, s[:i]...), 0x00, 0xff)
		s = s[i+1:]
	}
}

// keyReader consumes a key. Past a fault it yields zeros, and sets failed.
type keyReader struct {
	b      []byte
	mask   byte // 0xff while the bits are flipped
	failed bool
}

func (r *keyReader) byte() byte {
	if len(r.b) == 0 {
		r.failed = true
		return 0
	}
	c := r.b[0] ^ r.mask
	r.b = r.b[1:]
	return c
}

func (r *keyReader) fixed(start int64, size int) int64 {
	for range size {
		start = start<<8 | int64(r.byte())
	}
	return start
}

func (r *keyReader) int() int64 {
	first := int(r.byte())
	if first < keyIntZero {
		return r.fixed(-1, keyIntZero-1-first)
	}
	return r.fixed(0, first-keyIntZero)
}

func (r *keyReader) bytes() []byte {
	var out []byte
	for {
		i := bytes.IndexByte(r.b, r.mask)
		if i < 0 || i+1 == len(r.b) {
			r.failed = true
			return nil
		}
		part, last := r.b[:i+1], r.b[i+1]^r.mask == 0x01
		r.b = r.b[i+2:]
		if last && out == nil && r.mask == 0 {
			return slices.Clip(part[:i])
		}
		out = append(out, part...)
		if last {
			if r.mask != 0 {
				flip(out)
			}
			return out[:len(out)-1]
		}
	}
}

// element reads a key that was nested in another with the zero Order.
func (r *keyReader) element(t *Type) Value {
	if r.byte() != keyPresent {
		return Null
	}
	return t.ordering().decodeKey(t.Base(), r)
}
