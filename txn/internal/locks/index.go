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
	columns          uint64
}

func claimOf(h *Holder, lock group.Lock) claim {
	c := claim{h, lock.Exclusive, lock.Blind, lock.Columns}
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
	return c.exclusive && d.exclusive || (c.exclusive || d.exclusive) && c.columns&d.columns != 0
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
	h := c.holder
	if span.IsPoint() {
		x.grantPoint(c, family, span.Start)
		return
	}
	i := slices.IndexFunc(h.sets, func(s *spanSet) bool { return s.family == family && s.claim == c })
	if i < 0 {
		i = len(h.sets)
		h.sets = append(h.sets, &spanSet{claim: c, family: family})
		x.sets[family] = append(x.sets[family], h.sets[i])
	}
	h.sets[i].add(span)
}

func (x *index) grantPoint(c claim, family keys.Family, key []byte) {
	x.probe.family, x.probe.key = family, key
	p, ok := x.points.Get(&x.probe)
	if !ok {
		p = &point{family: family, key: key}
		p.claims = p.first[:0]
		x.points.Set(p)
	}
	held := false
	for i := range p.claims {
		if mine := &p.claims[i]; mine.holder == c.holder {
			if held = true; mine.exclusive == c.exclusive && mine.blind == c.blind {
				mine.columns |= c.columns
				return
			}
		}
	}
	p.claims = append(p.claims, c)
	if !held {
		c.holder.points = append(c.holder.points, p)
	}
}

func (x *index) revoke(h *Holder) {
	for _, p := range h.points {
		if p.claims = slices.DeleteFunc(p.claims, func(c claim) bool { return c.holder == h }); len(p.claims) == 0 {
			x.points.Delete(p)
		}
	}
	for _, set := range h.sets {
		rest := slices.DeleteFunc(x.sets[set.family], func(s *spanSet) bool { return s == set })
		if x.sets[set.family] = rest; len(rest) == 0 {
			delete(x.sets, set.family)
		}
	}
	h.points, h.sets = nil, nil
}

// locks lists what a holder has.
func (h *Holder) locks() []group.Lock {
	var locks []group.Lock
	for _, p := range h.points {
		for _, c := range p.claims {
			if c.holder == h {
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
