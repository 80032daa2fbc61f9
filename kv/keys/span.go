package keys

import (
	"bytes"
	"fmt"
	"slices"
	"sort"
)

// A Span is the keys from Start up to but not including End. With a nil End it
// is the single key Start, which is the cheapest kind to read and to lock.
// Nobody changes the bytes of a span.
type Span struct {
	Start []byte `cbor:"1,keyasint"`
	End   []byte `cbor:"2,keyasint,omitempty"`
}

// Point returns the span of one key.
func Point(key []byte) Span { return Span{Start: key} }

// Prefix returns the span of every key that begins with prefix.
func Prefix(prefix []byte) Span { return Span{prefix, PrefixEnd(prefix)} }

// IsPoint reports whether s was made from a single key.
func (s Span) IsPoint() bool { return s.End == nil }

// Empty reports whether s holds no key.
func (s Span) Empty() bool { return !s.IsPoint() && bytes.Compare(s.Start, s.End) >= 0 }

// Limit returns the least key beyond s.
func (s Span) Limit() []byte {
	if s.IsPoint() {
		return Next(s.Start)
	}
	return s.End
}

// EndsBefore reports whether every key of s is less than key.
func (s Span) EndsBefore(key []byte) bool {
	if s.IsPoint() {
		return bytes.Compare(s.Start, key) < 0
	}
	return bytes.Compare(s.End, key) <= 0
}

// Has reports whether key is in s.
func (s Span) Has(key []byte) bool { return bytes.Compare(s.Start, key) <= 0 && !s.EndsBefore(key) }

// Overlaps reports whether s and t share a key.
func (s Span) Overlaps(t Span) bool { return !s.EndsBefore(t.Start) && !t.EndsBefore(s.Start) }

// Covers reports whether every key of t is in s.
func (s Span) Covers(t Span) bool {
	if t.IsPoint() {
		return s.Has(t.Start)
	}
	return bytes.Compare(s.Start, t.Start) <= 0 && bytes.Compare(t.End, s.Limit()) <= 0
}

// Intersect returns the keys that are in both spans, which must overlap.
func (s Span) Intersect(t Span) Span {
	switch {
	case s.IsPoint():
		return s
	case t.IsPoint():
		return t
	}
	if bytes.Compare(t.Start, s.Start) > 0 {
		s.Start = t.Start
	}
	if bytes.Compare(t.End, s.End) < 0 {
		s.End = t.End
	}
	return s
}

// Equal reports whether s and t are spelled alike.
func (s Span) Equal(t Span) bool { return bytes.Equal(s.Start, t.Start) && bytes.Equal(s.End, t.End) }

func (s Span) String() string {
	if s.IsPoint() {
		return fmt.Sprintf("%x", s.Start)
	}
	return fmt.Sprintf("[%x, %x)", s.Start, s.End)
}

// Merge sorts spans in place, drops the empty ones and joins those that overlap or touch.
func Merge(spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return bytes.Compare(a.Start, b.Start) })
	merged := spans[:0]
	for _, s := range spans {
		last := len(merged) - 1
		switch {
		case s.Empty():
		case last < 0 || merged[last].EndsBefore(s.Start) && !bytes.Equal(merged[last].End, s.Start):
			merged = append(merged, s)
		case !merged[last].Covers(s):
			merged[last].End = s.Limit()
		}
	}
	return merged
}

// Subtract returns the parts of spans that lie outside holes. Both are ascending and disjoint.
func Subtract(spans []Span, holes ...Span) []Span {
	var rest []Span
	for _, s := range spans {
		holes = holes[sort.Search(len(holes), func(i int) bool { return !holes[i].EndsBefore(s.Start) }):]
		for i := 0; i < len(holes) && !s.Empty() && holes[i].Overlaps(s); i++ {
			if bytes.Compare(s.Start, holes[i].Start) < 0 {
				rest = append(rest, Span{s.Start, holes[i].Start})
			}
			s = Span{holes[i].Limit(), s.Limit()}
		}
		if !s.Empty() {
			rest = append(rest, s)
		}
	}
	return rest
}

// Common returns the keys that are in both of two ascending, disjoint lists of spans.
func Common(a, b []Span) []Span { return Subtract(a, Subtract(a, b...)...) }

// AnyOverlaps reports whether one of some ascending, disjoint spans overlaps s.
func AnyOverlaps(spans []Span, s Span) bool {
	i := sort.Search(len(spans), func(i int) bool { return !spans[i].EndsBefore(s.Start) })
	return i < len(spans) && spans[i].Overlaps(s)
}

// AnyCovers reports whether one of some ascending, disjoint spans covers s.
func AnyCovers(spans []Span, s Span) bool {
	i := sort.Search(len(spans), func(i int) bool { return !spans[i].EndsBefore(s.Start) })
	return i < len(spans) && spans[i].Covers(s)
}

// Hull returns the least span that covers some ascending spans.
func Hull(spans []Span) Span {
	if len(spans) == 1 {
		return spans[0]
	}
	return Span{spans[0].Start, spans[len(spans)-1].Limit()}
}

// Cut splits some ascending spans at a key.
func Cut(spans []Span, key []byte) (below, above []Span) {
	i := sort.Search(len(spans), func(i int) bool { return !spans[i].EndsBefore(key) })
	if i == len(spans) || bytes.Compare(spans[i].Start, key) >= 0 {
		return spans[:i:i], spans[i:]
	}
	below = append(spans[:i:i], Span{Start: spans[i].Start, End: key})
	return below, append([]Span{{Start: key, End: spans[i].End}}, spans[i+1:]...)
}

// Consumed returns the part of some ascending spans that a scan has covered when only rest is left.
func Consumed(spans, rest []Span, reverse bool) []Span {
	switch {
	case len(rest) == 0:
	case reverse:
		_, spans = Cut(spans, rest[len(rest)-1].Limit())
	default:
		spans, _ = Cut(spans, rest[0].Start)
	}
	return spans
}
