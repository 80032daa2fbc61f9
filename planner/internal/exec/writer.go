package exec

import (
	"bytes"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// writer checks the rows of one table and stores them, with their index entries.
type writer struct {
	m         *machine
	target    *plan.Target
	generated []eval
	checks    []eval
	// indexes has the table's key first.
	indexes []*indexWriter
	// keyPlaces are those of the columns that FOR KEY SHARE keeps from changing.
	keyPlaces []int
	scratch   []byte
	// timedIn is the last execution in which a hidden key was taken from the clock.
	timedIn uint64
	// moved, if not nil, holds the rows that have left their old key and are yet to take their new one.
	moved *rowBuffer
}

type indexWriter struct {
	*plan.Index
	encoder   *rowcodec.Encoder
	exprs     []eval
	predicate []eval
	// values are those of the key columns of the last entry made.
	values Row
	// before and after are scratch space for a row's old and new entries.
	before, after entry
}

// entry is an index entry. Its key is nil for a row that a partial index leaves out.
type entry struct {
	buffer     []byte
	key, value []byte
	unique     bool
}

func (c *compiler) writer(t *plan.Target) *writer {
	w := &writer{m: c.m, target: t, generated: c.exprs(t.Generated, t.Row)}
	c.m.targets = append(c.m.targets, t)
	for at, column := range t.Table.Columns {
		if t.Table.IsKeyColumn(column.ID) {
			w.keyPlaces = append(w.keyPlaces, at)
		}
	}
	for _, check := range t.Checks {
		w.checks = append(w.checks, c.expr(check.Expr, t.Row))
	}
	for _, ix := range t.Indexes {
		w.indexes = append(w.indexes, &indexWriter{
			Index: ix, encoder: rowcodec.NewEncoder(t.Table, ix.Index), values: make(Row, len(ix.Exprs)),
			exprs: c.indexExprs(t.Row, ix.Exprs...), predicate: c.indexExprs(t.Row, ix.Predicate),
		})
	}
	return w
}

// prepare completes a new row and checks what can be checked of it alone.
func (w *writer) prepare(row Row) (err error) {
	t := w.target.Table
	for i, generate := range w.generated {
		if generate == nil {
			continue
		}
		if row[i], err = generate(row); err != nil {
			return err
		}
	}
	if t.HasHiddenKey() {
		if key := &row[t.Position(t.Key.Keys[0].Column)]; key.IsNull() {
			id, err := w.newID()
			if err != nil {
				return err
			}
			*key = types.NewInt(id)
		}
	}
	for i, c := range t.Columns {
		if c.NotNull && row[i].IsNull() {
			return w.nullViolation(c, row)
		}
	}
	for i, check := range w.checks {
		if v, err := check(row); err != nil {
			return err
		} else if !v.IsNull() && !v.Bool() {
			return w.checkViolation(w.target.Checks[i].Name, row)
		}
	}
	return nil
}

func (w *writer) newID() (int64, error) {
	if w.timedIn == w.m.run.generation {
		return w.m.DB.NextID(), nil
	}
	w.timedIn = w.m.run.generation
	return w.m.DB.UniqueID(w.m.ctx())
}

func (w *writer) rowKey(row Row) []byte {
	w.scratch = w.indexes[0].encoder.AppendRowKey(w.scratch[:0], row)
	return w.m.arena.copy(w.scratch)
}

// rowValue lasts until the next key or value is made.
func (w *writer) rowValue(row Row) []byte {
	w.scratch = w.indexes[0].encoder.AppendRowValue(w.scratch[:0], row)
	return w.scratch
}

// make sets e to a row's entry. A nil row has none.
func (ix *indexWriter) make(e *entry, row Row, rowKey []byte) error {
	if e.key = nil; row == nil {
		return nil
	}
	if ok, err := holds(ix.predicate, row); !ok {
		return err
	}
	if err := evalAll(ix.exprs, row, ix.values); err != nil {
		return err
	}
	var split int
	e.buffer, split, e.unique = ix.encoder.AppendEntry(e.buffer[:0], ix.values, row, rowKey)
	e.key, e.value = e.buffer[:split], e.buffer[split:]
	return nil
}

// write replaces the row old, whose key is oldKey, with a prepared row, and
// returns that one's key. Old is nil for an insert, and row for a delete.
func (w *writer) write(oldKey []byte, old, row Row, changed txn.Columns) (key []byte, err error) {
	tx, ctx, family := w.m.Txn, w.m.ctx(), w.target.Table.Key.Family
	if row != nil {
		key = w.rowKey(row)
	}
	moves := old != nil && row != nil && !bytes.Equal(key, oldKey)
	if moves && w.moved != nil {
		w.moved.keep(row)
		row = nil
	}
	if bytes.Equal(key, oldKey) {
		// ORMs assign every column, so it is the values that tell whether a key changes.
		if !sameAt(old, row, w.keyPlaces) {
			changed |= txn.KeyColumns
		}
		err = tx.Put(ctx, family, key, w.rowValue(row), changed)
	} else {
		if moves {
			err = tx.Vacate(ctx, family, oldKey)
		} else if old != nil {
			err = tx.Delete(ctx, family, oldKey)
		}
		if row != nil && err == nil {
			err = tx.Insert(ctx, family, key, w.rowValue(row))
		}
	}
	for i := 1; i < len(w.indexes) && err == nil; i++ {
		err = w.writeEntry(w.indexes[i], oldKey, old, key, row)
	}
	return key, err
}

// placeMoved gives the moved rows their new keys.
func (w *writer) placeMoved() error {
	if w.moved == nil {
		return nil
	}
	defer w.moved.reset()
	for _, row := range w.moved.rows {
		if _, err := w.write(nil, nil, row, 0); err != nil {
			return err
		}
	}
	return w.m.check()
}

func (w *writer) writeEntry(ix *indexWriter, oldKey []byte, old Row, key []byte, row Row) error {
	before, after := &ix.before, &ix.after
	if err := ix.make(before, old, oldKey); err != nil {
		return err
	}
	if err := ix.make(after, row, key); err != nil {
		return err
	}
	tx, ctx, arena := w.m.Txn, w.m.ctx(), &w.m.arena
	moved := !bytes.Equal(before.key, after.key)
	present := before.key != nil
	if ix.Building && present && before.unique && (moved || !bytes.Equal(before.value, after.value)) {
		// The row may have no entry yet, and the key may be that of a duplicate.
		var err error
		if present, err = w.hasEntry(ix, before); err != nil {
			return err
		}
		moved = true
	}
	if moved && present {
		if err := tx.Delete(ctx, ix.Family, arena.copy(before.key)); err != nil {
			return err
		}
	}
	switch {
	case after.key == nil, !moved && bytes.Equal(before.value, after.value):
		return nil
	case moved && after.unique:
		return tx.Insert(ctx, ix.Family, arena.copy(after.key), after.value)
	case moved && ix.Unique && ix.Deferrable && (ix.NullsNotDistinct || !hasNull(ix.values)):
		w.m.events.add(&uniqueCheck{w.target.Table, ix.Index.Index, append(Row(nil), ix.values...), w.target.Rewriting})
	}
	return tx.Put(ctx, ix.Family, arena.copy(after.key), after.value, 0)
}
