package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// insertion is the column list of an INSERT.
type insertion struct {
	t        *target
	columns  []*pg.ResTarget
	listed   bool
	override pg.OverridingKind
}

func newInsertion(t *target, listed []*pg.Node, override pg.OverridingKind) *insertion {
	in := &insertion{t: t, listed: len(listed) > 0, override: override}
	for _, n := range listed {
		res := n.GetResTarget()
		t.position(res, catalog.OnInsert)
		for _, earlier := range in.columns {
			if earlier.Name == res.Name && (len(earlier.Indirection) == 0 || len(res.Indirection) == 0) {
				failAt(res.Location, sqlerr.DuplicateColumn, `column "%s" specified more than once`, res.Name)
			}
		}
		in.columns = append(in.columns, res)
	}
	if !in.listed {
		for _, c := range t.named.Visible() {
			in.columns = append(in.columns, &pg.ResTarget{Name: c.Name, Location: -1})
		}
	}
	return in
}

// insertedRow assigns a row of values to the listed columns.
func (b *binder) insertedRow(in *insertion, row []*plan.Expr, s *scope) []*plan.Expr {
	if len(row) > len(in.columns) {
		fail(sqlerr.Syntax("INSERT has more expressions than target columns"))
	}
	if in.listed && len(row) < len(in.columns) {
		fail(sqlerr.Syntax("INSERT has more target columns than expressions").At(in.columns[len(row)].Location))
	}
	a := b.assignments(in.t, catalog.OnInsert, s)
	a.override = in.override
	for i, value := range row {
		a.set(in.columns[i], value)
	}
	return a.finish()
}

// insertAction completes a row with defaults. Values may be nil.
func (b *binder) insertAction(t *target, values []*plan.Expr) *plan.Action {
	if values == nil {
		values = make([]*plan.Expr, len(t.base.Columns))
	}
	for at := range t.base.Visible() {
		if values[at] == nil {
			values[at] = b.defaultOf(t, at)
		}
	}
	return &plan.Action{Event: catalog.OnInsert, Values: values}
}

func (b *binder) insert(stmt *pg.InsertStmt, outer *scope) *result {
	s := &scope{outer: outer}
	with := b.with(stmt.WithClause, s)
	t := b.target(stmt.Relation, catalog.OnInsert)
	m := &plan.Modify{Command: "INSERT", Input: plan.Unit()}
	var values []*plan.Expr
	if source := stmt.SelectStmt.GetSelectStmt(); source != nil {
		m.Input, values = b.insertSource(source, newInsertion(t, stmt.Cols, stmt.Override), s)
	}
	m.Actions = []*plan.Action{b.insertAction(t, values)}
	if stmt.OnConflictClause != nil {
		b.conflictAction(stmt.OnConflictClause, t, m, s)
	}
	b.complete(m, t)
	if stmt.OnConflictClause != nil {
		m.Conflict.Arbiters = b.arbiters(stmt.OnConflictClause.Infer, t, m.Target)
	}
	s.add(&item{})
	return b.returning(stmt.ReturningList, m, t, with, s)
}

// insertSource returns the rows to insert, and the values that they give to the table's columns.
func (b *binder) insertSource(stmt *pg.SelectStmt, in *insertion, s *scope) (plan.Node, []*plan.Expr) {
	plainValues := len(stmt.ValuesLists) > 0 && stmt.WithClause == nil && len(stmt.SortClause)+len(stmt.LockingClause) == 0 &&
		stmt.LimitCount == nil && stmt.LimitOffset == nil
	if !plainValues {
		r := b.query(stmt, s, nil)
		return r.Input, b.insertedRow(in, r.Exprs, s)
	}
	if len(stmt.ValuesLists) == 1 {
		values := b.insertedRow(in, b.valueRows(stmt.ValuesLists, s, inSingleValues, true)[0], s)
		return s.generate(plan.Unit(), s.setCols), values
	}
	node := &plan.Values{Rows: b.valueRows(stmt.ValuesLists, s, inValues, true)}
	refs := make([]*plan.Expr, len(in.t.base.Columns))
	for i, row := range node.Rows {
		values := b.insertedRow(in, row, s)
		for at, c := range in.t.base.Columns {
			if i == 0 && values[at] != nil {
				refs[at] = b.columns.Ref(b.newColumn(c.Name, c.Type, c.Mod))
				node.Cols = append(node.Cols, refs[at].Col)
			}
		}
		node.Rows[i] = slices.DeleteFunc(values, func(e *plan.Expr) bool { return e == nil })
	}
	return node, refs
}

// conflictAction binds what ON CONFLICT does.
func (b *binder) conflictAction(n *pg.OnConflictClause, t *target, m *plan.Modify, s *scope) {
	m.Conflict = &plan.Conflict{}
	if t.base.Kind == catalog.View {
		fail(sqlerr.Unsupported("ON CONFLICT on a view with an INSTEAD OF trigger").At(n.Location))
	}
	if n.Action != pg.OnConflictAction_ONCONFLICT_UPDATE {
		return
	}
	if n.Infer == nil {
		fail(sqlerr.Syntax("ON CONFLICT DO UPDATE requires inference specification or constraint name").
			WithHint("For example, ON CONFLICT (column_name).").At(n.Location))
	}
	c := m.Conflict
	c.Existing, c.Excluded = b.rowColumns(t.base, t.alias), b.rowColumns(t.base, "excluded")
	existing, _ := b.expose(t, b.columns.Refs(c.Existing), nil, nil)
	excluded, _ := b.expose(t, b.columns.Refs(c.Excluded), nil, nil)
	excluded.name, excluded.aliased = "excluded", true
	s.add(existing, excluded)
	c.Update = b.setClause(n.TargetList, t, b.columns.Refs(c.Existing), s)
	c.Update.When = b.condition(n.WhereClause, s, inWhere, "WHERE")
	s.items = nil
}

// arbiters returns the unique indexes whose conflicts ON CONFLICT deals with.
func (b *binder) arbiters(infer *pg.InferClause, t *target, table *plan.Target) []*plan.Index {
	matches := func(*plan.Index) bool { return true }
	if infer.GetConname() != "" {
		constraint := t.base.Constraint(infer.Conname)
		if constraint == nil {
			failAt(infer.Location, sqlerr.UndefinedObject, `constraint "%s" for table "%s" does not exist`, infer.Conname, t.base.Name)
		}
		if constraint.Index == 0 {
			failAt(infer.Location, sqlerr.WrongObjectType, "constraint in ON CONFLICT clause has no associated index")
		}
		t.access(len(t.views)).note(catalog.PrivSelect, constraint.Columns...)
		matches = func(ix *plan.Index) bool { return ix.OID == constraint.Index }
	} else if infer != nil {
		matches = b.inference(infer, t, table)
	}
	var arbiters []*plan.Index
	for _, ix := range table.Indexes {
		if ix.OID == 0 || !ix.Unique || ix.Building && infer != nil || !matches(ix) {
			continue
		}
		if ix.Deferrable {
			failAt(-1, sqlerr.ObjectNotInPrerequisiteState, "ON CONFLICT does not support deferrable unique constraints/exclusion constraints as arbiters")
		}
		arbiters = append(arbiters, ix)
	}
	if infer != nil && len(arbiters) == 0 {
		failAt(-1, sqlerr.InvalidColumnReference, "there is no unique or exclusion constraint matching the ON CONFLICT specification")
	}
	return arbiters
}

// inference returns the test of whether an index is the one that ON CONFLICT (...) WHERE ... describes.
func (b *binder) inference(infer *pg.InferClause, t *target, table *plan.Target) func(*plan.Index) bool {
	it, _ := b.expose(t, b.columns.Refs(table.Row), nil, nil)
	s := &scope{clause: InIndex}
	s.add(it)
	exprs := make([]*plan.Expr, len(infer.IndexElems))
	for i, n := range infer.IndexElems {
		elem := n.GetIndexElem()
		if elem.Ordering != pg.SortByDir_SORTBY_DEFAULT || elem.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_DEFAULT {
			failAt(infer.Location, sqlerr.InvalidColumnReference, "ASC/DESC and NULLS FIRST/LAST are not allowed in ON CONFLICT clause")
		}
		tree := elem.Expr
		if tree == nil {
			tree = pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(elem.Name)}, infer.Location)
		}
		exprs[i] = b.expr(tree, s)
	}
	known := b.condition(infer.WhereClause, s, InIndexPredicate, "WHERE")
	return func(ix *plan.Index) bool {
		covered := make([]bool, len(ix.Keys))
		for i, e := range exprs {
			elem, found := infer.IndexElems[i].GetIndexElem(), false
			for k, key := range ix.Keys {
				if plan.Equal(ix.Exprs[k].Bare(), e.Bare()) {
					covered[k], found = true, found || describesKey(elem, key)
				}
			}
			if !found {
				return false
			}
		}
		return !slices.Contains(covered, false) && (ix.Predicate == nil || known != nil && plan.Implies(known.Conjuncts(), ix.Predicate))
	}
}

// describesKey reports whether a key has the collation and the operator class, if any, that elem names.
func describesKey(elem *pg.IndexElem, key *catalog.IndexKey) bool {
	collation, class := lastName(elem.Collation), lastName(elem.Opclass)
	return (collation == "" || collation == key.Collation || collation == "default" && key.Collation == "") &&
		(class == "" || class == key.OpClass || key.OpClass == "" && class == key.Type.Base().Name+"_ops")
}
