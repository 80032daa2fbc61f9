package usage

import (
	"bytes"

	"github.com/meridian-sql/meridian/sql/parser"
)

// maxShape bounds the text of a shape.
const maxShape = 2000

// Shape returns a statement without its comments, with ? for each constant or
// parameter, and with a list of those cut to its first.
func Shape(sql string) string {
	var shape []byte
	// A setting's value may be a bare word, and so may a password whose quotes were forgotten.
	var setting, inValue bool
	password := -1
	s, end := parser.NewScanner(sql), 0
	for t := s.Next(); t.Kind != parser.EOF; t, end = s.Next(), t.End() {
		if len(shape) > maxShape {
			return parser.Clip(string(shape), maxShape) + "..."
		}
		if t.Start > end && len(shape) > 0 {
			shape = append(shape, ' ')
		}
		switch {
		case t.Is(";"):
			shape, setting, inValue = append(shape, ';'), false, false
		case t.Kind == parser.String || t.Kind == parser.Number || t.Kind == parser.Param || t.Is("true") || t.Is("false") || (inValue || end == password) && t.IsName():
			shape = foldList(append(shape, '?'), "?")
		case t.Is(")"):
			shape = foldRows(append(shape, ')'))
		default:
			setting = setting || t.Is("set") && startsSetting(shape)
			inValue = inValue || setting && (t.Is("=") || t.Is("to"))
			if shape = append(shape, t.Text...); t.Is("password") && parser.SetsPassword(string(shape)) {
				password = t.End()
			}
		}
	}
	return string(shape)
}

// startsSetting reports whether a SET that follows some text gives a value to a setting, and not to a column.
func startsSetting(before []byte) bool {
	s := parser.NewScanner(string(before[bytes.LastIndexByte(before, ';')+1:]))
	first, second := s.Next(), s.Next()
	return first.Kind == parser.EOF || first.Is("create") || first.Is("alter") && !second.Is("table")
}

// foldList takes back the item that a shape ends with, if it repeats the one before.
func foldList(shape []byte, item string) []byte {
	const more = ", ..."
	before, separated := bytes.CutSuffix(bytes.TrimRight(shape[:len(shape)-len(item)], " "), []byte(","))
	before = bytes.TrimSuffix(bytes.TrimRight(before, " "), []byte(more))
	if !separated || !bytes.HasSuffix(before, []byte(item)) {
		return shape
	}
	return append(before, more...)
}

// foldRows is foldList for the parentheses that a shape ends with.
func foldRows(shape []byte) []byte {
	depth := 0
	for i := len(shape) - 1; i >= 0; i-- {
		switch shape[i] {
		case ')':
			depth++
		case '(':
			if depth--; depth == 0 {
				return foldList(shape, string(shape[i:]))
			}
		}
	}
	return shape
}
