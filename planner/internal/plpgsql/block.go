package plpgsql

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (c *compiler) block(label string) action {
	scope, at := c.openScope(label, false), &position{c.line(), "statement block local variable initialization"}
	var initializers []func(*frame) error
	if c.at("declare") {
		for !c.at("begin") {
			if !c.accept("declare") {
				initializers = append(initializers, c.declaration())
				c.expect(";")
			}
		}
	}
	c.expect("begin")
	body := c.statements("exception", "end")
	if c.accept("exception") {
		body = c.handlers(body)
	}
	c.expect("end")
	c.endLabel(label)
	c.closeScope(scope)
	return func(f *frame) (flow, error) {
		f.at = at
		for _, initialize := range initializers {
			if err := initialize(f); err != nil {
				return flow{}, err
			}
		}
		next, err := body(f)
		if next.to == scope {
			next = flow{}
		}
		return next, err
	}
}

// declaration reads one declaration, and returns what gives the variable its first value.
func (c *compiler) declaration() func(*frame) error {
	text := c.identifier()
	if c.names.local(text) != nil {
		c.fail(sqlerr.SyntaxError, `duplicate declaration of "%s"`, text)
	}
	if hidden, _ := c.names.find([]string{text}); hidden != nil {
		c.fn.shadowing = append(c.fn.shadowing, text)
	}
	if c.accept("alias", "for") {
		v, tokens := c.peekVariable()
		if v == nil {
			c.fail(sqlerr.UndefinedObject, `variable "%s" does not exist`, c.peek(0).Text)
		}
		c.pos += tokens
		c.bind(text, v)
		return func(*frame) error { return nil }
	}
	if c.at("cursor", "scroll", "no") {
		return c.cursorDeclaration(text)
	}
	constant := c.accept("constant")
	of, mod := c.dataType(";", ":=", "=", "default", "not", "collate")
	if c.accept("collate") {
		if !of.Collatable() {
			c.fail(sqlerr.DatatypeMismatch, "collations are not supported by type %s", of)
		}
		var err error
		of, err = of.Collate(c.identifier())
		c.check(err)
	}
	v := c.allocate(text, of, mod)
	v.constant, v.notNull = constant, c.accept("not", "null")
	var initial *sqlText
	if c.accept("default") || c.acceptAssign() {
		initial = c.expression(";")
	} else if v.notNull {
		c.fail(sqlerr.NullValueNotAllowed, `variable "%s" must have a default value, since it's declared NOT NULL`, text)
	}
	c.bind(text, v)
	to := &target{variable: v}
	return func(f *frame) error {
		if f.values[v.slot] = types.Null; initial != nil {
			return f.assignFrom(to, initial)
		}
		return f.assign(to, datum{of: types.Unknown}) // a domain may refuse it
	}
}

func (c *compiler) dataType(stops ...string) (*types.Type, int32) {
	parts := c.dottedName()
	if after := 2*len(parts) - 1; parts != nil && c.peek(after).Is("%") {
		if c.pos += after + 1; c.accept("rowtype") {
			schema, name, err := c.resolver.Split(parts)
			c.check(err)
			t, err := c.resolver.Table(schema, name)
			c.check(err)
			return t.RowType, types.NoMod
		}
		c.expect("type")
		return c.typeOf(parts)
	}
	name, err := parser.ParseTypeName(c.until(stops...))
	c.check(err)
	t, mod, err := c.resolver.TypeName(name)
	c.check(err)
	if t.Kind == types.KindPseudo && t != types.Record {
		c.fail(sqlerr.FeatureNotSupported, "a variable has pseudo-type %s", t)
	}
	return t, mod
}

// typeOf resolves name%TYPE, for a variable, a field of one, or a column.
func (c *compiler) typeOf(parts []string) (*types.Type, int32) {
	v, n := c.names.find(parts)
	if v != nil && n == len(parts) {
		return v.of, v.mod
	}
	last := len(parts) - 1
	var row *types.Type
	if v != nil {
		row = v.of
	} else if last > 0 {
		schema, name, err := c.resolver.Split(parts[:last])
		c.check(err)
		if t, err := c.resolver.Table(schema, name); err == nil {
			row = t.RowType
		}
	}
	if row == nil || row.FieldIndex(parts[last]) < 0 {
		c.fail(sqlerr.SyntaxError, `invalid type name "%s%%TYPE"`, strings.Join(parts, "."))
	}
	field := row.Base().Fields[row.FieldIndex(parts[last])]
	return field.Type, field.Mod
}

// others stands for the condition OTHERS.
const others sqlerr.Code = ""

type handler struct {
	conditions []sqlerr.Code
	body       action
}

func (h handler) catches(code sqlerr.Code) bool {
	return slices.ContainsFunc(h.conditions, func(condition sqlerr.Code) bool {
		if condition == others {
			return code != sqlerr.QueryCanceled && code != sqlerr.AssertFailure
		}
		return condition == code || condition == code.Class()
	})
}

func validCode(text string) bool {
	return len(text) == 5 && strings.Trim(text, "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}

// condition reads the name of a condition or a SQLSTATE, and returns the code and how it was written.
func (c *compiler) condition() (sqlerr.Code, string) {
	if c.accept("sqlstate") {
		text := c.stringLiteral()
		if !validCode(text) {
			c.fail(sqlerr.SyntaxError, "invalid SQLSTATE code")
		}
		return sqlerr.Code(text), text
	}
	text := c.identifier()
	code, ok := sqlerr.Condition(text)
	if !ok {
		c.fail(sqlerr.UndefinedObject, `unrecognized exception condition "%s"`, text)
	}
	return code, text
}

func (c *compiler) handlers(body action) action {
	state, message := c.newVariable("sqlstate", types.Text, types.NoMod), c.newVariable("sqlerrm", types.Text, types.NoMod)
	state.constant, message.constant = true, true
	var handlers []handler
	for c.expect("when"); len(handlers) == 0 || c.accept("when"); {
		var h handler
		for more := true; more; more = c.accept("or") {
			code := others
			if !c.accept("others") {
				code, _ = c.condition()
			}
			h.conditions = append(h.conditions, code)
		}
		c.expect("then")
		h.body = c.statements("when", "end")
		handlers = append(handlers, h)
	}
	return func(f *frame) (next flow, err error) {
		caught, err := f.session.Attempt(func() (err error) {
			next, err = body(f)
			return f.locate(err)
		})
		if caught == nil || err != nil {
			return next, err
		}
		i := slices.IndexFunc(handlers, func(h handler) bool { return h.catches(caught.Code) })
		if i < 0 {
			return flow{}, caught
		}
		f.values[state.slot], f.values[message.slot] = types.NewText(string(caught.Code)), types.NewText(caught.Message)
		outer := f.handling
		f.handling = caught
		defer func() { f.handling = outer }()
		return handlers[i].body(f)
	}
}
