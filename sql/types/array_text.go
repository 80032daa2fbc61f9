package types

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// arrayParser reads an array literal such as [0:1]={a,"b c"}.
type arrayParser struct {
	input string
	rest  string
	items []arrayItem
	lens  []int // of each dimension, once a list at that depth has ended
	rank  int   // the depth at which items were found
}

type arrayItem struct {
	text string
	null bool
}

func parseArray(t *Type, env *Env, s string, mod int32) (Value, error) {
	p := arrayParser{input: s, rest: s}
	dims, err := p.literal()
	if err != nil {
		return Null, err
	}
	elems := make([]Value, len(p.items))
	for i, item := range p.items {
		if elems[i], err = t.Elem.parseItem(env, item.text, item.null, mod); err != nil {
			return Null, err
		}
	}
	return NewArray(dims, elems), nil
}

// parseItem reads an element or a field. Even a NULL must satisfy a domain.
func (t *Type) parseItem(env *Env, s string, null bool, mod int32) (Value, error) {
	if null {
		return t.admit(env, Null, mod)
	}
	return t.Parse(env, s, mod)
}

func (p *arrayParser) malformed(detail string) error {
	return sqlerr.New(sqlerr.InvalidTextRepresentation, `malformed array literal: "%s"`, p.input).WithDetail("%s", detail)
}

// accept skips white space, and then consumes c if it is next.
func (p *arrayParser) accept(c byte) bool {
	for p.rest != "" && isSpace(p.rest[0]) {
		p.rest = p.rest[1:]
	}
	if p.rest == "" || p.rest[0] != c {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

func (p *arrayParser) literal() ([]Dim, error) {
	declared, err := p.bounds()
	if err != nil {
		return nil, err
	}
	if len(declared) > 0 && !p.accept('=') || !p.accept('{') {
		return nil, p.malformed(`Array value must start with "{" or dimension information.`)
	}
	if err := p.list(1); err != nil {
		return nil, err
	}
	if trimSpace(p.rest) != "" {
		return nil, p.malformed("Junk after closing right brace.")
	}
	dims := make([]Dim, len(p.lens))
	for i, n := range p.lens {
		dims[i] = Dim{Len: n, Lower: 1}
	}
	if declared == nil {
		return dims, nil
	}
	if !slices.EqualFunc(declared, dims, func(a, b Dim) bool { return a.Len == b.Len }) {
		return nil, p.malformed("Specified array dimensions do not match array contents.")
	}
	_, err = CountElems(declared)
	return declared, err
}

func (p *arrayParser) bounds() (dims []Dim, err error) {
	for p.accept('[') {
		inner, rest, closed := strings.Cut(p.rest, "]")
		first, last, hasLower := strings.Cut(inner, ":")
		if !hasLower {
			first, last = "1", first
		}
		lower, lowerErr := strconv.ParseInt(first, 10, 32)
		upper, upperErr := strconv.ParseInt(last, 10, 32)
		switch {
		case len(dims) == MaxDims:
			return nil, errTooManyDims(MaxDims + 1)
		case !closed || lowerErr != nil || upperErr != nil:
			return nil, p.malformed(`"[" must introduce explicitly-specified array dimensions.`)
		case upper < lower:
			return nil, sqlerr.New(sqlerr.ArraySubscriptError, "upper bound cannot be less than lower bound")
		}
		dims, p.rest = append(dims, Dim{Len: int(upper - lower + 1), Lower: int(lower)}), rest
	}
	return dims, nil
}

// list reads what follows an opening brace.
func (p *arrayParser) list(depth int) error {
	const ragged = "Multidimensional arrays must have sub-arrays with matching dimensions."
	if depth > MaxDims {
		return errTooManyDims(depth)
	}
	if depth > len(p.lens) {
		p.lens = append(p.lens, -1)
	}
	count := 0
	for ; !p.accept('}'); count++ {
		var err error
		switch {
		case count > 0 && !p.accept(','):
			err = p.malformed("Unexpected array element.")
		case p.accept('{'):
			err = p.list(depth + 1)
		case p.rank != 0 && p.rank != depth:
			err = p.malformed(ragged)
		default:
			p.rank = depth
			err = p.item()
		}
		if err != nil {
			return err
		}
		if p.rank != 0 && p.rank != len(p.lens) {
			return p.malformed(ragged)
		}
	}
	if known := p.lens[depth-1]; known >= 0 && known != count || count == 0 && depth > 1 {
		return p.malformed(ragged)
	}
	p.lens[depth-1] = count
	return nil
}

func (p *arrayParser) item() error {
	quoted := p.accept('"')
	var text []byte
	kept, escaped := 0, false // the bytes of text before any trailing space
	for i := 0; i < len(p.rest); i++ {
		switch c := p.rest[i]; {
		case c == '\\' && i+1 < len(p.rest):
			i++
			text = append(text, p.rest[i])
			kept, escaped = len(text), true
		case quoted && c == '"':
			p.items, p.rest = append(p.items, arrayItem{text: string(text)}), p.rest[i+1:]
			return nil
		case !quoted && (c == '"' || c == '{' || i == 0 && (c == ',' || c == '}')):
			return p.malformed(fmt.Sprintf(`Unexpected "%c" character.`, c))
		case !quoted && (c == ',' || c == '}'):
			s := string(text[:kept])
			p.items, p.rest = append(p.items, arrayItem{s, !escaped && strings.EqualFold(s, "NULL")}), p.rest[i:]
			return nil
		default:
			if text = append(text, c); !isSpace(c) {
				kept = len(text)
			}
		}
	}
	return p.malformed("Unexpected end of input.")
}

// AppendDims appends the bounds of each dimension, as in [1:2][0:3].
func (a *Array) AppendDims(dst []byte) []byte {
	for _, d := range a.Dims {
		dst = fmt.Appendf(dst, "[%d:%d]", d.Lower, d.Lower+d.Len-1)
	}
	return dst
}

func formatArray(t *Type, env *Env, dst []byte, v Value) []byte {
	a := v.Array()
	if slices.ContainsFunc(a.Dims, func(d Dim) bool { return d.Lower != 1 }) {
		dst = append(a.AppendDims(dst), '=')
	}
	return appendBraces(t.Elem, env, dst, a.Dims, a.Elems)
}

func appendBraces(t *Type, env *Env, dst []byte, dims []Dim, elems []Value) []byte {
	dst = append(dst, '{')
	for i, step := 0, 1; i < len(elems); i += step {
		if i > 0 {
			dst = append(dst, ',')
		}
		switch start := len(dst); {
		case len(dims) > 1:
			step = len(elems) / dims[0].Len
			dst = appendBraces(t, env, dst, dims[1:], elems[i:i+step])
		case elems[i].IsNull():
			dst = append(dst, "NULL"...)
		default:
			dst = t.AppendText(env, dst, elems[i])
			if text := dst[start:]; needsQuotes(text, "{}") || bytes.EqualFold(text, []byte("NULL")) {
				dst = quoteTail(dst, start, '\\')
			}
		}
	}
	return append(dst, '}')
}

func needsQuotes(text []byte, brackets string) bool {
	return len(text) == 0 || slices.ContainsFunc(text, func(c byte) bool {
		return c == '"' || c == '\\' || c == ',' || c == brackets[0] || c == brackets[1] || isSpace(c)
	})
}

// quoteTail puts dst[start:] in double quotes, with escape before each one within.
func quoteTail(dst []byte, start int, escape byte) []byte {
	escaped := bytes.Count(dst[start:], []byte(`"`)) + bytes.Count(dst[start:], []byte(`\`))
	checkEscapes(escaped)
	text := string(dst[start:])
	dst = append(dst[:start], '"')
	for i := range len(text) {
		switch text[i] {
		case '"':
			dst = append(dst, escape)
		case '\\':
			dst = append(dst, '\\')
		}
		dst = append(dst, text[i])
	}
	return append(dst, '"')
}
