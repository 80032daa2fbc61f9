package types

import (
	"cmp"
	"hash/maphash"
	"slices"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// codec is the behaviour of a family of types. Its functions are given a type
// that is not a domain, and values that are not NULL. Codecs are filled in by
// init functions, as they refer to the types that refer to them.
type codec struct {
	parse  func(t *Type, env *Env, s string, mod int32) (Value, error)
	format func(t *Type, env *Env, dst []byte, v Value) []byte
	recv   func(t *Type, env *Env, b []byte) (Value, error)
	send   func(t *Type, env *Env, dst []byte, v Value) []byte
	// stable is set where the text format depends on settings or the catalog.
	stable bool

	order     *ordering // nil where values cannot be compared
	modifiers *modifiers
}

// ordering is shared by the types whose values compare with one another.
type ordering struct {
	compare   func(t *Type, a, b Value) int
	appendKey func(t *Type, dst []byte, v Value) []byte
	decodeKey func(t *Type, r *keyReader) Value
	// hash may be nil, and the key is then hashed.
	hash func(v Value) uint64
	// lossy is set where equal values may differ, so that a key cannot restore them.
	lossy bool
}

// Parse reads PostgreSQL's text format, applies the modifier as an assignment
// does, and checks a domain's constraints. The result may share memory with s.
func (t *Type) Parse(env *Env, s string, mod int32) (Value, error) {
	base, baseMod := t.BaseMod(mod)
	v, err := t.parse(base, env, s, baseMod)
	if err != nil {
		return Null, err
	}
	return t.admit(env, v, baseMod)
}

// ParseBinary is Parse for PostgreSQL's binary format. It keeps no reference to b.
func (t *Type) ParseBinary(env *Env, b []byte, mod int32) (Value, error) {
	base, baseMod := t.BaseMod(mod)
	v, err := t.recv(base, env, b)
	if err != nil {
		return Null, err
	}
	return t.admit(env, v, baseMod)
}

// admit finishes the input of v, which may be NULL.
func (t *Type) admit(env *Env, v Value, mod int32) (Value, error) {
	v, err := t.ApplyMod(v, mod, false)
	if err == nil && t.Kind == KindDomain {
		err = env.Host.CheckDomain(t, v)
	}
	return v, err
}

// AppendText appends PostgreSQL's text format of v, which is not NULL.
func (t *Type) AppendText(env *Env, dst []byte, v Value) []byte {
	return t.format(t.Base(), env, dst, v)
}

// Text returns PostgreSQL's text format of v, which is not NULL.
func (t *Type) Text(env *Env, v Value) string { return NewBytes(t.AppendText(env, nil, v)).Str() }

// AppendBinary appends PostgreSQL's binary format of v, which is not NULL.
func (t *Type) AppendBinary(env *Env, dst []byte, v Value) []byte {
	return t.send(t.Base(), env, dst, v)
}

// StableText reports whether the text format depends on the session, so that a
// literal of the type must not be parsed once for all sessions.
func (t *Type) StableText() bool {
	if t = t.Base(); t.Elem != nil {
		return t.Elem.StableText()
	}
	return t.stable
}

// Comparable reports whether the type has equality and an order. Compare, Hash
// and the key encoding need it; json is the common type without.
func (t *Type) Comparable() bool {
	if t = t.Base(); t.Elem != nil {
		return t.Elem.Comparable()
	}
	return t.order != nil && !slices.ContainsFunc(t.Fields, func(f Field) bool { return !f.Type.Comparable() })
}

// SameOrder reports whether values of t and u compare, hash and encode as keys
// alike with no cast between them, as int2 and int8 do, or text and varchar.
func SameOrder(t, u *Type) bool {
	if t.order != u.order {
		return false
	}
	t, u = t.Base(), u.Base()
	switch {
	case t.Elem != nil && u.Elem != nil:
		return SameOrder(t.Elem, u.Elem)
	case t.Kind != KindBase || u.Kind != KindBase || t.Category == CategoryDateTime:
		return t.Is(u)
	}
	return t.Category == u.Category && t.IsInteger() == u.IsInteger()
}

// Compare returns a negative number, zero or a positive number as a sorts
// before, with or after b. NULL equals NULL and sorts last.
func (t *Type) Compare(a, b Value) int {
	switch {
	case a.IsNull() && b.IsNull():
		return 0
	case a.IsNull():
		return 1
	case b.IsNull():
		return -1
	case t.order == &intOrder:
		return cmp.Compare(a.a, b.a)
	}
	return t.ordering().compare(t.Base(), a, b)
}

// Equal reports whether Compare would return zero.
func (t *Type) Equal(a, b Value) bool {
	switch {
	case a.p == b.p && a.a == b.a && a.b == b.b:
		return true
	case a.IsNull() || b.IsNull():
		return a.IsNull() && b.IsNull()
	case t.order == &intOrder:
		return a.a == b.a
	case t.order == &bytesOrder:
		return a.Str() == b.Str()
	case a.a == b.a && a.holds() == holdsBytes && a.Str() == b.Str():
		return true
	}
	return t.ordering().compare(t.Base(), a, b) == 0
}

// SortsAsInt reports whether the type's values compare as their Ints do.
func (t *Type) SortsAsInt() bool { return t.order == &intOrder }

// ordering falls back on the representation for a type that has no order. The
// binder refuses to sort those, but cannot see into a value of type record.
func (t *Type) ordering() *ordering {
	if t.order == nil {
		return &bytesOrder
	}
	return t.order
}

var hashSeed = maphash.MakeSeed()

// Hash mixes v, which may be NULL, into seed. Equal values hash alike within one process.
func (t *Type) Hash(seed uint64, v Value) uint64 {
	var h uint64
	switch order := t.ordering(); {
	case v.IsNull():
		h = 0x9e3779b97f4a7c15
	case order == &intOrder:
		h = uint64(v.a)
	case order.hash != nil:
		h = order.hash(v)
	default:
		h = maphash.Bytes(hashSeed, order.appendKey(t.Base(), nil, v))
	}
	h = (seed*0x9e3779b97f4a7c15 + h + 1) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>31) * 0x94d049bb133111eb
	return h ^ h>>29
}

func errBinary(t *Type) error {
	return sqlerr.New(sqlerr.InvalidBinaryRepresentation, "incorrect binary data format for type %s", t)
}
