package exec

import (
	"slices"
	"unsafe"

	"github.com/meridian-sql/meridian/sql/types"
)

// batchSize is the most rows that pass between operators at once.
const batchSize = 256

// rowBuffer holds rows of one width, and reuses their memory when it is reset.
type rowBuffer struct {
	owner *statement
	width int
	// rows may be reordered and cut short. Its capacity holds further rows that are ready for use.
	rows          []Row
	made, counted int
}

func (c *compiler) buffer(width int) *rowBuffer {
	b := &rowBuffer{owner: c.m.statement, width: width}
	c.m.buffers = append(c.m.buffers, b)
	return b
}

// add returns a new last row, which holds stale values.
func (b *rowBuffer) add() Row {
	n := len(b.rows)
	if n == b.made {
		b.grow()
	}
	b.rows = b.rows[:n+1]
	return b.rows[n]
}

func (b *rowBuffer) grow() {
	count := min(max(b.made, 1), 4*batchSize)
	values := make([]types.Value, count*b.width)
	for i := range count {
		b.rows = append(b.rows, values[i*b.width:(i+1)*b.width:(i+1)*b.width])
	}
	// Memory is counted as the buffer grows beyond a batch, for the rows that have been filled by then.
	if b.made >= batchSize {
		for _, row := range b.rows[b.counted:b.made] {
			b.owner.memory += int(unsafe.Sizeof(row))
			for _, v := range row {
				b.owner.memory += v.Size()
			}
		}
		b.counted = b.made
	}
	b.made += count
}

// drop takes back the last row.
func (b *rowBuffer) drop() { b.rows = b.rows[:len(b.rows)-1] }

func (b *rowBuffer) reset() { b.rows = b.rows[:0] }

// release frees the rows, unless they are few enough to be worth keeping for the next statement.
func (b *rowBuffer) release() {
	if b.reset(); b.made > batchSize {
		b.rows, b.made, b.counted = nil, 0, 0
	}
}

// take removes up to max rows from the front of a list.
func take(rows *[]Row, max int) []Row {
	n := min(max, len(*rows))
	taken := (*rows)[:n]
	*rows = (*rows)[n:]
	return taken
}

// drain calls visit for each remaining row of an open operator.
func drain(op operator, visit func(Row) error) error {
	for {
		rows, err := op.next(batchSize)
		if err != nil || len(rows) == 0 {
			return err
		}
		for _, row := range rows {
			if err := visit(row); err != nil {
				return err
			}
		}
	}
}

// each opens an operator and drains it.
func each(op operator, visit func(Row) error) error {
	if err := op.open(); err != nil {
		return err
	}
	return drain(op, visit)
}

// reader takes an operator's rows one at a time.
type reader struct {
	input   operator
	pending []Row
}

func (r *reader) open() error {
	r.pending = nil
	return r.input.open()
}

// peek returns the next row without consuming it. Wanted is how many to fetch if none is at hand.
func (r *reader) peek(wanted int) (row Row, ok bool, err error) {
	if len(r.pending) == 0 {
		if r.pending, err = r.input.next(wanted); err != nil || len(r.pending) == 0 {
			return nil, false, err
		}
	}
	return r.pending[0], true, nil
}

func (r *reader) skip() { r.pending = r.pending[1:] }

// read is peek and skip.
func (r *reader) read(wanted int) (row Row, ok bool, err error) {
	if row, ok, err = r.peek(wanted); ok {
		r.skip()
	}
	return row, ok, err
}

// arena makes the immutable byte slices that a transaction keeps, many to an allocation.
type arena struct{ free []byte }

const arenaChunk = 4096

func (a *arena) copy(b []byte) []byte {
	if len(b) > arenaChunk/4 {
		return slices.Clone(b)
	}
	if len(b) > len(a.free) {
		a.free = make([]byte, arenaChunk)
	}
	kept := a.free[:len(b):len(b)]
	a.free = a.free[copy(kept, b):]
	return kept
}

// keySet numbers distinct rows in the order they are first seen. NULL equals NULL.
type keySet struct {
	types  []*types.Type
	keys   *rowBuffer
	hashes []uint64
	// table is open-addressed, and holds a key's number plus one.
	table []int32
}

func (c *compiler) keySet(ts []*types.Type) *keySet {
	return &keySet{types: ts, keys: c.buffer(len(ts))}
}

func (s *keySet) len() int { return len(s.hashes) }

func (s *keySet) reset() {
	s.keys.reset()
	if s.hashes = s.hashes[:0]; len(s.table) > 4*batchSize {
		s.table = nil
	}
	clear(s.table)
}

// probe returns the number of key, or -1 and the place in the table for it.
func (s *keySet) probe(key Row) (number, place int, hash uint64) {
	for i, t := range s.types {
		hash = t.Hash(hash, key[i])
	}
	if len(s.table) == 0 {
		return -1, 0, hash
	}
	mask := len(s.table) - 1
	for place = int(hash) & mask; s.table[place] != 0; place = (place + 1) & mask {
		if number = int(s.table[place] - 1); s.hashes[number] == hash && compareRows(s.types, s.keys.rows[number], key) == 0 {
			return number, place, hash
		}
	}
	return -1, place, hash
}

func (s *keySet) find(key Row) int {
	number, _, _ := s.probe(key)
	return number
}

func (s *keySet) insert(key Row) (number int, added bool) {
	if 2*len(s.hashes) >= len(s.table) {
		s.grow()
	}
	number, place, hash := s.probe(key)
	if number >= 0 {
		return number, false
	}
	copy(s.keys.add(), key)
	s.hashes = append(s.hashes, hash)
	s.table[place] = int32(len(s.hashes))
	return len(s.hashes) - 1, true
}

func (s *keySet) grow() {
	s.table = make([]int32, max(16, 2*len(s.table)))
	mask := len(s.table) - 1
	for number, hash := range s.hashes {
		place := int(hash) & mask
		for s.table[place] != 0 {
			place = (place + 1) & mask
		}
		s.table[place] = int32(number + 1)
	}
}

// compareRows compares the first values of two rows, in ascending order.
func compareRows(ts []*types.Type, a, b Row) int {
	for i, t := range ts {
		if order := t.Compare(a[i], b[i]); order != 0 {
			return order
		}
	}
	return 0
}

func hasNull(row Row) bool { return slices.ContainsFunc(row, types.Value.IsNull) }
