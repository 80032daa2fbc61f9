package locks

import (
	"bytes"
	"sort"

	"github.com/meridian-sql/meridian/kv/keys"
)

// MaxPoints is how many single keys of a family a transaction locks before it locks spans instead.
const MaxPoints = 32 << 10

func (h *Holder) addPoint(p heldPoint) {
	h.points = append(h.points, p)
	if h.pointCounts != nil {
		h.pointCounts[p.family]++
	}
}

func (h *Holder) removeLastPoint() *point {
	last := h.points[len(h.points)-1]
	h.points = h.points[:len(h.points)-1]
	if h.pointCounts != nil {
		h.pointCounts[last.family]--
	}
	return last.point
}

// hasManyPoints reports whether a holder has reached MaxPoints in a family. Few
// holders come near it, so only those count by family.
func (h *Holder) hasManyPoints(family keys.Family) bool {
	if len(h.points) < MaxPoints {
		return false
	}
	if h.pointCounts == nil {
		h.pointCounts = map[keys.Family]int{}
		for _, p := range h.points {
			h.pointCounts[p.family]++
		}
	}
	return h.pointCounts[family] >= MaxPoints
}

// escalate grants a free key as part of a span, which reaches to the holder's neighbouring spans where no other
// lock lies between. So it waits for nobody, and a holder has hardly more spans than there are other locks.
func (x *index) escalate(c claim, family keys.Family, key []byte) {
	c.mark = 0
	set := x.setOf(c, family)
	if keys.AnyCovers(set.spans, keys.Point(key)) {
		return
	}
	span := keys.Span{Start: key, End: keys.Next(key)}
	next := sort.Search(len(set.spans), func(i int) bool { return bytes.Compare(set.spans[i].Start, key) > 0 })
	free := func(gap keys.Span) bool { return gap.Empty() || len(x.holders(c, family, gap)) == 0 }
	if next > 0 && free(keys.Span{Start: set.spans[next-1].End, End: key}) {
		span.Start = set.spans[next-1].End
	}
	if next < len(set.spans) && free(keys.Span{Start: span.End, End: set.spans[next].Start}) {
		span.End = set.spans[next].Start
	}
	set.add(span)
}
