package parser

import (
	"strings"
	"unicode/utf8"
)

// TokenKind is the lexical class of a token.
type TokenKind uint8

// The kinds of token.
const (
	EOF        TokenKind = iota
	Word                 // a keyword or an identifier without quotes
	QuotedWord           // an identifier in double quotes
	String               // a string in any spelling
	Number
	Param    // $1
	Operator // a run of operator characters, or :: := ..
	Punct    // any other single character
)

// MaxNameLen is the number of bytes that an identifier is cut to.
const MaxNameLen = 63

// Token is a piece of SQL text.
type Token struct {
	Kind  TokenKind
	Text  string // as written
	Start int
}

// End returns the offset just past the token.
func (t Token) End() int { return t.Start + len(t.Text) }

// Is reports whether t is a keyword, given in lower case, or a symbol.
func (t Token) Is(text string) bool {
	if t.Kind == Word {
		return len(t.Text) == len(text) && strings.EqualFold(t.Text, text)
	}
	return (t.Kind == Operator || t.Kind == Punct) && t.Text == text
}

// IsName reports whether t may be an identifier.
func (t Token) IsName() bool { return t.Kind == Word || t.Kind == QuotedWord }

// Name returns the identifier that t spells.
func (t Token) Name() string {
	if t.Kind == QuotedWord {
		return Clip(strings.ReplaceAll(strings.TrimSuffix(t.Text[1:], `"`), `""`, `"`), MaxNameLen)
	}
	return Clip(strings.Map(lowerASCII, t.Text), MaxNameLen)
}

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

// Clip cuts s to at most n bytes, between characters.
func Clip(s string, n int) string {
	if len(s) <= n {
		return s
	}
	for n > 0 && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n]
}

// Scanner divides SQL text as PostgreSQL's lexer does. It never fails: a quote
// or a comment that is not closed runs to the end, for the grammar to report.
type Scanner struct {
	text string
	pos  int
	// onComment, if not nil, is told of each comment that is closed.
	onComment func(start, end int)
}

// NewScanner returns a scanner at the start of text.
func NewScanner(text string) *Scanner { return &Scanner{text: text} }

// Tokens returns all the tokens of text, the last of which is EOF.
func Tokens(text string) []Token {
	var tokens []Token
	for s := NewScanner(text); ; {
		t := s.Next()
		if tokens = append(tokens, t); t.Kind == EOF {
			return tokens
		}
	}
}

// Next returns the next token.
func (s *Scanner) Next() Token {
	s.skipSpace()
	start := s.pos
	kind := s.scan()
	return Token{Kind: kind, Text: s.text[start:s.pos], Start: start}
}

// at returns the byte that is ahead of the present one by n, or 0 at the end.
func (s *Scanner) at(n int) byte {
	if s.pos+n < len(s.text) {
		return s.text[s.pos+n]
	}
	return 0
}

func (s *Scanner) ahead(prefix string) bool { return strings.HasPrefix(s.text[s.pos:], prefix) }

func (s *Scanner) skipWhile(match func(byte) bool) {
	for s.pos < len(s.text) && match(s.text[s.pos]) {
		s.pos++
	}
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= utf8.RuneSelf }

func isAlphanumeric(c byte) bool { return isLetter(c) || isDigit(c) }

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func isOperator(c byte) bool { return strings.IndexByte("+-*/<>=~!@#%^&|`?", c) >= 0 }

func (s *Scanner) skipSpace() {
	for {
		switch s.skipWhile(isSpace); {
		case s.ahead("--"):
			s.skipLine()
		case s.ahead("/*"):
			s.skipComment()
		default:
			return
		}
	}
}

func (s *Scanner) skipLine() {
	start := s.pos
	s.skipWhile(func(c byte) bool { return c != '\n' && c != '\r' })
	if s.onComment != nil {
		s.onComment(start, s.pos)
	}
}

func (s *Scanner) skipComment() {
	start, depth := s.pos, 1
	s.pos += 2
	for depth > 0 && s.pos < len(s.text) {
		switch {
		case s.ahead("/*"):
			depth++
			s.pos += 2
		case s.ahead("*/"):
			depth--
			s.pos += 2
		default:
			s.pos++
		}
	}
	if s.onComment != nil && depth == 0 {
		s.onComment(start, s.pos)
	}
}

func (s *Scanner) scan() TokenKind {
	switch c := s.at(0); {
	case s.pos == len(s.text):
		return EOF
	case c == '\'':
		s.skipString(false)
		return String
	case c|0x20 == 'e' && s.at(1) == '\'':
		s.pos++
		s.skipString(true)
		return String
	case c == '"':
		s.skipQuoted('"', false)
		return QuotedWord
	case isLetter(c):
		s.skipWhile(func(c byte) bool { return isAlphanumeric(c) || c == '$' })
		return Word
	case isDigit(c) || c == '.' && isDigit(s.at(1)):
		s.skipNumber()
		return Number
	case c == '$':
		return s.scanDollar()
	case s.ahead("::") || s.ahead(":=") || s.ahead(".."):
		s.pos += 2
		return Operator
	case isOperator(c):
		s.skipOperator()
		return Operator
	}
	s.pos++
	return Punct
}

// skipString also takes the pieces that continue a string on later lines, since they inherit its escapes.
func (s *Scanner) skipString(backslashes bool) {
	for {
		s.skipQuoted('\'', backslashes)
		end := s.pos
		s.skipWhile(isSpace)
		for s.ahead("--") {
			s.skipLine()
			s.skipWhile(isSpace)
		}
		if s.at(0) != '\'' || !strings.ContainsAny(s.text[end:s.pos], "\r\n") {
			s.pos = end
			return
		}
	}
}

func (s *Scanner) skipQuoted(quote byte, backslashes bool) {
	for s.pos++; s.pos < len(s.text); s.pos++ {
		switch c := s.text[s.pos]; {
		case c == quote && s.at(1) != quote:
			s.pos++
			return
		case c == quote || c == '\\' && backslashes:
			s.pos++
		}
	}
	s.pos = len(s.text)
}

func (s *Scanner) skipNumber() {
	s.skipWhile(isDigit)
	if s.at(0) == '.' && s.at(1) != '.' {
		s.pos++
		s.skipWhile(isDigit)
	}
	if s.at(0)|0x20 == 'e' && (s.at(1) == '+' || s.at(1) == '-') && isDigit(s.at(2)) {
		s.pos += 2
	}
	s.skipWhile(isAlphanumeric)
}

func (s *Scanner) scanDollar() TokenKind {
	start := s.pos
	s.pos++
	if isDigit(s.at(0)) {
		s.skipWhile(isDigit)
		return Param
	}
	if s.skipWhile(isAlphanumeric); s.at(0) != '$' {
		s.pos = start + 1
		return Punct
	}
	s.pos++
	tag := s.text[start:s.pos]
	if n := strings.Index(s.text[s.pos:], tag); n >= 0 {
		s.pos += n + len(tag)
	} else {
		s.pos = len(s.text)
	}
	return String
}

// skipOperator stops before a comment. As in PostgreSQL, an operator made only
// of the standard's characters does not end in a sign: a<-1 compares with -1.
func (s *Scanner) skipOperator() {
	start := s.pos
	for s.pos++; isOperator(s.at(0)) && !s.ahead("--") && !s.ahead("/*") && s.pos-start <= MaxNameLen; {
		s.pos++
	}
	if !strings.ContainsAny(s.text[start:s.pos], "~!@#%^&|`?") {
		s.pos = start + 1 + len(strings.TrimRight(s.text[start+1:s.pos], "+-"))
	}
}
