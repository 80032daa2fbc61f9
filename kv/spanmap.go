package kv

import (
	"bytes"
	"context"
	"fmt"

	"github.com/tidwall/btree"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// spanMapPage is how many entries of the span map one miss reads.
const spanMapPage = 64

// A Range is an entry of the span map. It is stored under its end, so that the first
// entry after a key is the one that holds it.
type Range struct {
	Span  keys.Span `cbor:"1,keyasint"`
	Group uint32    `cbor:"2,keyasint"`
}

var (
	metaRange = Range{keys.Span{Start: []byte{}, End: keys.Database(0).End}, MetaGroup}
	// firstRange is the whole span map while none is stored.
	firstRange = Range{keys.Span{Start: metaRange.Span.End, End: keys.Max()}, FirstGroup}
)

// Key returns the Range's key in the span map.
func (r Range) Key() []byte { return keys.Meta(string(r.Span.End)) }

// SpanMapAfter returns the part of the span map that holds key and all later keys.
func SpanMapAfter(key []byte) keys.Span {
	return keys.Span{Start: keys.Next(keys.Meta(string(key))), End: metaRange.Span.End}
}

// DecodeRanges decodes a read of SpanMapAfter.
func DecodeRanges(rows []storage.Row) ([]Range, error) {
	if len(rows) == 0 {
		return []Range{firstRange}, nil
	}
	ranges := make([]Range, len(rows))
	for i, row := range rows {
		r, err := codec.Decode[Range](row.Value)
		if err != nil {
			return nil, fmt.Errorf("decoding the span map: %w", err)
		}
		ranges[i] = *r
	}
	return ranges, nil
}

// A spanCache holds disjoint Ranges, ordered by their ends.
type spanCache struct{ ranges *btree.BTreeG[Range] }

func newSpanCache() spanCache {
	return spanCache{btree.NewBTreeG(func(a, b Range) bool { return bytes.Compare(a.Span.End, b.Span.End) < 0 })}
}

// after returns the first Range that ends after key.
func (c spanCache) after(key []byte) (found Range, ok bool) {
	c.ranges.Ascend(Range{Span: keys.Span{End: key}}, func(r Range) bool {
		found, ok = r, !r.Span.EndsBefore(key)
		return !ok
	})
	return found, ok
}

func (c spanCache) evict(span keys.Span) {
	for r, ok := c.after(span.Start); ok && r.Span.Overlaps(span); r, ok = c.after(span.Start) {
		c.ranges.Delete(r)
	}
}

// Forget drops what is cached about a span, after a group has refused it.
func (n *Node) Forget(span keys.Span) { n.spans.evict(span) }

// Locate returns the Range that holds key, as far as this node knows.
func (n *Node) Locate(ctx context.Context, key []byte) (Range, error) {
	if metaRange.Span.Has(key) {
		return metaRange, nil
	}
	if r, ok := n.spans.after(key); ok && r.Span.Has(key) {
		return r, nil
	}
	if !firstRange.Span.Has(key) {
		return Range{}, fmt.Errorf("key %x is outside the key space", key)
	}
	now, err := n.Clock.Bounded(ctx)
	if err != nil {
		return Range{}, err
	}
	scan := storage.Scan{Family: keys.SpanMapFamily, Spans: []keys.Span{SpanMapAfter(key)}, Timestamp: now.Latest, Limit: spanMapPage}
	var rows storage.Rows
	for len(rows) == 0 && len(scan.Spans) > 0 && err == nil {
		rows, scan.Spans, err = n.Scan(ctx, scan)
	}
	if err != nil {
		return Range{}, err
	}
	ranges, err := DecodeRanges(rows)
	if err != nil {
		return Range{}, err
	}
	for _, r := range ranges {
		n.spans.evict(r.Span)
		n.spans.ranges.Set(r)
	}
	return ranges[0], nil
}

// Partition splits some ascending spans into those in the first Range that they
// touch, or for a reverse scan the last, and the rest.
func (n *Node) Partition(ctx context.Context, spans []keys.Span, reverse bool) (group uint32, inside, rest []keys.Span, err error) {
	if !reverse {
		r, err := n.Locate(ctx, spans[0].Start)
		if err != nil {
			return 0, nil, nil, err
		}
		inside, rest = keys.Cut(spans, r.Span.End)
		return r.Group, inside, rest, nil
	}
	last := spans[len(spans)-1]
	r, err := n.Locate(ctx, last.Start)
	for err == nil && !last.EndsBefore(r.Span.End) {
		r, err = n.Locate(ctx, r.Span.End)
	}
	if err != nil {
		return 0, nil, nil, err
	}
	rest, inside = keys.Cut(spans, r.Span.Start)
	return r.Group, inside, rest, nil
}
