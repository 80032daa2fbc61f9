package bind

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

type foreignKeyID struct{ child, constraint catalog.OID }

// interleaveRule spells INTERLEAVE IN PARENT as a foreign key. It returns nil if the table has none.
func (b *binder) interleaveRule(child *catalog.Table) *catalog.Constraint {
	if child.Interleave == nil || !child.Interleave.Enforced {
		return nil
	}
	parent := b.names.TableByOID(child.Interleave.Parent)
	parentKey, _ := parent.Key.Columns()
	childKey, _ := child.Key.Columns()
	ref := &catalog.Reference{Table: parent.OID, Columns: parentKey, OnUpdate: catalog.NoAction, OnDelete: catalog.NoAction}
	if child.Interleave.Cascade {
		ref.OnDelete = catalog.Cascade
	}
	return &catalog.Constraint{Name: child.Name + "_interleave", Kind: catalog.ForeignKey, Columns: childKey[:len(parentKey)], References: ref}
}

// foreignKey returns the statement's one description of a key, so that cycles of cascades end.
func (b *binder) foreignKey(child *catalog.Table, c *catalog.Constraint) *plan.ForeignKey {
	id := foreignKeyID{child.OID, c.OID}
	if fk := b.foreignKeys[id]; fk != nil {
		return fk
	}
	fk := &plan.ForeignKey{Constraint: c, Child: child, Parent: child}
	if c.References.Table != child.OID {
		fk.Parent = b.names.TableByOID(c.References.Table)
	}
	for i, column := range c.Columns {
		fk.ChildCols = append(fk.ChildCols, child.Position(column))
		fk.ParentCols = append(fk.ParentCols, fk.Parent.Position(c.References.Columns[i]))
	}
	if b.foreignKeys == nil {
		b.foreignKeys = map[foreignKeyID]*plan.ForeignKey{}
	}
	b.foreignKeys[id] = fk
	return fk
}

// addForeignKeys gives a write the keys that it could break.
func (b *binder) addForeignKeys(m *plan.Modify) {
	t, events := m.Target.Table, m.Events()
	updates := func(changes func(values []*plan.Expr) bool) bool {
		return slices.ContainsFunc(m.AllActions(), func(a *plan.Action) bool { return a.Event == catalog.OnUpdate && changes(a.Values) })
	}
	updatesAny := func(cols []int) bool {
		return updates(func(values []*plan.Expr) bool {
			return slices.ContainsFunc(cols, func(at int) bool { return mayChange(t, values, at) })
		})
	}
	// A row that changes its key must be checked again, since a pending check would not find it.
	moves := updates(func(values []*plan.Expr) bool { return mayChangeKey(t, values) })
	for _, c := range append([]*catalog.Constraint{b.interleaveRule(t)}, t.ConstraintsOf(catalog.ForeignKey)...) {
		if c == nil || events == catalog.OnDelete {
			continue
		}
		if fk := b.foreignKey(t, c); events&catalog.OnInsert != 0 || moves || updatesAny(fk.ChildCols) {
			b.routine(&fk.FindParent, func() plan.Query { return b.findParent(fk, fk.Child, fk.ChildCols) })
			m.Target.Outgoing = append(m.Target.Outgoing, fk)
		}
	}
	if events == catalog.OnInsert {
		return
	}
	for _, fk := range b.incomingKeys(t) {
		deletes, changes := events&catalog.OnDelete != 0, updatesAny(fk.ParentCols)
		if deletes {
			b.prepareAction(fk, catalog.OnDelete, fk.References.OnDelete, &fk.OnDelete)
		}
		if changes {
			b.prepareAction(fk, catalog.OnUpdate, fk.References.OnUpdate, &fk.OnUpdate)
		}
		if deletes || changes {
			m.Target.Incoming = append(m.Target.Incoming, fk)
		}
	}
}

func (b *binder) incomingKeys(t *catalog.Table) []*plan.ForeignKey {
	var keys []*plan.ForeignKey
	for _, oid := range t.Children {
		child := b.names.TableByOID(oid)
		if c := b.interleaveRule(child); c != nil {
			keys = append(keys, b.foreignKey(child, c))
		}
	}
	incoming := b.names.IncomingKeys(t)
	// PostgreSQL acts in the order that the keys were made.
	slices.SortFunc(incoming, func(x, y catalog.IncomingKey) int { return int(x.Constraint.OID) - int(y.Constraint.OID) })
	for _, key := range incoming {
		keys = append(keys, b.foreignKey(key.From, key.Constraint))
	}
	return keys
}

// routine fills in one of a key's queries, unless that has been begun.
func (b *binder) routine(place **plan.Query, build func() plan.Query) {
	if *place == nil {
		*place = &plan.Query{}
		b.out.Routines = append(b.out.Routines, *place)
		b.descend()
		**place = build()
		b.ascend()
	}
}

func (b *binder) prepareAction(fk *plan.ForeignKey, event catalog.Event, action catalog.Action, place **plan.Query) {
	if action == catalog.NoAction || action == catalog.SetDefault {
		b.routine(&fk.FindReplacement, func() plan.Query { return b.findParent(fk, fk.Parent, fk.ParentCols) })
	}
	if action != catalog.Cascade && action != catalog.SetNull {
		b.routine(&fk.FindChild, func() plan.Query {
			scan := b.scan(fk.Child, fk.Child.Name)
			scan.Access.Current, scan.Referential = true, true
			// The lock waits for a child that is being deleted.
			child := b.lockedRow(scan, txn.Access{Lock: txn.Shared, Columns: txn.KeyColumns, Current: true})
			return firstRow(b.lock(b.matching(scan, scan, fk.ChildCols, fk.Parent, fk.ParentCols), child))
		})
	}
	if action != catalog.NoAction && action != catalog.Restrict {
		b.routine(place, func() plan.Query { return plan.Query{Input: b.changeChildren(fk, event, action)} })
	}
}

func firstRow(input plan.Node) plan.Query {
	return plan.Query{Input: &plan.Limit{Input: input, Count: plan.Const(types.Int8, types.NewInt(1))}}
}

// matching keeps the rows in which some columns equal the parameters, whose types are those of another table's columns.
func (b *binder) matching(input plan.Node, scan *plan.Scan, cols []int, other *catalog.Table, otherCols []int) plan.Node {
	conds := make([]*plan.Expr, len(cols))
	for i, at := range cols {
		conds[i] = b.keyEquality(b.columns.Ref(scan.Cols[at]), paramExpr(i, other.Columns[otherCols[i]].Type))
	}
	return plan.Where(input, conds...)
}

// keyEquality compares a key column with a value, in the column's own order if it can, so that an index applies.
func (b *binder) keyEquality(column, value *plan.Expr) *plan.Expr {
	if column.Type.Category == types.CategoryString && !types.SameOrder(column.Type, value.Type) && column.Type.Base() != types.Bpchar {
		value = b.explicit(value, column.Type.Base())
	}
	return b.operator("=", column, value, -1)
}

func (b *binder) findParent(fk *plan.ForeignKey, from *catalog.Table, cols []int) plan.Query {
	scan := b.scan(fk.Parent, fk.Parent.Name)
	scan.Access = txn.Access{Lock: txn.Shared, Columns: txn.KeyColumns, Current: true}
	return plan.Query{Input: b.matching(scan, scan, fk.ParentCols, from, cols), Exprs: []*plan.Expr{b.rowID(scan)}}
}

// changeChildren returns the write that carries out CASCADE, SET NULL or SET DEFAULT.
func (b *binder) changeChildren(fk *plan.ForeignKey, event catalog.Event, action catalog.Action) plan.Node {
	t := tableTarget(fk.Child)
	m, _, scan := b.readTarget("UPDATE", t)
	scan.Access.Current, scan.Referential = true, true
	m.Input = b.matching(m.Input, scan, fk.ChildCols, fk.Parent, fk.ParentCols)
	if event == catalog.OnDelete && action == catalog.Cascade {
		m.Command, m.Actions = "DELETE", []*plan.Action{{Event: catalog.OnDelete, Matched: true}}
		b.complete(m, t)
		return m
	}
	values := make([]*plan.Expr, len(fk.Child.Columns))
	for i, at := range fk.ChildCols {
		c, only := fk.Child.Columns[at], fk.References.SetColumns
		switch {
		case event == catalog.OnDelete && len(only) > 0 && !slices.Contains(only, c.ID):
		case action == catalog.SetDefault:
			values[at] = b.defaultOf(t, at)
		case action == catalog.SetNull:
			values[at] = b.assign(plan.Const(types.Unknown, types.Null), c.Type, c.Mod, c.Name)
		default:
			values[at] = b.assign(paramExpr(len(fk.ChildCols)+i, fk.Parent.Columns[fk.ParentCols[i]].Type), c.Type, c.Mod, c.Name)
		}
	}
	m.Actions = []*plan.Action{updateAction(fk.Child, values)}
	scan.Access.Columns = m.Actions[0].Changed
	b.complete(m, t)
	return m
}

// Orphans binds the query for the key values of a table's rows that break one
// of its foreign keys, or with a nil key its INTERLEAVE IN PARENT.
func Orphans(o *Options, table *catalog.Table, key *catalog.Constraint) (stmt *Statement, fk *plan.ForeignKey, err error) {
	stmt, err = run(o, func(b *binder) {
		if key == nil {
			key = b.interleaveRule(table)
		}
		if key == nil {
			b.out.Input = &plan.Values{}
			return
		}
		fk = b.foreignKey(table, key)
		child, parent := b.scan(table, table.Name), b.scan(fk.Parent, fk.Parent.Name)
		child.Access.Current, parent.Access.Current = true, true
		join := &plan.Join{Kind: plan.Anti, Right: parent}
		var present []*plan.Expr
		for i, at := range fk.ChildCols {
			value := b.columns.Ref(child.Cols[at])
			b.out.Exprs, present = append(b.out.Exprs, value), append(present, plan.Not(isNull(value)))
			join.On = append(join.On, b.keyEquality(b.columns.Ref(parent.Cols[fk.ParentCols[i]]), value))
		}
		if join.Left = plan.Where(child, present...); key.References.MatchFull {
			join.Left = plan.Where(child, plan.Or(present...))
		}
		b.out.Input = join
	})
	return stmt, fk, err
}
