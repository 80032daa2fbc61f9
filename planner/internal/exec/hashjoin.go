package exec

import (
	"math"
	"math/bits"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// hashTable finds rows by their first values. With no keys it finds them all. Once indexed it is only read, so workers share it.
type hashTable struct {
	types []*types.Type
	rows  rowBuffer
	// The first row with a key is in buckets or, for integers that lie close together, in direct[key-least].
	// Each later one is in the links of the one before. They all hold a row's number plus one.
	buckets []bucket
	direct  []int32
	least   int64
	links   []int32
}

// add takes the last of t.rows, which the caller has filled.
func (t *hashTable) add(row Row) {
	t.rows.retain(row)
	t.rows.hold(bucketBytes + 4)
}

func (t *hashTable) index() {
	rows := t.rows.rows
	t.buckets, t.direct, t.links = t.buckets[:0], t.direct[:0], zeroed(t.links, len(rows))
	if len(t.types) == 0 {
		return
	}
	if size := t.directSize(); size > 0 {
		t.direct = zeroed(t.direct, size)
	} else {
		t.buckets = zeroed(t.buckets, 2<<bits.Len(uint(len(rows))))
	}
	for i := len(rows) - 1; i >= 0; i-- {
		switch key := rows[i][:len(t.types)]; {
		case hasNull(key):
		case len(t.direct) > 0:
			first := &t.direct[key[0].Int()-t.least]
			t.links[i], *first = *first, int32(i+1)
		default:
			b, hash := t.bucket(key)
			t.links[i], *b = b.row, bucket{hash, int32(i + 1)}
		}
	}
}

func zeroed[T bucket | int32 | bool](list []T, size int) []T {
	return append(list[:0], make([]T, size)...)
}

// directSize returns the range of the keys, if they are integers and that is small, and otherwise zero.
func (t *hashTable) directSize() int {
	if len(t.types) != 1 || !t.types[0].SortsAsInt() || len(t.rows.rows) == 0 {
		return 0
	}
	least, most := int64(math.MaxInt64), int64(math.MinInt64)
	for _, row := range t.rows.rows {
		least, most = min(least, row[0].Int()), max(most, row[0].Int())
	}
	count := uint64(len(t.rows.rows))
	if t.least = least; uint64(most-least) > max(8*count, min(256*count, 1<<18)) {
		return 0
	}
	return int(most-least) + 1
}

func (t *hashTable) bucket(key Row) (*bucket, uint32) {
	hash, mask := hashRow(t.types, key), len(t.buckets)-1
	for place := int(hash) & mask; ; place = (place + 1) & mask {
		if b := &t.buckets[place]; b.row == 0 || b.hash == uint32(hash) && equalRows(t.types, t.rows.rows[b.row-1], key) {
			return b, uint32(hash)
		}
	}
}

// first returns the number plus one of the first row with a key, or zero.
func (t *hashTable) first(key Row) int32 {
	if len(t.direct) > 0 {
		if at := uint64(key[0].Int() - t.least); at < uint64(len(t.direct)) && !key[0].IsNull() {
			return t.direct[at]
		}
		return 0
	}
	b, _ := t.bucket(key) // no key with a NULL is there
	return b.row
}

func (t *hashTable) release() {
	if t.rows.release(); cap(t.links)+cap(t.direct) > 4*batchSize {
		t.buckets, t.direct, t.links = nil, nil, nil
	}
}

// heldSide is the right side of a hash join or a loop. Its rows have the keys, the
// columns that are needed, and if unmatched rows are to be kept their own numbers.
type heldSide struct {
	hashTable
	layout layout
	input  operator
	inputs stamp
	keys   tuple
	kept   []int
	// matched is nil unless it marks the rows that have been.
	marks   bool
	matched []bool

	loaded bool
	count  int
	// parts, if not nil, has the rows in place of the table, each followed by its number.
	parts []*tape
	file  spillFile
}

func (c *compiler) heldSide(n *plan.Join, need plan.ColSet) *heldSide {
	h := &heldSide{marks: n.Kind == plan.Right || n.Kind == plan.Full, file: spillFile{owner: c.m.statement}}
	var row layout
	h.inputs = c.watch(func() {
		h.input, row = c.node(n.Right, need.Union(plan.Reads(n.RightKeys...)))
		h.keys = c.tuple(n.RightKeys, row)
	})
	h.types, h.layout = typesOf(n.LeftKeys), make(layout, len(n.RightKeys))
	for i, key := range n.RightKeys {
		if key.Op == plan.OpColumn && need.Has(key.Col) && row.has(key.Col) {
			h.layout[i], need = key.Col, need.Minus(plan.SetOf(key.Col))
		}
	}
	row, h.kept = row.keep(need)
	if h.layout = append(h.layout, row...); h.marks {
		h.layout = append(h.layout, 0)
	}
	h.rows = c.rows(len(h.layout))
	return own(c, h)
}

// refresh forgets the rows if what they were computed from has changed.
func (h *heldSide) refresh() {
	if h.inputs.stale() {
		h.loaded = false
	}
	clear(h.matched)
}

func (h *heldSide) load() error {
	if h.loaded {
		return nil
	}
	h.rows.reset()
	h.file.release()
	h.parts, h.count = nil, 0
	if err := each(h.input, h.take); err != nil {
		return err
	}
	if h.index(); h.marks {
		h.matched = zeroed(h.matched, h.count)
	}
	h.loaded = true
	return nil
}

func (h *heldSide) take(input Row) error {
	row := h.rows.add()
	if err := h.keys.fill(input, row); err != nil || !h.marks && hasNull(row[:len(h.keys)]) {
		h.rows.drop()
		return err
	}
	if gather(row[len(h.keys):], input, h.kept); h.marks {
		row[len(row)-1] = types.NewInt(int64(h.count))
	}
	if h.count++; h.parts != nil {
		h.rows.drop()
		return h.spillRow(row, h.count-1)
	}
	if h.add(row); h.rows.tight() {
		return h.spill()
	}
	return nil
}

func (h *heldSide) release() {
	h.hashTable.release()
	h.file.release()
	h.loaded, h.parts, h.matched = false, nil, nil
}

// tableMatcher finds candidates in a held side.
type tableMatcher struct {
	*heldSide
	left tuple
	key  Row
	// borrowed says that the side is another machine's, which has loaded it.
	borrowed bool
	// The next candidates are those in listed, or else the row before link and those after it.
	listed []Row
	link   int32
}

func (t *tableMatcher) open() error {
	if t.listed = nil; !t.borrowed {
		t.refresh()
	}
	return nil
}

func (t *tableMatcher) seek(left Row) (bool, error) {
	if len(t.key) == 0 || t.count == 0 {
		t.listed, t.link = t.rows.rows, 0
		return t.count > 0, nil
	}
	key := t.key
	if only := t.left[0]; len(key) == 1 && only.eval == nil {
		key = left[only.place:]
	} else if err := t.left.fill(left, key); err != nil {
		return false, err
	}
	t.link = t.first(key)
	return t.link != 0, nil
}

func (t *tableMatcher) next(int) ([]Row, error) {
	if at := t.link; at != 0 {
		t.link = t.links[at-1]
		return t.rows.rows[at-1 : at], nil
	}
	return take(&t.listed, len(t.listed)), nil
}
