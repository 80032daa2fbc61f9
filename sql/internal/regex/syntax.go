package regex

import (
	"slices"
	"strings"
	"unicode"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

type op uint8

const (
	opChar     op = iota // one character that passes test
	opAssert             // no characters, at a place that passes holds
	opLook               // no characters, where the one part does or does not match
	opSequence           // with no parts, the empty string
	opChoice
	opRepeat
	opGroup
	opBackref
)

type preference uint8

const (
	indifferent preference = iota
	longest
	shortest
)

const unbounded = -1

// node is a part of an expression.
type node struct {
	op       op
	parts    []*node
	test     func(rune) bool
	holds    func(before, after rune) bool // either is noRune at an end of the text
	min, max int
	group    int
	behind   bool
	negate   bool
	prefers  preference
	// messy is set if there is a group or a back reference within, so that it must be dissected.
	messy bool
	// entry and exit are the states of the automaton between which the node's first copy lies.
	entry, exit int
}

const noRune rune = -1

func compound(op op, parts ...*node) *node {
	n := &node{op: op, parts: parts}
	for _, part := range slices.Backward(parts) {
		if n.messy = n.messy || part.messy; part.prefers != indifferent {
			n.prefers = part.prefers
		}
	}
	return n
}

// Options are the letters that may be given as flags, or in (?...) at the start of an expression.
type Options struct {
	IgnoreCase bool
	lineDot    bool // a dot or a negated class does not match a newline
	lineAnchor bool // ^ and $ match at newlines
	expanded   bool // white space and comments are ignored
	flavour    byte // 'q' for a literal, 'e' for POSIX extended, 'b' for POSIX basic
}

// Set applies an option letter, and reports whether it is one.
func (o *Options) Set(letter rune) bool {
	switch letter {
	case 'i', 'c':
		o.IgnoreCase = letter == 'i'
	case 'x', 't':
		o.expanded = letter == 'x'
	case 'm', 'n', 'p', 'w', 's':
		o.lineDot, o.lineAnchor = letter != 'w' && letter != 's', letter != 'p' && letter != 's'
	case 'q', 'e', 'b':
		o.flavour = byte(letter)
	default:
		return false
	}
	return true
}

// The limits of an expression.
const (
	maxRepeat = 255
	maxDepth  = 500
	maxStates = 1 << 18
)

// parser reads an expression. After a fault it finds no more input, so its loops end.
type parser struct {
	Options
	rest    []rune
	closed  []bool // for each group begun, whether it has ended
	depth   int
	looking int // the depth of lookaround, where parentheses do not capture
	copies  int
	backref bool
	err     error
}

func errInvalid(problem string) error {
	return sqlerr.New(sqlerr.InvalidRegularExpression, "invalid regular expression: %s", problem)
}

func (p *parser) fail(problem string) *node {
	if p.rest = nil; p.err == nil {
		p.err = errInvalid(problem)
	}
	return compound(opSequence)
}

func (p *parser) peek(i int) rune {
	if i < len(p.rest) {
		return p.rest[i]
	}
	return noRune
}

func (p *parser) next() rune {
	r := p.peek(0)
	p.rest = p.rest[min(1, len(p.rest)):]
	return r
}

func (p *parser) accept(s string) bool {
	for i, r := range s {
		if p.peek(i) != r {
			return false
		}
	}
	p.rest = p.rest[len(s):]
	return true
}

func (p *parser) skipPast(end rune) {
	for len(p.rest) > 0 {
		if p.next() == end {
			return
		}
	}
}

func (p *parser) skipComments() {
	for {
		switch {
		case p.expanded && unicode.IsSpace(p.peek(0)):
			p.next()
		case p.expanded && p.peek(0) == '#':
			p.skipPast('\n')
		case p.flavour == 0 && p.accept("(?#"):
			p.skipPast(')')
		default:
			return
		}
	}
}

func (p *parser) expression() *node {
	if p.flavour != 'q' && p.accept("***=") {
		p.flavour = 'q'
	} else if p.flavour != 'q' && p.accept("***:") {
		p.flavour = 0
	}
	if p.flavour == 0 && unicode.IsLetter(p.peek(2)) && p.accept("(?") {
		for !p.accept(")") {
			if !p.Set(p.next()) {
				return p.fail("invalid embedded option")
			}
		}
	}
	switch p.flavour {
	case 'b':
		p.rest, p.flavour = fromBasic(p.rest), 0
	case 'q':
		literal := compound(opSequence)
		for _, r := range p.rest {
			literal.parts = append(literal.parts, p.literal(r))
		}
		return literal
	}
	n := p.choice()
	if len(p.rest) > 0 {
		return p.fail("parentheses () not balanced")
	}
	return n
}

func (p *parser) choice() *node {
	branches := []*node{p.sequence()}
	for p.accept("|") {
		branches = append(branches, p.sequence())
	}
	if len(branches) == 1 {
		return branches[0]
	}
	n := compound(opChoice, branches...)
	n.prefers = longest
	return n
}

func (p *parser) sequence() *node {
	var parts []*node
	for p.skipComments(); len(p.rest) > 0 && p.peek(0) != '|' && p.peek(0) != ')'; p.skipComments() {
		atom := p.atom()
		if p.skipComments(); atom.op != opAssert && atom.op != opLook {
			atom = p.quantified(atom)
		}
		parts = append(parts, atom)
	}
	return compound(opSequence, parts...)
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func (p *parser) atom() *node {
	switch {
	case p.accept("[[:<:]]"):
		return assertion('m')
	case p.accept("[[:>:]]"):
		return assertion('M')
	}
	lines := p.lineAnchor
	switch r := p.next(); {
	case r == '(':
		return p.parenthesized()
	case r == '[':
		return p.bracket()
	case r == '.':
		return p.complement(func(rune) bool { return false })
	case r == '^':
		return &node{op: opAssert, holds: func(before, _ rune) bool { return before == noRune || lines && before == '\n' }}
	case r == '$':
		return &node{op: opAssert, holds: func(_, after rune) bool { return after == noRune || lines && after == '\n' }}
	case r == '\\':
		return p.escape()
	case strings.ContainsRune("*+?", r) || r == '{' && isDigit(p.peek(0)):
		return p.fail("quantifier operand invalid")
	default:
		return p.literal(r)
	}
}

func (p *parser) parenthesized() *node {
	if p.depth++; p.depth > maxDepth {
		return p.fail("regular expression is too complex")
	}
	var n *node
	if behind := p.flavour == 0 && p.peek(0) == '?' && p.peek(1) == '<'; p.flavour == 0 && p.accept("?:") {
		n = compound(opSequence, p.choice())
	} else if negate := p.flavour == 0 && (p.accept("?!") || p.accept("?<!")); negate || p.flavour == 0 && (p.accept("?=") || p.accept("?<=")) {
		p.looking++
		n = &node{op: opLook, parts: []*node{p.choice()}, behind: behind, negate: negate}
		p.looking--
	} else if p.looking > 0 {
		n = compound(opSequence, p.choice())
	} else {
		p.closed = append(p.closed, false)
		group := len(p.closed)
		n = compound(opGroup, p.choice())
		n.group, n.messy, p.closed[group-1] = group, true, true
	}
	if p.depth--; !p.accept(")") {
		return p.fail("parentheses () not balanced")
	}
	return n
}

func (p *parser) quantified(atom *node) *node {
	low, high, exact := 0, unbounded, false
	switch {
	case p.accept("*"):
	case p.accept("+"):
		low = 1
	case p.accept("?"):
		high = 1
	case isDigit(p.peek(1)) && p.accept("{"):
		low = p.number(10, 4)
		if exact = !p.accept(","); exact {
			high = low
		} else if isDigit(p.peek(0)) {
			high = p.number(10, 4)
		}
		if len(p.rest) == 0 {
			return p.fail("braces {} not balanced")
		} else if !p.accept("}") || max(low, high) > maxRepeat || high != unbounded && high < low {
			return p.fail("invalid repetition count(s)")
		}
	default:
		return atom
	}
	prefers := longest
	if p.flavour == 0 && p.accept("?") {
		prefers = shortest
	}
	if exact {
		prefers = atom.prefers
	}
	repeat := func(part *node, low, high int) *node {
		return &node{op: opRepeat, parts: []*node{part}, min: low, max: high, prefers: prefers, messy: part.messy && high != 0}
	}
	if !atom.messy || low == 0 || atom.has(opBackref) {
		return repeat(atom, low, high)
	}
	// Only the last repetition captures, so the others need no dissecting.
	return compound(opSequence, repeat(p.withoutGroups(atom), low-1, max(high-1, unbounded)), atom)
}

func (n *node) has(op op) bool {
	return n.op == op || slices.ContainsFunc(n.parts, func(part *node) bool { return part.has(op) })
}

func (p *parser) withoutGroups(n *node) *node {
	if p.copies++; p.copies > maxStates {
		return p.fail("regular expression is too complex")
	}
	plain := *n
	plain.messy, plain.parts = false, nil
	for _, part := range n.parts {
		plain.parts = append(plain.parts, p.withoutGroups(part))
	}
	return &plain
}
