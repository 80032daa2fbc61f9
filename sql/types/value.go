package types

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"unsafe"
)

// Value is one SQL value in 24 bytes. The zero Value is NULL.
//
// What each type holds:
//
//	Bool    bool
//	Int     int2, int4, int8, oid, reg*, xid, "char"; date (days since 2000);
//	        time, timestamp, timestamptz (microseconds since midnight or 2000)
//	Float   float4 (already rounded), float8
//	Str     text, varchar, bpchar, name, citext, unknown, json, bytea, tid;
//	        bit (a '0' or '1' each); jsonb, inet and enums in forms of their own
//
// The other types have an accessor each. Reading a value as a kind of memory
// that it is not panics, rather than following a wild pointer.
type Value struct {
	_ [0]func() // == would compare addresses
	// p is nil for NULL, &inline when a and b are the whole value, and
	// otherwise points at memory whose kind is in b.
	p    unsafe.Pointer
	a, b int64
}

// The kinds of memory that a Value points at.
const (
	holdsBytes = iota + 1
	holdsBigNumeric
	holdsArray
	holdsRecord
)

var inline, noBytes byte

// Null is the NULL of every type.
var Null Value

func pair(a, b int64) Value { return Value{p: unsafe.Pointer(&inline), a: a, b: b} }

// holds returns the kind of memory that v points at, or 0 for none.
func (v Value) holds() int64 {
	if v.p == unsafe.Pointer(&inline) {
		return 0
	}
	return v.b
}

func (v Value) pointer(kind int64) unsafe.Pointer {
	if v.holds() != kind {
		panic("types: value read as the wrong type")
	}
	return v.p
}

// IsNull reports whether v is NULL.
func (v Value) IsNull() bool { return v.p == nil }

// NewBool returns a boolean.
func NewBool(b bool) Value {
	if b {
		return pair(1, 0)
	}
	return pair(0, 0)
}

// Bool returns a boolean's value. NULL is false.
func (v Value) Bool() bool { return v.a != 0 }

// NewInt returns a value of any type that is held as an integer.
func NewInt(i int64) Value { return pair(i, 0) }

// Int returns the integer that v holds. NULL is 0.
func (v Value) Int() int64 { return v.a }

// NewOID returns a value of type oid or a reg* type.
func NewOID(oid OID) Value { return pair(int64(oid), 0) }

// OID returns the value of an oid or a reg* type.
func (v Value) OID() OID { return OID(v.a) }

// NewFloat returns a float8, or a float4 if f has already been rounded to one.
func NewFloat(f float64) Value { return pair(int64(math.Float64bits(f)), 0) }

// Float returns the value of a float4 or a float8.
func (v Value) Float() float64 { return math.Float64frombits(uint64(v.a)) }

// NewText returns a value of any type that is held as a string.
func NewText(s string) Value {
	if s == "" {
		return Value{p: unsafe.Pointer(&noBytes), b: holdsBytes}
	}
	return Value{p: unsafe.Pointer(unsafe.StringData(s)), a: int64(len(s)), b: holdsBytes}
}

// Str returns the string that v holds. NULL is "".
func (v Value) Str() string {
	if v.p == nil {
		return ""
	}
	return unsafe.String((*byte)(v.pointer(holdsBytes)), v.a)
}

// NewBytes is NewText without a copy: b must not change while the value lives.
func NewBytes(b []byte) Value { return NewText(unsafe.String(unsafe.SliceData(b), len(b))) }

// Bytes is Str without a copy: the caller must not change the result.
func (v Value) Bytes() []byte {
	s := v.Str()
	return unsafe.Slice(unsafe.StringData(s), len(s))
}

// NewUUID returns a uuid.
func NewUUID(u [16]byte) Value {
	return pair(int64(binary.BigEndian.Uint64(u[:8])), int64(binary.BigEndian.Uint64(u[8:])))
}

// UUID returns a uuid's bytes.
func (v Value) UUID() (u [16]byte) {
	binary.BigEndian.PutUint64(u[:8], uint64(v.a))
	binary.BigEndian.PutUint64(u[8:], uint64(v.b))
	return u
}

// Dim is one dimension of an array.
type Dim struct{ Len, Lower int }

// Array is the content of an array value. An empty array has no dimensions.
type Array struct {
	Dims  []Dim
	Elems []Value // in row-major order
}

// NewArray returns an array, which takes ownership of both slices.
func NewArray(dims []Dim, elems []Value) Value {
	if len(elems) == 0 {
		dims = nil
	}
	return Value{p: unsafe.Pointer(&Array{Dims: dims, Elems: elems}), b: holdsArray}
}

// NewList returns an array of one dimension that starts at 1.
func NewList(elems []Value) Value { return NewArray([]Dim{{Len: len(elems), Lower: 1}}, elems) }

// Array returns an array's content, which the caller must not change.
func (v Value) Array() *Array { return (*Array)(v.pointer(holdsArray)) }

// Row is the content of a composite or record value. It carries its type,
// since an expression of type record does not say what its fields are.
type Row struct {
	Type   *Type
	Fields []Value // one for each of Type.Fields
}

// NewRecord returns a row of type t, which takes ownership of fields.
func NewRecord(t *Type, fields []Value) Value {
	return Value{p: unsafe.Pointer(&Row{Type: t, Fields: fields}), b: holdsRecord}
}

// Record returns a row's content, which the caller must not change.
func (v Value) Record() *Row { return (*Row)(v.pointer(holdsRecord)) }

// Clone returns a value that shares no bytes with the buffer v was decoded from.
func (v Value) Clone() Value {
	switch v.holds() {
	case holdsBytes:
		return NewText(strings.Clone(v.Str()))
	case holdsArray:
		return NewArray(v.Array().Dims, cloneAll(v.Array().Elems))
	case holdsRecord:
		return NewRecord(v.Record().Type, cloneAll(v.Record().Fields))
	}
	return v
}

func cloneAll(values []Value) []Value {
	clones := make([]Value, len(values))
	for i, v := range values {
		clones[i] = v.Clone()
	}
	return clones
}

// Size estimates the bytes of memory that v keeps alive, itself included.
func (v Value) Size() int {
	size := int(unsafe.Sizeof(v))
	var parts []Value
	switch v.holds() {
	case holdsBytes:
		return size + int(v.a)
	case holdsBigNumeric:
		return size + 64
	case holdsArray:
		parts = v.Array().Elems
	case holdsRecord:
		parts = v.Record().Fields
	}
	for _, part := range parts {
		size += part.Size()
	}
	return size
}

// Identical reports whether two values of one type have the same representation.
// It is stricter than equality: 1.0 is not identical to 1.00. NULL is identical to NULL.
func Identical(x, y Value) bool {
	if x.IsNull() != y.IsNull() || x.holds() != y.holds() {
		return false
	}
	switch x.holds() {
	case holdsBytes:
		return x.Str() == y.Str()
	case holdsBigNumeric:
		return x.a == y.a && Numeric.Compare(x, y) == 0
	case holdsArray:
		return slices.Equal(x.Array().Dims, y.Array().Dims) &&
			slices.EqualFunc(x.Array().Elems, y.Array().Elems, Identical)
	case holdsRecord:
		return slices.EqualFunc(x.Record().Fields, y.Record().Fields, Identical)
	}
	return x.a == y.a && x.b == y.b
}
