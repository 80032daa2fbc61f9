package locks

import (
	"bytes"
	"slices"
	"sort"

	"github.com/tidwall/btree"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
)

// A claim is a lock apart from its keys.
type claim struct {
	holder           *Holder
	exclusive, blind bool
	// intent and probe are those of a Request.
	intent, probe bool
	// mark is the holder's savepoint under which the lock was granted.
	mark    uint32
	columns uint64
}

func claimOf(h *Holder, lock group.Lock) claim {
	c := claim{holder: h, exclusive: lock.Exclusive, blind: lock.Blind, columns: lock.Columns}
	if c.columns == 0 {
		c.columns = ^uint64(0)
	}
	return c
}

func (c claim) on(family keys.Family, span keys.Span) group.Lock {
	return group.Lock{Family: family, Span: span, Exclusive: c.exclusive, Blind: c.blind, Columns: c.columns}
}

func (c claim) conflicts(d claim) bool {
	if c.holder == d.holder || c.blind && d.blind || c.holder.Advisory && c.holder.Owner == d.holder.Owner {
		return false
	}
	if c.probe && d.intent || c.intent && d.probe {
		return false
	}
	return c.exclusive && d.exclusive || (c.exclusive || d.exclusive) && c.columns&d.columns != 0
}

// sameMode reports whether two claims differ at most in their columns and marks.
func (c claim) sameMode(d claim) bool {
	return c.holder == d.holder && c.exclusive == d.exclusive && c.blind == d.blind && c.intent == d.intent
}

// A heldPoint says that a holder has claims on a point under one mark.
type heldPoint struct {
	*point
	mark uint32
}

// A point is the claims on one key.
type point struct {
	family keys.Family
	key    []byte
	claims []claim
	first  [1]claim // most points never need more
}

// A spanSet is the spans of one family on which a holder has the same claim. They
// are kept merged, so a long scan or load costs one entry.
type spanSet struct {
	claim
	family keys.Family
	spans  []keys.Span
}

func (s *spanSet) add(span keys.Span) {
	from := sort.Search(len(s.spans), func(i int) bool { return bytes.Compare(s.spans[i].End, span.Start) >= 0 })
	to := sort.Search(len(s.spans), func(i int) bool { return bytes.Compare(s.spans[i].Start, span.End) > 0 })
	if from < to {
		span = keys.Merge([]keys.Span{span, s.spans[from], s.spans[to-1]})[0]
	}
	s.spans = slices.Replace(s.spans, from, to, span)
}

// An index holds the granted locks.
type index struct {
	points *btree.BTreeG[*point]
	sets   map[keys.Family][]*spanSet
	probe  point // a search key, kept here so that it is not allocated
}

func newIndex() index {
	less := func(a, b *point) bool {
		if a.family != b.family {
			return a.family < b.family
		}
		return bytes.Compare(a.key, b.key) < 0
	}
	return index{points: btree.NewBTreeGOptions(less, btree.Options{NoLocks: true}), sets: map[keys.Family][]*spanSet{}}
}

// holders returns those whose locks conflict with a claim on a span.
func (x *index) holders(want claim, family keys.Family, span keys.Span) (found []*Holder) {
	note := func(c claim) {
		if c.conflicts(want) && !slices.Contains(found, c.holder) {
			found = append(found, c.holder)
		}
	}
	x.probe.family, x.probe.key = family, span.Start
	x.points.Ascend(&x.probe, func(p *point) bool {
		if family != keys.AllFamilies && (p.family != family || span.EndsBefore(p.key)) {
			return false
		}
		if span.Has(p.key) {
			for _, c := range p.claims {
				note(c)
			}
		}
		return true
	})
	noteSets := func(sets []*spanSet) {
		for _, set := range sets {
			if keys.AnyOverlaps(set.spans, span) {
				note(set.claim)
			}
		}
	}
	if family != keys.AllFamilies {
		noteSets(x.sets[family])
		noteSets(x.sets[keys.AllFamilies])
		return found
	}
	for _, sets := range x.sets {
		noteSets(sets)
	}
	return found
}

func (x *index) grant(c claim, family keys.Family, span keys.Span) {
	c.mark = c.holder.mark
	switch {
	case !span.IsPoint():
		x.setOf(c, family).add(span)
	case c.holder.hasManyPoints(family):
		x.escalate(c, family, span.Start)
	default:
		x.grantPoint(c, family, span.Start)
	}
}

// maxSets bounds the sets that a holder's savepoints add, since every request looks at all of a family's sets.
const maxSets = 64

// setOf returns the set that holds a claim's spans.
func (x *index) setOf(c claim, family keys.Family) *spanSet {
	h := c.holder
	if len(h.sets) >= maxSets {
		c.mark = 0
	}
	if i := slices.IndexFunc(h.sets, func(s *spanSet) bool { return s.family == family && s.claim == c }); i >= 0 {
		return h.sets[i]
	}
	set := &spanSet{claim: c, family: family}
	h.sets = append(h.sets, set)
	x.sets[family] = append(x.sets[family], set)
	return set
}

func (x *index) grantPoint(c claim, family keys.Family, key []byte) {
	x.probe.family, x.probe.key = family, key
	p, ok := x.points.Get(&x.probe)
	if !ok {
		p = &point{family: family, key: key}
		p.claims = p.first[:0]
		x.points.Set(p)
	}
	listed := false
	for i := range p.claims {
		other := &p.claims[i]
		if other.sameMode(c) && (other.mark == c.mark || other.columns&c.columns == c.columns) {
			other.columns |= c.columns
			return
		}
		listed = listed || other.holder == c.holder && other.mark == c.mark
	}
	p.claims = append(p.claims, c)
	if !listed {
		c.holder.addPoint(heldPoint{p, c.mark})
	}
}

// revoke takes away the locks that a holder was granted under a mark or a later one. Zero is all of them.
func (x *index) revoke(h *Holder, since uint32) {
	revoked := func(c claim) bool { return c.holder == h && c.mark >= since }
	for len(h.points) > 0 && h.points[len(h.points)-1].mark >= since {
		p := h.removeLastPoint()
		p.claims = slices.DeleteFunc(p.claims, revoked)
		if len(p.claims) == 0 {
			x.points.Delete(p)
		}
	}
	h.sets = slices.DeleteFunc(h.sets, func(set *spanSet) bool {
		if !revoked(set.claim) {
			return false
		}
		x.sets[set.family] = slices.DeleteFunc(x.sets[set.family], func(s *spanSet) bool { return s == set })
		if len(x.sets[set.family]) == 0 {
			delete(x.sets, set.family)
		}
		return true
	})
}

// locks lists what a holder has.
func (h *Holder) locks() []group.Lock {
	var locks []group.Lock
	for _, p := range h.points {
		for _, c := range p.claims {
			if c.holder == h && c.mark == p.mark {
				locks = append(locks, c.on(p.family, keys.Point(p.key)))
			}
		}
	}
	for _, set := range h.sets {
		for _, span := range set.spans {
			locks = append(locks, set.on(set.family, span))
		}
	}
	return locks
}
