package bind

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// target is the relation that a statement writes, seen through any updatable views.
type target struct {
	// named is the relation as the statement knows it.
	named *catalog.Table
	alias string
	// base is the table that is written, or a view with an INSTEAD OF trigger.
	base  *catalog.Table
	views []*updatableView // outermost first
	// positions gives the place in base of each of named's columns, or -1.
	positions []int
	// defaults has, for each of base's columns, the column whose default applies.
	defaults []*catalog.Column
	// accesses has that of named and of each relation beneath it, or none if the write takes no privilege.
	accesses []*access
}

// updatableView is a view that selects from one relation, row for row.
type updatableView struct {
	*catalog.Table
	from  *catalog.Table // as the view knows it
	alias *pg.Alias
	// sources gives the place in from of each of the view's columns, or -1.
	sources []int
}

var verbs = map[catalog.Event]string{catalog.OnInsert: "insert into", catalog.OnUpdate: "update", catalog.OnDelete: "delete from"}

func hasTrigger(t *catalog.Table, timing catalog.Timing, events catalog.Event) bool {
	return slices.ContainsFunc(t.Triggers, func(tr *catalog.Trigger) bool { return tr.Row && tr.Timing == timing && tr.Events&events != 0 })
}

// tableTarget returns the target that is simply a table.
func tableTarget(t *catalog.Table) *target {
	tt := &target{named: t, alias: t.Name, base: t, defaults: t.Columns, positions: make([]int, len(t.Columns))}
	for i := range tt.positions {
		tt.positions[i] = i
	}
	return tt
}

func (b *binder) target(v *pg.RangeVar, event catalog.Event) *target {
	named, err := b.names.RangeVar(v)
	check(err, v.Location)
	t := b.through(named, event)
	t.alias = aliasOf(v)
	for _, beneath := range t.accesses[1:] {
		beneath.named = t.accesses[0]
	}
	switch t.base.Kind {
	case catalog.Ordinary, catalog.View:
	case catalog.Virtual:
		failAt(-1, sqlerr.InsufficientPrivilege, `permission denied: "%s" is a system catalog`, t.base.Name)
	default:
		failAt(-1, sqlerr.WrongObjectType, `cannot change %s "%s"`, t.base.Kind, t.base.Name)
	}
	b.out.Writes = append(b.out.Writes, t.base)
	return t
}

// through follows views down to the relation that takes a write.
func (b *binder) through(named *catalog.Table, event catalog.Event) *target {
	current := cmp.Or(b.names.TableByOID(named.OID), named) // a view being defined is not yet stored
	a := b.access(named)
	if current.Kind != catalog.View || hasTrigger(current, catalog.InsteadOf, event) {
		t := tableTarget(current)
		t.named, t.accesses = named, []*access{a}
		return t
	}
	var t *target
	var view *updatableView
	b.expanding(current, func(stmt *pg.SelectStmt) {
		var reason string
		if view, reason = b.updatable(current, stmt); view == nil {
			fail(sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `cannot %s view "%s"`, verbs[event], current.Name).WithDetail("%s", reason).
				WithHint("To enable this, provide an INSTEAD OF trigger."))
		}
		t = b.through(view.from, event)
	})
	positions := make([]int, len(view.sources))
	t.defaults = slices.Clone(t.defaults)
	for i, source := range view.sources {
		if positions[i] = -1; source >= 0 {
			positions[i] = t.positions[source]
		}
		if c := current.Columns[i]; positions[i] >= 0 && c.Default != nil {
			t.defaults[positions[i]] = c
		}
	}
	t.named, t.positions, t.views = named, positions, slices.Insert(t.views, 0, view)
	t.accesses = slices.Insert(t.accesses, 0, a)
	return t
}

// updatable analyses a view, whose query is being expanded, or says why it cannot be written through.
func (b *binder) updatable(t *catalog.Table, stmt *pg.SelectStmt) (*updatableView, string) {
	refuse := func(kind string) (*updatableView, string) {
		return nil, "Views " + kind + " are not automatically updatable."
	}
	switch {
	case len(stmt.DistinctClause) > 0:
		return refuse("containing DISTINCT")
	case len(stmt.GroupClause) > 0:
		return refuse("containing GROUP BY")
	case stmt.HavingClause != nil:
		return refuse("containing HAVING")
	case stmt.Larg != nil:
		return refuse("containing UNION, INTERSECT, or EXCEPT")
	case stmt.WithClause != nil:
		return refuse("containing WITH")
	case stmt.LimitCount != nil || stmt.LimitOffset != nil:
		return refuse("containing LIMIT or OFFSET")
	case len(stmt.FromClause) != 1 || stmt.FromClause[0].GetRangeVar() == nil:
		return refuse("that do not select from a single table or view")
	}
	v := stmt.FromClause[0].GetRangeVar()
	from, err := b.names.RangeVar(v)
	check(err, -1)
	if from.Kind != catalog.Ordinary && from.Kind != catalog.View {
		return refuse("that do not select from a single table or view")
	}
	view := &updatableView{Table: t, from: from, alias: v.Alias}
	cols := b.rowColumns(from, from.Name)
	s, outputs := b.viewColumns(view, stmt, b.columns.Refs(cols), b.rowID(&plan.Scan{}), nil)
	switch {
	case s.aggregateCols != nil:
		return refuse("that return aggregate functions")
	case s.windowCols != nil:
		return refuse("that return window functions")
	case s.setCols != nil:
		return refuse("that return set-returning functions")
	}
	for _, e := range outputs {
		source := -1
		if e.Op == plan.OpColumn {
			source = slices.Index(cols, e.Col)
		}
		view.sources = append(view.sources, source)
	}
	return view, ""
}

// viewColumns binds a view's select list over a row of the relation beneath it.
func (b *binder) viewColumns(view *updatableView, stmt *pg.SelectStmt, row []*plan.Expr, rowID *plan.Expr, beneath *access) (*scope, []*plan.Expr) {
	s := &scope{outer: &scope{}}
	it := b.tableItem(view.from, view.from.Name, row, nil).guard(beneath).rename(view.alias)
	it.system = b.systemColumns(view.from, func() *plan.Expr { return rowID }, nil)
	s.add(it)
	b.namedWindows(stmt.WindowClause, s)
	outputs := make([]*plan.Expr, len(view.Columns))
	for i, c := range b.targetList(stmt.TargetList, s, inSelect)[:len(outputs)] {
		outputs[i] = b.explicit(c.expr, view.Columns[i].Type)
	}
	return s, outputs
}

// expose returns the item by which a statement sees a row of the base relation,
// and each view's condition on that row, which may be nil.
func (b *binder) expose(t *target, row []*plan.Expr, rowID, xmax *plan.Expr) (*item, []*plan.Expr) {
	conds := make([]*plan.Expr, len(t.views))
	for i, view := range slices.Backward(t.views) {
		b.expanding(view.Table, func(stmt *pg.SelectStmt) {
			var s *scope
			s, row = b.viewColumns(view, stmt, row, rowID, t.access(i+1))
			conds[i] = b.condition(stmt.WhereClause, s, inWhere, "WHERE")
		})
	}
	it := b.tableItem(t.named, t.alias, row, nil).guard(t.access(0))
	if it.aliased = t.alias != t.named.Name; rowID != nil && t.named.Kind == catalog.Ordinary {
		it.system = b.systemColumns(t.named, func() *plan.Expr { return rowID }, xmax)
	}
	return it, conds
}

// viewChecks returns the conditions that WITH CHECK OPTION puts on a new row, innermost first.
func (b *binder) viewChecks(t *target, m *plan.Modify) []plan.Check {
	if !slices.ContainsFunc(t.views, func(v *updatableView) bool { return v.CheckOption != "" }) {
		return nil
	}
	_, conds := b.expose(t, b.columns.Refs(m.New), b.columns.Ref(m.NewRowID), nil)
	var checks []plan.Check
	cascaded := false
	for i, view := range t.views {
		if conds[i] != nil && (cascaded || view.CheckOption != "") {
			checks = slices.Insert(checks, 0, plan.Check{Name: view.Name, Expr: conds[i]})
		}
		cascaded = cascaded || view.CheckOption == "cascaded"
	}
	return checks
}

// Updatable returns the events that a relation accepts without INSTEAD OF triggers, and for
// each visible column whether it can be assigned. For a view that accepts none, reason says why.
func Updatable(o *Options, table *catalog.Table) (events catalog.Event, columns []bool, reason string) {
	columns = make([]bool, len(table.Visible()))
	_, err := run(o, func(b *binder) {
		t := b.through(table, 0)
		if t.base.Kind != catalog.Ordinary {
			return
		}
		events = catalog.OnDelete
		for i := range columns {
			if columns[i] = t.positions[i] >= 0; columns[i] {
				events |= catalog.OnInsert | catalog.OnUpdate
			}
		}
	})
	if err != nil {
		reason = sqlerr.From(err).Detail
	}
	return events, columns, reason
}
