package colcache

import (
	"bytes"
	"cmp"
	"context"
	"sort"
	"sync"
	"time"

	"github.com/tidwall/btree"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// A full cache gives up only what has not been read for idleTime, which it looks for once in sweepEvery.
// So a table that is larger than it keeps its beginning there, where it would otherwise keep nothing that is read again.
const (
	idleTime   = time.Minute
	sweepEvery = time.Second
)

// A Cache belongs to a node. It is safe for concurrent use.
type Cache struct {
	limit int64

	mu sync.Mutex
	// segments are disjoint, and ordered by family and then by their ends.
	segments *btree.BTreeG[*segment]
	used     int64
	swept    time.Time
}

// New returns a cache of so many bytes.
func New(limit int64) *Cache {
	less := func(a, b *segment) bool {
		return cmp.Or(cmp.Compare(a.family, b.family), bytes.Compare(a.span.End, b.span.End)) < 0
	}
	return &Cache{limit: limit, segments: btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})}
}

type segment struct {
	family keys.Family
	span   keys.Span
	// The key of row i, without its hierarchy, is keys[starts[i]:starts[i+1]].
	keys   []byte
	starts []uint32
	// The rows were the same from since to until.
	since truetime.Timestamp

	// The cache's lock guards the rest.
	until   truetime.Timestamp
	columns []column
	size    int64
	read    time.Time
	kept    bool
}

// column is the values of a column. They depend on its type and its missing value too, which a transaction may change and roll back.
type column struct {
	id      catalog.ColumnID
	typeOID types.OID
	missing types.Value
	values  *types.Column
}

func (s *segment) rows() int { return len(s.starts) - 1 }

func (s *segment) key(i int) []byte { return s.keys[s.starts[i]:s.starts[i+1]] }

// before counts the rows before a key in its span.
func (s *segment) before(key []byte) int {
	return sort.Search(s.rows(), func(i int) bool {
		return bytes.Compare(s.key(i), key[keys.HierarchyLen:]) >= 0
	})
}

func (s *segment) vector(c *catalog.Column) *types.Column {
	for _, held := range s.columns {
		if held.id == c.ID && held.typeOID == c.Type.OID && types.Identical(held.missing, c.Missing) {
			return held.values
		}
	}
	return nil
}

// after returns the first segment of a family that ends after a key, or nil.
func (c *Cache) after(family keys.Family, key []byte) (found *segment) {
	c.segments.Ascend(&segment{family: family, span: keys.Span{End: key}}, func(s *segment) bool {
		if s.family == family && !s.span.EndsBefore(key) {
			found = s
		}
		return s.family == family && found == nil
	})
	return found
}

// confirm reports whether a part of a segment is as it is in a snapshot, and drops one that has changed.
func (c *Cache) confirm(ctx context.Context, s *segment, snapshot txn.Snapshot, part keys.Span) bool {
	c.mu.Lock()
	at, until := snapshot.Timestamp(), s.until
	s.read = time.Now()
	c.mu.Unlock()
	if at <= until {
		return at >= s.since
	}
	unchanged := snapshot.Unchanged(ctx, s.family, part, until)
	c.mu.Lock()
	defer c.mu.Unlock()
	if !unchanged {
		c.remove(s)
	} else if part.Equal(s.span) {
		s.until = max(s.until, at)
	}
	return unchanged
}

// insert puts a segment in the place of any that it overlaps.
func (c *Cache) insert(s *segment) {
	for old := c.after(s.family, s.span.Start); old != nil && old.span.Overlaps(s.span); old = c.after(s.family, s.span.Start) {
		c.remove(old)
	}
	const overhead = 256
	c.segments.Set(s)
	s.kept, s.read = true, time.Now()
	c.grow(s, overhead+len(s.keys)+4*len(s.starts))
}

func (c *Cache) grow(s *segment, size int) {
	if s.size += int64(size); s.kept {
		c.used += int64(size)
	}
}

func (c *Cache) remove(s *segment) {
	if s.kept {
		c.segments.Delete(s)
		s.kept, c.used = false, c.used-s.size
	}
}

func (c *Cache) hasRoom() bool {
	if now := time.Now(); c.used >= c.limit && now.Sub(c.swept) > sweepEvery {
		c.swept = now
		for _, s := range c.segments.Items() {
			if now.Sub(s.read) > idleTime {
				c.remove(s)
			}
		}
	}
	return c.used < c.limit
}
