package plpgsql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// datum is a value and its type.
type datum struct {
	types.Value
	of *types.Type
}

// sqlText is a statement or an expression of SQL within a body.
type sqlText struct {
	prepared *statement.Prepared
	names    *name
	// frame is the call that the binder is asking about.
	frame *frame
	// shapes are the types that the plan takes record variables to have.
	shapes []shape
	// missing explains a name that looked like a record's field, should the binder find no other meaning.
	missing *sqlerr.Error
	// current is the WHERE CURRENT OF that names a variable, cursor.
	current *pg.CurrentOfExpr
	cursor  *variable
}

type shape struct {
	slot int
	of   *types.Type
}

func (c *compiler) sql(text string) *sqlText {
	parsed, err := parser.Parse(text)
	c.check(err)
	if len(parsed) != 1 {
		c.unexpected()
	}
	q := &sqlText{names: c.names}
	q.prepared = &statement.Prepared{Statement: parsed[0], Names: statement.Names{
		Params: c.fn.paramTypes, Variable: q.resolve, Precedence: c.fn.precedence, Transitions: c.fn.Transitions,
	}}
	node := parsed[0].Node
	for _, where := range []*pg.Node{node.GetUpdateStmt().GetWhereClause(), node.GetDeleteStmt().GetWhereClause()} {
		if current := where.GetCurrentOfExpr(); current != nil {
			q.current = current
			q.cursor, _ = c.names.find([]string{current.CursorName})
		}
	}
	return q
}

// expression reads an expression, which as in PostgreSQL is a SELECT without its first word.
func (c *compiler) expression(stops ...string) *sqlText {
	text := c.until(stops...)
	if text == "" {
		c.fail(sqlerr.SyntaxError, `missing expression at or near "%s"`, c.peek(0).Text)
	}
	q := c.sql("SELECT " + text)
	if !q.prepared.IsQuery() {
		c.fail(sqlerr.SyntaxError, `syntax error at or near "into"`)
	}
	return q
}

// typeOf returns the type of a variable's present value.
func (f *frame) typeOf(v *variable) *types.Type {
	if v.of == types.Record {
		return shapeOf(f.values[v.slot])
	}
	return v.of
}

func shapeOf(record types.Value) *types.Type {
	if record.IsNull() {
		return types.Record
	}
	return record.Record().Type
}

func sameShape(a, b *types.Type) bool {
	return a == b || a.Is(b) && slices.EqualFunc(a.Fields, b.Fields, func(x, y types.Field) bool { return x.Name == y.Name && x.Type == y.Type })
}

func errUnassigned(v *variable) *sqlerr.Error {
	return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `record "%s" is not assigned yet`, v.name).
		WithDetail("The tuple structure of a not-yet-assigned record is indeterminate.")
}

func errNoField(v *variable, field string) *sqlerr.Error {
	return sqlerr.New(sqlerr.UndefinedColumn, `record "%s" has no field "%s"`, v.name, field)
}

func (q *sqlText) resolve(parts []string) (*bind.Variable, error) {
	v, n := q.names.find(parts)
	if v == nil {
		return nil, nil
	}
	of := q.frame.typeOf(v)
	if v.of == types.Record {
		q.shapes = append(q.shapes, shape{v.slot, of})
	}
	if n < len(parts) && of.FieldIndex(parts[n]) < 0 {
		if q.missing = errNoField(v, parts[n]); of == types.Record {
			q.missing = errUnassigned(v)
		}
		return nil, nil
	}
	return &bind.Variable{Param: v.slot, Type: of, Mod: v.mod, Names: n}, nil
}

// ready returns the statement, planned for the frame's records and cursors as they are now.
func (f *frame) ready(q *sqlText) (*statement.Prepared, error) {
	p := q.prepared
	if !f.ReadOnly {
		if err := f.session.CatchUp(); err != nil {
			return nil, err
		}
	}
	stale := slices.ContainsFunc(q.shapes, func(s shape) bool { return !sameShape(s.of, shapeOf(f.values[s.slot])) })
	if q.cursor != nil && q.cursor.of == types.RefCursor && q.current.CursorName != f.values[q.cursor.slot].Str() {
		q.current.CursorName, stale = f.values[q.cursor.slot].Str(), true // the tree is this function's own
	}
	if stale || p.Plan == nil {
		p.Plan, q.shapes = nil, nil
	}
	q.frame, q.missing = f, nil
	err := f.session.Plan(p)
	if q.missing != nil && (sqlerr.Is(err, sqlerr.UndefinedTable) || sqlerr.Is(err, sqlerr.UndefinedColumn)) {
		err = q.missing
	}
	return p, err
}

func (f *frame) args(values []types.Value) statement.Args {
	return statement.Args{Values: values, Transitions: f.transitions, ReadOnly: f.ReadOnly}
}

// start runs a statement whose result is closed before any variable changes.
func (f *frame) start(q *sqlText) (*statement.Result, error) {
	p, err := f.ready(q)
	if err != nil {
		return nil, err
	}
	return f.session.Start(p, f.args(f.values))
}

func (f *frame) eval(q *sqlText) (datum, error) {
	r, err := f.start(q)
	if err != nil {
		return datum{}, err
	}
	defer r.Close()
	if len(r.Columns) != 1 {
		return datum{}, sqlerr.Syntax("query returned %d columns", len(r.Columns))
	}
	d := datum{of: r.Columns[0].Type}
	rows, err := r.Next(2)
	if len(rows) == 1 {
		d.Value = rows[0][0].Clone()
		rows, err = r.Next(1)
	}
	if len(rows) > 0 {
		return d, sqlerr.New(sqlerr.CardinalityViolation, "query returned more than one row")
	}
	return d, err
}

func (f *frame) evalAs(q *sqlText, of *types.Type) (types.Value, error) {
	d, err := f.eval(q)
	if err != nil {
		return types.Null, err
	}
	return f.convert(d, of, types.NoMod)
}

// evalRequired is evalAs for a value that must not be NULL.
func (f *frame) evalRequired(q *sqlText, of *types.Type, what string) (types.Value, error) {
	v, err := f.evalAs(q, of)
	if err == nil && v.IsNull() {
		err = sqlerr.New(sqlerr.NullValueNotAllowed, "%s cannot be null", what)
	}
	return v, err
}

// test evaluates a condition. One that is nil holds.
func (f *frame) test(q *sqlText) (bool, error) {
	if q == nil {
		return true, nil
	}
	v, err := f.evalAs(q, types.Bool)
	return v.Bool(), err
}

// source is the query of a loop, a cursor or RETURN QUERY: SQL as written, or EXECUTE of a string.
type source struct {
	static, command *sqlText
	using           []*sqlText
}

func (c *compiler) querySource(stop string) *source {
	if !c.accept("execute") {
		return &source{static: c.sql(c.until(stop))}
	}
	s := &source{command: c.expression("using", stop)}
	if c.accept("using") {
		s.using = c.expressions(stop)
	}
	return s
}

func (c *compiler) expressions(stops ...string) (list []*sqlText) {
	for more := true; more; more = c.accept(",") {
		list = append(list, c.expression(append(stops, ",")...))
	}
	return list
}

// statementsOf returns the statements of a source, and arguments that later assignments do not disturb.
func (f *frame) statementsOf(s *source) ([]*statement.Prepared, statement.Args, error) {
	if s.static != nil {
		p, err := f.ready(s.static)
		return []*statement.Prepared{p}, f.args(slices.Clone(f.values)), err
	}
	args, names := f.args(nil), statement.Names{Transitions: f.Transitions}
	text, err := f.evalRequired(s.command, types.Text, "query string argument of EXECUTE")
	if err != nil {
		return nil, args, err
	}
	for _, q := range s.using {
		d, err := f.eval(q)
		if err != nil {
			return nil, args, err
		}
		args.Values, names.Params = append(args.Values, d.Value), append(names.Params, d.of)
	}
	parsed, err := parser.Parse(text.Str())
	statements := make([]*statement.Prepared, len(parsed))
	for i, one := range parsed {
		statements[i] = &statement.Prepared{Statement: one, Names: names}
	}
	return statements, args, err
}

// queryOf is statementsOf for a source that must be one query.
func (f *frame) queryOf(s *source) (*statement.Prepared, statement.Args, error) {
	statements, args, err := f.statementsOf(s)
	if err == nil && len(statements) != 1 {
		err = sqlerr.New(sqlerr.InvalidCursorDefinition, "cannot open multi-query plan as cursor")
	}
	if err != nil {
		return nil, args, err
	}
	return statements[0], args, nil
}

func (f *frame) startRows(s *source) (*statement.Result, error) {
	p, args, err := f.queryOf(s)
	if err != nil {
		return nil, err
	}
	r, err := f.session.Start(p, args)
	if err == nil && !r.ReturnsRows {
		r.Close()
		return nil, sqlerr.New(sqlerr.InvalidCursorDefinition, "cannot open %s query as cursor", r.Command)
	}
	return r, err
}
