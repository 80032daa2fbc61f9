package types

import (
	"bytes"
	"strings"
	"sync"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// StandardCollations has the OIDs of the collations that are not a language's. All sort by code point.
var StandardCollations = map[string]OID{"default": 100, "C": 950, "POSIX": 951, "ucs_basic": 962}

// Collate returns a type with t's OID and values that sorts by the rules of a
// language, named as in en_US, en_US.utf8 or en-US-x-icu. Only identical strings are equal.
func (t *Type) Collate(name string) (*Type, error) {
	if !t.Collatable() && t != Unknown {
		return nil, sqlerr.New(sqlerr.DatatypeMismatch, "collations are not supported by type %s", t)
	}
	if t.Collation != "" {
		t = t.Over
	}
	switch name {
	case "default", "C", "POSIX", "ucs_basic", "C.utf8", "C.UTF-8":
		return t, nil
	}
	locale, _, _ := strings.Cut(strings.TrimSuffix(name, "-x-icu"), ".")
	tag, err := language.Parse(strings.ReplaceAll(locale, "_", "-"))
	if err != nil || locale == name && !strings.Contains(name, "_") {
		return nil, sqlerr.New(sqlerr.UndefinedObject, `collation "%s" for encoding "UTF8" does not exist`, name)
	}
	if t == Unknown {
		t = Text
	}
	if t.Kind == KindDomain || t.IsArray() || t == Citext {
		return nil, sqlerr.Unsupported(`collation "%s" on type %s`, name, t)
	}
	collated, c := *t, *t.codec
	order, _ := collatedOrders.LoadOrStore(collatedKey{tag, t == Bpchar}, collatedOrder(tag, t == Bpchar))
	c.order = order.(*ordering)
	collated.Over, collated.Collation, collated.codec = t, name, &c
	return &collated, nil
}

// collatedOrders keeps one ordering for each collatedKey, which lets SameOrder compare pointers.
var collatedOrders sync.Map

type collatedKey struct {
	tag    language.Tag
	padded bool
}

// collatedOrder follows a string's collation key with the string itself, which breaks ties.
func collatedOrder(tag language.Tag, padded bool) *ordering {
	collators := &sync.Pool{New: func() any { return collate.New(tag) }}
	appendKey := func(_ *Type, dst []byte, v Value) []byte {
		s := v.Str()
		if padded {
			s = TrimPadding(s)
		}
		collator := collators.Get().(*collate.Collator)
		defer collators.Put(collator)
		return appendKeyBytes(appendKeyBytes(dst, string(collator.KeyFromString(new(collate.Buffer), s))), s)
	}
	return &ordering{
		compare:   func(t *Type, a, b Value) int { return bytes.Compare(appendKey(t, nil, a), appendKey(t, nil, b)) },
		appendKey: appendKey,
		decodeKey: func(_ *Type, r *keyReader) Value { r.bytes(); return NewBytes(r.bytes()) },
		lossy:     padded,
	}
}
