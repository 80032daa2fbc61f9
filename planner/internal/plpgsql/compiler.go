package plpgsql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

const maxNesting = 500

// compiler reads one body. It gives up by panicking with a compileError, which Compile catches.
type compiler struct {
	fn       *Function
	source   string
	tokens   []parser.Token
	pos      int
	resolver *catalog.Resolver
	// names is the innermost of the names in scope.
	names   *name
	nesting int
	// counted is an offset, and newlines how many come before it.
	counted, newlines int
}

type compileError struct{ err *sqlerr.Error }

func (c *compiler) check(err error) {
	if err != nil {
		panic(compileError{sqlerr.From(err)})
	}
}

func (c *compiler) fail(code sqlerr.Code, format string, args ...any) {
	c.check(sqlerr.New(code, format, args...))
}

func (c *compiler) unexpected() { c.check(parser.UnexpectedToken(c.peek(0))) }

func (c *compiler) peek(n int) parser.Token { return c.tokens[min(c.pos+n, len(c.tokens)-1)] }

func (c *compiler) next() parser.Token {
	t := c.peek(0)
	c.pos = min(c.pos+1, len(c.tokens)-1)
	return t
}

func (c *compiler) line() int {
	if start := c.peek(0).Start; start > c.counted {
		c.counted, c.newlines = start, c.newlines+strings.Count(c.source[c.counted:start], "\n")
	}
	return c.newlines + 1
}

// at reports whether the next token is one of some keywords and symbols.
func (c *compiler) at(texts ...string) bool { return slices.ContainsFunc(texts, c.peek(0).Is) }

// accept consumes a sequence of keywords and symbols, or nothing.
func (c *compiler) accept(texts ...string) bool {
	for i, text := range texts {
		if !c.peek(i).Is(text) {
			return false
		}
	}
	c.pos += len(texts)
	return true
}

func (c *compiler) expect(texts ...string) {
	for _, text := range texts {
		if !c.accept(text) {
			c.unexpected()
		}
	}
}

func (c *compiler) identifier() string {
	if !c.peek(0).IsName() {
		c.unexpected()
	}
	return c.next().Name()
}

// acceptAssign consumes := or =. A sign or an operator that follows without a space is left to be read.
func (c *compiler) acceptAssign() bool {
	if t := &c.tokens[c.pos]; t.Kind == parser.Operator && len(t.Text) > 1 && t.Text[0] == '=' {
		t.Text, t.Start = t.Text[1:], t.Start+1
		return true
	}
	return c.accept(":=") || c.accept("=")
}

func (c *compiler) stringLiteral() string {
	if c.peek(0).Kind != parser.String {
		c.unexpected()
	}
	node, err := parser.ParseExpr(c.next().Text)
	c.check(err)
	text, _ := parser.Constant(node)
	return text
}

// until returns the text up to the first of some tokens that is outside brackets and CASE.
func (c *compiler) until(stops ...string) string {
	start, end := c.peek(0).Start, c.peek(0).Start
	// A keyword after a dot or AS is only a name.
	keyword := func(word string) bool { return c.at(word) && !c.tokens[c.pos-1].Is(".") && !c.tokens[c.pos-1].Is("as") }
	atomic := false
	for depth := 0; depth > 0 || !c.at(stops...) || c.tokens[c.pos-1].Is("."); end = c.next().End() {
		switch {
		case c.peek(0).Kind == parser.EOF || c.at(";") && !atomic:
			c.unexpected()
		case keyword("begin") && c.peek(1).Is("atomic"):
			atomic = true
			depth++
		case c.at("(", "[") || keyword("case"):
			depth++
		case c.at(")", "]") || keyword("end"):
			if depth--; depth < 0 {
				c.unexpected()
			}
		}
	}
	return c.source[start:end]
}

var precedences = map[string]bind.Precedence{"error": bind.Ambiguous, "use_variable": bind.VariableFirst, "use_column": bind.ColumnFirst}

func (c *compiler) function() {
	fn := c.fn
	for fn.precedence = precedences[fn.Conflict]; c.accept("#"); {
		switch option, value := c.identifier(), c.identifier(); option {
		case "variable_conflict":
			var known bool
			if fn.precedence, known = precedences[value]; !known {
				c.fail(sqlerr.SyntaxError, `unrecognized variable_conflict option "%s"`, value)
			}
		case "print_strict_params": // it only adds to a message
		default:
			c.check(sqlerr.Unsupported("the compiler option #%s", option))
		}
	}
	c.openScope(fn.Name, false)
	for i, p := range fn.Params {
		v := c.newVariable("$"+strconv.Itoa(i+1), p.Type, types.NoMod)
		if fn.paramTypes = append(fn.paramTypes, p.Type); p.Name != "" {
			if c.names.local(p.Name) != nil {
				c.fail(sqlerr.InvalidFunctionDefinition, `parameter name "%s" used more than once`, p.Name)
			}
			c.bind(p.Name, v)
		}
		if p.Output {
			fn.outputs = append(fn.outputs, v)
		}
	}
	for _, p := range fn.Implicit {
		c.newVariable(p.Name, p.Type, types.NoMod)
	}
	if fn.Polymorphic {
		c.newVariable("$0", fn.Result, types.NoMod)
	}
	fn.found = c.newVariable("found", types.Bool, types.NoMod)
	fn.body = c.block(c.label())
	if c.accept(";"); c.peek(0).Kind != parser.EOF {
		c.unexpected()
	}
}

// statements reads a list of statements up to one of the keywords that end it.
func (c *compiler) statements(ends ...string) action {
	if c.nesting++; c.nesting > maxNesting {
		c.fail(sqlerr.StatementTooComplex, "stack depth limit exceeded")
	}
	var (
		actions   []action
		positions []*position
	)
	for !c.at(ends...) {
		at := &position{line: c.line(), what: "assignment"}
		if !c.atAssignment() {
			at.what = describe(c.peek(0))
		}
		actions, positions = append(actions, c.statement()), append(positions, at)
		c.expect(";")
	}
	c.nesting--
	return func(f *frame) (flow, error) {
		outer := f.at
		for i, do := range actions {
			f.at = positions[i]
			if next, err := do(f); err != nil || next.kind != onward {
				return next, err
			}
		}
		f.at = outer
		return flow{}, nil
	}
}

func describe(first parser.Token) string {
	switch word := strings.ToUpper(first.Text); word {
	case "DECLARE", "BEGIN", "<<":
		return "statement block"
	case "IF", "CASE", "LOOP", "WHILE", "FOR", "FOREACH", "EXIT", "CONTINUE", "RETURN", "RAISE", "ASSERT", "EXECUTE",
		"PERFORM", "CALL", "DO", "OPEN", "FETCH", "MOVE", "CLOSE", "COMMIT", "ROLLBACK":
		return word
	case "GET":
		return "GET DIAGNOSTICS"
	}
	return "SQL statement"
}

func (c *compiler) statement() action {
	label := c.label()
	switch {
	case c.at("declare", "begin"):
		return c.block(label)
	case c.at("loop", "while", "for", "foreach"):
		return c.loop(label)
	case label != "" || c.peek(0).Kind == parser.EOF:
		c.unexpected()
	case c.atAssignment():
		return c.assignment()
	case c.accept("if"):
		return c.ifStatement()
	case c.accept("case"):
		return c.caseStatement()
	case c.at("exit", "continue"):
		return c.jump()
	case c.accept("return"):
		return c.returnStatement()
	case c.accept("raise"):
		return c.raise()
	case c.accept("assert"):
		return c.assert()
	case c.accept("get"):
		return c.diagnostics()
	case c.accept("execute"):
		return c.execute()
	case c.accept("perform"):
		return c.perform()
	case c.at("call", "do"):
		return c.call()
	case c.at("commit", "rollback"):
		return c.endTransaction()
	case c.accept("open"):
		return c.open()
	case c.at("fetch", "move"):
		return c.fetch()
	case c.accept("close"):
		return c.close()
	case c.accept("null"):
		return simple(func(*frame) error { return nil })
	case c.at("end"):
		c.unexpected()
	}
	return c.sqlStatement()
}
