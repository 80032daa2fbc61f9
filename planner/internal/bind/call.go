package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

const maxArguments = 100

// apply converts args, in place, to the types that a call takes.
func (b *binder) apply(call *builtin.Call, args []*plan.Expr) *plan.Expr {
	call = withCollation(call, collationOf(args))
	for i, arg := range args {
		args[i] = b.implicit(arg, call.Args[i])
	}
	return plan.NewCall(call, args...)
}

// withCollation returns a call whose strings all have one collation.
func withCollation(call *builtin.Call, collation string) *builtin.Call {
	isCollated := func(t *types.Type) bool { return t.Collation != "" }
	if collation == "" && !slices.ContainsFunc(call.Args, isCollated) {
		return call
	}
	c := *call
	c.Args, c.Params, c.Result = slices.Clone(c.Args), slices.Clone(c.Params), collated(c.Result, collation)
	for _, ts := range [][]*types.Type{c.Args, c.Params} {
		for i, t := range ts {
			ts[i] = collated(t, collation)
		}
	}
	return &c
}

// Internal is the extension of the functions that only the binder calls. It cannot be installed.
const Internal = "internal"

// builtinCall calls a function that the binder itself needs.
func (b *binder) builtinCall(name string, args ...*plan.Expr) *plan.Expr {
	call, err := builtin.ResolveFunc(builtin.Request{Name: name, Args: typesOf(args), Installed: func(extension string) bool { return extension == Internal }})
	check(err, -1)
	return b.apply(call, args)
}

func (b *binder) resolve(r builtin.Request) (*builtin.Call, error) {
	for _, f := range b.names.Functions(r.Schema, r.Name) {
		r.Extra = append(r.Extra, b.Function(f))
	}
	r.Installed = b.names.Installed
	call, err := builtin.ResolveFunc(r)
	if err == nil {
		b.names.UseFunction(r.Schema, r.Name, call.Func.OID)
		b.noteCall(call.Func.OID)
	}
	return call, err
}

// attributeCall binds e.name as name(e), or returns nil if there is no such function.
func (b *binder) attributeCall(e *plan.Expr, name string, s *scope) *plan.Expr {
	call, err := b.resolve(builtin.Request{Name: name, Args: []*types.Type{e.Type}})
	if err != nil || call.Func.Kind != builtin.Scalar {
		return nil
	}
	return b.scalarCall(at(b.apply(call, []*plan.Expr{e}), e.Pos), s)
}

func (b *binder) funcCall(n *pg.FuncCall, s *scope) *plan.Expr {
	before := s.referenceCounts()
	e, order := b.resolveCall(n, s)
	if e.Op != plan.OpCall || order == nil {
		return e
	}
	f := e.Call.Func
	switch f.Kind {
	case builtin.Procedure:
		fail(sqlerr.New(sqlerr.WrongObjectType, "%s is a procedure", f.Name).WithHint("To call a procedure, use CALL.").At(n.Location))
	case builtin.Aggregate, builtin.OrderedSet, builtin.Window:
		return b.aggregateCall(n, e, order, before, s)
	}
	if decoration := decorationOf(n); decoration != "" {
		failAt(n.Location, sqlerr.WrongObjectType, "%s specified, but %s is not an aggregate function", decoration, f.Name)
	}
	return b.scalarCall(e, s)
}

// decorationOf names the part of a call that only an aggregate may have, if there is one.
func decorationOf(n *pg.FuncCall) string {
	switch {
	case n.AggStar:
		return "*"
	case n.AggDistinct:
		return "DISTINCT"
	case n.AggWithinGroup:
		return "WITHIN GROUP"
	case len(n.AggOrder) > 0:
		return "ORDER BY"
	case n.AggFilter != nil:
		return "FILTER"
	case n.Over != nil:
		return "OVER"
	}
	return ""
}

// resolveCall chooses the function. It also returns the directions of WITHIN
// GROUP, whose expressions are the last arguments, and nil in their place if
// what looked like a call is a cast or a field.
func (b *binder) resolveCall(n *pg.FuncCall, s *scope) (*plan.Expr, []types.Order) {
	schema, name, err := b.names.Split(parser.Names(n.Funcname))
	check(err, n.Location)
	args, argNames := b.arguments(n, s)
	order := []types.Order{}
	if n.AggWithinGroup {
		for _, by := range n.AggOrder {
			args, order = append(args, b.expr(by.GetSortBy().Node, s)), append(order, b.direction(by.GetSortBy()))
		}
	}
	plain := len(args) == 1 && argNames == nil && !n.FuncVariadic && decorationOf(n) == ""
	if plain && args[0].Type == types.Unknown && args[0].Op == plan.OpConst && len(b.names.Functions(schema, name)) == 0 {
		if t := b.names.FindType(schema, name); t != nil && !t.IsRow() {
			return b.explicit(args[0], t), nil
		}
	}
	call, err := b.resolve(builtin.Request{Schema: schema, Name: name, Args: typesOf(args), ArgNames: argNames, Spread: n.FuncVariadic})
	if err != nil && plain {
		if e := b.castOrField(schema, name, args[0]); e != nil {
			return e, nil
		}
	}
	if err != nil && schema != "" {
		_, missing := b.names.UsableSchema(schema)
		check(missing, n.Location)
	}
	check(err, n.Location)
	if count := len(order); call.Func.DirectParams < 0 && len(args) == 2*count {
		// A hypothetical row is compared with the real ones, so each pair needs one type.
		for i := range count {
			pair := []*plan.Expr{args[count+i], args[i]}
			t, _ := b.unify("WITHIN GROUP", pair)
			args[count+i], args[i], call.Args[count+i], call.Args[i] = pair[0], pair[1], t, t
		}
	}
	return at(b.apply(call, args), n.Location), order
}

// castOrField reads name(arg) as arg.name or as arg::name, or returns nil.
func (b *binder) castOrField(schema, name string, arg *plan.Expr) *plan.Expr {
	if i := arg.Type.FieldIndex(name); i >= 0 && schema == "" {
		return field(arg, i)
	}
	if t := b.names.FindType(schema, name); t != nil && !t.IsRow() && !arg.Type.IsRow() {
		return b.coerce(arg, t, types.NoMod, builtin.Explicit)
	}
	return nil
}

func (b *binder) arguments(n *pg.FuncCall, s *scope) (args []*plan.Expr, names []string) {
	if len(n.Args) > maxArguments {
		failAt(n.Location, sqlerr.TooManyArguments, "cannot pass more than %d arguments to a function", maxArguments)
	}
	for i, arg := range n.Args {
		if named := arg.GetNamedArgExpr(); named != nil {
			if slices.Contains(names, named.Name) {
				fail(sqlerr.Syntax(`argument name "%s" used more than once`, named.Name).At(named.Location))
			}
			if names == nil {
				names = make([]string, len(n.Args))
			}
			names[i], arg = named.Name, named.Arg
		} else if names != nil {
			fail(sqlerr.Syntax("positional argument cannot follow named argument").At(n.Location))
		}
		// JDBC marks the outputs of a call with parameters of type void, which are not arguments.
		if e := b.expr(arg, s); e.Type != types.Void || arg.GetParamRef() == nil || names != nil {
			args = append(args, e)
		}
	}
	if names != nil {
		names = names[len(names)-len(args):]
	}
	return args, names
}

// scalarCall returns a call, or if it returns a set the column that will hold its members.
func (b *binder) scalarCall(e *plan.Expr, s *scope) *plan.Expr {
	if !e.Call.Func.Set {
		return e
	}
	if !s.clause.allowsSets() {
		failAt(e.Pos, sqlerr.FeatureNotSupported, "set-returning functions are not allowed in %s", s.clause)
	}
	i := slices.IndexFunc(s.sets, func(set *plan.Set) bool { return plan.Equal(set.Expr, e) })
	if i < 0 {
		i = len(s.sets)
		col := b.newColumn(e.Call.Func.Name, e.Type, e.Mod)
		s.sets = append(s.sets, &plan.Set{Expr: e, Cols: []plan.ColID{col}})
		s.setCols.Add(col)
	}
	return at(b.columns.Ref(s.sets[i].Cols[0]), e.Pos)
}

func (s *scope) hasSets(exprs ...*plan.Expr) bool {
	return s.setCols != nil && plan.Reads(exprs...).Intersects(s.setCols)
}

func (s *scope) withoutSets(e *plan.Expr, construct string) *plan.Expr {
	if s.hasSets(e) {
		fail(sqlerr.New(sqlerr.FeatureNotSupported, "set-returning functions are not allowed in %s", construct).
			WithHint("You might be able to move the set-returning function into a LATERAL FROM item."))
	}
	return e
}

// generate puts over input the pending set-returning calls that make any of the
// wanted columns. Those whose arguments are other sets come in a later round.
func (s *scope) generate(input plan.Node, wanted plan.ColSet) plan.Node {
	var pending plan.ColSet
	for _, set := range slices.Backward(s.sets) {
		if wanted.Has(set.Cols[0]) {
			pending.Add(set.Cols[0])
			wanted = wanted.Union(plan.Reads(set.Expr))
		}
	}
	for !pending.Empty() {
		round := &plan.Generate{Input: input}
		s.sets = slices.DeleteFunc(s.sets, func(set *plan.Set) bool {
			ready := pending.Has(set.Cols[0]) && !plan.Reads(set.Expr).Intersects(pending)
			if ready {
				round.Sets = append(round.Sets, set)
			}
			return ready
		})
		input, pending = round, pending.Minus(plan.SetOf(round.Parts().Defines...))
	}
	return input
}
