package exec

import (
	"slices"
	"unsafe"

	"github.com/meridian-sql/meridian/sql/types"
)

// batchSize is the most rows that pass between operators at once.
const batchSize = 256

const rowHeaderBytes = int(unsafe.Sizeof(Row{}))

// rowBuffer holds rows of one width, and reuses their memory when it is reset. Only those that it retains are counted.
type rowBuffer struct {
	holding
	width int
	// rows may be reordered and cut short. Its capacity holds further rows that are ready for use.
	rows   []Row
	made   int
	values types.Arena
}

// buffer returns a buffer that the machine releases, and rows one that it does not.
func (c *compiler) buffer(width int) *rowBuffer { return own(c, new(c.rows(width))) }

func (c *compiler) rows(width int) rowBuffer {
	return rowBuffer{holding: holding{owner: c.m.statement}, width: width}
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

// extend is add for many rows.
func (b *rowBuffer) extend(count int) []Row {
	n := len(b.rows)
	for b.made < n+count {
		b.rows = b.rows[:b.made]
		b.grow()
	}
	b.rows = b.rows[:n+count]
	return b.rows[n:]
}

func (b *rowBuffer) grow() {
	count := min(max(b.made, 1), 4*batchSize)
	values := make([]types.Value, count*b.width)
	for i := range count {
		b.rows = append(b.rows, values[i*b.width:(i+1)*b.width:(i+1)*b.width])
	}
	b.made += count
}

// retain counts one of its rows that will outlast a batch. Unless it holds
// next to nothing it also copies the row's strings, which would keep their neighbours alive.
func (b *rowBuffer) retain(row Row) {
	if b.charged == 0 {
		b.hold(rowHeaderBytes + rowSize(row))
	} else {
		b.hold(rowHeaderBytes + b.values.Own(row))
	}
}

// keep adds and retains a copy of a row.
func (b *rowBuffer) keep(row Row) Row {
	kept := b.add()
	copy(kept, row)
	b.retain(kept)
	return kept
}

func rowSize(row Row) (size int) {
	for _, v := range row {
		size += v.Size()
	}
	return size
}

// drop takes back the last row.
func (b *rowBuffer) drop() { b.rows = b.rows[:len(b.rows)-1] }

func (b *rowBuffer) reset() {
	b.rows = b.rows[:0]
	b.free()
}

// discard is reset that leaves the rows to whoever still has them.
func (b *rowBuffer) discard() {
	b.rows, b.made = nil, 0
	b.free()
}

// release frees the rows, unless they are few enough to be worth keeping for the next statement.
func (b *rowBuffer) release() {
	if b.reset(); b.made > batchSize {
		b.discard()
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
