package bind

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// rowScope returns the scope of a stored expression over one row of a table.
func (b *binder) rowScope(t *catalog.Table, row []plan.ColID, clause Clause) *scope {
	it := b.tableItem(t, t.Name, b.columns.Refs(row), nil)
	it.system = func(name string) *plan.Expr {
		if name != "tableoid" {
			return nil
		}
		return plan.Const(types.Oid, types.NewOID(t.OID))
	}
	s := &scope{clause: clause}
	s.add(it)
	return s
}

func (b *binder) storedCondition(stored *catalog.Expr, s *scope) *plan.Expr {
	if stored == nil {
		return nil
	}
	return b.argument(b.storedExpr(stored, s), types.Bool, "CHECK")
}

// indexes binds a table's key and its indexes over the columns of a row.
func (b *binder) indexes(t *catalog.Table, row []plan.ColID) []*plan.Index {
	bound := make([]*plan.Index, 0, 1+len(t.Indexes))
	for _, ix := range slices.Concat([]*catalog.Index{t.Key}, t.Indexes) {
		index := &plan.Index{Index: ix}
		for _, k := range ix.Keys {
			if k.Expr != nil {
				index.Exprs = append(index.Exprs, b.known(b.storedExpr(k.Expr, b.rowScope(t, row, InIndex))))
			} else {
				index.Exprs = append(index.Exprs, b.columns.Ref(row[t.Position(k.Column)]))
			}
		}
		if ix.Where != nil {
			index.Predicate = b.storedCondition(ix.Where, b.rowScope(t, row, InIndexPredicate))
		}
		bound = append(bound, index)
	}
	return bound
}

// rowRules binds what concerns each row of a table by itself: generated columns, checks and indexes.
func (b *binder) rowRules(t *catalog.Table) *plan.Target {
	target := &plan.Target{Table: t, Row: b.rowColumns(t, t.Name), Generated: make([]*plan.Expr, len(t.Columns))}
	if t.Key == nil {
		return target
	}
	target.Indexes = b.indexes(t, target.Row)
	for i, c := range t.Columns {
		if c.Generated != nil {
			target.Generated[i] = b.assign(b.storedExpr(c.Generated, b.rowScope(t, target.Row, InGenerated)), c.Type, c.Mod, c.Name)
		}
	}
	for _, c := range t.ConstraintsOf(catalog.Check) {
		target.Checks = append(target.Checks, plan.Check{Name: c.Name, Expr: b.storedCondition(c.Check, b.rowScope(t, target.Row, InCheck))})
	}
	if key := t.PlacementKey(); key != nil {
		known := &catalog.Expr{SQL: "meridian.check_placement(" + types.QuoteIdent(key.Name) + ")"}
		target.Checks = append(target.Checks, plan.Check{Expr: b.storedCondition(known, b.rowScope(t, target.Row, InCheck))})
	}
	slices.SortFunc(target.Checks, func(x, y plan.Check) int { return strings.Compare(x.Name, y.Name) })
	return target
}

func (b *binder) triggerScope(t *catalog.Table, old, row []plan.ColID) *scope {
	s := &scope{clause: InTriggerWhen}
	for _, side := range []struct {
		name string
		cols []plan.ColID
	}{{"old", old}, {"new", row}} {
		it := b.rowScope(t, side.cols, InTriggerWhen).items[0]
		it.name, it.aliased = side.name, true
		s.add(it)
	}
	return s
}

func (b *binder) addTriggers(m *plan.Modify) {
	t := m.Target
	for _, tr := range t.Table.Triggers {
		if tr.Events&m.Events() == 0 || tr.Enabled == "D" {
			continue
		}
		if t.OldRow == nil {
			t.OldRow = b.rowColumns(t.Table, "old")
		}
		t.Triggers = append(t.Triggers, plan.Trigger{Trigger: tr, Condition: b.storedCondition(tr.When, b.triggerScope(t.Table, t.OldRow, t.Row))})
	}
}
