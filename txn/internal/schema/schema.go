package schema

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// An Entry sets a key, or with a nil Value deletes it.
type Entry struct {
	Key   string
	Value []byte
}

func byKey(e Entry, key string) int { return cmp.Compare(e.Key, key) }

// Schema is an immutable version of the catalog.
type Schema struct {
	entries []Entry // by key
	private bool
}

// Get returns the value of key, or nil.
func (s *Schema) Get(key string) []byte {
	if i, ok := slices.BinarySearchFunc(s.entries, key, byKey); ok {
		return s.entries[i].Value
	}
	return nil
}

func (s *Schema) under(prefix string) []Entry {
	from, _ := slices.BinarySearchFunc(s.entries, prefix, byKey)
	to := from
	for to < len(s.entries) && strings.HasPrefix(s.entries[to].Key, prefix) {
		to++
	}
	return s.entries[from:to]
}

// All yields the entries whose keys begin with prefix, in order.
func (s *Schema) All(prefix string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for _, e := range s.under(prefix) {
			if !yield(e.Key, e.Value) {
				return
			}
		}
	}
}

// Diff yields each key whose value differs from old's, with its value in s, or nil if it is gone. Old may be nil.
func (s *Schema) Diff(old *Schema) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		var before []Entry
		if old != nil {
			before = old.entries
		}
		for after, more := s.entries, true; more && len(before)+len(after) > 0; {
			switch {
			case len(after) == 0 || len(before) > 0 && before[0].Key < after[0].Key:
				more, before = yield(before[0].Key, nil), before[1:]
			case len(before) == 0 || after[0].Key != before[0].Key:
				more, after = yield(after[0].Key, after[0].Value), after[1:]
			default:
				more = bytes.Equal(before[0].Value, after[0].Value) || yield(after[0].Key, after[0].Value)
				before, after = before[1:], after[1:]
			}
		}
	}
}

// Committed reports whether s is free of any transaction's own changes.
func (s *Schema) Committed() bool { return !s.private }

// Edit returns a transaction's own version of s.
func Edit(s *Schema, changes []Entry) *Schema {
	edited := apply(s, changes)
	edited.private = true
	return edited
}

func apply(s *Schema, changes []Entry) *Schema {
	entries := append(make([]Entry, 0, len(s.entries)+len(changes)), s.entries...)
	for _, e := range changes {
		switch i, ok := slices.BinarySearchFunc(entries, e.Key, byKey); {
		case ok && e.Value == nil:
			entries = slices.Delete(entries, i, i+1)
		case ok:
			entries[i] = e
		case e.Value != nil:
			entries = slices.Insert(entries, i, e)
		}
	}
	return &Schema{entries: entries}
}

func entriesOf(rows storage.Rows) []Entry {
	entries := make([]Entry, len(rows))
	for i, row := range rows {
		entries[i] = Entry{keys.MetaName(row.Key), row.Value}
	}
	return entries
}

// Uses is the keys that a transaction depends on. One that ends in "*" stands for all with that prefix.
type Uses [][]string

// Add adds keys, and keeps the slice.
func (u Uses) Add(keys []string) Uses {
	const lists = 64
	if len(u) >= lists {
		u = Uses{slices.Compact(slices.Sorted(slices.Values(slices.Concat(u...))))}
	}
	return append(u, keys)
}

// Changed reports whether the two versions differ in any of the keys.
func (u Uses) Changed(a, b *Schema) bool {
	if a == b || len(u) == 0 {
		return false
	}
	var changed []string
	for key := range b.Diff(a) {
		changed = append(changed, key)
	}
	return u.Meet(changed)
}

// Meet reports whether any of some sorted keys is used.
func (u Uses) Meet(sorted []string) bool {
	if len(sorted) == 0 {
		return false
	}
	for _, list := range u {
		for _, key := range list {
			prefix, wild := strings.CutSuffix(key, "*")
			if i, ok := slices.BinarySearch(sorted, prefix); ok || wild && i < len(sorted) && strings.HasPrefix(sorted[i], prefix) {
				return true
			}
		}
	}
	return false
}
