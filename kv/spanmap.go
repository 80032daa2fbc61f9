package kv

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// spanMapPage is how many entries of the span map one miss reads.
const spanMapPage = 256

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

// DataKeys returns the span of every key outside the meta group.
func DataKeys() keys.Span { return firstRange.Span }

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

// Forget drops what is cached about a span, after a group has refused it.
func (n *Node) Forget(span keys.Span) { n.spans.forget(span) }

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
	ranges, err := n.readSpanMap(ctx, SpanMapAfter(key), false)
	if err != nil {
		return Range{}, err
	}
	return ranges[0], nil
}

// locateBelow returns the Range that holds the keys just below end.
func (n *Node) locateBelow(ctx context.Context, end []byte) (Range, error) {
	if bytes.Compare(end, metaRange.Span.End) <= 0 {
		return metaRange, nil
	}
	if r, ok := n.spans.below(end); ok {
		return r, nil
	}
	above, err := n.Locate(ctx, slices.MinFunc([][]byte{end, lastKey}, bytes.Compare))
	if err != nil || bytes.Compare(above.Span.Start, end) < 0 {
		return above, err
	}
	// Should the two have merged meanwhile, an earlier Range is found, and must not be taken for it.
	ranges, err := n.readSpanMap(ctx, keys.Span{Start: keys.Meta(""), End: SpanMapAfter(end).Start}, true)
	if err != nil || bytes.Equal(ranges[0].Span.End, end) {
		return ranges[0], err
	}
	n.Forget(above.Span)
	return n.locateBelow(ctx, end)
}

// lastKey is beyond every row, and within the key space.
var lastKey = []byte{0xff, 0xff, 0xff}

// readSpanMap reads and caches a page of the span map. It returns at least one Range.
func (n *Node) readSpanMap(ctx context.Context, entries keys.Span, reverse bool) ([]Range, error) {
	version := n.spans.version()
	rows, err := n.readMeta(ctx, storage.Scan{Family: keys.SpanMapFamily, Spans: []keys.Span{entries}, Reverse: reverse, Limit: spanMapPage})
	if err != nil {
		return []Range{{}}, err
	}
	ranges, err := DecodeRanges(rows)
	if err != nil {
		return []Range{{}}, err
	}
	n.spans.add(ranges, version)
	return ranges, nil
}

// readMeta returns the first rows of a scan of the meta group, as they are now.
func (n *Node) readMeta(ctx context.Context, scan storage.Scan) (rows storage.Rows, err error) {
	now, err := n.Clock.Bounded(ctx)
	for scan.Timestamp = now.Latest; len(rows) == 0 && len(scan.Spans) > 0 && err == nil; {
		rows, scan.Spans, err = n.Scan(ctx, scan)
	}
	return rows, err
}

// Partition splits some ascending spans into those in the first Range that they
// touch, or for a reverse scan the last, and the rest.
func (n *Node) Partition(ctx context.Context, spans []keys.Span, reverse bool) (group uint32, inside, rest []keys.Span, err error) {
	var r Range
	switch last := spans[len(spans)-1]; {
	case !reverse:
		r, err = n.Locate(ctx, spans[0].Start)
	case last.IsPoint() || last.Empty():
		r, err = n.Locate(ctx, last.Start)
	default:
		r, err = n.locateBelow(ctx, last.End)
	}
	if err != nil {
		return 0, nil, nil, err
	}
	if reverse {
		rest, inside = keys.Cut(spans, r.Span.Start)
	} else {
		inside, rest = keys.Cut(spans, r.Span.End)
	}
	return r.Group, inside, rest, nil
}
