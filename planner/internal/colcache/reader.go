package colcache

import (
	"bytes"
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// A segment ends after this many rows, or bytes of their decoded values.
const (
	segmentRows  = 4096
	segmentBytes = 2 << 20
)

// Of the columns that nobody has asked for, at most mostOthers are decoded at once, and kept if they take narrowBytes for each row.
const (
	mostOthers  = 16
	narrowBytes = 9
)

var columnCacheHit = probe.New("column cache hit")

// A Reader reads some columns of an index through a cache. It belongs to one goroutine.
type Reader struct {
	table   *catalog.Table
	index   *catalog.Index
	columns []*catalog.Column
	whole   bool
	batch   Batch
	// decoded is scratch space, with a list for each column.
	decoded [][]types.Value
	// checked has, in order, the segments that lookups have met at a timestamp. Recent is the place of the last.
	checked   []*checked
	checkedAt truetime.Timestamp
	recent    int
}

// NewReader returns a reader of columns that an index covers, or nil if one is of a type that is not kept.
// Whole says that the statement reads all of the index, though perhaps not with this reader.
func NewReader(t *catalog.Table, index *catalog.Index, columns []*catalog.Column, whole bool) *Reader {
	// What a stored row or array decodes to changes with the definitions of types.
	if slices.ContainsFunc(columns, func(c *catalog.Column) bool { return c.Type.IsRow() || c.Type.IsArray() }) {
		return nil
	}
	return &Reader{table: t, index: index, columns: columns, whole: whole, batch: Batch{Vectors: make([]*types.Column, len(columns))}}
}

// A Batch is the rows from First up to Last of some vectors, one for each column. They are all that there are before the key End.
type Batch struct {
	Vectors     []*types.Column
	First, Last int
	End         []byte
}

// Release lets go of what the reader holds between batches.
func (r *Reader) Release() {
	clear(r.batch.Vectors)
	r.decoded, r.checked = nil, nil
}

// Read returns the first rows of a span, which last until the next call. It returns nil if they are to be read from storage instead.
func (r *Reader) Read(ctx context.Context, c *Cache, snapshot txn.Snapshot, span keys.Span) (_ *Batch, err error) {
	s, gap := r.find(ctx, c, snapshot, span)
	if s == nil && gap.Start == nil {
		return nil, nil
	}
	var missing []int
	c.mu.Lock()
	for i, column := range r.columns {
		if r.batch.Vectors[i] = nil; s != nil {
			r.batch.Vectors[i] = s.vector(column)
		}
		if r.batch.Vectors[i] == nil {
			missing = append(missing, i)
		}
	}
	complete := s != nil && len(missing) == 0
	fills := !complete && (s == nil || r.reach(span).Covers(s.span)) && c.hasRoom()
	c.mu.Unlock()
	if fills {
		if s, err = r.fill(ctx, c, snapshot, s, gap, missing); err != nil {
			return nil, err
		}
	} else if !complete {
		return nil, nil
	}
	b := &r.batch
	if b.First, b.Last, b.End = 0, s.rows(), s.span.End; !bytes.Equal(span.Start, s.span.Start) {
		b.First = s.before(span.Start)
	}
	if bytes.Compare(span.End, b.End) < 0 {
		b.Last, b.End = s.before(span.End), span.End
	}
	return b, nil
}

// reach returns the keys that may be looked at in order to read a span. Any others could be held up by a commit that is no concern of the statement's.
func (r *Reader) reach(span keys.Span) keys.Span {
	if r.whole {
		return rowcodec.Span(r.table, r.index)
	}
	return span
}

// find returns the segment that has the first rows of a span as they are in a snapshot.
// Failing that it returns the first part of the span that no segment has, or nothing if a newer one does.
func (r *Reader) find(ctx context.Context, c *Cache, snapshot txn.Snapshot, span keys.Span) (_ *segment, gap keys.Span) {
	c.mu.Lock()
	s := c.after(r.index.Family, span.Start)
	if s == nil || !s.span.Has(span.Start) {
		c.mu.Unlock()
		if s != nil && s.span.Overlaps(span) {
			span.End = s.span.Start
		}
		return nil, span
	}
	c.mu.Unlock()
	switch {
	case c.confirm(ctx, s, snapshot, s.span.Intersect(r.reach(span))):
		columnCacheHit.Hit()
		return s, gap
	case snapshot.Timestamp() < s.since:
		return nil, gap
	}
	return nil, s.span.Intersect(span)
}

// fill decodes some of the reader's columns into a segment that is right for the snapshot, or with nil into a new one at the start of a gap.
func (r *Reader) fill(ctx context.Context, c *Cache, snapshot txn.Snapshot, s *segment, gap keys.Span, missing []int) (*segment, error) {
	fresh := s == nil
	if fresh {
		s = &segment{family: r.index.Family, span: gap, starts: []uint32{0}, since: snapshot.Timestamp(), until: snapshot.Timestamp()}
	}
	columns := make([]*catalog.Column, len(missing))
	for i, at := range missing {
		columns[i] = r.columns[at]
	}
	if !fresh {
		columns = append(columns, r.others(c, s)...)
	}
	if err := r.decode(ctx, snapshot, s, columns, fresh); err != nil {
		return nil, err
	}
	vectors := make([]*types.Column, len(columns))
	for i := range columns {
		if vectors[i] = types.NewColumn(r.decoded[i]); i < len(missing) {
			r.batch.Vectors[missing[i]] = vectors[i]
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if fresh {
		c.insert(s)
	}
	for i, decoded := range columns {
		if size := vectors[i].Size(); s.vector(decoded) == nil && (i < len(missing) || size <= narrowBytes*s.rows()) {
			s.columns = append(s.columns, column{decoded.ID, decoded.Type.OID, decoded.Missing, vectors[i]})
			c.grow(s, size)
		}
	}
	return s, nil
}

// others returns further columns to decode while a segment is read again. One that is asked
// for a second set of columns will be asked for a third, and to read it costs more than to decode them.
func (r *Reader) others(c *Cache, s *segment) (columns []*catalog.Column) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, column := range r.table.Columns {
		t := column.Type
		simple := t.Len > 0 || t.Category == types.CategoryNumeric || t.Category == types.CategoryString
		if simple && len(columns) < mostOthers && rowcodec.Covers(r.table, r.index, column.ID) && s.vector(column) == nil && !slices.Contains(r.columns, column) {
			columns = append(columns, column)
		}
	}
	return columns
}

// decode reads a segment's span into r.decoded. A fresh one also takes the keys, and ends where it is full.
func (r *Reader) decode(ctx context.Context, snapshot txn.Snapshot, s *segment, columns []*catalog.Column, fresh bool) error {
	for len(r.decoded) < len(columns) {
		r.decoded = append(r.decoded, nil)
	}
	for i := range columns {
		r.decoded[i] = r.decoded[i][:0]
	}
	decoder, row, size := rowcodec.NewDecoder(r.table, r.index, columns), make([]types.Value, len(columns)), 0
	var values types.Arena
	var failure error
	visit := func(key, value []byte) bool {
		if failure == nil {
			failure = decoder.Decode(key, value, row)
		}
		if failure != nil {
			return false
		}
		size += values.Own(row) + len(key)
		for i, v := range row {
			r.decoded[i] = append(r.decoded[i], v)
		}
		if fresh {
			s.keys = append(s.keys, key[keys.HierarchyLen:]...)
			s.starts = append(s.starts, uint32(len(s.keys)))
		}
		return !fresh || s.rows() < segmentRows && size < segmentBytes
	}
	scanner := snapshot.Reader().Scan(txn.Read{Family: s.family, Spans: []keys.Span{s.span}})
	for more := true; more && failure == nil; {
		var err error
		if more, err = scanner.Visit(ctx, visit); err != nil {
			return err
		}
		if rest, _, ok := scanner.Ahead(); ok && fresh {
			s.span.End, more = rest.Start, false
		}
	}
	if fresh {
		s.keys, s.starts = bytes.Clone(s.keys), slices.Clone(s.starts)
	}
	return failure
}
