package routine

import (
	"errors"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plpgsql"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// sqlBody is the body of a function in SQL. Only its inputs have names and numbers.
type sqlBody struct {
	plpgsql.Signature
	statements []*statement.Prepared
	// inputs has the position in Params of each input.
	inputs []int
	// shape turns the rows of the last statement, as planned by shaped, into results.
	shape  shaper
	shaped *statement.Plan
}

type shaper func(*types.Env, exec.Row) (types.Value, error)

func compileSQL(f *catalog.Function, signature plpgsql.Signature) (*sqlBody, error) {
	b := &sqlBody{Signature: signature}
	text, names := f.Body, statement.Names{Variable: b.variable, Precedence: bind.ColumnFirst, Within: f.Atomic}
	if f.Atomic != nil {
		text = f.Atomic.SQL
	}
	for i, p := range f.Params {
		if p.IsInput() {
			b.inputs, names.Params = append(b.inputs, i), append(names.Params, signature.Params[i].Type)
		}
	}
	parsed, err := parser.Parse(text)
	for _, one := range parsed {
		b.statements = append(b.statements, &statement.Prepared{Statement: one, Names: names})
	}
	return b, b.locate(err)
}

func (b *sqlBody) locate(err error) error {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		e.Position = 0
		return e.WithContext(`SQL function "%s"`, b.Name)
	}
	return err
}

// variable finds a parameter by its name, which may follow the function's.
func (b *sqlBody) variable(parts []string) (*bind.Variable, error) {
	for spelled := min(2, len(parts)); spelled > 0; spelled-- {
		for i, at := range b.inputs {
			p := b.Params[at]
			if p.Name == parts[spelled-1] && (spelled == 1 || parts[0] == b.Name) && (spelled == len(parts) || p.Type.FieldIndex(parts[spelled]) >= 0) {
				return &bind.Variable{Param: i, Type: p.Type, Mod: types.NoMod, Names: spelled}, nil
			}
		}
	}
	return nil, nil
}

func (b *sqlBody) run(s Session, values []types.Value) (result types.Value, set []types.Value, err error) {
	args := statement.Args{ReadOnly: b.ReadOnly, Values: values[:0]}
	for _, at := range b.inputs {
		args.Values = append(args.Values, values[at])
	}
	if b.Result != types.Void && len(b.statements) == 0 {
		return types.Null, nil, b.errResult("Function's final statement must be SELECT or INSERT/UPDATE/DELETE RETURNING.")
	}
	for i, p := range b.statements {
		r, err := s.Start(p, args)
		if err != nil {
			return types.Null, nil, b.locate(err)
		}
		// A function that returns void gives NULL, unless it ends by selecting a void.
		if i < len(b.statements)-1 || b.Result == types.Void && (len(r.Columns) != 1 || r.Columns[0].Type != types.Void) {
			err = r.Drain()
		} else if set, err = b.collect(s.Env(), p, r); len(set) > 0 {
			result = set[0]
		}
		if r.Close(); err != nil {
			return types.Null, nil, b.locate(err)
		}
	}
	return result, set, nil
}

// collect returns the results of the last statement: all for a set, and otherwise at most one.
func (b *sqlBody) collect(env *types.Env, p *statement.Prepared, r *statement.Result) (results []types.Value, err error) {
	if b.shape == nil || b.shaped != p.Plan {
		if b.shape, err = b.shaperOf(r.ReturnsRows && p.IsQuery(), r.Columns); err != nil {
			return nil, err
		}
		b.shaped = p.Plan
	}
	shape := b.shape
	add := func(row exec.Row) error {
		v, err := shape(env, statement.CloneRow(row))
		results = append(results, v)
		return err
	}
	if b.Set {
		err = r.Each(add)
		return results, err
	}
	rows, err := r.Next(1)
	if len(rows) > 0 {
		err = add(rows[0])
	}
	return results, err
}

func (b *sqlBody) errResult(format string, args ...any) error {
	return sqlerr.New(sqlerr.InvalidFunctionDefinition, "return type mismatch in function declared to return %s", b.Result).WithDetail(format, args...)
}

func (b *sqlBody) shaperOf(returnsRows bool, columns []query.Column) (shaper, error) {
	if !returnsRows {
		return nil, b.errResult("Function's final statement must be SELECT or INSERT/UPDATE/DELETE RETURNING.")
	}
	if len(columns) == 1 && !b.Procedure && columns[0].Type.IsRow() == b.Result.IsRow() {
		if cast, ok := builtin.FindCast(columns[0].Type, b.Result, types.NoMod, builtin.Assignment); ok {
			return func(env *types.Env, row exec.Row) (types.Value, error) { return apply(env, cast, row[0]) }, nil
		}
	}
	of := b.Result
	if of == types.Record {
		of = statement.RowType(columns)
	}
	switch {
	case len(columns) == 1 && (!of.IsRow() || of.Kind == types.KindDomain):
		return nil, b.errResult("Actual return type is %s.", columns[0].Type)
	case !of.IsRow() || len(columns) != len(of.Fields):
		return nil, b.errResult("Final statement returns %d columns.", len(columns))
	}
	casts := make([]builtin.Cast, len(columns))
	for i, field := range of.Fields {
		var ok bool
		if casts[i], ok = builtin.FindCast(columns[i].Type, field.Type, field.Mod, builtin.Assignment); !ok {
			return nil, b.errResult("Final statement returns %s instead of %s at column %d.", columns[i].Type, field.Type, i+1)
		}
	}
	return func(env *types.Env, row exec.Row) (_ types.Value, err error) {
		for i := 0; err == nil && i < len(casts); i++ {
			row[i], err = apply(env, casts[i], row[i])
		}
		return types.NewRecord(of, row), err
	}, nil
}

func apply(env *types.Env, cast builtin.Cast, v types.Value) (types.Value, error) {
	if cast.Convert == nil {
		return v, nil
	}
	return cast.Convert(env, v)
}

// check plans each statement and compares the last with the result type. It notes in refs, if not nil, what each name meant.
func (b *sqlBody) check(s Session, refs *[]*catalog.Ref) error {
	last := &query.Statement{}
	for _, p := range b.statements {
		if last = (&query.Statement{}); !p.IsQuery() {
			if refs != nil {
				return sqlerr.Unsupported("a utility statement in an unquoted SQL function body")
			}
			continue
		}
		p.Within = nil
		o := p.Apply(s.Options())
		o.Resolver = o.Resolver.Recording(refs)
		var err error
		if last, err = query.Prepare(p.Node, o); err != nil {
			return b.locate(err)
		}
	}
	if b.Result == types.Void {
		return nil
	}
	_, err := b.shaperOf(last.ReturnsRows, last.Columns)
	return err
}
