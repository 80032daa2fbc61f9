package colcache

import (
	"bytes"
	"context"
	"slices"
	"sort"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// patience bounds the check of a segment for a lookup, which a commit to one of its other keys may hold up.
const patience = 20 * time.Millisecond

// checked is a segment that is right for a reader's snapshot, with the reader's columns if it has them all.
type checked struct {
	*segment
	vectors []*types.Column
}

// A Ref is one row in the cache.
type Ref struct {
	in *checked
	at int
}

// Decode sets row[i] to the value of the reader's i'th column.
func (r Ref) Decode(row []types.Value) {
	for i, vector := range r.in.vectors {
		row[i] = vector.At(r.at)
	}
}

// Find appends the rows of a span, and reports whether the cache has them all. It adds nothing to the cache.
func (r *Reader) Find(ctx context.Context, c *Cache, snapshot txn.Snapshot, span keys.Span, refs []Ref) ([]Ref, bool) {
	for {
		s := r.check(ctx, c, snapshot, span.Start)
		if s == nil || s.vectors == nil {
			return refs, false
		}
		at := s.before(span.Start)
		if span.IsPoint() {
			if at < s.rows() && bytes.Equal(s.key(at), span.Start[keys.HierarchyLen:]) {
				refs = append(refs, Ref{s, at})
			}
			return refs, true
		}
		within := bytes.Compare(span.End, s.span.End) < 0
		for ; at < s.rows() && (!within || bytes.Compare(s.key(at), span.End[keys.HierarchyLen:]) < 0); at++ {
			refs = append(refs, Ref{s, at})
		}
		if span.Start = s.span.End; span.Empty() || len(refs) > mostRefs {
			return refs, span.Empty()
		}
	}
}

// mostRefs is about the most rows that are worth finding one by one.
const mostRefs = 2 * segmentRows

// check returns the segment that holds a key as it is in a snapshot, or nil.
func (r *Reader) check(ctx context.Context, c *Cache, snapshot txn.Snapshot, key []byte) *checked {
	if r.checkedAt != snapshot.Timestamp() {
		r.checked, r.checkedAt = nil, snapshot.Timestamp()
	}
	if r.recent < len(r.checked) && r.checked[r.recent].span.Has(key) {
		return r.checked[r.recent]
	}
	r.recent = sort.Search(len(r.checked), func(i int) bool { return !r.checked[i].span.EndsBefore(key) })
	if r.recent < len(r.checked) && r.checked[r.recent].span.Has(key) {
		return r.checked[r.recent]
	}
	c.mu.Lock()
	s := c.after(r.index.Family, key)
	if s == nil || !s.span.Has(key) {
		c.mu.Unlock()
		return nil
	}
	found := &checked{s, make([]*types.Column, len(r.columns))}
	for i, column := range r.columns {
		found.vectors[i] = s.vector(column)
	}
	c.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if slices.Contains(found.vectors, nil) || !c.confirm(ctx, s, snapshot, s.span) {
		found.vectors = nil
	}
	if r.recent < len(r.checked) && r.checked[r.recent].span.Overlaps(s.span) || r.recent > 0 && r.checked[r.recent-1].span.Overlaps(s.span) {
		r.checked, r.recent = nil, 0 // the segments have been cut anew
	}
	r.checked = slices.Insert(r.checked, r.recent, found)
	return found
}
