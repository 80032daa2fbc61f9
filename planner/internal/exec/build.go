package exec

import (
	"bytes"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// backfillRows is how many rows one transaction of a concurrent build locks.
const backfillRows = 1000

// BuildIndex fills the one secondary index of a target from its table's rows.
func BuildIndex(c *Context, target *plan.Target) (err error) {
	m := &machine{statement: &statement{Context: *c, memory: &account{pool: c.Pool, limit: c.Memory}}}
	defer m.release()
	compiler := newCompiler(m, nil)
	w := compiler.writer(target)
	if ix := w.indexes[1]; ix.Deferrable {
		err = scanTable(m, target.Table, func(row Row, key []byte) error { return w.writeEntry(ix, nil, nil, key, row) })
	} else {
		err = w.writeInOrder(ix, own(compiler, newRunSorter(m.statement, 3, ascending([]*types.Type{types.Bytea}, 0))))
	}
	if err == nil {
		err = m.settle(false)
	}
	if t := target.Table; err == nil {
		err = m.Txn.BuiltFrom(m.ctx(), w.indexes[1].Family, t.Key.Family, rowcodec.Span(t, t.Key))
	}
	return m.translate(err)
}

// writeInOrder sorts all of an index's entries first. A transaction that has
// outgrown its memory takes keys in order far faster, as it need not look for each on disk.
func (w *writer) writeInOrder(ix *indexWriter, entries *runSorter) error {
	m, e := w.m, &ix.after
	err := scanTable(m, w.target.Table, func(row Row, key []byte) error {
		if err := ix.make(e, row, key); err != nil || e.key == nil {
			return err
		}
		return entries.add(Row{types.NewBytes(m.arena.copy(e.key)), types.NewBytes(m.arena.copy(e.value)), types.NewBool(e.unique)})
	})
	if err != nil {
		return err
	}
	return each(entries, func(entry Row) error {
		if entry[2].Bool() {
			return m.Txn.Insert(m.ctx(), ix.Family, entry[0].Bytes(), entry[1].Bytes())
		}
		return m.Txn.Put(m.ctx(), ix.Family, entry[0].Bytes(), entry[1].Bytes(), 0)
	})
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
