package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// readTarget starts a Modify whose input is the target's rows. It also returns
// the item by which the statement sees them, and the scan unless the base is a view.
func (b *binder) readTarget(command string, t *target) (*plan.Modify, *item, *plan.Scan) {
	m := &plan.Modify{Command: command}
	var scan *plan.Scan
	if t.base.Kind == catalog.View {
		view := b.viewItem(t.base, t.alias, nil)
		for _, c := range view.columns {
			m.Old = append(m.Old, c.expr)
		}
		m.Input = view.top
	} else {
		scan = b.scan(t.base, t.alias)
		scan.Access.Lock = txn.Exclusive
		m.Input, m.Old, m.RowID = scan, b.columns.Refs(scan.Cols), b.rowID(scan)
	}
	it, conds := b.expose(t, m.Old, m.RowID, nil)
	m.Input = plan.Where(m.Input, slices.DeleteFunc(conds, func(e *plan.Expr) bool { return e == nil })...)
	if slices.ContainsFunc(t.views, func(v *updatableView) bool { return isBarrier(v.Table) }) {
		m.Input = fence(m.Input)
	}
	return m, it, scan
}

// restrict joins the target's rows with a FROM or USING list, and applies WHERE.
func (b *binder) restrict(m *plan.Modify, t *target, it *item, from []*pg.Node, where *pg.Node, s *scope) {
	s.add(it)
	if len(from) > 0 {
		it.forbidden = true
		m.Input = &plan.Join{Left: m.Input, Right: b.from(from, s)}
		it.forbidden = false
	}
	if current := where.GetCurrentOfExpr(); current != nil {
		m.Input = plan.Where(m.Input, b.currentOf(current, t.named, m.RowID))
	} else if where != nil {
		m.Input = plan.Where(m.Input, b.condition(where, s, inWhere, "WHERE"))
	}
}

func (b *binder) update(stmt *pg.UpdateStmt, outer *scope) *result {
	s := &scope{outer: outer}
	with := b.with(stmt.WithClause, s)
	t := b.target(stmt.Relation, catalog.OnUpdate)
	m, it, scan := b.readTarget("UPDATE", t)
	b.restrict(m, t, it, stmt.FromClause, stmt.WhereClause, s)
	if m.Actions = []*plan.Action{b.setClause(stmt.TargetList, t, m.Old, s)}; scan != nil {
		scan.Access.Columns = m.Actions[0].Changed
	}
	b.complete(m, t)
	return b.returning(stmt.ReturningList, m, t, with, s)
}

func (b *binder) delete(stmt *pg.DeleteStmt, outer *scope) *result {
	s := &scope{outer: outer}
	with := b.with(stmt.WithClause, s)
	t := b.target(stmt.Relation, catalog.OnDelete)
	m, it, _ := b.readTarget("DELETE", t)
	b.restrict(m, t, it, stmt.UsingClause, stmt.WhereClause, s)
	m.Actions = []*plan.Action{{Event: catalog.OnDelete, Matched: true}}
	b.complete(m, t)
	return b.returning(stmt.ReturningList, m, t, with, s)
}

// complete gives a Modify, whose actions are bound, its target and its columns.
func (b *binder) complete(m *plan.Modify, t *target) {
	m.Alias, m.New = t.alias, b.rowColumns(t.base, t.alias)
	m.NewRowID, m.Xmax = b.newColumn("ctid", types.Tid, types.NoMod), b.newColumn("xmax", types.Xid, types.NoMod)
	for _, action := range m.AllActions() {
		for _, a := range t.accesses {
			a.note(eventPrivileges[action.Event])
		}
	}
	if m.RowID != nil {
		var merged *plan.Join
		if m.Command == "MERGE" {
			merged = m.Input.(*plan.Join)
		}
		m.Recheck = plan.NewRecheck(m.Input, slices.Collect(plan.Reads(m.Old...).All()), b.columns, merged)
	}
	m.Target = b.rowRules(t.base)
	b.addTriggers(m)
	b.addForeignKeys(m)
	if m.Command != "DELETE" {
		m.ViewChecks = b.viewChecks(t, m)
	}
}

// returning finishes a write. The first of the scope's items stands for the target, and is replaced by the new row.
func (b *binder) returning(list []*pg.Node, m *plan.Modify, t *target, with *withClause, s *scope) *result {
	r := &result{Query: plan.Query{Input: with.over(m)}, command: m.Command}
	if len(list) == 0 {
		return r
	}
	s.items[0], _ = b.expose(t, b.columns.Refs(m.New), b.columns.Ref(m.NewRowID), b.columns.Ref(m.Xmax))
	for _, c := range b.targetList(list, s, inReturning) {
		r.Exprs, r.names = append(r.Exprs, c.expr), append(r.names, c.name)
	}
	if len(r.Exprs) == 0 {
		fail(sqlerr.Syntax("RETURNING must have at least one column"))
	}
	return r
}
