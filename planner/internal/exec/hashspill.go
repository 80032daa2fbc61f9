package exec

import (
	"github.com/meridian-sql/meridian/sql/types"
)

// spill moves a held side to disk: to one tape if it has no keys, and otherwise to several by their hash.
func (h *heldSide) spill() error {
	if h.parts = h.file.tapes(1, h.rows.width+1); len(h.keys) > 0 {
		h.parts = h.file.tapes(fanOut, h.rows.width+1)
	}
	for number, row := range h.rows.rows {
		if err := h.spillRow(row, number); err != nil {
			return err
		}
	}
	h.rows.discard()
	return nil
}

func (h *heldSide) spillRow(row Row, number int) error {
	return h.parts[partitionOf(hashRow(h.types, row), 0)].write(row, Row{types.NewInt(int64(number))})
}

// all returns an open operator that yields every row of a loaded side.
func (h *heldSide) all() operator {
	if h.parts == nil {
		return &listed{rows: h.rows.rows}
	}
	u := &union{}
	for _, part := range h.parts {
		u.branches = append(u.branches, part.play())
	}
	return u
}

// listed yields rows that are at hand, once.
type listed struct{ rows []Row }

func (l *listed) open() error                 { return nil }
func (l *listed) next(max int) ([]Row, error) { return take(&l.rows, max), nil }

// rereadMatcher offers every row of a side on disk to each left row.
type rereadMatcher struct{ *playback }

func (r rereadMatcher) seek(Row) (bool, error) { return true, r.open() }

// pairedMatcher serves a hash join whose right side is on disk. It numbers the left rows and deals
// their keys out likewise, pairs them one part at a time, and sorts the pairs by those numbers. The
// join then reads the left rows again, so its rows come in the same order as if nothing had spilled.
type pairedMatcher struct {
	// sorter has the pairs: a left row's number, and then a right row with its own.
	sorter *runSorter
	pairs  reader
	file   spillFile
	number int64
	one    [1]Row
}

// pair reads all the left rows, and returns an operator that yields them again.
func (p *pairedMatcher) pair(t *tableMatcher, left *reader) (operator, error) {
	owner, width := t.file.owner, t.rows.width+1
	p.release()
	p.sorter, p.number = newRunSorter(owner, 1+width, ordering{{place: 0, t: types.Int8}, {place: width, t: types.Int8}}), -1
	p.pairs, p.file = reader{input: p.sorter}, spillFile{owner: owner}
	rows, keys := p.file.tape(len(left.pending[0])), p.file.tapes(fanOut, len(t.key)+1)
	for {
		row, ok, err := left.read(batchSize)
		if ok {
			err = t.left.fill(row, t.key)
		}
		if ok && err == nil && !hasNull(t.key) {
			err = keys[partitionOf(hashRow(t.types, t.key), 0)].write(t.key, Row{types.NewInt(int64(rows.count))})
		}
		if ok && err == nil {
			err = rows.write(row[:rows.width])
		}
		if err != nil {
			return nil, err
		}
		if !ok {
			break
		}
	}
	table := &hashTable{types: t.types, rows: rowBuffer{holding: holding{owner: owner}, width: width}}
	defer table.release()
	for i, part := range t.parts {
		if err := p.pairPart(table, part, keys[i]); err != nil {
			return nil, err
		}
	}
	return rows.play(), p.pairs.open()
}

// pairPart holds as many right rows at a time as there is room for, so it ends even if they all have one key.
func (p *pairedMatcher) pairPart(table *hashTable, right, keys *tape) error {
	probe := func() error {
		table.index()
		defer table.rows.reset()
		return drain(keys.play(), func(key Row) error {
			for at := table.first(key); at != 0; at = table.links[at-1] {
				if err := p.sorter.add(key[len(table.types):], table.rows.rows[at-1]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := drain(right.play(), func(row Row) error {
		kept := table.rows.add()
		copy(kept, row)
		if table.add(kept); !table.rows.tight() {
			return nil
		}
		if len(p.sorter.rows.rows) > 0 {
			return p.sorter.writeRun() // which may make room
		}
		return probe()
	})
	if err != nil {
		return err
	}
	return probe()
}

func (p *pairedMatcher) open() error { return nil }

func (p *pairedMatcher) seek(Row) (bool, error) {
	for p.number++; ; p.pairs.skip() {
		if pair, ok, err := p.pairs.peek(batchSize); !ok || pair[0].Int() >= p.number {
			return ok && pair[0].Int() == p.number, err
		}
	}
}

func (p *pairedMatcher) next(int) ([]Row, error) {
	pair, ok, err := p.pairs.peek(batchSize)
	if !ok || pair[0].Int() != p.number {
		return nil, err
	}
	p.pairs.skip()
	p.one[0] = pair[1:]
	return p.one[:], nil
}

func (p *pairedMatcher) release() {
	if p.sorter != nil {
		p.sorter.release()
		p.file.release()
		*p = pairedMatcher{}
	}
}
