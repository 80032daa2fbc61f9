package builtin

import (
	"regexp"
	"strings"
)

// The string functions that ignore case when given citext. Its comparisons and patterns are with those of text.
func init() {
	const citext = "citext"
	Define("strpos(citext, citext) int4", of2(func(s, part string) int {
		return position(strings.ToLower(s), strings.ToLower(part))
	})).From(citext)
	Define("replace(citext, citext, citext) text", try3(func(s, old, with string) (string, error) {
		return replaceAll(withCaseOf(s, old), old, with)
	})).From(citext)
	Define("split_part(citext, citext, int4) text", try3(func(s, separator string, n int) (string, error) {
		return splitPart(withCaseOf(s, separator), separator, n)
	})).From(citext)
	Define("translate(citext, citext, text) text", of3(func(s, from, to string) string {
		return translate(translate(s, strings.ToLower(from), to), strings.ToUpper(from), to)
	})).From(citext)
}

// withCaseOf rewrites each occurrence of part in s, whatever its case, to be exactly part.
func withCaseOf(s, part string) string {
	pattern, err := regexp.Compile("(?i)" + regexp.QuoteMeta(part))
	if err != nil {
		return s
	}
	return pattern.ReplaceAllLiteralString(s, part)
}
