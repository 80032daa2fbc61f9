package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/colcache"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// A scan goes through the column cache if it is expected to read cachedRows, in at most cachedSpans.
const (
	cachedRows  = 4 * scanRows
	cachedSpans = 16
)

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

// useCache readies a scan of so many spans to read through the cache, if it should.
func (s *scan) useCache(spans, wanted int) {
	n := s.node
	if s.caching = false; s.m.Cache == nil || s.fetches || s.wantsKey || n.Reverse || spans > cachedSpans || wanted < batchSize || n.Rows < cachedRows && !s.m.Force {
		return
	}
	if s.cached == nil {
		columns := make([]*catalog.Column, len(s.layout))
		for i, col := range s.layout {
			columns[i] = n.Table.Columns[slices.Index(n.Cols, col)]
		}
		s.cached = &cachedScan{reader: colcache.NewReader(n.Table, n.Index.Index, columns, len(n.Ranges) == 0), trial: rowBuffer{width: len(columns)}}
		s.m.resources = append(s.m.resources, s.cached)
	}
	s.cached.batch, s.cached.known = colcache.Batch{}, s.cached.known[:0]
	// A range may be far smaller than was expected, so its first rows are read as usual.
	s.caching, s.unproven = s.cached.reader != nil, len(n.Ranges) > 0 && !s.m.Force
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
