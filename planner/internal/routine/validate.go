package routine

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plpgsql"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Validate checks a function that is being created, and fills in the Refs of an atomic body.
func Validate(s Session, f *catalog.Function) error {
	polymorphic := slices.ContainsFunc(f.Params, func(p *catalog.Param) bool { return p.Type.IsPolymorphic() })
	if err := checkTypes(f, polymorphic); err != nil {
		return err
	}
	if !s.Settings().CheckFunctionBodies && f.Atomic == nil {
		return nil
	}
	restore, err := s.Settings().Override(f.Settings)
	defer restore()
	if err != nil {
		return err
	}
	callable := Callable(f)
	params := make([]*types.Type, len(callable.Params))
	for i, t := range callable.Params {
		params[i] = standIn(t)
	}
	signature := newSite(f, params, standIn(callable.Result)).signature
	if f.Result.Type == types.Trigger {
		signature.Result, signature.Implicit = types.Record, triggerVariables(types.Record)
	}
	body, err := compile(f, signature, s.Options().Resolver, s.Settings())
	switch {
	case err != nil:
		return err
	case body.sql == nil:
		return body.procedural.CheckShadowing(s)
	case polymorphic:
		return nil
	case f.Atomic != nil:
		return body.sql.check(s, &f.Atomic.Refs)
	}
	return body.sql.check(s, nil)
}

// standIn returns some type that a polymorphic one could be, to check syntax with.
func standIn(t *types.Type) *types.Type {
	switch {
	case t == types.AnyArray || t == types.AnyCompatibleArray:
		return types.Int4.Array
	case t.IsPolymorphic():
		return types.Int4
	case t.Is(types.Record) && t.Fields != nil:
		fields := slices.Clone(t.Fields)
		for i := range fields {
			fields[i].Type = standIn(fields[i].Type)
		}
		return types.RecordOf(fields)
	}
	return t
}

func checkTypes(f *catalog.Function, polymorphic bool) error {
	refuse := func(format string, args ...any) error {
		return sqlerr.New(sqlerr.InvalidFunctionDefinition, format, args...)
	}
	isSQL := f.Language == "sql"
	usable := func(t *types.Type) bool { return t.Base().Kind != types.KindPseudo || t.IsPolymorphic() }
	unusable := func(t *types.Type) error {
		if isSQL {
			return refuse("SQL functions cannot take or return type %s", t)
		}
		return sqlerr.New(sqlerr.FeatureNotSupported, "PL/pgSQL functions cannot take or return type %s", t)
	}
	for _, p := range f.Inputs() {
		if !usable(p.Type) && (isSQL || p.Type != types.Record) {
			return unusable(p.Type)
		}
	}
	switch t := f.Result.Type; {
	case t == types.Trigger && !isSQL && f.Params != nil:
		return refuse("trigger functions cannot have declared arguments")
	case polymorphic && f.Atomic != nil:
		return refuse("SQL function with unquoted function body cannot have polymorphic arguments")
	case !usable(t) && t != types.Void && t != types.Record && (isSQL || t != types.Trigger):
		return unusable(t)
	}
	return nil
}

// Do runs a DO block.
func Do(s Session, n *pg.DoStmt) error {
	options := map[string]string{"language": "plpgsql"}
	for _, arg := range n.Args {
		options[arg.GetDefElem().Defname], _ = parser.Constant(arg.GetDefElem().Arg)
	}
	switch language := options["language"]; language {
	case "plpgsql":
	case "sql":
		return sqlerr.New(sqlerr.FeatureNotSupported, `language "sql" does not support inline code execution`)
	default:
		return sqlerr.New(sqlerr.UndefinedObject, `language "%s" does not exist`, language)
	}
	const name = "inline_code_block"
	signature := plpgsql.Signature{Name: name, Title: name, Result: types.Void, Conflict: s.Settings().VariableConflict}
	fn, err := plpgsql.Compile(options["as"], signature, s.Options().Resolver)
	if err == nil {
		_, _, err = fn.Call(s, &s.Routines().stack, nil, nil)
	}
	return err
}
