package regex

import (
	"slices"
	"strings"
	"unicode"
)

func isAlnum(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
func isWord(r rune) bool  { return r == '_' || isAlnum(r) }

var namedClasses = map[string]func(rune) bool{
	"alnum": isAlnum, "alpha": unicode.IsLetter, "cntrl": unicode.IsControl, "digit": isDigit, "word": isWord,
	"lower": unicode.IsLower, "upper": unicode.IsUpper, "print": unicode.IsPrint, "space": unicode.IsSpace,
	"ascii":  func(r rune) bool { return r <= unicode.MaxASCII },
	"blank":  func(r rune) bool { return r == ' ' || r == '\t' },
	"graph":  func(r rune) bool { return unicode.IsPrint(r) && r != ' ' },
	"punct":  func(r rune) bool { return unicode.IsPunct(r) || unicode.IsSymbol(r) },
	"xdigit": func(r rune) bool { return unicode.Is(unicode.ASCII_Hex_Digit, r) },
}

// shorthand returns the class that \d, \s, \w or one of their capitals stands for, or nil.
func shorthand(letter rune) func(rune) bool {
	test := map[rune]func(rune) bool{'d': isDigit, 's': unicode.IsSpace, 'w': isWord}[unicode.ToLower(letter)]
	if test == nil || unicode.IsLower(letter) {
		return test
	}
	return func(r rune) bool { return !test(r) }
}

// assertion returns what \A, \Z, \m, \M, \y or \Y stands for, or nil.
func assertion(letter rune) *node {
	holds := map[rune]func(before, after rune) bool{
		'A': func(before, _ rune) bool { return before == noRune },
		'Z': func(_, after rune) bool { return after == noRune },
		'm': func(before, after rune) bool { return !isWord(before) && isWord(after) },
		'M': func(before, after rune) bool { return isWord(before) && !isWord(after) },
		'y': func(before, after rune) bool { return isWord(before) != isWord(after) },
		'Y': func(before, after rune) bool { return isWord(before) == isWord(after) },
	}[letter]
	if holds == nil {
		return nil
	}
	return &node{op: opAssert, holds: holds}
}

func (p *parser) folded(test func(rune) bool) func(rune) bool {
	if !p.IgnoreCase {
		return test
	}
	return func(r rune) bool { return test(r) || test(unicode.ToLower(r)) || test(unicode.ToUpper(r)) }
}

func (p *parser) literal(c rune) *node {
	return &node{op: opChar, test: p.folded(func(r rune) bool { return r == c })}
}

func (p *parser) complement(test func(rune) bool) *node {
	lines := p.lineDot
	return &node{op: opChar, test: func(r rune) bool { return !test(r) && (!lines || r != '\n') }}
}

// number reads up to a count of digits, and returns -1 if there are none.
func (p *parser) number(base, most int) int {
	n := -1
	for range most {
		digit := strings.IndexRune("0123456789abcdef"[:base], unicode.ToLower(p.peek(0)))
		if digit < 0 {
			break
		}
		p.next()
		n = max(n, 0)*base + digit
	}
	return n
}

// escape reads what follows a backslash outside brackets.
func (p *parser) escape() *node {
	letter := p.peek(0)
	if p.flavour == 'e' && letter != noRune {
		return p.literal(p.next())
	}
	if test := shorthand(letter); test != nil {
		p.next()
		return &node{op: opChar, test: test}
	}
	if n := assertion(letter); n != nil {
		p.next()
		return n
	}
	if start := p.rest; '1' <= letter && letter <= '9' {
		// Several digits are octal, unless there are that many groups.
		if group := p.number(10, 6); group <= 9 || group <= len(p.closed) {
			if group > len(p.closed) || !p.closed[group-1] || p.looking > 0 {
				return p.fail("invalid backreference number")
			}
			p.backref = true
			return &node{op: opBackref, group: group, messy: true}
		}
		p.rest = start
	}
	return p.literal(p.escapedChar())
}

func (p *parser) escapedChar() rune {
	const letters, meanings = "abBefnrtv", "\a\b\\\x1b\f\n\r\t\v"
	if isDigit(p.peek(0)) {
		return p.checkedChar(p.number(8, 3))
	}
	letter := p.next()
	if i := strings.IndexRune(letters, letter); i >= 0 {
		return rune(meanings[i])
	}
	switch size := map[rune]int{'u': 4, 'U': 8}[letter]; {
	case size > 0:
		before := len(p.rest)
		if code := p.number(16, size); before-len(p.rest) == size {
			return p.checkedChar(code)
		}
	case letter == 'x':
		return p.checkedChar(p.number(16, 8))
	case letter == 'c' && len(p.rest) > 0:
		return p.next() & 0x1f
	case letter > unicode.MaxASCII || letter != noRune && !isAlnum(letter):
		return letter
	}
	return p.checkedChar(-1)
}

func (p *parser) checkedChar(code int) rune {
	if code < 0 || code > unicode.MaxRune {
		p.fail(`invalid escape \ sequence`)
	}
	return rune(code)
}

// bracket reads what follows an opening square bracket.
func (p *parser) bracket() *node {
	negate := p.accept("^")
	var tests []func(rune) bool
	for first := true; first || !p.accept("]"); first = false {
		if len(p.rest) == 0 {
			return p.fail("brackets [] not balanced")
		}
		low, class := p.bracketItem()
		high := low
		if p.peek(1) != ']' && p.peek(1) != noRune && p.accept("-") {
			var highClass func(rune) bool
			if high, highClass = p.bracketItem(); class != nil || highClass != nil || high < low || p.peek(0) == '-' && p.peek(1) != ']' {
				return p.fail("invalid character range")
			}
		}
		if class == nil {
			class = func(r rune) bool { return low <= r && r <= high }
		}
		tests = append(tests, class)
	}
	test := p.folded(func(r rune) bool {
		return slices.ContainsFunc(tests, func(test func(rune) bool) bool { return test(r) })
	})
	if negate {
		return p.complement(test)
	}
	return &node{op: opChar, test: test}
}

// bracketItem reads a character or a class.
func (p *parser) bracketItem() (rune, func(rune) bool) {
	switch r := p.next(); {
	case r == '[' && strings.ContainsRune(":.=", p.peek(0)):
		mark := p.next()
		var name []rune
		for len(p.rest) > 0 && !p.accept(string(mark)+"]") {
			name = append(name, p.next())
		}
		switch class := namedClasses[string(name)]; {
		case len(p.rest) == 0:
			p.fail("brackets [] not balanced")
		case mark == ':' && class != nil:
			return 0, class
		case mark == ':':
			p.fail("invalid character class")
		case len(name) == 1:
			return name[0], nil
		default:
			p.fail("invalid collating element")
		}
		return 0, nil
	case r != '\\' || p.flavour == 'e':
		return r, nil
	case shorthand(p.peek(0)) != nil:
		return 0, shorthand(p.next())
	}
	return p.escapedChar(), nil
}
