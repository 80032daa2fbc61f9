package exec

import (
	"bytes"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/txn"
)

// backfillRows is how many rows one transaction of a concurrent build locks.
const backfillRows = 1000

// BuildIndex fills the one secondary index of a target from its table's rows.
func BuildIndex(c *Context, target *plan.Target) error {
	m := &machine{statement: &statement{Context: *c}}
	w := newCompiler(m, nil).writer(target)
	err := scanTable(m, target.Table, func(row Row, key []byte) error { return w.writeEntry(w.indexes[1], nil, nil, key, row) })
	if err == nil {
		err = m.settle(false)
	}
	return m.translate(err)
}

// Backfill is BuildIndex for the next few rows from a key on, and for an index that
// writers maintain already. It returns the key to go on from, or nil at the end.
func Backfill(c *Context, target *plan.Target, from []byte) (next []byte, err error) {
	m := &machine{statement: &statement{Context: *c}}
	t, w := target.Table, newCompiler(m, nil).writer(target)
	m.begin(nil)
	_, rest := keys.Cut([]keys.Span{rowcodec.Span(t, t.Key)}, from)
	rows, err := m.Txn.Scan(txn.Read{Access: txn.Access{Current: true}, Family: t.Key.Family, Spans: rest, Limit: backfillRows}).Next(m.ctx())
	decoder, row := rowcodec.NewDecoder(t, t.Key, t.Columns), make(Row, len(t.Columns))
	for i := 0; i < len(rows) && err == nil; i++ {
		if err = decoder.Decode(rows[i].Key, rows[i].Value, row); err == nil {
			next, err = keys.Next(rows[i].Key), w.fillEntry(w.indexes[1], rows[i].Key, row)
		}
	}
	if err == nil {
		err = m.settle(false)
	}
	return next, m.translate(err)
}

// fillEntry writes a row's entry, unless a writer has.
func (w *writer) fillEntry(ix *indexWriter, key []byte, row Row) error {
	if err := ix.make(&ix.after, row, key); err != nil || ix.after.key == nil {
		return err
	}
	if ix.after.unique {
		if present, err := w.hasEntry(ix, &ix.after); present || err != nil {
			return err
		}
	}
	return w.writeEntry(ix, nil, nil, key, row)
}

// hasEntry locks the key of a unique entry, and reports whether it holds just that entry.
func (w *writer) hasEntry(ix *indexWriter, e *entry) (bool, error) {
	value, err := w.m.Txn.Get(w.m.ctx(), ix.Family, w.m.arena.copy(e.key), txn.Access{Lock: txn.Exclusive, Current: true})
	return value != nil && bytes.Equal(value, e.value), err
}
