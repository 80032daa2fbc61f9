package check

import (
	"bytes"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// indexCheck compares one secondary index with the entries that its table's rows call for.
type indexCheck struct {
	*checker
	table   *catalog.Table
	index   *catalog.Index
	about   subject
	encoder *rowcodec.Encoder
	// exprs has the expression of each key, or nil where the key is a column.
	exprs     []*query.Expression
	predicate *query.Expression
	values    exec.Row
	// expected holds an entry in each row: its key, its value, and the length of entry.unique.
	expected *exec.Sorter
}

// entry is an entry that an index should have. Its key is nil at the end.
type entry struct {
	txn.Row
	// unique is the part of the key that no other entry may share, or empty if there is no such rule.
	unique []byte
}

func (p *tableCheck) newIndexCheck(index *catalog.Index) (ix *indexCheck, err error) {
	t := p.table
	ix = &indexCheck{
		checker: p.checker, table: t, index: index, about: partOf(t, index.Name), encoder: rowcodec.NewEncoder(t, index),
		exprs: make([]*query.Expression, len(index.Keys)), values: make(exec.Row, len(index.Keys)),
	}
	for i, k := range index.Keys {
		if k.Expr == nil {
			continue
		}
		ix.exprs[i], err = p.prepare(k.Expr, t, bind.InIndex)
		if err != nil {
			return nil, err
		}
	}
	if index.Where != nil {
		ix.predicate, err = p.prepare(index.Where, t, bind.InIndexPredicate)
		if err != nil {
			return nil, err
		}
	}
	// The indexes of a table are sorted at the same time, so they share the statement's memory.
	share := *p.context
	share.Memory /= int64(len(t.Indexes))
	ix.expected = exec.NewSorter(&share, 3)
	return ix, nil
}

// expect notes the entry that a row should have, if any.
func (ix *indexCheck) expect(row exec.Row, rowKey []byte) (err error) {
	own := ix.context.Env.SwapOutput(types.DefaultOutput)
	defer ix.context.Env.SwapOutput(own)
	if ix.predicate != nil {
		holds, err := ix.predicate.Eval(ix.context, row, nil)
		if err != nil || !holds.Bool() {
			return err
		}
	}
	for i, k := range ix.index.Keys {
		if k.Expr == nil {
			ix.values[i] = row[ix.table.Position(k.Column)]
			continue
		}
		ix.values[i], err = ix.exprs[i].Eval(ix.context, row, nil)
		if err != nil {
			return err
		}
	}
	encoded, split, wholeKey := ix.encoder.AppendEntry(nil, ix.values, row, rowKey)
	unique := 0
	switch {
	case wholeKey:
		unique = split
	case ix.index.Unique && (ix.index.NullsNotDistinct || !slices.ContainsFunc(ix.values, types.Value.IsNull)):
		// The key of a deferrable index ends with that of the row.
		unique = split - (len(rowKey) - keys.HierarchyLen)
	}
	key, value := types.NewBytes(encoded[:split]), types.NewBytes(encoded[split:])
	return ix.expected.Add(exec.Row{key, value, types.NewInt(int64(unique))})
}

func (ix *indexCheck) nextExpected() (e entry, err error) {
	row, err := ix.expected.Next()
	if row == nil {
		return e, err
	}
	e.Key = bytes.Clone(row[0].Bytes())
	e.Value = bytes.Clone(row[1].Bytes())
	e.unique = e.Key[:row[2].Int()]
	return e, nil
}

// merge walks the expected entries and the stored ones together.
func (ix *indexCheck) merge() error {
	if err := ix.expected.Sort(); err != nil {
		return err
	}
	defer ix.expected.Close()
	entries := ix.scan(ix.table, ix.index)
	stored, err := entries.next()
	if err != nil {
		return err
	}
	want, err := ix.nextExpected()
	for err == nil && (want.Key != nil || stored.Key != nil) {
		if want.Key == nil || stored.Key != nil && bytes.Compare(stored.Key, want.Key) < 0 {
			ix.damaged(GhostEntry, stored, "matches no row of the table")
			stored, err = entries.next()
			continue
		}
		var found []byte
		if bytes.Equal(stored.Key, want.Key) {
			found = stored.Value
			stored, err = entries.next()
		}
		if err == nil {
			want, err = ix.match(want, found)
		}
	}
	return err
}

// match judges the stored value under an expected key, which is nil if there is none.
// It returns the first expected entry with a later key.
func (ix *indexCheck) match(want entry, found []byte) (next entry, err error) {
	right := false
	// Rows that break a unique index call for the same key, and the entry may be that of any of them.
	for last := want; ; last = next {
		right = right || found != nil && ix.sameValue(last.Row, found)
		next, err = ix.nextExpected()
		if err != nil {
			return next, err
		}
		if len(last.unique) > 0 && bytes.Equal(last.unique, next.unique) {
			ix.report(ix.about, DuplicateKey, func() string {
				return "Key " + ix.spell(ix.table, ix.index, last.Key) + " is in row " + ix.spellRow(last.Row) +
					" and in row " + ix.spellRow(next.Row) + "."
			})
		}
		if !bytes.Equal(next.Key, want.Key) {
			break
		}
	}
	switch {
	case found == nil:
		ix.damaged(MissingEntry, want.Row, "is not in the index")
	case !right:
		ix.damaged(WrongEntry, want.Row, "is stored with other values")
	}
	return next, nil
}

// sameValue reports whether a stored value means what an expected one does. The bytes may differ:
// a composite value keeps the attributes that its type had when it was written.
func (ix *indexCheck) sameValue(want txn.Row, found []byte) bool {
	if bytes.Equal(want.Value, found) {
		return true
	}
	t := ix.table
	covered := slices.DeleteFunc(slices.Clone(t.Columns), func(c *catalog.Column) bool {
		return !rowcodec.Covers(t, ix.index, c.ID)
	})
	decoder := rowcodec.NewDecoder(t, ix.index, covered)
	var meanings [2][]byte
	for i, value := range [][]byte{want.Value, found} {
		readable := survives(func() (err error) {
			row := make(exec.Row, len(covered))
			if err := decoder.Decode(want.Key, value, row); err != nil {
				return err
			}
			meanings[i], err = rowcodec.AppendEntryRowKey(nil, t, want.Key, value)
			for j, column := range covered {
				meanings[i] = column.Type.AppendValue(meanings[i], row[j])
			}
			return err
		})
		if !readable {
			return false
		}
	}
	return bytes.Equal(meanings[0], meanings[1])
}

// damaged reports a problem that rebuilding the index mends.
func (ix *indexCheck) damaged(problem Problem, e txn.Row, what string) {
	f := ix.report(ix.about, problem, func() string {
		return "Entry " + ix.spell(ix.table, ix.index, e.Key) + " for row " + ix.spellRow(e) + " " + what + "."
	})
	if f.Repair == "" {
		f.Repair = "REINDEX INDEX " + qualified(ix.table.Schema, ix.index.Name)
	}
}

// spellRow writes the key of the row that an entry points at.
func (ix *indexCheck) spellRow(e txn.Row) string {
	rowKey, err := rowcodec.AppendEntryRowKey(nil, ix.table, e.Key, e.Value)
	if err != nil {
		return "(unreadable)"
	}
	return ix.spell(ix.table, ix.table.Key, rowKey)
}
