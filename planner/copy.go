package planner

import (
	"errors"
	"io"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/copyfmt"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func (s *Session) copy(p *statement.Prepared, n *pg.CopyStmt) (*statement.Result, error) {
	switch {
	case n.Filename != "" || n.IsProgram:
		return nil, sqlerr.Unsupported("COPY with a file or a program on the server").WithHint(`Use STDIN or STDOUT, as psql's \copy does.`)
	case s.depth > 1:
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "cannot COPY to or from the client in a function")
	case n.Query != nil:
		return s.copyTo(p.Part(n.Query), n, nil)
	}
	o := s.options()
	t, err := o.Resolver.RangeVar(n.Relation)
	if err != nil {
		return nil, err
	}
	columns, err := copyColumns(t, parser.Names(n.Attlist))
	if err != nil {
		return nil, err
	}
	if n.IsFrom {
		count, err := s.copyFrom(o, n, t, columns)
		return statement.Counted("COPY", count), err
	}
	if t.Kind != catalog.Ordinary && t.Kind != catalog.Virtual {
		return nil, sqlerr.New(sqlerr.WrongObjectType, `cannot copy from %s "%s"`, t.Kind, t.Name).WithHint("Try the COPY (SELECT ...) TO variant.")
	}
	refs := make([]*pg.Node, len(columns))
	for i, column := range columns {
		refs[i] = pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(column.Name)}, -1)
	}
	all := parser.Select(refs...)
	all.GetSelectStmt().FromClause = []*pg.Node{{Node: &pg.Node_RangeVar{RangeVar: n.Relation}}}
	return s.copyTo(p.Part(all), n, namesOf(t.Visible()))
}

func namesOf(columns []*catalog.Column) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	return names
}

func copyColumns(t *catalog.Table, names []string) (columns []*catalog.Column, err error) {
	if len(names) == 0 {
		return slices.DeleteFunc(slices.Clone(t.Visible()), func(c *catalog.Column) bool { return c.Generated != nil }), nil
	}
	for _, name := range names {
		switch column := t.Column(name); {
		case column == nil:
			return nil, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, t.Name)
		case column.Generated != nil:
			return nil, sqlerr.New(sqlerr.InvalidColumnReference, `column "%s" is a generated column`, name).WithDetail("Generated columns cannot be used in COPY.")
		case slices.Contains(columns, column):
			return nil, sqlerr.New(sqlerr.DuplicateColumn, `column "%s" specified more than once`, name)
		default:
			columns = append(columns, column)
		}
	}
	return columns, nil
}

func (s *Session) copyTo(p *statement.Prepared, n *pg.CopyStmt, others []string) (*statement.Result, error) {
	if !p.IsQuery() {
		return nil, sqlerr.Unsupported("COPY of a statement that is not a query")
	}
	if err := s.plan(p); err != nil {
		return nil, err
	}
	if !p.Plan.ReturnsRows {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "COPY query must have a RETURNING clause")
	}
	columns := p.Plan.Columns
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	options, err := copyfmt.ParseOptions(n.Options, false, s.settings.Charset, names, others)
	if err != nil {
		return nil, err
	}
	r, err := s.start(p, statement.Args{})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if s.out.admit(nil) {
		s.client.CopyOut(options.Binary, len(columns))
	}
	w, err := copyfmt.NewWriter(func(data []byte) error { return s.out.data(data, Client.CopyData) }, options)
	if err != nil {
		return nil, err
	}
	fields, buffer := make([][]byte, len(columns)), []byte{}
	err = r.Each(func(row exec.Row) (err error) {
		buffer = buffer[:0]
		for i, column := range columns {
			start := len(buffer)
			if fields[i] = nil; !row[i].IsNull() {
				if buffer, err = appendValue(s.env, options.FieldCharset(), buffer, column.Type, row[i], options.Binary); err != nil {
					return err
				}
				fields[i] = buffer[start:]
			}
		}
		return w.Write(fields)
	})
	if err == nil {
		err = w.Close()
	}
	if err == nil && s.out.admit(nil) {
		s.client.CopyDone()
	}
	return statement.Counted("COPY", r.Count()), err
}

// loader turns the client's data into rows.
type loader struct {
	*copyfmt.Reader
	context *exec.Context
	table   *catalog.Table
	columns []*catalog.Column
	// filter is the WHERE clause, which sees whole, a row of all the table's columns.
	filter *query.Expression
	whole  exec.Row
	batch  []exec.Row
	ended  bool
}

func (s *Session) copyFrom(o *bind.Options, n *pg.CopyStmt, t *catalog.Table, columns []*catalog.Column) (int64, error) {
	options, err := copyfmt.ParseOptions(n.Options, true, s.settings.Charset, namesOf(columns), namesOf(t.Visible()))
	if err != nil {
		return 0, err
	}
	instead := func(trigger *catalog.Trigger) bool {
		return trigger.Timing == catalog.InsteadOf && trigger.Events&catalog.OnInsert != 0
	}
	if t.Kind != catalog.Ordinary && !slices.ContainsFunc(t.Triggers, instead) {
		return 0, sqlerr.New(sqlerr.WrongObjectType, `cannot copy to %s "%s"`, t.Kind, t.Name)
	}
	l := &loader{context: host{s}.Context(), table: t, columns: columns, batch: []exec.Row{make(exec.Row, len(columns))}}
	if n.WhereClause != nil {
		if err := l.prepareFilter(n.WhereClause, o); err != nil {
			return 0, err
		}
	}
	if err := s.beginWrites("COPY FROM", t.Temporary); err != nil {
		return 0, err
	}
	l.Reader = copyfmt.NewReader(s.copyIn(options.Binary, len(columns)), options)
	s.changing = append(s.changing, t)
	count, err := query.Insert(l.context, o, t, columns, l.next)
	s.changing = s.changing[:0]
	if err != nil {
		if l.ended || errors.As(err, new(*lineError)) {
			return 0, err
		}
		return 0, addContext(err, "COPY %s, line %d", t.Name, l.Line)
	}
	return count, nil
}

func (l *loader) prepareFilter(condition *pg.Node, o *bind.Options) (err error) {
	if l.filter, err = query.PrepareExpr(condition, bind.Site{Clause: bind.InCopyWhere, Table: l.table}, o); err != nil {
		return err
	}
	for _, id := range l.filter.Columns {
		if column := l.table.ColumnByID(id); !slices.Contains(l.columns, column) {
			return sqlerr.Unsupported(`a COPY condition on column "%s", which is not being copied,`, column.Name)
		}
	}
	l.whole = make(exec.Row, len(l.table.Columns))
	return nil
}

// lineError is an error that already says where in the data it arose.
type lineError struct{ error }

func (e *lineError) Unwrap() error { return e.error }

// next yields one row at a time, so that an error in storing it can name its line.
func (l *loader) next() ([]exec.Row, error) {
	for row := l.batch[0]; ; {
		fields, err := l.Next()
		if l.ended = errors.Is(err, io.EOF); l.ended {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		for i, column := range l.columns {
			if row[i], err = decodeValue(l.context.Env, l.FieldCharset(), column.Type, column.Mod, fields[i], l.Binary); err != nil {
				return nil, &lineError{addContext(err, "COPY %s, line %d, column %s", l.table.Name, l.Line, column.Name)}
			}
		}
		if keep, err := l.passes(row); keep || err != nil {
			return l.batch, err
		}
	}
}

func (l *loader) passes(row exec.Row) (bool, error) {
	if l.filter == nil {
		return true, nil
	}
	for i, column := range l.columns {
		l.whole[l.table.Position(column.ID)] = row[i]
	}
	v, err := l.filter.Eval(l.context, l.whole, nil)
	return v.Bool(), err
}
