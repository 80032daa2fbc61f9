package template

import (
	"strings"
	"unicode/utf8"
)

// item is a keyword of a pattern, or one character to be copied.
type item struct {
	key     string // in upper case; "" for a character
	text    string // as written
	quoted  bool
	fill    bool   // FM or TM came before it
	ordinal string // TH or th came after it
}

// cutLiteral appends the character, or the quoted characters, that s begins with.
func cutLiteral(items []item, s string) (_ []item, rest string) {
	cutChar := func(quoted bool) {
		_, width := utf8.DecodeRuneInString(s)
		items, s = append(items, item{text: s[:width], quoted: quoted}), s[width:]
	}
	if s[0] != '"' {
		if strings.HasPrefix(s, `\"`) {
			s = s[1:]
		}
		cutChar(false)
		return items, s
	}
	for s = s[1:]; s != "" && s[0] != '"'; cutChar(true) {
		if len(s) > 1 && s[0] == '\\' {
			s = s[1:]
		}
	}
	return items, strings.TrimPrefix(s, `"`)
}

// spellings lists each keyword in upper and in lower case. Of two that begin alike, the longer must come first.
func spellings(keywords string) (all []string) {
	for word := range strings.FieldsSeq(keywords) {
		all = append(all, word, strings.ToLower(word))
	}
	return all
}

// cutKeyword returns the first of words that s begins with, or "".
func cutKeyword(s string, words ...string) (word, rest string) {
	for _, word := range words {
		if rest, ok := strings.CutPrefix(s, word); ok {
			return word, rest
		}
	}
	return "", s
}

// inCaseOf returns a word in the case that a keyword was written in. The word comes capitalised.
func inCaseOf(keyword, word string) string {
	switch keyword {
	case strings.ToUpper(keyword):
		return strings.ToUpper(word)
	case strings.ToLower(keyword):
		return strings.ToLower(word)
	}
	return word
}

// ordinalSuffix returns st, nd, rd or th for some digits, in the case of keyword.
func ordinalSuffix(keyword, digits string) string {
	suffix := "th"
	if last := digits[len(digits)-1]; '1' <= last && last <= '3' && !strings.HasSuffix(digits[:len(digits)-1], "1") {
		suffix = [...]string{"st", "nd", "rd"}[last-'1']
	}
	return inCaseOf(keyword, suffix)
}

// roman spells a number from 1 to 3999.
func roman(n int) string {
	var b strings.Builder
	values := [...]int{1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1}
	for i, numeral := range strings.Fields("M CM D CD C XC L XL X IX V IV I") {
		b.WriteString(strings.Repeat(numeral, n/values[i]))
		n %= values[i]
	}
	return b.String()
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// first returns the first byte of s, or 0.
func first(s string) byte {
	if s == "" {
		return 0
	}
	return s[0]
}

func skipChar(s string) string {
	_, width := utf8.DecodeRuneInString(s)
	return s[width:]
}
