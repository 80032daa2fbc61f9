package storage

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// A Batch is an atomic change to one group. Its first error is reported by Commit.
type Batch struct {
	engine *Engine
	batch  *pebble.Batch
	group  uint32
	key    []byte
	err    error
	// The last run bytes were all of one family.
	family keys.Family
	run    int
}

// NewBatch starts a change to a group.
func (e *Engine) NewBatch(group uint32) *Batch {
	return &Batch{engine: e, batch: e.db.NewBatch(), group: group, key: make([]byte, 0, 64)}
}

// Write adds a version at ts.
func (b *Batch) Write(m Mutation, ts truetime.Timestamp) {
	b.key = appendSuffix(appendPrefix(b.key[:0], b.group, m.Family, m.Key), ts)
	op := b.batch.SetDeferred(len(b.key), 1+len(m.Value))
	copy(op.Key, b.key)
	op.Value[0] = tagRow
	if m.Value == nil {
		op.Value[0] = tagDeleted
	}
	copy(op.Value[1:], m.Value)
	b.note(op.Finish())
	if m.Family != b.family {
		b.family, b.run = m.Family, 0
	}
	if b.run += len(b.key) + len(m.Value); b.run >= bulkBytes {
		b.run = 0
		b.engine.fences.enclose(b.group, m.Family)
	}
}

// Erase removes the version that m names, as if it had never been written.
func (b *Batch) Erase(m Mutation) {
	b.key = appendSuffix(appendPrefix(b.key[:0], b.group, m.Family, m.Key), m.Timestamp)
	b.note(b.batch.Delete(b.key, nil))
}

// EraseSpan removes every version in a span of a family.
func (b *Batch) EraseSpan(family keys.Family, span keys.Span) {
	b.note(b.batch.DeleteRange(appendPrefix(nil, b.group, family, span.Start), appendPrefix(nil, b.group, family, span.Limit()), nil))
}

// EraseGroup removes everything that the group has.
func (b *Batch) EraseGroup() {
	start, end := groupBounds(b.group)
	b.note(b.batch.DeleteRange(start, end, nil))
}

// SetRecord writes one of the group's own records.
func (b *Batch) SetRecord(name, value []byte) {
	b.key = appendPrefix(b.key[:0], b.group, recordFamily, name)
	b.note(b.batch.Set(b.key, value, nil))
}

// DeleteRecord removes a record.
func (b *Batch) DeleteRecord(name []byte) {
	b.key = appendPrefix(b.key[:0], b.group, recordFamily, name)
	b.note(b.batch.Delete(b.key, nil))
}

// DeleteRecords removes the records whose names are in a span.
func (b *Batch) DeleteRecords(names keys.Span) { b.EraseSpan(recordFamily, names) }

func (b *Batch) note(err error) {
	if b.err == nil {
		b.err = err
	}
}

// Commit makes the change visible, though not yet durable, and ends the Batch.
func (b *Batch) Commit() error {
	changes := b.batch.Reader() // a large batch gives its bytes away as it commits
	if b.err == nil {
		b.err = b.batch.Commit(pebble.NoSync)
	}
	if b.err == nil {
		b.err = b.engine.rows.follow(changes)
	}
	return errors.Join(b.err, b.batch.Close())
}
