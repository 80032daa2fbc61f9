package types

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// The limits of an array, which keep one within a gigabyte of memory.
const (
	MaxDims  = 6
	MaxElems = MaxValueLen / 24
)

var arrayCodec, vectorCodec codec

func init() {
	arrayCodec = codec{
		parse: parseArray, format: formatArray, recv: recvArray, send: sendArray,
		order:     &ordering{compare: compareArrays, appendKey: appendArrayKey, decodeKey: decodeArrayKey},
		modifiers: &modifiers{apply: applyArrayMod},
	}
	vectorCodec = arrayCodec
	vectorCodec.parse, vectorCodec.format = parseVector, formatVector
}

// CountElems returns the number of elements in an array of the given shape, or an error if it is too large.
func CountElems(dims []Dim) (int, error) {
	if len(dims) > MaxDims {
		return 0, errTooManyDims(len(dims))
	}
	count := min(len(dims), 1)
	for _, d := range dims {
		if count *= d.Len; d.Len < 0 || d.Len > MaxElems || count > MaxElems {
			return 0, sqlerr.New(sqlerr.ProgramLimitExceeded, "array size exceeds the maximum allowed (%d)", MaxElems)
		}
		if d.Lower < math.MinInt32 || d.Lower+d.Len > math.MaxInt32 {
			return 0, sqlerr.New(sqlerr.ProgramLimitExceeded, "array lower bound is too large: %d", d.Lower)
		}
	}
	return count, nil
}

func errTooManyDims(n int) error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "number of array dimensions (%d) exceeds the maximum allowed (%d)", n, MaxDims)
}

// Map returns an array of the same shape, with f applied to each element.
func (a *Array) Map(f func(Value) (Value, error)) (Value, error) {
	elems := make([]Value, len(a.Elems))
	for i, elem := range a.Elems {
		var err error
		if elems[i], err = f(elem); err != nil {
			return Null, err
		}
	}
	return NewArray(a.Dims, elems), nil
}

func applyArrayMod(t *Type, v Value, mod int32, explicit bool) (Value, error) {
	return v.Array().Map(func(elem Value) (Value, error) { return t.Elem.ApplyMod(elem, mod, explicit) })
}

// compareArrays orders by the elements, and then by the shape.
func compareArrays(t *Type, a, b Value) int {
	x, y := a.Array(), b.Array()
	if c := slices.CompareFunc(x.Elems, y.Elems, t.Elem.Compare); c != 0 {
		return c
	}
	return cmp.Or(
		cmp.Compare(len(x.Dims), len(y.Dims)),
		slices.CompareFunc(x.Dims, y.Dims, func(p, q Dim) int { return cmp.Compare(p.Len, q.Len) }),
		slices.CompareFunc(x.Dims, y.Dims, func(p, q Dim) int { return cmp.Compare(p.Lower, q.Lower) }))
}

// keyEnd follows the last element of an array or field of a row, and sorts before any other.
const keyEnd = 0x00

func appendArrayKey(t *Type, dst []byte, v Value) []byte {
	a := v.Array()
	for _, elem := range a.Elems {
		dst = t.Elem.AppendKey(dst, elem, Order{})
	}
	dst = append(dst, keyEnd, byte(len(a.Dims)))
	for _, d := range a.Dims {
		dst = appendKeyInt(dst, int64(d.Len))
	}
	for _, d := range a.Dims {
		dst = appendKeyInt(dst, int64(d.Lower))
	}
	return dst
}

func decodeArrayKey(t *Type, r *keyReader) Value {
	var elems []Value
	for len(r.b) > 0 && r.b[0]^r.mask != keyEnd {
		elems = append(elems, r.element(t.Elem))
	}
	r.byte()
	dims := make([]Dim, r.byte())
	for i := range dims {
		dims[i].Len = int(r.int())
	}
	for i := range dims {
		dims[i].Lower = int(r.int())
	}
	return NewArray(dims, elems)
}

func sendArray(t *Type, env *Env, dst []byte, v Value) []byte {
	a := v.Array()
	hasNull := NewBool(slices.ContainsFunc(a.Elems, Value.IsNull))
	dst = appendInt32(appendInt32(appendInt32(dst, len(a.Dims)), int(hasNull.a)), int(t.Elem.OID))
	for _, d := range a.Dims {
		dst = appendInt32(appendInt32(dst, d.Len), d.Lower)
	}
	for _, elem := range a.Elems {
		dst = appendFramed(t.Elem, env, dst, elem)
	}
	return dst
}

func recvArray(t *Type, env *Env, b []byte) (Value, error) {
	r := wireReader{b: b}
	rank, flags, oid := r.int32(), r.int32(), OID(r.int32())
	switch {
	case rank > MaxDims:
		return Null, errTooManyDims(rank)
	case r.failed || rank < 0 || flags&^1 != 0:
		return Null, errBinary(t)
	case oid != t.Elem.OID && oid < FirstUserOID && t.Elem.OID < FirstUserOID:
		return Null, sqlerr.New(sqlerr.DatatypeMismatch, "binary data has array element type %d instead of expected %d (%s)", oid, t.Elem.OID, t.Elem)
	}
	dims := make([]Dim, rank)
	for i := range dims {
		dims[i] = Dim{Len: r.int32(), Lower: r.int32()}
	}
	count, err := CountElems(dims)
	if err != nil {
		return Null, err
	} else if count > len(r.b)/4 {
		return Null, errBinary(t)
	}
	elems := make([]Value, count)
	for i := range elems {
		if elems[i], err = r.framed(t.Elem, env, NoMod); err != nil {
			return Null, err
		}
	}
	if r.failed || len(r.b) > 0 {
		return Null, errBinary(t)
	}
	return NewArray(dims, elems), nil
}

func appendInt32(dst []byte, n int) []byte { return binary.BigEndian.AppendUint32(dst, uint32(n)) }

// appendFramed appends the binary format of v after its length, which is -1 for NULL.
func appendFramed(t *Type, env *Env, dst []byte, v Value) []byte {
	start := len(dst)
	if dst = appendInt32(dst, -1); !v.IsNull() {
		dst = t.AppendBinary(env, dst, v)
		binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start-4))
	}
	return dst
}

// wireReader consumes the binary format of a container. Past its end it yields zeros, and sets failed.
type wireReader struct {
	b      []byte
	failed bool
}

func (r *wireReader) int32() int {
	if len(r.b) < 4 {
		r.failed = true
		return 0
	}
	n := int32(binary.BigEndian.Uint32(r.b))
	r.b = r.b[4:]
	return int(n)
}

func (r *wireReader) framed(t *Type, env *Env, mod int32) (Value, error) {
	size := r.int32()
	switch {
	case r.failed || size < -1 || size > len(r.b):
		return Null, errBinary(t)
	case size == -1:
		return t.admit(env, Null, mod)
	}
	b := r.b[:size]
	r.b = r.b[size:]
	return t.ParseBinary(env, b, mod)
}

// NewVector returns an int2vector or an oidvector, whose subscripts start at 0.
func NewVector(elems []Value) Value { return NewArray([]Dim{{Len: len(elems)}}, elems) }

func parseVector(t *Type, env *Env, s string, _ int32) (Value, error) {
	var elems []Value
	for word := range strings.FieldsSeq(s) {
		elem, err := t.Elem.Parse(env, word, NoMod)
		if err != nil {
			return Null, err
		}
		elems = append(elems, elem)
	}
	return NewVector(elems), nil
}

func formatVector(t *Type, env *Env, dst []byte, v Value) []byte {
	for i, elem := range v.Array().Elems {
		if i > 0 {
			dst = append(dst, ' ')
		}
		dst = t.Elem.AppendText(env, dst, elem)
	}
	return dst
}
