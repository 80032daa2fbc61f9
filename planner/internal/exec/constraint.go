package exec

import (
	"bytes"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

func picked(row Row, cols []int) Row {
	values := make(Row, len(cols))
	gather(values, row, cols)
	return values
}

func sameAt(a, b Row, cols []int) bool {
	return !slices.ContainsFunc(cols, func(at int) bool { return !types.Identical(a[at], b[at]) })
}

// queueKeyChecks queues what the foreign keys on both sides of a table make of a change to one row.
func (x *modify) queueKeyChecks(oldKey []byte, old Row, key []byte, row Row) {
	// A replica trusts its source with foreign keys, but the rule of a hierarchy is part of how rows are stored.
	skips := func(fk *plan.ForeignKey) bool {
		return (x.m.Replica || x.node.Target.Table.KeysSuspended) && fk.OID != 0
	}
	for _, fk := range x.node.Target.Incoming {
		if old == nil || skips(fk) || row != nil && sameAt(old, row, fk.ParentCols) {
			continue
		}
		change := &parentChange{fk: fk, values: picked(old, fk.ParentCols), action: fk.References.OnDelete, query: fk.OnDelete}
		if hasNull(change.values) {
			continue
		}
		if row != nil {
			change.values, change.action, change.query = append(change.values, picked(row, fk.ParentCols)...), fk.References.OnUpdate, fk.OnUpdate
		}
		x.m.events.add(change)
	}
	for i, fk := range x.node.Target.Outgoing {
		if row == nil || skips(fk) || old != nil && sameAt(old, row, fk.ChildCols) && bytes.Equal(oldKey, key) {
			continue
		}
		nulls, repeats := 0, x.lastChecks[i] != nil && !fk.Deferrable
		for j, at := range fk.ChildCols {
			if repeats = repeats && types.Identical(row[at], x.lastChecks[i].values[j]); row[at].IsNull() {
				nulls++
			}
		}
		switch {
		case nulls == len(fk.ChildCols), nulls > 0 && !fk.References.MatchFull:
		case repeats:
			x.lastChecks[i].child = nil
		default:
			x.lastChecks[i] = &parentCheck{fk: fk, values: picked(row, fk.ChildCols), child: key}
			x.m.events.add(x.lastChecks[i])
		}
	}
}

// routine runs one of a foreign key's queries to its end.
func (s *statement) routine(q *plan.Query, params Row, visit func(Row) error) error {
	m := s.routines[q]
	if m == nil {
		m = &machine{statement: s}
		m.root = newCompiler(m, nil).query(q)
		if s.routines == nil {
			s.routines = map[*plan.Query]*machine{}
		}
		s.routines[q] = m
	}
	m.begin(params)
	return each(m.root, visit)
}

// yields runs a routine, and reports whether it yielded a row.
func (s *statement) yields(q *plan.Query, params Row) (found bool, err error) {
	err = s.routine(q, params, func(Row) error { found = true; return nil })
	return found, err
}

// parentCheck checks that a child's values have a parent.
type parentCheck struct {
	fk     *plan.ForeignKey
	values Row
	// child is the row's key, or nil if the check stands for several rows.
	child []byte
}

func (c *parentCheck) rule() rule {
	return rule{c.fk.OID, c.fk.Child.OID, c.fk.Deferrable, c.fk.InitiallyDeferred}
}

func (c *parentCheck) run(s *statement) error {
	if found, err := c.findParent(s); found || err != nil {
		return err
	}
	if c.child != nil {
		if stands, err := c.childStands(s); !stands {
			return err
		}
	}
	return MissingParent(s.Env, c.fk, c.values)
}

// findParent reports whether there is a parent, and locks it.
func (c *parentCheck) findParent(s *statement) (bool, error) {
	var key []byte
	err := s.routine(c.fk.FindParent, c.values, func(row Row) error {
		key = row[0].Bytes()
		return nil
	})
	if err != nil || key == nil || s.Txn.Isolation == txn.Serializable {
		return key != nil, err
	}
	parent := c.fk.Parent
	if own, _ := parent.Key.Columns(); !slices.Equal(own, c.fk.References.Columns) {
		// It may have been found in an index alone, and FOR UPDATE on the row must keep new children out.
		access := txn.Access{Lock: txn.Shared, Columns: txn.KeyColumns, Current: true}
		if _, err := s.Txn.LockRow(s.ctx(), parent.Key.Family, key, access); err != nil {
			return false, err
		}
	}
	if s.Txn.Isolation == txn.ReadCommitted {
		return true, nil
	}
	// The transaction would otherwise see a child without its parent.
	visible, err := s.Txn.Get(s.ctx(), parent.Key.Family, key, txn.Access{})
	return visible != nil, err
}

// childStands reports whether the row still exists with the same values.
func (c *parentCheck) childStands(s *statement) (bool, error) {
	t := c.fk.Child
	value, err := s.Txn.Get(s.ctx(), t.Key.Family, c.child, txn.Access{})
	if value == nil || err != nil {
		return false, err
	}
	row := make(Row, len(t.Columns))
	if err := rowcodec.NewDecoder(t, t.Key, t.Columns).Decode(c.child, value, row); err != nil {
		return false, err
	}
	return slices.EqualFunc(picked(row, c.fk.ChildCols), c.values, types.Identical), nil
}

// parentChange deals with the children of a parent that was deleted, or whose key was changed.
type parentChange struct {
	fk *plan.ForeignKey
	// values has the old key, and after an update the new one.
	values Row
	action catalog.Action
	query  *plan.Query
}

func (c *parentChange) rule() rule {
	return rule{c.fk.OID, c.fk.Parent.OID, c.fk.Deferrable && c.action == catalog.NoAction, c.fk.InitiallyDeferred}
}

func (c *parentChange) run(s *statement) error {
	defer s.Session.Become(c.fk.Child.Owner)()
	if s.Txn.Isolation == txn.ReadCommitted {
		// Children may have been added during the wait for the parent.
		defer s.Txn.ReadAt(s.Txn.StatementSnapshot())
		if err := s.Txn.BeginNested(s.ctx()); err != nil {
			return err
		}
	}
	if c.query != nil {
		// SET DEFAULT may have given the children the very key that is gone.
		if _, err := s.yields(c.query, c.values); err != nil || c.action != catalog.SetDefault {
			return err
		}
	}
	if c.action != catalog.Restrict {
		if replaced, err := s.yields(c.fk.FindReplacement, c.values); replaced || err != nil {
			return err
		}
	}
	if found, err := s.yields(c.fk.FindChild, c.values); !found || err != nil {
		return err
	}
	return stillReferenced(s.Env, c.fk, c.values)
}

// uniqueCheck checks that a deferrable unique index has at most one entry with some values.
type uniqueCheck struct {
	table    *catalog.Table
	index    *catalog.Index
	values   Row
	building bool
}

func (c *uniqueCheck) rule() rule {
	constraint := c.table.ConstraintOn(c.index)
	if constraint == nil || c.building {
		return rule{}
	}
	return rule{constraint.OID, c.table.OID, true, constraint.InitiallyDeferred}
}

func (c *uniqueCheck) run(s *statement) error {
	span := keys.Prefix(rowcodec.AppendPrefix(nil, c.table, c.index, c.values))
	scanner := s.Txn.Scan(txn.Read{Access: txn.Access{Current: true}, Family: c.index.Family, Spans: []keys.Span{span}})
	for count := 0; count < 2; {
		entries, err := scanner.Next(s.ctx())
		if err != nil || len(entries) == 0 {
			return err
		}
		count += len(entries)
	}
	return uniqueViolation(s.Env, c.table, c.index, c.values, c.building)
}
