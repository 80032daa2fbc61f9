package kv

import (
	"bytes"
	"sync"

	"github.com/tidwall/btree"

	"github.com/meridian-sql/meridian/kv/keys"
)

// maxCachedRanges bounds a node's share of the span map, at about 20 MB.
const maxCachedRanges = 128 << 10

// A spanCache holds disjoint Ranges, ordered by their ends.
type spanCache struct {
	mu     sync.RWMutex
	ranges *btree.BTreeG[Range]
	// changes keeps a slow read of the span map from undoing what was learned meanwhile.
	changes uint64
}

func newSpanCache() *spanCache {
	less := func(a, b Range) bool { return bytes.Compare(a.Span.End, b.Span.End) < 0 }
	return &spanCache{ranges: btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})}
}

// after returns the first Range that ends after key.
func (c *spanCache) after(key []byte) (Range, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.next(key)
}

func (c *spanCache) next(key []byte) (found Range, ok bool) {
	c.ranges.Ascend(Range{Span: keys.Span{End: key}}, func(r Range) bool {
		found, ok = r, !r.Span.EndsBefore(key)
		return !ok
	})
	return found, ok
}

// below returns the Range that holds the keys just below end.
func (c *spanCache) below(end []byte) (found Range, ok bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	c.ranges.Ascend(Range{Span: keys.Span{End: end}}, func(r Range) bool {
		found, ok = r, bytes.Compare(r.Span.Start, end) < 0
		return false
	})
	return found, ok
}

func (c *spanCache) version() uint64 {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.changes
}

// add caches Ranges whose read began at a version, unless the cache has changed since.
func (c *spanCache) add(ranges []Range, version uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.changes != version {
		return
	}
	if c.changes++; c.ranges.Len() >= maxCachedRanges {
		c.ranges.Clear()
	}
	for _, r := range ranges {
		c.evict(r.Span)
		c.ranges.Set(r)
	}
}

func (c *spanCache) forget(span keys.Span) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.changes++
	c.evict(span)
}

func (c *spanCache) evict(span keys.Span) {
	for r, ok := c.next(span.Start); ok && r.Span.Overlaps(span); r, ok = c.next(span.Start) {
		c.ranges.Delete(r)
	}
}
