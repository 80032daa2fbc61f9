package types

import (
	"encoding/binary"
	"math/big"
	"slices"
	"sync"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
)

// A stored value begins with a tag, from which its extent follows without
// knowing its type. Tags up to tagSmallInt that are not named here are free.
const (
	tagNull       = 0x00
	tagInt        = 0x01 // a varint
	tagPair       = 0x02 // two varints
	tagFixed8     = 0x03 // 8 bytes
	tagFixed16    = 0x04 // 16 bytes
	tagBytes      = 0x05 // this and the rest up to tagSmallInt: a uvarint, and that many bytes
	tagBigNumeric = 0x06 // the scale, the sign, the magnitude
	tagArray      = 0x07 // the rank, each length and lower bound, the elements
	tagComposite  = 0x08 // an ID and a value for each field that is not NULL
	tagRecord     = 0x09 // a description of the type, and the fields; never on disk for long
	tagSmallInt   = 0x40 // plus an integer below 64
	tagShortBytes = 0x80 // plus a length below 128, and that many bytes
)

// AppendValue appends the stored form of v, which may be NULL. A value of
// pseudo-type record can be decoded only by this process: enough to spill it.
func (t *Type) AppendValue(dst []byte, v Value) []byte {
	switch v.holds() {
	case holdsBytes:
		if v.a < 0x80 {
			return append(append(dst, tagShortBytes+byte(v.a)), v.Str()...)
		}
		return append(binary.AppendUvarint(append(dst, tagBytes), uint64(v.a)), v.Str()...)
	case holdsBigNumeric:
		coef := (*big.Int)(v.p)
		return sized(dst, tagBigNumeric, append(appendInts(nil, int(v.a), coef.Sign()), coef.Bytes()...))
	case holdsArray:
		return sized(dst, tagArray, storeArray(t.Base(), v.Array()))
	case holdsRecord:
		if t.Base().Is(Record) {
			return sized(dst, tagRecord, storeFields(describe(nil, v.Record().Type), v.Record()))
		}
		return sized(dst, tagComposite, storeFields(nil, v.Record()))
	}
	wide := func(n int64) bool { return n<<8>>8 != n }
	switch {
	case v.IsNull():
		return append(dst, tagNull)
	case v.b != 0 && wide(v.a):
		return appendPair(append(dst, tagFixed16), v)
	case v.b != 0:
		return binary.AppendVarint(binary.AppendVarint(append(dst, tagPair), v.a), v.b)
	case wide(v.a):
		return binary.BigEndian.AppendUint64(append(dst, tagFixed8), uint64(v.a))
	case 0 <= v.a && v.a < tagShortBytes-tagSmallInt:
		return append(dst, tagSmallInt+byte(v.a))
	}
	return binary.AppendVarint(append(dst, tagInt), v.a)
}

func sized(dst []byte, tag byte, body []byte) []byte {
	return append(binary.AppendUvarint(append(dst, tag), uint64(len(body))), body...)
}

func appendInts(dst []byte, ints ...int) []byte {
	for _, n := range ints {
		dst = binary.AppendVarint(dst, int64(n))
	}
	return dst
}

func storeArray(t *Type, a *Array) []byte {
	body := appendInts(nil, len(a.Dims))
	for _, d := range a.Dims {
		body = appendInts(body, d.Len, d.Lower)
	}
	for _, elem := range a.Elems {
		body = t.Elem.AppendValue(body, elem)
	}
	return body
}

func (t *Type) fieldID(i int) int {
	if id := t.Fields[i].ID; id != 0 {
		return int(id)
	}
	return i + 1
}

func storeFields(body []byte, row *Row) []byte {
	for i, field := range row.Fields {
		if !field.IsNull() {
			body = row.Type.Fields[i].Type.AppendValue(appendInts(body, row.Type.fieldID(i)), field)
		}
	}
	return body
}

// DecodeValue reads one stored value from the front of b, and returns the
// rest. The value shares memory with b: see [Value.Clone].
func (t *Type) DecodeValue(b []byte) (v Value, rest []byte, err error) {
	r := storedReader{b: b}
	if v = r.value(t); r.failed {
		return Null, nil, errCorrupt(t)
	}
	return v, r.b, nil
}

// SkipValue returns what follows the stored value at the front of b.
func SkipValue(b []byte) (rest []byte, err error) {
	r := storedReader{b: b}
	if r.value(nil); r.failed {
		return nil, errCorrupt(Unknown)
	}
	return r.b, nil
}

// storedReader consumes stored values. Past a fault it yields zeros, and sets failed.
type storedReader struct {
	b      []byte
	failed bool
}

func (r *storedReader) fail() Value {
	r.b, r.failed = nil, true
	return Null
}

func (r *storedReader) take(n uint64) []byte {
	if n > uint64(len(r.b)) {
		r.fail()
		return make([]byte, 16)
	}
	part := r.b[:n]
	r.b = r.b[n:]
	return part
}

func (r *storedReader) uvarint() uint64 {
	n, size := binary.Uvarint(r.b)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.b = r.b[size:]
	return n
}

func (r *storedReader) varint() int64 {
	n := r.uvarint()
	return int64(n>>1) ^ -int64(n&1)
}

func (r *storedReader) fixed() int64 { return int64(binary.BigEndian.Uint64(r.take(8))) }

// value reads a value of type t. With no type, it only steps over a container.
func (r *storedReader) value(t *Type) Value {
	tag := r.take(1)[0]
	switch {
	case tag >= tagShortBytes:
		return NewBytes(r.take(uint64(tag - tagShortBytes)))
	case tag >= tagSmallInt:
		return NewInt(int64(tag - tagSmallInt))
	case tag == tagNull:
		return Null
	case tag == tagInt:
		return NewInt(r.varint())
	case tag == tagPair:
		return pair(r.varint(), r.varint())
	case tag == tagFixed8:
		return NewInt(r.fixed())
	case tag == tagFixed16:
		return pair(r.fixed(), r.fixed())
	}
	body := r.take(r.uvarint())
	if tag == tagBytes || t == nil {
		return NewBytes(body)
	}
	inner := storedReader{b: body}
	v := inner.container(t.Base(), tag)
	if inner.failed {
		return r.fail()
	}
	return v
}

func (r *storedReader) container(t *Type, tag byte) Value {
	switch {
	case tag == tagBigNumeric:
		scale, sign := r.varint(), r.varint()
		coef := new(big.Int).SetBytes(r.b)
		if sign < 0 {
			coef.Neg(coef)
		}
		return NewNumeric(decimal.NewBig(coef, int(uint16(scale))))
	case tag == tagArray && t.Elem != nil:
		return r.array(t)
	case tag == tagComposite && t.IsRow():
		return r.fields(t)
	case tag == tagRecord && t.IsRow():
		return r.fields(r.description())
	}
	return r.fail()
}

func (r *storedReader) array(t *Type) Value {
	dims := make([]Dim, uint8(r.varint()))
	for i := range dims {
		dims[i] = Dim{Len: int(r.varint()), Lower: int(r.varint())}
	}
	count, err := CountElems(dims)
	if err != nil || count > len(r.b) {
		return r.fail()
	}
	elems := make([]Value, count)
	for i := range elems {
		elems[i] = r.value(t.Elem)
	}
	return NewArray(dims, elems)
}

func (r *storedReader) fields(t *Type) Value {
	fields := make([]Value, len(t.Fields))
	for i := 0; len(r.b) > 0; {
		id := int(r.varint())
		for i < len(fields) && t.fieldID(i) < id { // IDs rise with position
			i++
		}
		if i < len(fields) && t.fieldID(i) == id {
			fields[i] = r.value(t.Fields[i].Type)
		} else {
			r.value(nil) // dropped since
		}
	}
	return NewRecord(t, fields)
}

// described numbers the users' types that have been inside a stored record.
var described struct {
	sync.Mutex
	types []*Type
}

// describe appends a built-in type's OID, a record's fields, or the negated number of any other type.
func describe(dst []byte, t *Type) []byte {
	if t.Is(Record) {
		dst = appendInts(dst, int(t.OID), len(t.Fields))
		for _, f := range t.Fields {
			dst = describe(append(appendInts(dst, len(f.Name)), f.Name...), f.Type)
		}
		return dst
	}
	if t == ByOID(t.OID) || t.Is(Record.Array) {
		return appendInts(dst, int(t.OID))
	}
	described.Lock()
	defer described.Unlock()
	i := slices.Index(described.types, t)
	if i < 0 {
		i, described.types = len(described.types), append(described.types, t)
	}
	return appendInts(dst, -i)
}

func (r *storedReader) description() *Type {
	n := r.varint()
	if n == int64(Record.OID) {
		var fields []Field
		for count := r.varint(); count > 0 && !r.failed; count-- {
			fields = append(fields, Field{Name: string(r.take(uint64(r.varint()))), Type: r.description(), Mod: NoMod})
		}
		return RecordOf(fields)
	}
	described.Lock()
	defer described.Unlock()
	if t := ByOID(OID(n)); n > 0 && t != nil {
		return t
	} else if n <= 0 && n > -int64(len(described.types)) {
		return described.types[-n]
	}
	r.fail()
	return Record
}
