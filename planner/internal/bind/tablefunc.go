package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// tableFunction is one function in FROM, with its column definition list.
type tableFunction struct {
	call *pg.Node
	defs []*pg.Node
}

// functionItem binds a function, or ROWS FROM several. Their arguments are always lateral.
func (b *binder) functionItem(n *pg.RangeFunction, s *scope) *item {
	functions := tableFunctions(n)
	node := &plan.Generate{Input: plan.Unit()}
	it := &item{name: ColumnName(functions[0].call), top: &plan.Project{Input: node}}
	if n.Alias != nil {
		it.name = n.Alias.Aliasname
	}
	add := func(name string, t *types.Type, mod int32) plan.ColID {
		id := b.columns.Add(plan.Column{Name: name, Relation: it.name, Type: t, Mod: mod})
		it.columns = append(it.columns, column{name: name, expr: b.columns.Ref(id)})
		return id
	}
	for _, f := range functions {
		e := b.defineColumns(b.tableCall(f.call, s), f.defs)
		set := &plan.Set{Expr: e, Expand: e.Type.IsRow()}
		for i, field := range b.knownFields(e.Type) {
			b.useField(e.Type, i)
			set.Cols = append(set.Cols, add(field.Name, field.Type, field.Mod))
		}
		for _, field := range e.Type.Base().Fields[len(set.Cols):] {
			id := b.newColumn(field.Name, field.Type, field.Mod)
			set.Cols, it.newer = append(set.Cols, id), append(it.newer, b.columns.Ref(id))
		}
		if !set.Expand {
			name := ColumnName(f.call)
			if e.Call != nil && len(e.Call.Func.Out) == 1 && e.Call.Func.Out[0].Name != "" {
				name = e.Call.Func.Out[0].Name
			} else if len(functions) == 1 {
				name = it.name
			}
			set.Cols = append(set.Cols, add(name, e.Type, e.Mod))
		}
		node.Sets = append(node.Sets, set)
	}
	if first := node.Sets[0]; n.Ordinality {
		node.Ordinality = add("ordinality", types.Int8, types.NoMod)
	} else if len(functions) == 1 {
		if it.scalar = !first.Expand; first.Expr.Type.Base().Kind == types.KindComposite {
			it.rowType = first.Expr.Type.Base()
		}
	}
	return it.rename(n.Alias)
}

// tableFunctions lists the functions of an item, with unnest(a, b) as unnest(a), unnest(b).
func tableFunctions(n *pg.RangeFunction) []tableFunction {
	var functions []tableFunction
	for _, pair := range n.Functions {
		f := tableFunction{call: pair.GetList().Items[0], defs: pair.GetList().Items[1].GetList().GetItems()}
		call := f.call.GetFuncCall()
		if len(call.GetArgs()) < 2 || !slices.Equal(parser.Names(call.Funcname), []string{"unnest"}) ||
			len(f.defs) > 0 || decorationOf(call) != "" || call.FuncVariadic {
			functions = append(functions, f)
			continue
		}
		for _, arg := range call.Args {
			functions = append(functions, tableFunction{call: pg.MakeFuncCallNode(call.Funcname, []*pg.Node{arg}, call.Location)})
		}
	}
	if len(n.Coldeflist) == 0 {
		return functions
	}
	switch {
	case len(functions) > 1:
		fail(sqlerr.Syntax("ROWS FROM() with multiple functions cannot have a column definition list"))
	case len(functions[0].defs) > 0:
		fail(sqlerr.Syntax("multiple column definition lists are not allowed for the same function"))
	case n.Ordinality:
		fail(sqlerr.Syntax("WITH ORDINALITY cannot be used with a column definition list"))
	}
	functions[0].defs = n.Coldeflist
	return functions
}

// tableCall binds a function in FROM, which alone may return a set.
func (b *binder) tableCall(n *pg.Node, s *scope) *plan.Expr {
	defer s.enter(inFromFunction)()
	e := b.known(b.expr(n, s))
	if len(s.sets) == 0 {
		return e
	}
	if len(s.sets) > 1 || e.Col != s.sets[0].Cols[0] {
		failAt(e.Pos, sqlerr.FeatureNotSupported, "set-returning functions must appear at top level of FROM")
	}
	e = s.sets[0].Expr
	s.sets, s.setCols = nil, nil
	return e
}

// defineColumns gives a function that returns a bare record the fields of a column definition list.
func (b *binder) defineColumns(e *plan.Expr, defs []*pg.Node) *plan.Expr {
	bare := e.Type.Is(types.Record) && e.Type.Fields == nil
	switch {
	case len(defs) == 0 && bare:
		fail(sqlerr.Syntax(`a column definition list is required for functions returning "record"`).At(e.Pos))
	case len(defs) == 0 && e.Type.Kind == types.KindPseudo && !e.Type.IsRow() && e.Type != types.Void && e.Type != types.Cstring:
		failAt(e.Pos, sqlerr.DatatypeMismatch, "function in FROM has unsupported return type %s", e.Type)
	case len(defs) == 0:
		return e
	case !e.Type.IsRow():
		fail(sqlerr.Syntax(`a column definition list is only allowed for functions returning "record"`).At(e.Pos))
	case !e.Type.Is(types.Record):
		fail(sqlerr.Syntax("a column definition list is redundant for a function returning a named composite type").At(e.Pos))
	case e.Call != nil && len(e.Call.Func.Out) > 1:
		fail(sqlerr.Syntax("a column definition list is redundant for a function with OUT parameters").At(e.Pos))
	}
	var fields []types.Field
	for _, n := range defs {
		def := n.GetColumnDef()
		if def.TypeName.Setof {
			failAt(def.Location, sqlerr.InvalidTableDefinition, `column "%s" cannot be declared SETOF`, def.Colname)
		}
		if slices.ContainsFunc(fields, func(f types.Field) bool { return f.Name == def.Colname }) {
			failAt(def.Location, sqlerr.DuplicateColumn, `column name "%s" specified more than once`, def.Colname)
		}
		t, mod, err := b.names.TypeName(def.TypeName)
		if check(err, def.Location); def.CollClause != nil {
			t, err = t.Collate(lastName(def.CollClause.Collname))
			check(err, def.Location)
		}
		fields = append(fields, types.Field{Name: def.Colname, Type: t, Mod: mod})
	}
	t := types.RecordOf(fields)
	if e.Op != plan.OpCall {
		return relabel(e, t, types.NoMod)
	}
	call := *e.Call
	call.Result = t
	return at(plan.NewCall(&call, e.Args...), e.Pos)
}
