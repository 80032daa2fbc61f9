package jsonb

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
)

// Kind is the tag of a value. Kinds sort as their values do.
type Kind byte

// The kinds of value.
const (
	KindNull Kind = iota + 1
	KindString
	KindNumber
	KindFalse
	KindTrue
	KindArray
	KindObject
)

func (k Kind) String() string {
	return [...]string{"", "null", "string", "number", "boolean", "boolean", "array", "object"}[k]
}

// Doc is a JSON value in parsed form. Lookups return "" for one that is absent.
type Doc string

// The values that are only a tag.
const (
	Null  = Doc(rune(KindNull))
	False = Doc(rune(KindFalse))
	True  = Doc(rune(KindTrue))
)

// Member is a key of an object and its value.
type Member struct {
	Key   string
	Value Doc
}

func appendSized(dst []byte, kind Kind, payload string) []byte {
	return append(binary.AppendUvarint(append(dst, byte(kind)), uint64(len(payload))), payload...)
}

// NewString returns a string.
func NewString(s string) Doc { return Doc(appendSized(nil, KindString, s)) }

// NewNumber returns a number, which must be finite.
func NewNumber(d decimal.Decimal) Doc { return Doc(appendSized(nil, KindNumber, d.String())) }

// NewArray returns an array.
func NewArray(elems []Doc) Doc {
	body := binary.AppendUvarint(nil, uint64(len(elems)))
	for _, e := range elems {
		body = append(body, e...)
	}
	return Doc(appendSized(nil, KindArray, string(body)))
}

// NewObject returns an object, in which the last of equal keys wins. It reorders members.
func NewObject(members []Member) Doc {
	slices.Reverse(members)
	slices.SortStableFunc(members, func(a, b Member) int { return compareKeys(a.Key, b.Key) })
	members = slices.CompactFunc(members, func(a, b Member) bool { return a.Key == b.Key })
	body := binary.AppendUvarint(nil, uint64(len(members)))
	for _, m := range members {
		body = append(appendSized(body, KindString, m.Key), m.Value...)
	}
	return Doc(appendSized(nil, KindObject, string(body)))
}

func compareKeys(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b)) }

func cutUvarint(d Doc) (n int, rest Doc) {
	for i := 0; ; i++ {
		if n |= int(d[i]&0x7f) << (7 * i); d[i] < 0x80 {
			return n, d[i+1:]
		}
	}
}

// cut splits the first value from a run of them.
func (d Doc) cut() (first, rest Doc) {
	if k := d.Kind(); k == KindNull || k == KindFalse || k == KindTrue {
		return d[:1], d[1:]
	}
	size, payload := cutUvarint(d[1:])
	return d[:len(d)-len(payload)+size], payload[size:]
}

// Kind returns what kind of value d is, or 0 if it is absent.
func (d Doc) Kind() Kind {
	if d == "" {
		return 0
	}
	return Kind(d[0])
}

// IsScalar reports whether d is neither an array nor an object.
func (d Doc) IsScalar() bool { return d.Kind() < KindArray }

// Str returns the content of a string, or the text of a number.
func (d Doc) Str() string {
	_, payload := cutUvarint(d[1:])
	return string(payload)
}

// Number returns the value of a number.
func (d Doc) Number() decimal.Decimal {
	n, _ := decimal.Parse(d.Str()) // written by NewNumber
	return n
}

// members returns the count and the content of a container of the given kind, and nothing for other values.
func (d Doc) members(kind Kind) (int, Doc) {
	if d.Kind() != kind {
		return 0, ""
	}
	return cutUvarint(Doc(d.Str()))
}

// Len counts the members of an array or an object.
func (d Doc) Len() int {
	n, _ := d.members(max(d.Kind(), KindArray))
	return n
}

// Elems yields the elements of an array.
func (d Doc) Elems() iter.Seq[Doc] {
	return func(yield func(Doc) bool) {
		var elem Doc
		for _, rest := d.members(KindArray); rest != ""; {
			if elem, rest = rest.cut(); !yield(elem) {
				return
			}
		}
	}
}

// Pairs yields the keys and values of an object.
func (d Doc) Pairs() iter.Seq2[string, Doc] {
	return func(yield func(string, Doc) bool) {
		var key, value Doc
		for _, rest := d.members(KindObject); rest != ""; {
			key, rest = rest.cut()
			if value, rest = rest.cut(); !yield(key.Str(), value) {
				return
			}
		}
	}
}

// Members returns the keys and values of an object.
func (d Doc) Members() []Member {
	members := make([]Member, 0, d.Len())
	for key, value := range d.Pairs() {
		members = append(members, Member{key, value})
	}
	return members
}

// Field returns the value of an object's key.
func (d Doc) Field(key string) Doc {
	for k, value := range d.Pairs() {
		if k == key {
			return value
		}
	}
	return ""
}

// Index returns an array's element, counted from the end if i is negative.
func (d Doc) Index(i int) Doc {
	if i < 0 {
		i += d.Len()
	}
	for elem := range d.Elems() {
		if i == 0 {
			return elem
		}
		i--
	}
	return ""
}

// Contains is the operator @>.
func (d Doc) Contains(part Doc) bool {
	if d.Kind() == KindArray && part.IsScalar() {
		return d.hasElem(part)
	}
	return d.contains(part)
}

func (d Doc) contains(part Doc) bool {
	switch {
	case d.Kind() != part.Kind():
		return false
	case d.Kind() == KindNumber:
		return d == part || d.Number().Cmp(part.Number()) == 0
	case d.IsScalar():
		return d == part
	}
	for key, value := range part.Pairs() {
		if !d.Field(key).contains(value) {
			return false
		}
	}
	for elem := range part.Elems() {
		if !d.hasElem(elem) {
			return false
		}
	}
	return true
}

func (d Doc) hasElem(part Doc) bool {
	for elem := range d.Elems() {
		if elem.contains(part) {
			return true
		}
	}
	return false
}
