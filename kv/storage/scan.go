package storage

import (
	"bytes"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// A page ends after this many bytes, or this many keys looked at, whichever comes first.
const (
	pageBytes = 256 << 10
	pageKeys  = 16 << 10
)

// manySpans is the number from which it is better to seek through spans than to consult a Bloom filter for each.
// A writer's checks are exempt, since they mostly look for keys that are absent.
const manySpans = 8

// A Scan asks for the rows of a family as they were at a timestamp.
type Scan struct {
	Family keys.Family
	// Spans are ascending and disjoint.
	Spans     []keys.Span
	Timestamp truetime.Timestamp
	Reverse   bool
	// Limit ends the page after this many rows, unless it is zero.
	Limit int
	// Deleted includes deleted keys, with nil values.
	Deleted bool
}

// A Page is the first part of a Scan's answer.
type Page struct {
	Rows Rows
	// Last is the last key looked at if the page ended early, and otherwise nil.
	Last []byte
	// Newest is the timestamp of the newest version that the answer depends on.
	Newest truetime.Timestamp
}

// Beyond returns the part of spans that a scan has yet to cover once it has dealt with last.
func Beyond(spans []keys.Span, last []byte, reverse bool) []keys.Span {
	if reverse {
		for len(spans) > 0 && bytes.Compare(spans[len(spans)-1].Start, last) >= 0 {
			spans = spans[:len(spans)-1]
		}
		if n := len(spans); n > 0 && !spans[n-1].EndsBefore(last) {
			spans = append(spans[:n-1:n-1], keys.Span{Start: spans[n-1].Start, End: last})
		}
		return spans
	}
	next := keys.Next(last)
	for len(spans) > 0 && spans[0].EndsBefore(next) {
		spans = spans[1:]
	}
	if len(spans) > 0 && bytes.Compare(spans[0].Start, next) < 0 {
		spans = append([]keys.Span{{Start: next, End: spans[0].End}}, spans[1:]...)
	}
	return spans
}

// A scanner fills a Page.
type scanner struct {
	*View
	scan        *Scan
	page        Page
	arena       []byte // the rows of a page share a few allocations
	size, count int
	// visit, if set, takes the rows in place of the page, and taken counts them.
	visit Visitor
	taken int
}

// A Visitor is shown a row whose key and value last only until it returns. It reports whether it has room for more.
type Visitor func(key, value []byte) bool

// Scan returns the first page of rows.
func (v *View) Scan(scan *Scan) Page { return v.Visit(scan, nil) }

// Visit is Scan that copies nothing: it shows the page's rows to visit.
func (v *View) Visit(scan *Scan, visit Visitor) Page {
	s := scanner{View: v, scan: scan, visit: visit}
	if len(scan.Spans) >= manySpans && !scan.Reverse && scan.Timestamp != truetime.Forever {
		s.hop()
		return s.page
	}
	for i := range scan.Spans {
		if scan.Reverse {
			i = len(scan.Spans) - 1 - i
		}
		switch span := scan.Spans[i]; {
		case span.IsPoint():
			s.point(span.Start)
		case span.Empty():
		case scan.Reverse:
			s.backward(span)
		default:
			s.forward(span)
		}
		if s.page.Last != nil {
			break
		}
	}
	return s.page
}

func (s *scanner) point(key []byte) {
	s.bound(s.scan.Family, keys.Point(key))
	if s.iter.SeekPrefixGE(s.version(s.scan.Family, key, s.scan.Timestamp)) {
		s.take()
	}
}

func (s *scanner) forward(span keys.Span) {
	s.bound(s.scan.Family, span)
	for ok := s.iter.First(); ok && s.page.Last == nil; {
		key, ts := decodeVersion(s.iter.Key())
		if ts > s.scan.Timestamp {
			ok = s.seekVersion(key)
			continue
		}
		s.take()
		ok = s.iter.NextPrefix()
	}
}

// hop reads many spans under one pair of bounds. The iterator then only moves forward, and steps to a span that is near.
func (s *scanner) hop() {
	s.bound(s.scan.Family, keys.Hull(s.scan.Spans))
	var key []byte // under the iterator, once it has moved
	var ts truetime.Timestamp
	at := func(ok bool) bool {
		if ok {
			key, ts = decodeVersion(s.iter.Key())
		}
		return ok
	}
	for _, span := range s.scan.Spans {
		if (key == nil || bytes.Compare(key, span.Start) < 0) && !at(s.seekVersion(span.Start)) {
			return
		}
		for !span.EndsBefore(key) {
			var ok bool
			if ts > s.scan.Timestamp {
				ok = s.seekVersion(key)
			} else if s.take(); s.page.Last == nil {
				ok = s.iter.NextPrefix()
			}
			if !at(ok) {
				return
			}
		}
	}
}

// seekVersion moves to the newest visible version of key, or else to the next key.
func (s *scanner) seekVersion(key []byte) bool {
	return s.iter.SeekGE(s.version(s.scan.Family, key, s.scan.Timestamp))
}

// backward meets each key at its oldest version, and seeks from there to the visible one.
func (s *scanner) backward(span keys.Span) {
	s.bound(s.scan.Family, span)
	for ok := s.iter.Last(); ok && s.page.Last == nil; {
		key, oldest := decodeVersion(s.iter.Key())
		if oldest > s.scan.Timestamp {
			s.version(s.scan.Family, key, oldest)
		} else if s.seekVersion(key) {
			s.take()
		} else {
			return // the version was there a moment ago, so the iterator has failed
		}
		ok = s.iter.SeekLT(s.seek[:len(s.seek)-suffixLen])
	}
}

// take adds the version under the iterator to the page.
func (s *scanner) take() {
	key, ts := decodeVersion(s.iter.Key())
	value := s.value()
	s.page.Newest = max(s.page.Newest, ts)
	room := true
	switch {
	case value[0] != tagDeleted && s.visit != nil:
		room, s.taken = s.visit(key, value[1:]), s.taken+1
	case value[0] != tagDeleted:
		s.reserve(len(key) + len(value))
		s.page.Rows = append(s.page.Rows, Row{s.keep(key), s.keep(value[1:])})
	case s.scan.Deleted:
		s.reserve(len(key))
		s.page.Rows = append(s.page.Rows, Row{Key: s.keep(key)})
	}
	s.count++
	if !room || s.size >= pageBytes || s.count >= pageKeys || s.scan.Limit > 0 && len(s.page.Rows)+s.taken >= s.scan.Limit {
		s.page.Last = bytes.Clone(key)
	}
}

func (s *scanner) reserve(n int) {
	if cap(s.arena)-len(s.arena) < n {
		s.arena = make([]byte, 0, max(n, min(2*s.size, pageBytes/4)))
	}
	s.size += n
}

func (s *scanner) keep(b []byte) []byte {
	start := len(s.arena)
	s.arena = append(s.arena, b...)
	return s.arena[start:len(s.arena):len(s.arena)]
}

// ChangedSince reports whether any key in span has a version later than ts.
func (v *View) ChangedSince(family keys.Family, span keys.Span, ts truetime.Timestamp) bool {
	v.bound(family, span)
	for ok := v.iter.First(); ok; ok = v.iter.NextPrefix() {
		if _, newest := decodeVersion(v.iter.Key()); newest > ts {
			return true
		}
	}
	return false
}

// FirstPresent returns the first of some ascending points that has a row now, or nil.
func (v *View) FirstPresent(family keys.Family, points []keys.Span) []byte {
	scan := Scan{Family: family, Spans: points, Timestamp: truetime.Forever, Limit: 1}
	if len(points) > 8 {
		// New keys mostly fall where there are no old ones, which one seek shows.
		v.bound(family, keys.Span{Start: points[0].Start, End: points[len(points)-1].Limit()})
		if !v.iter.First() {
			return nil
		}
	}
	for {
		page := v.Scan(&scan)
		if len(page.Rows) > 0 {
			return page.Rows[0].Key
		}
		if page.Last == nil {
			return nil
		}
		scan.Spans = Beyond(scan.Spans, page.Last, false)
	}
}
