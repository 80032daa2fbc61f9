package parser

import (
	"math"
	"strconv"
	"strings"
)

// LiteralKind is the type that PostgreSQL gives a literal.
type LiteralKind byte

// The kinds of literal that Abstract takes out.
const (
	Int4Literal LiteralKind = iota
	Int8Literal
	NumericLiteral
	// StringLiteral has no type until its place gives it one.
	StringLiteral
)

// Literal is a plainly spelled number or string. A number has no sign.
type Literal struct {
	Token
	Kind LiteralKind
}

// Value returns the text that the literal's type reads.
func (l Literal) Value() string {
	if l.Kind == StringLiteral {
		return strings.ReplaceAll(l.Text[1:len(l.Text)-1], "''", "'")
	}
	return l.Text
}

// Abstract appends to shape the text with each literal replaced by its kind, and to literals what it took out.
// Two texts of one shape have the same parse tree, but for those literals.
func Abstract(text string, shape []byte, literals []Literal) ([]byte, []Literal) {
	copied := 0
	for s := NewScanner(text); ; {
		t := s.Next()
		if t.Kind == EOF {
			return append(shape, text[copied:]...), literals
		}
		if kind, plain := literalKind(t); plain {
			// No statement holds a zero byte.
			shape, literals = append(append(shape, text[copied:t.Start]...), 0, byte(kind)), append(literals, Literal{t, kind})
			copied = t.End()
		}
	}
}

func literalKind(t Token) (kind LiteralKind, plain bool) {
	switch t.Kind {
	case String:
		inner, closed := strings.CutSuffix(t.Text[1:], "'")
		return StringLiteral, t.Text[0] == '\'' && closed && !strings.Contains(strings.ReplaceAll(inner, "''", ""), "'")
	case Number:
		if n, err := strconv.ParseInt(t.Text, 10, 64); err == nil && n <= math.MaxInt32 {
			return Int4Literal, true
		} else if err == nil {
			return Int8Literal, n != -math.MinInt32 // whose type depends on its sign
		}
		whole, fraction, _ := strings.Cut(t.Text, ".")
		return NumericLiteral, whole != "" && fraction != "" && strings.Trim(whole+fraction, "0123456789") == ""
	}
	return 0, false
}
