package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Expr binds an expression that stands alone, as a query over supplied rows.
func Expr(tree *pg.Node, site Site, o *Options) (*Statement, error) {
	return run(o, func(b *binder) {
		s, row := b.siteScope(site)
		var e *plan.Expr
		switch site.Clause {
		case InCall:
			e = b.procedureCall(tree.GetFuncCall(), s)
		case InCheck:
			e = b.boolean(tree, s, "CHECK")
		case InTriggerWhen:
			e = b.boolean(tree, s, "WHEN")
		case InIndexPredicate, InCopyWhere:
			e = b.boolean(tree, s, "WHERE")
		default:
			e = b.expr(tree, s)
		}
		if site.As != nil {
			e = b.assign(e, site.As, site.Mod, site.Column)
		}
		b.out.Query = plan.Query{Input: &plan.Supplied{Cols: row}, Exprs: []*plan.Expr{b.known(e)}}
	})
}

func (b *binder) siteScope(site Site) (*scope, []plan.ColID) {
	s := &scope{clause: site.Clause}
	switch {
	case site.Value != nil:
		value := b.newColumn("value", site.Value, types.NoMod)
		s.add(&item{columns: []column{{name: "value", expr: b.columns.Ref(value)}}})
		return s, []plan.ColID{value}
	case site.Table == nil:
		return s, nil
	}
	row := b.rowColumns(site.Table, site.Table.Name)
	if site.Clause == InTriggerWhen {
		old := b.rowColumns(site.Table, "old")
		return b.triggerScope(site.Table, old, row), slices.Concat(old, row)
	}
	return b.rowScope(site.Table, row, site.Clause), row
}

func (b *binder) procedureCall(n *pg.FuncCall, s *scope) *plan.Expr {
	e, _ := b.resolveCall(n, s)
	if e.Call == nil || e.Call.Func.Kind != builtin.Procedure {
		fail(sqlerr.New(sqlerr.WrongObjectType, "%s is not a procedure", lastName(n.Funcname)).
			WithHint("To call a function, use SELECT.").At(n.Location))
	}
	if decoration := decorationOf(n); decoration != "" {
		failAt(n.Location, sqlerr.WrongObjectType, "%s specified, but %s is not an aggregate function", decoration, e.Call.Func.Name)
	}
	return e
}

// Insert binds the insertion of supplied rows, which have a value for each of some columns.
func Insert(o *Options, table *catalog.Table, columns []*catalog.Column) (*Statement, error) {
	return run(o, func(b *binder) {
		t, source := tableTarget(table), &plan.Supplied{}
		values := make([]*plan.Expr, len(table.Columns))
		t.accesses = []*access{b.access(table)}
		for _, c := range columns {
			t.noteWrite(catalog.OnInsert, c.Name)
			source.Cols = append(source.Cols, b.newColumn(c.Name, c.Type, c.Mod))
			values[table.Position(c.ID)] = b.columns.Ref(source.Cols[len(source.Cols)-1])
		}
		m := &plan.Modify{Command: "INSERT", Input: source, Actions: []*plan.Action{b.insertAction(t, values)}}
		b.complete(m, t)
		b.out.Input = m
	})
}

// Fill binds the insertion of supplied whole rows, with no triggers and no foreign keys.
func Fill(o *Options, table *catalog.Table) (*Statement, error) {
	return run(o, func(b *binder) {
		source := &plan.Supplied{Cols: b.rowColumns(table, table.Name)}
		m := &plan.Modify{Command: "INSERT", Input: source, Target: b.rowRules(table), New: b.rowColumns(table, table.Name)}
		m.Actions = []*plan.Action{{Event: catalog.OnInsert, Values: b.columns.Refs(source.Cols)}}
		m.Target.Rewriting = true
		b.out.Input = m
	})
}

// Index binds a target that has only the table's key and one of its indexes.
func Index(o *Options, table *catalog.Table, index *catalog.Index) (target *plan.Target, err error) {
	_, err = run(o, func(b *binder) {
		alone := *table
		alone.Indexes = []*catalog.Index{index}
		target = &plan.Target{Table: table, Row: b.rowColumns(table, table.Name), Rewriting: true}
		target.Indexes = b.indexes(&alone, target.Row)
	})
	return target, err
}
