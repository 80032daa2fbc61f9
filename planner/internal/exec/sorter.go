package exec

import "github.com/meridian-sql/meridian/sql/types"

// A Sorter sorts rows by their first value, a bytea, for work that is not a query. Like a query it spills to
// disk when memory is short.
type Sorter struct {
	runs    *runSorter
	pending []Row
}

// NewSorter returns an empty sorter of rows with so many values. It must be closed.
func NewSorter(c *Context, width int) *Sorter {
	owner := &statement{Context: *c, memory: &account{pool: c.Pool, limit: c.Memory}}
	return &Sorter{runs: newRunSorter(owner, width, ascending([]*types.Type{types.Bytea}, 0))}
}

// Add takes a row, whose values must not change afterwards.
func (s *Sorter) Add(row Row) error { return s.runs.add(row) }

// Sort ends the adding.
func (s *Sorter) Sort() error { return s.runs.open() }

// Next returns the next row, which lasts until the next call, or nil at the end.
func (s *Sorter) Next() (row Row, err error) {
	if len(s.pending) == 0 {
		s.pending, err = s.runs.next(batchSize)
	}
	if len(s.pending) == 0 || err != nil {
		return nil, err
	}
	row = s.pending[0]
	s.pending = s.pending[1:]
	return row, nil
}

// Close frees its memory and its files.
func (s *Sorter) Close() { s.runs.release() }
