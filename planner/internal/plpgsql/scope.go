package plpgsql

import (
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// variable is a slot of a frame. One of type record takes the shape of whatever row it is given.
type variable struct {
	name              string
	slot              int
	of                *types.Type
	mod               int32
	constant, notNull bool
	// cursor is set for one that was declared with its query.
	cursor *boundCursor
}

// name is a link in the chain of names in scope: a variable, or else the start of a block or a loop.
type name struct {
	outer    *name
	text     string
	variable *variable
	isLoop   bool
}

// local finds a variable of the innermost scope.
func (n *name) local(text string) *variable {
	for ; n.variable != nil; n = n.outer {
		if n.text == text {
			return n.variable
		}
	}
	return nil
}

// find returns the variable that a dotted name begins with, and how many of its parts spell it.
func (n *name) find(parts []string) (*variable, int) {
	for n != nil {
		if v := n.local(parts[0]); v != nil && (len(parts) == 1 || v.of.IsRow()) {
			return v, 1
		}
		start := n
		for start.variable != nil {
			start = start.outer
		}
		if len(parts) > 1 && start.text == parts[0] {
			if v := n.local(parts[1]); v != nil && (len(parts) == 2 || v.of.IsRow()) {
				return v, 2
			}
		}
		n = start.outer
	}
	return nil, 0
}

func (c *compiler) openScope(label string, isLoop bool) *name {
	c.names = &name{outer: c.names, text: label, isLoop: isLoop}
	return c.names
}

func (c *compiler) closeScope(scope *name) { c.names = scope.outer }

func (c *compiler) bind(text string, v *variable) {
	c.names = &name{outer: c.names, text: text, variable: v}
}

func (c *compiler) allocate(text string, of *types.Type, mod int32) *variable {
	c.fn.slots++
	return &variable{name: text, slot: c.fn.slots - 1, of: of, mod: mod}
}

func (c *compiler) newVariable(text string, of *types.Type, mod int32) *variable {
	v := c.allocate(text, of, mod)
	c.bind(text, v)
	return v
}

func (c *compiler) label() string {
	if !c.accept("<<") {
		return ""
	}
	label := c.identifier()
	c.expect(">>")
	return label
}

func (c *compiler) endLabel(label string) {
	if c.peek(0).IsName() {
		if end := c.identifier(); end != label {
			c.fail(sqlerr.SyntaxError, `end label "%s" differs from block's label "%s"`, end, label)
		}
	}
}

// dottedName returns the parts of the name that comes next, without consuming it.
func (c *compiler) dottedName() (parts []string) {
	for i := 0; c.peek(i).IsName() || i == 0 && c.peek(i).Kind == parser.Param; i += 2 {
		if parts = append(parts, c.peek(i).Name()); !c.peek(i + 1).Is(".") {
			break
		}
	}
	return parts
}

// peekVariable returns the variable that comes next, or nil, and the number of tokens that spell it.
func (c *compiler) peekVariable() (*variable, int) {
	parts := c.dottedName()
	if parts == nil {
		return nil, 0
	}
	v, n := c.names.find(parts)
	return v, 2*n - 1
}

func (c *compiler) variable() *variable {
	v, tokens := c.peekVariable()
	if v == nil {
		c.fail(sqlerr.SyntaxError, `"%s" is not a known variable`, c.peek(0).Text)
	}
	c.pos += tokens
	return v
}
