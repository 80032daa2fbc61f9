package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// from binds a FROM list, and adds its items to those already visible.
func (b *binder) from(nodes []*pg.Node, s *scope) plan.Node {
	defer s.enter(inFrom)()
	var input plan.Node = plan.Unit()
	for i, n := range nodes {
		it, visible := b.fromItem(n, s)
		checkDistinctNames(s.items, visible)
		if s.items = append(s.items, visible...); i == 0 {
			input = it.top
		} else {
			input = &plan.Join{Left: input, Right: it.top}
		}
	}
	return input
}

// fromItem binds one item, which may be a join, and returns it with all the items that it makes visible.
func (b *binder) fromItem(node *pg.Node, s *scope) (it *item, visible []*item) {
	b.descend()
	defer b.ascend()
	switch n := node.Node.(type) {
	case *pg.Node_JoinExpr:
		it, visible = b.join(n.JoinExpr, s)
		b.observeColumns(node, it.columns)
		return it, visible
	case *pg.Node_RangeVar:
		it = b.namedItem(n.RangeVar, s)
	case *pg.Node_RangeSubselect:
		it = b.subqueryItem(n.RangeSubselect, s)
	case *pg.Node_RangeFunction:
		it = b.functionItem(n.RangeFunction, s)
	case *pg.Node_RangeTableSample:
		fail(sqlerr.Unsupported("TABLESAMPLE").At(n.RangeTableSample.Location))
	default:
		fail(sqlerr.Unsupported("%s in FROM", nodeName(node)))
	}
	b.observeColumns(node, it.columns)
	s.all = append(s.all, it)
	return it, []*item{it}
}

func (b *binder) observeColumns(node *pg.Node, columns []column) {
	if b.Observe == nil {
		return
	}
	names, exprs := make([]string, len(columns)), make([]*plan.Expr, len(columns))
	for i, c := range columns {
		names[i], exprs[i] = c.name, c.expr
	}
	b.Observe(node, names, exprs)
}

// rename applies an alias, which may be nil.
func (it *item) rename(alias *pg.Alias) *item {
	if alias == nil {
		return it
	}
	if len(alias.Colnames) > len(it.columns) {
		failAt(-1, sqlerr.InvalidColumnReference, `table "%s" has %d columns available but %d columns specified`,
			alias.Aliasname, len(it.columns), len(alias.Colnames))
	}
	it.name, it.aliased = alias.Aliasname, true
	for i, name := range alias.Colnames {
		it.columns[i].name = name.GetString_().GetSval()
	}
	return it
}

func aliasOf(v *pg.RangeVar) string {
	if v.Alias != nil {
		return v.Alias.Aliasname
	}
	return v.Relname
}

func (b *binder) namedItem(v *pg.RangeVar, s *scope) *item {
	name := aliasOf(v)
	if v.Schemaname == "" {
		if c := s.findCTE(v.Relname); c != nil {
			return b.cteItem(c, v, s).rename(v.Alias)
		}
		if t := b.Transitions[v.Relname]; t != nil && !b.stored {
			node := &plan.Supplied{Name: v.Relname, Cols: b.rowColumns(t, name)[:len(t.Visible())]}
			it := b.tableItem(t, name, b.columns.Refs(node.Cols), node).rename(v.Alias)
			it.table, it.rowType = nil, nil
			return it
		}
	}
	t, err := b.names.RangeVar(v)
	check(err, v.Location)
	a, lock := b.access(t), s.lockFor(name)
	if a.note(catalog.PrivSelect); lock != nil {
		a.note(catalog.PrivUpdate)
	}
	var it *item
	switch {
	case t.Kind == catalog.View:
		it = b.viewItem(t, name, lock)
	case t.Kind == catalog.Composite:
		failAt(v.Location, sqlerr.WrongObjectType, `"%s" is a composite type`, t.Name)
	case t.Unpopulated:
		fail(sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `materialized view "%s" has not been populated`, t.Name).
			WithHint("Use the REFRESH MATERIALIZED VIEW command."))
	default:
		// A stored query may know the columns by older names than the indexes do.
		scan := b.scan(b.names.TableByOID(t.OID), name)
		it = b.tableItem(t, name, b.columns.Refs(scan.Cols), scan)
		it.system = b.systemColumns(t, func() *plan.Expr { return b.rowID(scan) }, nil)
		if lock != nil {
			b.lockScan(scan, it, lock)
		}
	}
	it.lockable = true
	return it.guard(a).rename(v.Alias)
}

// rowColumns returns a new column for each of a table's.
func (b *binder) rowColumns(t *catalog.Table, alias string) []plan.ColID {
	cols := make([]plan.ColID, len(t.Columns))
	for i, c := range t.Columns {
		cols[i] = b.columns.Add(plan.Column{Name: c.Name, Relation: alias, Type: c.Type, Mod: c.Mod, Table: t, Stored: c})
	}
	return cols
}

func (b *binder) scan(t *catalog.Table, alias string) *plan.Scan {
	scan := &plan.Scan{Table: t, Alias: alias, Cols: b.rowColumns(t, alias)}
	if t.Key != nil {
		scan.Indexes = slices.DeleteFunc(b.indexes(t, scan.Cols), func(ix *plan.Index) bool { return ix.Building })
	}
	return scan
}

func (b *binder) rowID(scan *plan.Scan) *plan.Expr {
	if scan.RowID == 0 {
		scan.RowID = b.columns.Add(plan.Column{Name: "ctid", Relation: scan.Alias, Type: types.Tid, Mod: types.NoMod})
	}
	return b.columns.Ref(scan.RowID)
}

// tableItem returns the item of a relation whose columns have the values in row.
func (b *binder) tableItem(t *catalog.Table, name string, row []*plan.Expr, input plan.Node) *item {
	it := &item{name: name, table: t, rowType: t.RowType, top: &plan.Project{Input: input}}
	it.columns = make([]column, len(t.Visible()))
	for i, c := range t.Visible() {
		it.columns[i] = column{name: c.Name, expr: row[i]}
	}
	it.newer = row[len(it.columns):max(len(it.columns), len(t.RowType.Fields))]
	return it
}

// systemColumns resolves a table's system columns. Xmax may be nil, for a row that was only read.
func (b *binder) systemColumns(t *catalog.Table, rowID func() *plan.Expr, xmax *plan.Expr) func(string) *plan.Expr {
	return func(name string) *plan.Expr {
		switch {
		case name == "tableoid":
			return plan.Const(types.Oid, types.NewOID(t.OID))
		case t.Key == nil:
			return nil
		case name == "ctid":
			return rowID()
		case name == "xmax" && xmax != nil:
			return xmax
		case name == "xmax":
			return plan.Const(types.Xid, types.NewInt(0))
		case name == "xmin", name == "cmin", name == "cmax":
			fail(sqlerr.Unsupported("the system column %s", name))
		}
		return nil
	}
}

// expanding runs f with the query of a view, and the names that it was written with.
func (b *binder) expanding(view *catalog.Table, f func(*pg.SelectStmt)) {
	if slices.Contains(b.views, view.OID) {
		failAt(-1, sqlerr.InvalidObjectDefinition, `infinite recursion detected in rules for relation "%s"`, view.Name)
	}
	tree, err := view.Query.Select()
	check(err, -1)
	defer func(outer catalog.OID) { b.role = outer }(b.role)
	if b.role = view.Owner; view.Enables("security_invoker") {
		b.role = 0
	}
	b.views = append(b.views, view.OID)
	b.within(view.Query, func() { f(tree.GetSelectStmt()) })
	b.views = b.views[:len(b.views)-1]
}

func (b *binder) viewItem(view *catalog.Table, name string, lock *pg.LockingClause) *item {
	var r *result
	// The empty scope says that the view is not the top level.
	b.expanding(view, func(stmt *pg.SelectStmt) { r = b.query(stmt, &scope{}, lock) })
	cols := b.rowColumns(view, name)
	it := b.tableItem(view, name, b.columns.Refs(cols), nil)
	defs := make([]plan.Def, len(cols))
	for i, c := range view.Columns {
		defs[i] = plan.Def{Col: cols[i], Expr: b.explicit(r.Exprs[i], c.Type)}
	}
	if it.top.Input = project(r.Input, defs); isBarrier(view) {
		it.top.Input = fence(it.top.Input)
	}
	return it
}

func (b *binder) subqueryItem(n *pg.RangeSubselect, s *scope) *item {
	if n.Alias == nil {
		fail(sqlerr.Syntax("subquery in FROM must have an alias").WithHint("For example, FROM (SELECT ...) [AS] foo."))
	}
	visible := s.items
	if !n.Lateral {
		s.items = nil
	}
	r := b.query(n.Subquery.GetSelectStmt(), s, s.lockFor(n.Alias.Aliasname))
	s.items = visible
	it := b.queryItem(r, n.Alias.Aliasname).rename(n.Alias)
	it.lockable = true
	return it
}

// queryItem returns the item of a query's result, with a column of its own for each value.
func (b *binder) queryItem(r *result, name string) *item {
	b.resolveUnknowns(r)
	it := &item{name: name}
	var defs []plan.Def
	var taken plan.ColSet
	own := plan.Outputs(r.Input)
	for i, e := range r.Exprs {
		if e.Op != plan.OpColumn || !own.Has(e.Col) || taken.Has(e.Col) {
			id := b.columns.Add(plan.Column{Name: r.names[i], Relation: name, Type: e.Type, Mod: e.Mod})
			defs, e = append(defs, plan.Def{Col: id, Expr: e}), b.columns.Ref(id)
		}
		taken.Add(e.Col)
		it.columns = append(it.columns, column{name: r.names[i], expr: e})
	}
	it.top = &plan.Project{Input: project(r.Input, defs)}
	return it
}
