// Package buffer holds a transaction's writes until it commits.
//
// Every write has a sequence number and hides, but keeps, the one before it, so a scan
// can see the writes as of any earlier point and a savepoint can undo them. A buffer
// that outgrows its memory moves to a scratch store, with sequence numbers for timestamps.
package buffer

import (
	"bytes"
	"slices"

	"github.com/tidwall/btree"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// Seq numbers a transaction's writes.
type Seq uint64

// entryOverhead estimates what an entry costs beyond its key and value.
const entryOverhead = 112

type entry struct {
	family     keys.Family
	key, value []byte
	seq        Seq
	hidden     *entry
}

func (e *entry) asOf(seq Seq) *entry {
	for e != nil && e.seq > seq {
		e = e.hidden
	}
	return e
}

func less(a, b *entry) bool {
	if a.family != b.family {
		return a.family < b.family
	}
	return bytes.Compare(a.key, b.key) < 0
}

// A Buffer is one transaction's writes. A nil value is a deletion.
type Buffer struct {
	scratch *Scratch
	writes  Seq
	// families is every family ever written, in order.
	families []keys.Family

	tree  *btree.BTreeG[*entry] // the newest entry of each key
	hints [4]btree.PathHint     // a load writes to a few families, each in order
	log   []*entry              // all entries in memory, oldest first
	size  int
	probe entry

	spill *spill
}

// New returns an empty Buffer.
func New(scratch *Scratch) Buffer { return Buffer{scratch: scratch} }

// Seq returns the number of the last write. It is never zero.
func (b *Buffer) Seq() Seq { return b.writes + 1 }

// Touches reports whether the family may have writes.
func (b *Buffer) Touches(family keys.Family) bool { return slices.Contains(b.families, family) }

// Empty reports whether there is certainly no write.
func (b *Buffer) Empty() bool { return len(b.log) == 0 && b.spill == nil }

// A Version is a write as a reader finds it. Seq is zero if there is none.
type Version struct {
	Value []byte
	Seq   Seq
}

// Put adds a write, and returns the one that it hides.
func (b *Buffer) Put(family keys.Family, key, value []byte) (Version, error) {
	if b.size > b.scratch.threshold {
		if err := b.evict(); err != nil {
			return Version{}, err
		}
	}
	if b.tree == nil {
		b.tree = btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})
	}
	if i, ok := slices.BinarySearch(b.families, family); !ok {
		b.families = slices.Insert(b.families, i, family)
	}
	b.writes++
	e := &entry{family: family, key: key, value: value, seq: b.Seq()}
	e.hidden, _ = b.tree.SetHint(e, &b.hints[int(family)%len(b.hints)])
	b.log, b.size = append(b.log, e), b.size+len(key)+len(value)+entryOverhead
	if e.hidden != nil {
		return Version{e.hidden.value, e.hidden.seq}, nil
	}
	return b.spill.get(family, key, e.seq)
}

// Get returns the last write to key up to asOf.
func (b *Buffer) Get(family keys.Family, key []byte, asOf Seq) (Version, error) {
	if b.tree != nil {
		b.probe.family, b.probe.key = family, key
		newest, _ := b.tree.Get(&b.probe)
		if e := newest.asOf(asOf); e != nil {
			return Version{e.value, e.seq}, nil
		}
	}
	return b.spill.get(family, key, asOf)
}

// Scan returns a page of the writes up to asOf, deletions included, and the spans that are left.
func (b *Buffer) Scan(family keys.Family, spans []keys.Span, asOf Seq, reverse bool) (storage.Rows, []keys.Span, error) {
	const pageRows = 256
	if b.spill != nil {
		if err := b.evict(); err != nil {
			return nil, nil, err
		}
		return b.spill.scan(family, spans, asOf, reverse)
	}
	if b.tree == nil {
		return nil, nil, nil
	}
	var rows storage.Rows
	for i := range spans {
		if reverse {
			i = len(spans) - 1 - i
		}
		span := spans[i]
		visit := func(newest *entry) bool {
			if newest.family != family || !span.Has(newest.key) {
				// Going backwards, the span's limit itself may come first.
				return reverse && !less(newest, &b.probe)
			}
			if e := newest.asOf(asOf); e != nil {
				rows = append(rows, storage.Row{Key: e.key, Value: e.value})
			}
			return len(rows) < pageRows
		}
		if b.probe.family, b.probe.key = family, span.Start; reverse {
			b.probe.key = span.Limit()
			b.tree.Descend(&b.probe, visit)
		} else {
			b.tree.Ascend(&b.probe, visit)
		}
		if len(rows) == pageRows {
			return rows, storage.Beyond(spans, rows[pageRows-1].Key, reverse), nil
		}
	}
	return rows, nil, nil
}

// Each visits the last write to each key, by family and key, until visit fails.
func (b *Buffer) Each(visit func(storage.Mutation) error) (err error) {
	if b.spill == nil && b.tree != nil {
		b.tree.Scan(func(e *entry) bool {
			err = visit(storage.Mutation{Family: e.family, Key: e.key, Value: e.value})
			return err == nil
		})
		return err
	}
	for _, family := range b.families {
		for spans := []keys.Span{{End: keys.Max()}}; len(spans) > 0; {
			var rows storage.Rows
			if rows, spans, err = b.Scan(family, spans, b.Seq(), false); err != nil {
				return err
			}
			for _, row := range rows {
				if err := visit(storage.Mutation{Family: family, Key: row.Key, Value: row.Value}); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// RollbackTo undoes the writes after seq. Their numbers are not used again.
func (b *Buffer) RollbackTo(seq Seq) error {
	for n := len(b.log); n > 0 && b.log[n-1].seq > seq; n-- {
		e := b.log[n-1]
		if e.hidden != nil {
			b.tree.Set(e.hidden)
		} else {
			b.tree.Delete(e)
		}
		b.log, b.size = b.log[:n-1], b.size-len(e.key)-len(e.value)-entryOverhead
	}
	return b.spill.rollbackTo(b.families, seq)
}

// Reset empties the Buffer and frees its share of the scratch store.
func (b *Buffer) Reset() error {
	spill := b.spill
	*b = New(b.scratch)
	return spill.close()
}
