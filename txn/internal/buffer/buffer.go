// Package buffer holds a transaction's writes until it commits.
//
// Every write has a sequence number and hides, but keeps, the one before it, so a scan
// can see the writes as of any earlier point and a savepoint can undo them. A buffer
// that outgrows its memory moves to a scratch store, with sequence numbers for timestamps.
package buffer

import (
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// Seq numbers a transaction's writes.
type Seq uint64

// A Buffer is one transaction's writes. A nil value is a deletion.
type Buffer struct {
	scratch *Scratch
	writes  Seq
	// families is every family ever written, in order.
	families []keys.Family

	memory *memory
	spill  *spill
}

// New returns an empty Buffer.
func New(scratch *Scratch) Buffer { return Buffer{scratch: scratch} }

// Seq returns the number of the last write. It is never zero.
func (b *Buffer) Seq() Seq { return b.writes + 1 }

// Touches reports whether the family may have writes.
func (b *Buffer) Touches(family keys.Family) bool { return slices.Contains(b.families, family) }

// Empty reports whether there is certainly no write.
func (b *Buffer) Empty() bool { return (b.memory == nil || len(b.memory.log) == 0) && b.spill == nil }

// A Version is a write as a reader finds it. Seq is zero if there is none.
type Version struct {
	Value []byte
	Seq   Seq
}

// Put adds a copy of a write, and returns the one that it hides.
func (b *Buffer) Put(family keys.Family, key, value []byte) (Version, error) {
	if b.memory != nil && b.memory.size > b.scratch.threshold {
		if err := b.evict(); err != nil {
			return Version{}, err
		}
	}
	if b.memory == nil {
		b.memory = &memory{}
	}
	if i, ok := slices.BinarySearch(b.families, family); !ok {
		b.families = slices.Insert(b.families, i, family)
	}
	b.writes++
	if hidden := b.memory.put(family, key, value, b.Seq()); hidden != nil {
		return Version{hidden.value(), hidden.seq()}, nil
	}
	return b.spill.get(family, key, b.Seq())
}

// Get returns the last write to key up to asOf.
func (b *Buffer) Get(family keys.Family, key []byte, asOf Seq) (Version, error) {
	if e := b.memory.get(family, key, asOf); e != nil {
		return Version{e.value(), e.seq()}, nil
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
	t := b.memory.tree(family)
	if t == nil {
		return nil, nil, nil
	}
	var rows storage.Rows
	for i := range spans {
		if reverse {
			i = len(spans) - 1 - i
		}
		b.memory.walk(t, spans[i], reverse, func(newest ref) bool {
			if e := b.memory.asOf(newest, asOf); e != nil {
				rows = append(rows, storage.Row{Key: e.key(), Value: e.value()})
			}
			return len(rows) < pageRows
		})
		if len(rows) == pageRows {
			return rows, storage.Beyond(spans, rows[pageRows-1].Key, reverse), nil
		}
	}
	return rows, nil, nil
}

// Each visits the last write to each key, by family and key, until visit fails.
func (b *Buffer) Each(visit func(storage.Mutation) error) (err error) {
	for _, family := range b.families {
		if b.spill == nil {
			b.memory.tree(family).all(func(newest ref) bool {
				e := b.memory.entry(newest)
				err = visit(storage.Mutation{Family: family, Key: e.key(), Value: e.value()})
				return err == nil
			})
		} else {
			err = b.eachSpilled(family, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *Buffer) eachSpilled(family keys.Family, visit func(storage.Mutation) error) (err error) {
	for spans := []keys.Span{{End: keys.Max()}}; len(spans) > 0 && err == nil; {
		var rows storage.Rows
		rows, spans, err = b.Scan(family, spans, b.Seq(), false)
		for i := 0; i < len(rows) && err == nil; i++ {
			err = visit(storage.Mutation{Family: family, Key: rows[i].Key, Value: rows[i].Value})
		}
	}
	return err
}

// RollbackTo undoes the writes after seq. Their numbers are not used again.
func (b *Buffer) RollbackTo(seq Seq) error {
	b.memory.rollbackTo(seq)
	return b.spill.rollbackTo(b.families, seq)
}

// Reset empties the Buffer and frees its share of the scratch store.
func (b *Buffer) Reset() error {
	spill := b.spill
	*b = New(b.scratch)
	return spill.close()
}
