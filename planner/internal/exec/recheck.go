package exec

import (
	"bytes"
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

var (
	rowRechecked = probe.New("a changed row was looked at again")
	rowGone      = probe.New("a row was deleted during the wait for it")
)

// versions puts the newest version of a table's row into a row of an operator's input.
type versions struct {
	m     *machine
	table *catalog.Table
	rowID eval
	// columns has, for each place in a row, the table's column that is there or nil.
	columns []*catalog.Column
	// decoder is nil until a row has changed.
	decoder *rowcodec.Decoder
}

func (c *compiler) versions(table *catalog.Table, cols []plan.ColID, rowID *plan.Expr, row layout) *versions {
	v := &versions{m: c.m, table: table, rowID: c.expr(rowID, row), columns: make([]*catalog.Column, len(row))}
	for place, col := range row {
		if at := slices.Index(cols, col); at >= 0 {
			v.columns[place] = table.Columns[at]
		}
	}
	return v
}

// readNewest locks some rows and fills in their values. It cannot follow a row
// to another key, so that restarts the statement.
func (v *versions) readNewest(rows []txn.Row, access txn.Access) error {
	access.Current, access.Unmoved, access.AsOf = true, true, v.m.asOf
	if err := v.m.getAll(v.table.Key.Family, rows, access); err != nil {
		return err
	}
	return v.m.checkDecodable(v.table)
}

// checkDecodable follows a read of rows that are newer than the snapshot,
// and may hold an enum label that the plan lacks.
func (s *statement) checkDecodable(t *catalog.Table) error {
	return s.Txn.CheckPlanned(s.Planned, t.Records(), txn.DisturbsNobody)
}

// with returns a copy of row that has a stored version in place of the one that was read, or nil for a deletion.
func (v *versions) with(row Row, stored txn.Row) (Row, error) {
	if stored.Value == nil {
		rowGone.Hit()
		return nil, nil
	}
	if v.decoder == nil {
		v.decoder = rowcodec.NewDecoder(v.table, v.table.Key, v.columns)
	}
	newest := slices.Clone(row)
	return newest, v.decoder.Decode(stored.Key, stored.Value, newest)
}

// recheck is a compiled plan.Recheck.
type recheck []recheckStep

type recheckStep struct {
	expr eval
	// place is that of the column to compute or to compare, and negative for a condition.
	place int
	fixed bool
}

func (c *compiler) recheck(steps plan.Recheck, row layout) (r recheck) {
	for _, step := range steps {
		switch {
		case step.Fixed:
			r = append(r, recheckStep{place: slices.Index(row, step.Expr.Col), fixed: true})
		case step.Col == 0:
			r = append(r, recheckStep{expr: c.expr(step.Expr, row), place: -1})
		case row.has(step.Col):
			r = append(r, recheckStep{expr: c.expr(step.Expr, row), place: slices.Index(row, step.Col)})
		}
	}
	return r
}

// passes completes newest, a row that was read with the newest versions put
// in, and reports whether the input would yield it.
func (r recheck) passes(read, newest Row) (bool, error) {
	if len(read) == 0 || &read[0] == &newest[0] || slices.EqualFunc(read, newest, types.Identical) {
		return true, nil
	}
	rowRechecked.Hit()
	for _, step := range r {
		if step.fixed {
			if !types.Identical(read[step.place], newest[step.place]) {
				return false, txn.ErrRestartStatement
			}
			continue
		}
		v, err := step.expr(newest)
		switch {
		case err != nil:
			return false, err
		case step.place >= 0:
			newest[step.place] = v
		case !v.Bool():
			return false, nil
		}
	}
	return true, nil
}

// targetLocks locks the rows that a write is about to change, as READ COMMITTED must before it acts on them.
type targetLocks struct {
	*versions
	recheck recheck
	// places are those of the target's columns and its key in a row.
	places []int
	// batch is the one action that every matched row gets, so that a batch can be locked at once. It may be nil.
	batch *plan.Action
}

func (c *compiler) targetLocks(n *plan.Modify, row layout) *targetLocks {
	if n.RowID == nil {
		return nil
	}
	cols := make([]plan.ColID, len(n.Old))
	for i, old := range n.Old {
		cols[i] = old.Col
	}
	t := &targetLocks{versions: c.versions(n.Target.Table, cols, n.RowID, row), recheck: c.recheck(n.Recheck, row)}
	_, t.places = row.keep(plan.SetOf(append(cols, n.RowID.Col)...))
	if i := slices.IndexFunc(n.Actions, func(a *plan.Action) bool { return a.Matched }); i >= 0 {
		if a := n.Actions[i]; a.When == nil && a.Event != 0 {
			t.batch = a
		}
	}
	return t
}

// needed reports whether the scan has left the locking to t, which may be nil.
func (t *targetLocks) needed() bool { return t != nil && t.m.Txn.Isolation == txn.ReadCommitted }

// lock locks the targets of some input rows for an action. It returns nil if none has changed, and otherwise
// the rows as they are now. One whose target is gone or no longer matches has NULLs in place of it.
func (t *targetLocks) lock(rows []Row, a *plan.Action) ([]Row, error) {
	stored, err := t.lockKeys(rows, a)
	if stored == nil {
		return nil, err
	}
	renewed := slices.Clone(rows)
	for i, row := range rows {
		id, err := t.rowID(row)
		if err != nil {
			return nil, err
		}
		if id.IsNull() {
			continue
		}
		byKey := func(r txn.Row, key []byte) int { return bytes.Compare(r.Key, key) }
		at, _ := slices.BinarySearchFunc(stored, id.Bytes(), byKey)
		if renewed[i], err = t.renew(row, stored[at]); err != nil {
			return nil, err
		}
	}
	return renewed, nil
}

// lockKeys returns the newest versions, by key, if any may have changed.
func (t *targetLocks) lockKeys(rows []Row, a *plan.Action) ([]txn.Row, error) {
	points := make([]keys.Span, 0, len(rows))
	for _, row := range rows {
		id, err := t.rowID(row)
		if err != nil {
			return nil, err
		}
		if !id.IsNull() {
			points = append(points, keys.Point(id.Bytes()))
		}
	}
	if len(points) == 0 {
		return nil, nil
	}
	slices.SortFunc(points, func(p, q keys.Span) int { return bytes.Compare(p.Start, q.Start) })
	points = slices.CompactFunc(points, keys.Span.Equal)
	access := txn.Access{Lock: txn.Exclusive, Columns: a.Changed}
	if changed, err := t.m.Txn.LockRows(t.m.ctx(), t.table.Key.Family, points, access); !changed {
		return nil, err
	}
	stored := make([]txn.Row, len(points))
	for i, point := range points {
		stored[i].Key = point.Start
	}
	if err := t.readNewest(stored, access); err != nil {
		return nil, err
	}
	return stored, nil
}

func (t *targetLocks) renew(row Row, stored txn.Row) (Row, error) {
	newest, err := t.with(row, stored)
	matches := false
	if newest != nil && err == nil {
		matches, err = t.recheck.passes(row, newest)
	}
	if matches {
		t.m.noteRenewed(t.table.Key.Family, stored.Key, row, newest)
		return newest, nil
	}
	unmatched := slices.Clone(row)
	for _, place := range t.places {
		unmatched[place] = types.Null
	}
	return unmatched, err
}

// lockRest locks the targets of the rest of an input, before the statement restarts.
// The next run then finds them as they are, and need not restart for each in turn.
func (t *targetLocks) lockRest(input operator) {
	for {
		rows, err := input.next(batchSize)
		if err != nil || len(rows) == 0 {
			return
		}
		if _, err := t.lockKeys(rows, t.batch); err != nil && !errors.Is(err, txn.ErrRestartStatement) {
			return // the next run meets it again
		}
	}
}
