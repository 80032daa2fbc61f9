package plpgsql

import (
	"cmp"
	"strings"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

var levels = map[string]sqlerr.Severity{
	"exception": sqlerr.SeverityError, "warning": sqlerr.SeverityWarning, "notice": sqlerr.SeverityNotice,
	"info": sqlerr.SeverityInfo, "log": sqlerr.SeverityLog, "debug": sqlerr.SeverityDebug,
}

// errorField is a part of an error, by its names in RAISE ... USING and in GET STACKED DIAGNOSTICS.
type errorField struct {
	option, item string
	of           func(*sqlerr.Error) *string
}

var errorFields = []errorField{
	{"errcode", "returned_sqlstate", func(e *sqlerr.Error) *string { return (*string)(&e.Code) }},
	{"message", "message_text", func(e *sqlerr.Error) *string { return &e.Message }},
	{"detail", "pg_exception_detail", func(e *sqlerr.Error) *string { return &e.Detail }},
	{"hint", "pg_exception_hint", func(e *sqlerr.Error) *string { return &e.Hint }},
	{"column", "column_name", func(e *sqlerr.Error) *string { return &e.Column }},
	{"constraint", "constraint_name", func(e *sqlerr.Error) *string { return &e.Constraint }},
	{"datatype", "pg_datatype_name", func(e *sqlerr.Error) *string { return &e.DataType }},
	{"table", "table_name", func(e *sqlerr.Error) *string { return &e.Table }},
	{"schema", "schema_name", func(e *sqlerr.Error) *string { return &e.Schema }},
	{"", "pg_exception_context", func(e *sqlerr.Error) *string { return &e.Context }},
}

func (c *compiler) errorField(match func(errorField) bool) errorField {
	for _, field := range errorFields {
		if match(field) {
			c.next()
			return field
		}
	}
	c.unexpected()
	return errorField{}
}

type raiseOption struct {
	errorField
	value *sqlText
}

// raising is a RAISE statement.
type raising struct {
	severity  sqlerr.Severity
	code      sqlerr.Code
	condition string
	// pieces are the format's text around its placeholders.
	pieces  []string
	args    []*sqlText
	options []raiseOption
}

func (c *compiler) raise() action {
	if c.at(";") {
		return simple(func(f *frame) error {
			if f.handling == nil {
				return sqlerr.New(sqlerr.StackedDiagnosticsAccessedWithoutActiveHandler, "RAISE without parameters cannot be used outside an exception handler")
			}
			again := *f.handling
			f.at = nil // it has its context already
			return &again
		})
	}
	r := &raising{}
	if level, ok := levels[c.peek(0).Name()]; ok && c.peek(0).Kind == parser.Word {
		r.severity = level
		c.next()
	}
	if c.peek(0).Kind == parser.String {
		r.pieces = splitFormat(c.stringLiteral())
		if c.accept(",") {
			r.args = c.expressions("using", ";")
		}
		if len(r.args) != len(r.pieces)-1 {
			c.fail(sqlerr.SyntaxError, "RAISE has %d placeholders and %d parameters", len(r.pieces)-1, len(r.args))
		}
	} else if !c.at("using") {
		r.code, r.condition = c.condition()
	}
	for more := c.accept("using"); more; more = c.accept(",") {
		field := c.errorField(func(field errorField) bool { return c.at(field.option) })
		if !c.acceptAssign() {
			c.unexpected()
		}
		r.options = append(r.options, raiseOption{field, c.expression(",", ";")})
	}
	return simple(r.run)
}

func splitFormat(format string) []string {
	pieces := strings.Split(strings.ReplaceAll(format, "%%", "\x00"), "%")
	for i, piece := range pieces {
		pieces[i] = strings.ReplaceAll(piece, "\x00", "%")
	}
	return pieces
}

func (r *raising) run(f *frame) error {
	e := &sqlerr.Error{Severity: r.severity, Code: r.code}
	for i, piece := range r.pieces {
		if e.Message += piece; i == len(r.args) {
			break
		}
		d, err := f.eval(r.args[i])
		if err != nil {
			return err
		}
		e.Message += f.spell(d, "<NULL>")
	}
	for _, option := range r.options {
		d, err := f.eval(option.value)
		switch {
		case err != nil:
			return err
		case d.IsNull():
			return sqlerr.New(sqlerr.NullValueNotAllowed, "RAISE statement option cannot be null")
		case *option.of(e) != "":
			return sqlerr.Syntax("RAISE option already specified: %s", strings.ToUpper(option.option))
		}
		*option.of(e) = f.spell(d, "")
	}
	written := string(e.Code)
	if code, ok := sqlerr.Condition(written); ok {
		e.Code = code
	} else if written != "" && !validCode(written) {
		return sqlerr.New(sqlerr.UndefinedObject, `unrecognized exception condition "%s"`, written)
	}
	if e.Code == "" {
		e.Code = cmp.Or(defaultCodes[e.Severity], sqlerr.SuccessfulCompletion)
	}
	if r.pieces == nil {
		e.Message = cmp.Or(e.Message, r.condition, written, string(e.Code))
	}
	if e.Severity == sqlerr.SeverityError {
		return e
	}
	f.session.Notice(e)
	return nil
}

var defaultCodes = map[sqlerr.Severity]sqlerr.Code{sqlerr.SeverityError: sqlerr.RaiseException, sqlerr.SeverityWarning: sqlerr.Warning}

func (f *frame) spell(d datum, null string) string {
	if d.IsNull() {
		return null
	}
	return d.of.Text(f.env, d.Value)
}

func (c *compiler) assert() action {
	condition := c.expression(",", ";")
	var message *sqlText
	if c.accept(",") {
		message = c.expression(";")
	}
	return simple(func(f *frame) error {
		if !f.session.Settings().CheckAsserts {
			return nil
		}
		holds, err := f.test(condition)
		var d datum
		if !holds && err == nil && message != nil {
			d, err = f.eval(message)
		}
		if holds || err != nil {
			return err
		}
		return sqlerr.New(sqlerr.AssertFailure, "%s", f.spell(d, "assertion failed"))
	})
}

// diagnostics is GET DIAGNOSTICS.
func (c *compiler) diagnostics() action {
	stacked := !c.accept("current") && c.accept("stacked")
	c.expect("diagnostics")
	var (
		targets []*target
		items   []func(*frame) datum
	)
	for more := true; more; more = c.accept(",") {
		if targets = append(targets, c.target()); !c.acceptAssign() {
			c.unexpected()
		}
		if to := targets[len(targets)-1]; to.takesRow() {
			c.fail(sqlerr.SyntaxError, `"%s" is not a scalar variable`, to.variable.name)
		}
		items = append(items, c.diagnosticsItem(stacked))
	}
	return simple(func(f *frame) error {
		if stacked && f.handling == nil {
			return sqlerr.New(sqlerr.StackedDiagnosticsAccessedWithoutActiveHandler, "GET STACKED DIAGNOSTICS cannot be used outside an exception handler")
		}
		for i, to := range targets {
			if err := f.assign(to, items[i](f)); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *compiler) diagnosticsItem(stacked bool) func(*frame) datum {
	switch {
	case c.accept("pg_context"):
		return func(f *frame) datum {
			var lines []string
			for ; f != nil; f = f.caller {
				lines = append(lines, f.context())
			}
			return datum{types.NewText(strings.Join(lines, "\n")), types.Text}
		}
	case !stacked:
		c.expect("row_count")
		return func(f *frame) datum { return datum{types.NewInt(f.rowCount), types.Int8} }
	}
	field := c.errorField(func(field errorField) bool { return c.at(field.item) })
	return func(f *frame) datum { return datum{types.NewText(*field.of(f.handling)), types.Text} }
}
