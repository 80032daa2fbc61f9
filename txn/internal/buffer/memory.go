package buffer

import (
	"bytes"
	"encoding/binary"

	"github.com/tidwall/btree"

	"github.com/meridian-sql/meridian/kv/keys"
)

const (
	firstChunk, largestChunk = 1 << 10, 1 << 20
	// refOverhead is what an entry costs in the log and in a tree.
	refOverhead = 24
)

// An entry is a write: its family(4), its Seq(8), the ref of the one that it hides(8), the
// key's length(4), the value's length plus one(4, where zero deletes), the key and the value.
type entry []byte

const entryHeaderLen = 28

func (e entry) family() keys.Family { return keys.Family(binary.LittleEndian.Uint32(e)) }

func (e entry) seq() Seq { return Seq(binary.LittleEndian.Uint64(e[4:])) }

func (e entry) hidden() ref { return ref(binary.LittleEndian.Uint64(e[12:])) }

func (e entry) key() []byte {
	n := binary.LittleEndian.Uint32(e[20:])
	return e[entryHeaderLen:][:n:n]
}

func (e entry) value() []byte {
	n := binary.LittleEndian.Uint32(e[24:])
	if n == 0 {
		return nil
	}
	return e[entryHeaderLen+len(e.key()):][: n-1 : n-1]
}

// A ref is an entry's chunk, counted from one, and its offset there. In a search the zero ref stands for memory.probe.
type ref uint64

// A memory is the writes that have not spilled. They are packed, so that the
// garbage collector has nothing to follow, and their bytes are never used again.
type memory struct {
	chunks [][]byte
	log    []ref // oldest first
	trees  []*tree
	size   int
	probe  []byte
}

// A tree has the newest entry of each key of a family.
type tree struct {
	family keys.Family
	// greatest is at or beyond every key, which spares a load in key order any search.
	greatest []byte
	// tail has the entries that came in order, beyond those of index, until one is searched for.
	tail  []ref
	index *btree.BTreeG[ref]
	hint  btree.PathHint
}

// entry returns nil for the zero ref.
func (m *memory) entry(r ref) entry {
	if r == 0 {
		return nil
	}
	return m.chunks[r>>32-1][uint32(r):]
}

func (m *memory) key(r ref) []byte {
	if r == 0 {
		return m.probe
	}
	return m.entry(r).key()
}

// asOf returns the entry, or else the first of those that it hides, which is no later than seq.
func (m *memory) asOf(r ref, seq Seq) entry {
	e := m.entry(r)
	for e != nil && e.seq() > seq {
		e = m.entry(e.hidden())
	}
	return e
}

// tree returns nil if the family has no writes here, as in a nil memory.
func (m *memory) tree(family keys.Family) *tree {
	for i := 0; m != nil && i < len(m.trees); i++ {
		if m.trees[i].family == family {
			return m.trees[i]
		}
	}
	return nil
}

// indexed returns the whole of a tree, for a search.
func (m *memory) indexed(t *tree) *btree.BTreeG[ref] {
	if t.index == nil {
		less := func(a, b ref) bool { return bytes.Compare(m.key(a), m.key(b)) < 0 }
		t.index = btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})
	}
	for _, r := range t.tail {
		t.index.Load(r)
	}
	t.tail = nil
	return t.index
}

// all yields a tree's entries in order.
func (t *tree) all(yield func(ref) bool) {
	more := true
	if t.index != nil {
		t.index.Scan(func(r ref) bool { more = yield(r); return more })
	}
	for i := 0; more && i < len(t.tail); i++ {
		more = yield(t.tail[i])
	}
}

// put copies a write, and returns the entry that it hides.
func (m *memory) put(family keys.Family, key, value []byte, seq Seq) entry {
	t := m.tree(family)
	if t == nil {
		t = &tree{family: family}
		m.trees = append(m.trees, t)
	}
	r, e := m.allocate(entryHeaderLen + len(key) + len(value))
	binary.LittleEndian.PutUint32(e, uint32(family))
	binary.LittleEndian.PutUint64(e[4:], uint64(seq))
	binary.LittleEndian.PutUint32(e[20:], uint32(copy(e[entryHeaderLen:], key)))
	if value != nil {
		binary.LittleEndian.PutUint32(e[24:], uint32(copy(e[entryHeaderLen+len(key):], value))+1)
	}
	var hidden ref
	if bytes.Compare(key, t.greatest) > 0 {
		t.greatest, t.tail = e.key(), append(t.tail, r)
	} else {
		hidden, _ = m.indexed(t).SetHint(r, &t.hint)
	}
	binary.LittleEndian.PutUint64(e[12:], uint64(hidden))
	m.log = append(m.log, r)
	return m.entry(hidden)
}

func (m *memory) allocate(size int) (ref, entry) {
	last := len(m.chunks) - 1
	if last < 0 || cap(m.chunks[last])-len(m.chunks[last]) < size {
		m.chunks, last = append(m.chunks, make([]byte, 0, max(size, firstChunk, min(m.size, largestChunk)))), last+1
	}
	offset := len(m.chunks[last])
	m.chunks[last], m.size = m.chunks[last][:offset+size], m.size+size+refOverhead
	return ref(last+1)<<32 | ref(offset), m.chunks[last][offset:]
}

func (m *memory) get(family keys.Family, key []byte, asOf Seq) entry {
	t := m.tree(family)
	if t == nil || bytes.Compare(key, t.greatest) > 0 {
		return nil
	}
	m.probe = key
	newest, _ := m.indexed(t).Get(0)
	return m.asOf(newest, asOf)
}

// walk visits the newest entry of each key in a span, until visit reports false.
func (m *memory) walk(t *tree, span keys.Span, reverse bool, visit func(ref) bool) {
	within := func(r ref) bool {
		if key := m.key(r); !span.Has(key) {
			// Going backwards, the span's limit itself may come first.
			return reverse && span.EndsBefore(key)
		}
		return visit(r)
	}
	if m.probe = span.Start; reverse {
		m.probe = span.Limit()
		m.indexed(t).Descend(0, within)
	} else {
		m.indexed(t).Ascend(0, within)
	}
}

func (m *memory) rollbackTo(seq Seq) {
	for m != nil && len(m.log) > 0 {
		last := m.log[len(m.log)-1]
		e := m.entry(last)
		if e.seq() <= seq {
			return
		}
		if t := m.indexed(m.tree(e.family())); e.hidden() != 0 {
			t.Set(e.hidden())
		} else {
			t.Delete(last)
		}
		m.log = m.log[:len(m.log)-1]
	}
}
