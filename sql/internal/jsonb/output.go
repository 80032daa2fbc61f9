package jsonb

import (
	"fmt"
	"math"
	"strings"
)

// AppendQuoted appends s as a JSON string.
func AppendQuoted(dst []byte, s string) []byte {
	const special, letters = "\"\\\b\f\n\r\t", `"\bfnrt`
	dst = append(dst, '"')
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '"' && c != '\\' {
			dst = append(dst, c)
		} else if k := strings.IndexByte(special, c); k >= 0 {
			dst = append(dst, '\\', letters[k])
		} else {
			dst = fmt.Appendf(dst, `\u%04x`, c)
		}
	}
	return append(dst, '"')
}

// word spells null, false or true.
func (d Doc) word() string {
	return [...]string{KindNull: "null", KindFalse: "false", KindTrue: "true"}[d.Kind()]
}

// Append appends d as text on one line.
func (d Doc) Append(dst []byte) []byte { return d.write(dst, "", math.MaxInt) }

// AppendPretty appends d as text, with a line for each member. Margins can make that vast, so it stops once dst is beyond a limit.
func (d Doc) AppendPretty(dst []byte, limit int) []byte { return d.write(dst, "\n", limit) }

// write begins each line but the first with margin. With none, there is only one line.
func (d Doc) write(dst []byte, margin string, limit int) []byte {
	brackets := "[]"
	switch d.Kind() {
	case KindString:
		return AppendQuoted(dst, d.Str())
	case KindNumber:
		return append(dst, d.Str()...)
	case KindNull, KindFalse, KindTrue:
		return append(dst, d.word()...)
	case KindObject:
		brackets = "{}"
	}
	inner, separator := "", ", "
	if margin != "" {
		inner = margin + "    "
		separator = "," + inner
	}
	dst = append(dst, brackets[0])
	before := inner
	for elem := range d.Elems() {
		if dst, before = elem.write(append(dst, before...), inner, limit), separator; len(dst) > limit {
			return dst
		}
	}
	for key, value := range d.Pairs() {
		dst = append(AppendQuoted(append(dst, before...), key), ": "...)
		if dst, before = value.write(dst, inner, limit), separator; len(dst) > limit {
			return dst
		}
	}
	return append(append(dst, margin...), brackets[1])
}
