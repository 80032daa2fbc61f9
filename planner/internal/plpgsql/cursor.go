package plpgsql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// boundCursor is the query that a cursor variable was declared with, or that OPEN gives it.
type boundCursor struct {
	query            *source
	params           []*variable
	scroll, noScroll bool
}

func (c *compiler) scrolling() *boundCursor {
	return &boundCursor{noScroll: c.accept("no", "scroll"), scroll: c.accept("scroll")}
}

func (c *compiler) cursorDeclaration(text string) func(*frame) error {
	b := c.scrolling()
	c.expect("cursor")
	scope := c.openScope(text, false)
	if c.accept("(") {
		for more := true; more; more = c.accept(",") {
			param := c.identifier()
			of, mod := c.dataType(",", ")")
			b.params = append(b.params, c.newVariable(param, of, mod))
		}
		c.expect(")")
	}
	if !c.accept("is") {
		c.expect("for")
	}
	b.query = &source{static: c.sql(c.until(";"))}
	c.closeScope(scope)
	v := c.newVariable(text, types.RefCursor, types.NoMod)
	v.cursor = b
	return func(f *frame) error {
		f.values[v.slot] = types.NewText(text)
		return nil
	}
}

func (c *compiler) cursorVariable() *variable {
	v := c.variable()
	if v.of != types.RefCursor {
		c.fail(sqlerr.DatatypeMismatch, `variable "%s" must be of type cursor or refcursor`, v.name)
	}
	return v
}

// cursorArgs reads the arguments of a bound cursor, and returns them in the order of its parameters.
func (c *compiler) cursorArgs(v *variable) []*sqlText {
	params := v.cursor.params
	if c.accept("(") != (params != nil) {
		c.fail(sqlerr.SyntaxError, `cursor "%s" takes %d arguments`, v.name, len(params))
	}
	args := make([]*sqlText, len(params))
	for i := range params {
		at := i
		if c.peek(1).Is(":=") {
			text := c.identifier()
			c.expect(":=")
			if at = slices.IndexFunc(params, func(p *variable) bool { return p.name == text }); at < 0 {
				c.fail(sqlerr.SyntaxError, `cursor "%s" has no argument named "%s"`, v.name, text)
			}
		}
		if args[at] != nil {
			c.fail(sqlerr.SyntaxError, `value for parameter "%s" of cursor "%s" specified more than once`, params[at].name, v.name)
		}
		if args[at] = c.expression(",", ")"); i < len(params)-1 {
			c.expect(",")
		} else {
			c.expect(")")
		}
	}
	return args
}

func (c *compiler) open() action {
	v := c.cursorVariable()
	b, args := v.cursor, []*sqlText(nil)
	if b != nil {
		args = c.cursorArgs(v)
	} else {
		b = c.scrolling()
		c.expect("for")
		b.query = c.querySource(";")
	}
	return simple(func(f *frame) error {
		_, err := f.open(v, b, args)
		return err
	})
}

func (f *frame) open(v *variable, b *boundCursor, args []*sqlText) (*statement.Cursor, error) {
	for i, arg := range args {
		if err := f.assignFrom(&target{variable: b.params[i]}, arg); err != nil {
			return nil, err
		}
	}
	if b.query.static != nil {
		b.query.static.prepared.Cursor = true
	}
	p, values, err := f.queryOf(b.query)
	if err != nil {
		return nil, err
	}
	cursor := &statement.Cursor{Name: f.values[v.slot].Str(), Scroll: b.scroll, NoScroll: b.noScroll}
	if cursor.Name == "" && v.constant {
		return nil, sqlerr.New(sqlerr.ErrorInAssignment, `variable "%s" is declared CONSTANT`, v.name)
	}
	p.Cursor = true
	if err := f.session.OpenCursor(cursor, p, values); err != nil {
		return nil, err
	}
	f.values[v.slot] = types.NewText(cursor.Name)
	return cursor, nil
}

func (c *compiler) cursorLoop(text string) iterator {
	v := c.cursorVariable()
	if v.cursor == nil {
		c.fail(sqlerr.SyntaxError, "cursor FOR loop must use a bound cursor variable")
	}
	args := c.cursorArgs(v)
	targets := []*target{{variable: c.newVariable(text, types.Record, types.NoMod)}}
	return func(f *frame, pass func() bool) error {
		before := f.values[v.slot]
		cursor, err := f.open(v, v.cursor, args)
		if err != nil {
			return err
		}
		defer func() {
			f.session.Cursors().CloseIf(func(open *statement.Cursor) bool { return open == cursor })
			f.values[v.slot] = before
		}()
		// The body may commit, and then the cursor must go on.
		cursor.Hold = !f.session.Atomic()
		r, err := cursor.Fetch(pg.FetchDirection_FETCH_FORWARD, statement.All, false)
		if err != nil {
			return err
		}
		// One row at a time, so that WHERE CURRENT OF finds the row of this pass.
		return f.eachRow(r, targets, statement.RowType(r.Columns), 1, pass)
	}
}

// movement is the direction of FETCH or MOVE. Its count is an expression, or else fixed.
type movement struct {
	direction pg.FetchDirection
	fixed     int64
	count     *sqlText
	many      bool
}

func (c *compiler) movement() (m movement) {
	m = movement{direction: pg.FetchDirection_FETCH_FORWARD, fixed: 1}
	counted := false
	switch v, tokens := c.peekVariable(); {
	case c.at("from", "in") || c.accept("next"):
	case v != nil && !c.peek(tokens).Is("from") && !c.peek(tokens).Is("in") && v.of == types.RefCursor:
		return m
	case c.accept("prior"):
		m.direction = pg.FetchDirection_FETCH_BACKWARD
	case c.accept("first"):
		m.direction = pg.FetchDirection_FETCH_ABSOLUTE
	case c.accept("last"):
		m.direction, m.fixed = pg.FetchDirection_FETCH_ABSOLUTE, -1
	case c.accept("absolute"):
		m.direction, counted = pg.FetchDirection_FETCH_ABSOLUTE, true
	case c.accept("relative"):
		m.direction, counted = pg.FetchDirection_FETCH_RELATIVE, true
	default:
		if !c.accept("forward") && c.accept("backward") {
			m.direction = pg.FetchDirection_FETCH_BACKWARD
		}
		if m.many = !c.at("from", "in"); c.accept("all") {
			m.fixed = statement.All
		} else {
			counted = m.many
		}
	}
	if counted {
		m.count = c.expression("from", "in")
	}
	if !c.accept("from") {
		c.expect("in")
	}
	return m
}

func (f *frame) cursorOf(v *variable) (*statement.Cursor, error) {
	if f.values[v.slot].IsNull() {
		return nil, sqlerr.New(sqlerr.NullValueNotAllowed, `cursor variable "%s" is null`, v.name)
	}
	return f.session.Cursors().Get(f.values[v.slot].Str())
}

func (c *compiler) fetch() action {
	isMove := c.next().Is("move")
	m, v := c.movement(), c.cursorVariable()
	var to into
	if !isMove {
		c.expect("into")
		if to.targets = c.targets(); m.many {
			c.fail(sqlerr.FeatureNotSupported, "FETCH statement cannot return multiple rows")
		}
	}
	return simple(func(f *frame) error {
		cursor, err := f.cursorOf(v)
		if err != nil {
			return err
		}
		count := types.NewInt(m.fixed)
		if m.count != nil {
			if count, err = f.evalRequired(m.count, types.Int4, "relative or absolute cursor position"); err != nil {
				return err
			}
		}
		r, err := cursor.Fetch(m.direction, count.Int(), isMove)
		if err != nil {
			return err
		}
		if !isMove {
			var rows []exec.Row
			if rows, err = r.Next(1); err == nil {
				err = f.assignRecord(to.targets, recordOf(to.of(r.Columns), slices.Concat(rows...)))
			}
		}
		f.rowCount = r.Count()
		f.setFound(f.rowCount > 0)
		return err
	})
}

func (c *compiler) close() action {
	v := c.cursorVariable()
	return simple(func(f *frame) error {
		cursor, err := f.cursorOf(v)
		if err != nil {
			return err
		}
		return f.session.Cursors().Close(cursor.Name)
	})
}
