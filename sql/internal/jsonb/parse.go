package jsonb

import (
	"iter"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// maxDepth bounds the nesting of input, and with it the recursion of all that handles it.
const maxDepth = 5000

// Parse reads JSON text.
func Parse(text string) (Doc, error) { return (&parser{text: text, build: true}).document() }

// Validate checks the syntax of JSON text, as the json type does.
func Validate(text string) error {
	_, err := (&parser{text: text}).document()
	return err
}

type parser struct {
	text  string
	pos   int
	depth int
	build bool // otherwise values are only checked, and come back empty
}

func (p *parser) document() (Doc, error) {
	d, err := p.value()
	if p.peek(); err == nil && p.pos < len(p.text) {
		err = p.unexpected("end of input")
	}
	return d, err
}

func errSyntax(detail string, args ...any) error {
	return sqlerr.New(sqlerr.InvalidTextRepresentation, "invalid input syntax for type json").WithDetail(detail, args...)
}

func (p *parser) unexpected(wanted string) error {
	if p.pos >= len(p.text) {
		return errSyntax("The input string ended unexpectedly.")
	}
	found, _ := utf8.DecodeRuneInString(p.text[p.pos:])
	return errSyntax(`Expected %s, but found "%c".`, wanted, found)
}

// peek skips white space and returns the next byte, or 0 at the end.
func (p *parser) peek() byte {
	for ; p.pos < len(p.text); p.pos++ {
		if c := p.text[p.pos]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

// accept consumes the next byte if it is in set.
func (p *parser) accept(set string) bool {
	ok := p.pos < len(p.text) && strings.IndexByte(set, p.text[p.pos]) >= 0
	if ok {
		p.pos++
	}
	return ok
}

func (p *parser) value() (Doc, error) {
	switch c := p.peek(); {
	case c == '{' || c == '[':
		return p.container(c)
	case c == '"':
		s, err := p.string()
		if !p.build {
			return "", err
		}
		return NewString(s), err
	case c == '-' || '0' <= c && c <= '9':
		return p.number()
	}
	for _, d := range []Doc{Null, True, False} {
		if word := d.word(); strings.HasPrefix(p.text[p.pos:], word) {
			p.pos += len(word)
			return d, nil
		}
	}
	return "", p.unexpected("JSON value")
}

func (p *parser) container(open byte) (Doc, error) {
	if p.depth++; p.depth > maxDepth {
		return "", sqlerr.New(sqlerr.StatementTooComplex, "stack depth limit exceeded")
	}
	var elems []Doc
	var members []Member
	p.pos++
	for first := true; ; first = false {
		key, more, err := p.nextMember(open, first)
		if err != nil {
			return "", err
		} else if !more {
			break
		}
		value, err := p.value()
		switch {
		case err != nil:
			return "", err
		case p.build && open == '[':
			elems = append(elems, value)
		case p.build:
			members = append(members, Member{key, value})
		}
	}
	switch p.depth--; {
	case !p.build:
		return "", nil
	case open == '[':
		return NewArray(elems), nil
	}
	return NewObject(members), nil
}

// nextMember reads up to a container's next value, or past its end.
func (p *parser) nextMember(open byte, first bool) (key string, more bool, err error) {
	if closing := open + 2; p.peek() == closing { // true of both kinds of bracket in ASCII
		p.pos++
		return "", false, nil
	} else if !first && !p.accept(",") {
		return "", false, p.unexpected(`"," or "` + string(closing) + `"`)
	}
	if open == '[' {
		return "", true, nil
	}
	if p.peek() != '"' {
		return "", false, p.unexpected("string")
	}
	if key, err = p.string(); err != nil {
		return "", false, err
	}
	if p.peek(); !p.accept(":") {
		return "", false, p.unexpected(`":"`)
	}
	return key, true, nil
}

func (p *parser) digits() bool {
	start := p.pos
	for p.pos < len(p.text) && '0' <= p.text[p.pos] && p.text[p.pos] <= '9' {
		p.pos++
	}
	return p.pos > start
}

func (p *parser) number() (Doc, error) {
	start := p.pos
	p.accept("-")
	ok := p.accept("0") || p.digits()
	if p.accept(".") {
		ok = ok && p.digits()
	}
	if p.accept("eE") {
		p.accept("+-")
		ok = ok && p.digits()
	}
	if !ok {
		return "", errSyntax(`Token "%s" is invalid.`, p.text[start:p.pos])
	} else if !p.build {
		return "", nil
	}
	n, err := decimal.Parse(p.text[start:p.pos])
	return NewNumber(n), err
}

func (p *parser) string() (string, error) {
	var unescaped []byte
	p.pos++
	for start := p.pos; p.pos < len(p.text); {
		switch c := p.text[p.pos]; {
		case c == '"':
			if p.pos++; unescaped == nil {
				return p.text[start : p.pos-1], nil
			}
			return string(append(unescaped, p.text[start:p.pos-1]...)), nil
		case c < ' ':
			return "", errSyntax("Character with value 0x%02x must be escaped.", c)
		case c == '\\':
			unescaped = append(unescaped, p.text[start:p.pos]...)
			r, err := p.escape()
			if err != nil {
				return "", err
			}
			unescaped, start = utf8.AppendRune(unescaped, r), p.pos
		default:
			p.pos++
		}
	}
	return "", p.unexpected(`"`)
}

func (p *parser) escape() (rune, error) {
	const letters, meanings = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	if p.pos++; p.accept(letters) {
		return rune(meanings[strings.IndexByte(letters, p.text[p.pos-1])]), nil
	}
	r, ok := p.codeUnit()
	switch {
	case !ok:
		return 0, errSyntax("Escape sequence is invalid.")
	case !p.build:
	case r == 0:
		return 0, sqlerr.New(sqlerr.UntranslatableCharacter, "unsupported Unicode escape sequence").
			WithDetail(`\u0000 cannot be converted to text.`)
	case utf16.IsSurrogate(r):
		var low rune
		if p.accept(`\`) {
			low, _ = p.codeUnit()
		}
		if r = utf16.DecodeRune(r, low); r == utf8.RuneError {
			return 0, errSyntax("Unicode low surrogate must follow a high surrogate.")
		}
	}
	return r, nil
}

// codeUnit reads the uXXXX of an escape.
func (p *parser) codeUnit() (rune, bool) {
	if !p.accept("u") || p.pos+4 > len(p.text) {
		return 0, false
	}
	p.pos += 4
	n, err := strconv.ParseUint(p.text[p.pos-4:p.pos], 16, 16)
	return rune(n), err == nil
}

// Raw is valid JSON text, as the json type holds it: spacing, order and repeated keys are kept.
type Raw string

// Kind returns what kind of value r is.
func (r Raw) Kind() Kind {
	i := strings.IndexByte(`n"ft[{`, (&parser{text: string(r)}).peek())
	return [...]Kind{KindNumber, KindNull, KindString, KindFalse, KindTrue, KindArray, KindObject}[i+1]
}

// Members yields the keys and values of an object, or the elements of an array with empty keys.
func (r Raw) Members() iter.Seq2[string, Raw] {
	return func(yield func(string, Raw) bool) {
		p := parser{text: string(r)}
		open := p.peek()
		p.pos++
		for first := true; open == '[' || open == '{'; first = false {
			p.build = true // to join the surrogates in a key
			key, more, _ := p.nextMember(open, first)
			p.build = false
			if p.peek(); !more {
				return
			}
			start := p.pos
			if _, err := p.value(); err != nil || !yield(key, r[start:p.pos]) {
				return
			}
		}
	}
}
