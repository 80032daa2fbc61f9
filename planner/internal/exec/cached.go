package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/colcache"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// A scan goes through the column cache if it is expected to read cachedRows, in at most cachedSpans.
const (
	cachedRows  = 4 * scanRows
	cachedSpans = 16
)

// cachedLookups is how many keys a scan looks up in storage before it tries the cache.
const cachedLookups = 2 * batchSize

// cachedScan is the part of a scan that takes rows from the column cache.
type cachedScan struct {
	reader *colcache.Reader
	// batch has the rows that are yet to be looked at.
	batch colcache.Batch
	// chosen are those of the next few that have passed the tests so far, and trial holds their values for the next.
	chosen []int32
	trial  rowBuffer
	// known has one for each test, which holds until the scan starts again.
	known []verdict
}

// cache returns the scan's way to the column cache, or nil if it has none.
func (s *scan) cache() *cachedScan {
	n := s.node
	if s.m.Cache == nil || s.wantsKey || n.Reverse {
		return nil
	}
	if s.cached == nil {
		columns := make([]*catalog.Column, len(s.layout))
		for i, col := range s.layout {
			columns[i] = n.Table.Columns[slices.Index(n.Cols, col)]
		}
		s.cached = &cachedScan{reader: colcache.NewReader(n.Table, s.decoded(), columns, len(n.Ranges) == 0), trial: rowBuffer{width: len(columns)}}
		s.m.resources = append(s.m.resources, s.cached)
	}
	if s.cached.reader == nil {
		return nil
	}
	return s.cached
}

// lookUp appends the rows of some spans of the decoded index if the cache has them all, and reports whether it has.
// It first waits for a statement to have done so many lookups that checking the cache's segments is likely to pay.
func (s *scan) lookUp(refs []colcache.Ref, spans ...keys.Span) (_ []colcache.Ref, ok bool) {
	m := s.m
	if s.lookedAt != m.run.generation {
		s.lookups, s.lookedAt = 0, m.run.generation
	}
	read := txn.Read{Access: s.access, Family: s.decoded().Family, Spans: spans}
	if s.lookups += len(spans); s.lookups < cachedLookups && !m.Force || s.cache() == nil || !m.Txn.CanShare(read) {
		return refs, false
	}
	for _, span := range spans {
		if refs, ok = s.cached.reader.Find(m.ctx(), m.Cache, m.Txn.Snapshot(), span, refs); !ok {
			return refs, false
		}
	}
	m.Txn.Share(read)
	return refs, true
}

// readRefs adds to out those of the next few rows that have been looked up which pass the sieve.
func (s *scan) readRefs() error {
	count := min(len(s.refs), scanRows)
	for _, ref := range s.refs[:count] {
		if ref.Decode(s.row); !s.sieve.passes(s.row) {
			continue
		}
		if s.sieve.failure != nil {
			return s.sieve.failure
		}
		copy(s.out.add(), s.row)
	}
	s.refs = s.refs[count:]
	return nil
}

// useCache readies a scan of so many spans to read through the cache, if it should.
func (s *scan) useCache(spans, wanted int) {
	n := s.node
	if s.caching = false; s.fetches || spans > cachedSpans || wanted < batchSize || n.Rows < cachedRows && !s.m.Force || s.cache() == nil {
		return
	}
	s.cached.batch, s.cached.known = colcache.Batch{}, s.cached.known[:0]
	// A range may be far smaller than was expected, so its first rows are read as usual.
	s.caching, s.unproven = true, len(n.Ranges) > 0 && !s.m.Force
}

func (c *cachedScan) release() {
	if c.batch, c.known = (colcache.Batch{}), nil; c.reader != nil {
		c.reader.Release()
	}
}

// readCached adds some more rows to out, or none. It reports false if the next must come from storage.
func (s *scan) readCached() (bool, error) {
	b := &s.cached.batch
	if b.First == b.Last {
		span, snapshot, ok := s.scanner.Ahead()
		if !ok || s.unproven || span.IsPoint() || !s.m.DB.Holds(span) {
			s.unproven = false
			return false, nil
		}
		batch, err := s.cached.reader.Read(s.m.ctx(), s.m.Cache, snapshot, span)
		if batch == nil {
			return false, err
		}
		*b = *batch
		s.scanner.Skip(b.End)
	}
	for b.First < b.Last && len(s.out.rows) < batchSize {
		chosen := s.cached.sift(s.sieve)
		if len(chosen) > 0 && s.sieve.failure != nil {
			return false, s.sieve.failure
		}
		rows := s.out.extend(len(chosen))
		for place, vector := range b.Vectors[:s.out.width] {
			vector.Scatter(chosen, rows, place)
		}
	}
	return true, nil
}

// sift takes the next few rows of the batch, and returns those that pass.
func (c *cachedScan) sift(s *sieve) []int32 {
	b := &c.batch
	chosen := slices.Grow(c.chosen[:0], batchSize)[:min(batchSize, b.Last-b.First)]
	for k := range chosen {
		chosen[k] = int32(b.First + k)
	}
	c.chosen, b.First = chosen, b.First+len(chosen)
	if len(c.trial.rows) == 0 && len(s.usable) > 0 {
		c.trial.extend(batchSize)
	}
	for t, test := range s.usable {
		places, passed := s.places[t], 0
		if verdicts, codes := c.verdicts(s, t); codes != nil {
			for _, i := range chosen {
				if chosen[passed] = i; verdicts[codes[i]] {
					passed++
				}
			}
		} else {
			for _, place := range places {
				b.Vectors[place].Scatter(chosen, c.trial.rows, place)
			}
			for k, i := range chosen {
				if chosen[passed] = i; test(c.trial.rows[k]) {
					passed++
				}
			}
		}
		chosen = chosen[:passed]
	}
	return chosen
}

// verdict is what a test makes of each distinct value of a vector.
type verdict struct {
	of     *types.Column
	passes [256]bool
}

// verdicts returns the result of a test for each of codes, if it reads one column that has few values, and otherwise nils.
func (c *cachedScan) verdicts(s *sieve, t int) (*[256]bool, []uint8) {
	if len(s.places[t]) != 1 {
		return nil, nil
	}
	place := s.places[t][0]
	vector := c.batch.Vectors[place]
	distinct, codes := vector.Codes()
	for len(c.known) <= t {
		c.known = append(c.known, verdict{})
	}
	v, row := &c.known[t], c.trial.rows[0]
	if v.of != vector {
		for code, value := range distinct {
			row[place] = value
			v.passes[code] = s.tests[t](row)
		}
		v.of = vector
	}
	return &v.passes, codes
}
