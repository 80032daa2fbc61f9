package types

import (
	"math"
	"slices"
	"unsafe"
)

// A Column is an immutable list of values, in the smallest of several forms that holds them exactly.
type Column struct {
	// With few distinct values, each of codes is a place in values. With nothing else set, values is the list itself.
	codes  []uint8
	values []Value
	// Numbers that differ only in a are least.a plus an element of one of these.
	least  Value
	short  []uint16
	middle []uint32
	long   []uint64
	// Strings lie one after another in bytes, and each ends where the next begins.
	bytes  []byte
	starts []uint32
	// nulls, for numbers and strings, is nil if there are none.
	nulls []bool
}

// NewColumn returns a list that shares no memory with values.
func NewColumn(values []Value) *Column {
	v := &Column{}
	if v.asNumbers(values) || v.asCodes(values) || v.asStrings(values) {
		return v
	}
	v.values = slices.Clone(values)
	new(Arena).Own(v.values)
	return v
}

func (v *Column) noteNulls(values []Value) {
	if slices.ContainsFunc(values, Value.IsNull) {
		v.nulls = make([]bool, len(values))
		for i := range values {
			v.nulls[i] = values[i].IsNull()
		}
	}
}

func (v *Column) asNumbers(values []Value) bool {
	var least Value
	most := int64(math.MinInt64)
	for _, x := range values {
		switch {
		case x.IsNull():
			continue
		case x.holds() != 0 || !least.IsNull() && x.b != least.b:
			return false
		case least.IsNull() || x.a < least.a:
			least = x
		}
		most = max(most, x.a)
	}
	if least.IsNull() {
		return false
	}
	switch spread := uint64(most - least.a); {
	case spread < math.MaxUint8: // the code after the greatest number's is NULL's
		v.codes, v.values = offsets[uint8](values, least.a, spread+1), make([]Value, spread+2)
		for i := range int64(spread) + 1 {
			v.values[i] = pair(least.a+i, least.b)
		}
		return true
	case spread <= math.MaxUint16:
		v.short = offsets[uint16](values, least.a, 0)
	case spread <= math.MaxUint32:
		v.middle = offsets[uint32](values, least.a, 0)
	default:
		v.long = offsets[uint64](values, least.a, 0)
	}
	v.least = least
	v.noteNulls(values)
	return true
}

type offset interface {
	uint8 | uint16 | uint32 | uint64
}

func offsets[T offset](values []Value, least int64, ofNull uint64) []T {
	list := make([]T, len(values))
	for i, x := range values {
		if list[i] = T(x.a - least); x.IsNull() {
			list[i] = T(ofNull)
		}
	}
	return list
}

func (v *Column) asCodes(values []Value) bool {
	codes, distinct, known := make([]uint8, len(values)), []Value{Null}, map[string]uint8{}
	for i, x := range values {
		if x.IsNull() {
			continue
		}
		if x.holds() != holdsBytes {
			return false
		}
		if codes[i] = known[x.Str()]; codes[i] == 0 {
			if len(distinct) > math.MaxUint8 {
				return false
			}
			codes[i] = uint8(len(distinct))
			known[x.Str()], distinct = codes[i], append(distinct, x.Clone())
		}
	}
	v.codes, v.values = codes, distinct
	return true
}

func (v *Column) asStrings(values []Value) bool {
	var size int64
	for _, x := range values {
		if size += x.a; !x.IsNull() && x.holds() != holdsBytes || size > math.MaxUint32 {
			return false
		}
	}
	v.bytes, v.starts = make([]byte, 0, size), make([]uint32, len(values)+1)
	for i, x := range values {
		v.bytes = append(v.bytes, x.Str()...)
		v.starts[i+1] = uint32(len(v.bytes))
	}
	v.noteNulls(values)
	return true
}

// Size estimates the bytes that v takes.
func (v *Column) Size() int {
	size := int(unsafe.Sizeof(*v)) + len(v.codes) + 2*len(v.short) + 4*len(v.middle) + 8*len(v.long) + len(v.bytes) + 4*len(v.starts) + len(v.nulls)
	for _, x := range v.values {
		size += x.Size()
	}
	return size
}

// Codes returns, if there are few distinct values, those and the place of each element among them. Otherwise it returns nils.
func (v *Column) Codes() (distinct []Value, codes []uint8) {
	if v.codes == nil {
		return nil, nil
	}
	return v.values, v.codes
}

// At returns one element.
func (v *Column) At(i int) Value {
	switch {
	case v.codes != nil:
		return v.values[v.codes[i]]
	case v.nulls != nil && v.nulls[i]:
		return Null
	case v.short != nil:
		return pair(v.least.a+int64(v.short[i]), v.least.b)
	case v.middle != nil:
		return pair(v.least.a+int64(v.middle[i]), v.least.b)
	case v.long != nil:
		return pair(v.least.a+int64(v.long[i]), v.least.b)
	case v.starts != nil:
		return NewBytes(v.bytes[v.starts[i]:v.starts[i+1]])
	}
	return v.values[i]
}

// Scatter puts the element at each of chosen in one place of the corresponding row.
func (v *Column) Scatter(chosen []int32, rows [][]Value, place int) {
	rows = rows[:len(chosen)]
	switch {
	case v.codes != nil:
		for k, i := range chosen {
			rows[k][place] = v.values[v.codes[i]]
		}
	case v.short != nil:
		scatter(v.short, v.least, chosen, rows, place)
	case v.middle != nil:
		scatter(v.middle, v.least, chosen, rows, place)
	case v.long != nil:
		scatter(v.long, v.least, chosen, rows, place)
	default:
		for k, i := range chosen {
			rows[k][place] = v.At(int(i))
		}
	}
	for k := 0; v.nulls != nil && k < len(chosen); k++ {
		if v.nulls[chosen[k]] {
			rows[k][place] = Null
		}
	}
}

func scatter[T offset](list []T, least Value, chosen []int32, rows [][]Value, place int) {
	for k, i := range chosen {
		rows[k][place] = pair(least.a+int64(list[i]), least.b)
	}
}
