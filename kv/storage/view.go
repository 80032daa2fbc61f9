package storage

import (
	"bytes"
	"iter"
	"sort"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// A View reads one group as it was when the View was opened. Close reports any
// failure to read, so nothing that it returned counts until Close has succeeded.
type View struct {
	iter  *pebble.Iterator
	group uint32
	// Scratch space for physical keys.
	lower, upper, seek []byte
	err                error
}

var views = sync.Pool{New: func() any { return new(View) }}

// View opens a view of a group.
func (e *Engine) View(group uint32) (*View, error) {
	it, err := e.db.NewIter(&pebble.IterOptions{UseL6Filters: true})
	if err != nil {
		return nil, err
	}
	v := views.Get().(*View)
	v.iter, v.group, v.err = it, group, nil
	return v, nil
}

// Close ends the view.
func (v *View) Close() error {
	v.note(v.iter.Close())
	err := v.err
	v.iter = nil
	views.Put(v)
	if err != nil {
		return described(err)
	}
	return nil
}

func (v *View) note(err error) {
	if v.err == nil {
		v.err = err
	}
}

// bound confines the iterator to a span of a family.
func (v *View) bound(family keys.Family, span keys.Span) {
	v.lower = appendPrefix(v.lower[:0], v.group, family, span.Start)
	if span.IsPoint() {
		v.upper = append(append(v.upper[:0], v.lower...), 0)
	} else {
		v.upper = appendPrefix(v.upper[:0], v.group, family, span.End)
	}
	v.setBounds(v.lower, v.upper)
}

func (v *View) setBounds(lower, upper []byte) {
	v.note(v.iter.Error()) // the next seek would clear it
	v.iter.SetBounds(lower, upper)
}

// version returns a physical key, which lasts until the next call.
func (v *View) version(family keys.Family, key []byte, ts truetime.Timestamp) []byte {
	v.seek = appendSuffix(appendPrefix(v.seek[:0], v.group, family, key), ts)
	return v.seek
}

// value is the stored value under the iterator, valid until it moves.
func (v *View) value() []byte {
	value, err := v.iter.ValueAndErr()
	if err != nil {
		v.note(err)
		return []byte{tagDeleted}
	}
	return value
}

// Record returns one of the group's own records, or nil.
func (v *View) Record(name []byte) []byte {
	v.bound(recordFamily, keys.Point(name))
	if !v.iter.SeekPrefixGE(v.lower) {
		return nil
	}
	return bytes.Clone(v.value())
}

// Records yields the names and values of the records that begin with prefix.
func (v *View) Records(prefix []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		v.bound(recordFamily, keys.Prefix(prefix))
		for ok := v.iter.First(); ok; ok = v.iter.Next() {
			if !yield(bytes.Clone(body(v.iter.Key())[headerLen:]), bytes.Clone(v.value())) {
				return
			}
		}
	}
}

// Families returns the families that the group has versions of, in order.
func (v *View) Families() []keys.Family {
	var families []keys.Family
	v.setBounds(groupBounds(v.group))
	for last := recordFamily; last != ^keys.Family(0) && v.iter.SeekGE(appendPrefix(nil, v.group, last+1, nil)); {
		last = familyOf(v.iter.Key())
		families = append(families, last)
	}
	return families
}

// Occupied returns those of some ascending spans in which a family has versions.
func (v *View) Occupied(family keys.Family, spans []keys.Span) (occupied []keys.Span) {
	if len(spans) == 0 {
		return nil
	}
	v.bound(family, keys.Hull(spans))
	for len(spans) > 0 && v.iter.SeekGE(appendPrefix(v.seek[:0], v.group, family, spans[0].Start)) {
		key, _ := decodeVersion(v.iter.Key())
		spans = spans[sort.Search(len(spans), func(i int) bool { return !spans[i].EndsBefore(key) }):]
		if len(spans) > 0 && spans[0].Has(key) {
			occupied, spans = append(occupied, spans[0]), spans[1:]
		}
	}
	return occupied
}

// Versions yields every version in a span, by key and then newest first, leaving out
// those of span.Start that are later than from. The key and value of each are valid
// only until the next.
func (v *View) Versions(family keys.Family, span keys.Span, from truetime.Timestamp) iter.Seq[Mutation] {
	return func(yield func(Mutation) bool) {
		v.bound(family, span)
		for ok := v.iter.SeekGE(v.version(family, span.Start, from)); ok; ok = v.iter.Next() {
			m := Mutation{Family: family}
			m.Key, m.Timestamp = decodeVersion(v.iter.Key())
			if value := v.value(); value[0] != tagDeleted {
				m.Value = value[1:]
			}
			if !yield(m) {
				return
			}
		}
	}
}
