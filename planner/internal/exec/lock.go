package exec

import (
	"errors"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

func lockError(err error, table *catalog.Table) error {
	if errors.Is(err, txn.ErrLockNotAvailable) {
		return sqlerr.New(sqlerr.LockNotAvailable, `could not obtain lock on row in relation "%s"`, table.Name)
	}
	return err
}

// locker locks the table rows behind each row of its input, one at a time and in order.
type locker struct {
	m       *machine
	input   operator
	tables  []lockedTable
	recheck recheck
	out     []Row
}

type lockedTable struct {
	*plan.LockedRow
	*versions
	// keys are the places of LockedRow.Keys in a row.
	keys []int
}

func (c *compiler) lock(n *plan.Lock, need plan.ColSet) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	l := &locker{m: c.m, input: input, recheck: c.recheck(n.Recheck, row)}
	for _, locked := range n.Rows {
		_, keys := row.keep(plan.Reads(locked.Keys...))
		l.tables = append(l.tables, lockedTable{locked, c.versions(locked.Table, locked.Cols, locked.RowID, row), keys})
	}
	return l, row
}

func (l *locker) open() error { return l.input.open() }

func (l *locker) next(max int) ([]Row, error) {
	for l.out = l.out[:0]; len(l.out) == 0; {
		rows, err := l.input.next(max)
		if err != nil || len(rows) == 0 {
			return nil, err
		}
		for _, row := range rows {
			row, err := l.lock(row)
			if err != nil {
				return nil, err
			}
			if row != nil {
				l.out = append(l.out, row)
			}
		}
	}
	return l.out, nil
}

// lock returns a row as it is under its locks, or nil if it is to be left out.
func (l *locker) lock(read Row) (Row, error) {
	row := read
	for i := range l.tables {
		t := &l.tables[i]
		var err error
		row, err = l.lockTable(t, row)
		if errors.Is(err, txn.ErrLockNotAvailable) && t.Access.Wait == txn.SkipLocked {
			return nil, nil
		}
		if row == nil {
			return nil, lockError(err, t.Table)
		}
	}
	if ok, err := l.recheck.passes(read, row); !ok {
		return nil, err
	}
	return row, nil
}

// lockTable locks the row of one table. If that has changed it returns a copy
// of row with the new values, and if it is gone nil.
func (l *locker) lockTable(t *lockedTable, row Row) (Row, error) {
	tx, access := l.m.Txn, t.Access
	if t.Referential {
		access.Current = tx.Isolation != txn.ReadCommitted
	}
	if access.SharesKey() && tx.Isolation == txn.Serializable && tx.Locking() && access.Wait == txn.SkipLocked {
		access.Columns = 0 // the scan has locked nothing, so this lock must cover what it read
	}
	keyShare := access.SharesKey()
	id, err := t.rowID(row)
	if err != nil {
		return nil, err
	}
	changed, err := tx.LockRows(l.m.ctx(), t.Table.Key.Family, []keys.Span{keys.Point(id.Bytes())}, access)
	switch {
	case err != nil:
		return nil, err
	case !changed:
		return row, nil
	case tx.Isolation != txn.ReadCommitted && !keyShare:
		return nil, tx.RowChanged()
	}
	stored := []txn.Row{{Key: id.Bytes()}}
	if err := t.readNewest(stored, access); err != nil {
		return nil, err
	}
	newest, err := t.with(row, stored[0])
	switch {
	case err != nil:
		return nil, err
	case keyShare && newest != nil && sameAt(row, newest, t.keys):
		return row, nil // the lock does not conflict with that change, so the row is shown as the snapshot has it
	case tx.Isolation != txn.ReadCommitted:
		return nil, tx.RowChanged()
	}
	return newest, nil
}
