package regex

import (
	"slices"
	"strings"
)

// fromBasic rewrites an expression in POSIX's basic flavour into the advanced one.
// There, a backslash makes brackets special, and *, ^ and $ are so only in some places.
func fromBasic(basic []rune) (advanced []rune) {
	atStart := true
	for i := 0; i < len(basic); i++ {
		r, rest := basic[i], string(basic[i+1:min(i+3, len(basic))])
		text, opens := string(r), false
		switch {
		case r == '[':
			end := bracketEnd(basic, i)
			text, i = strings.ReplaceAll(string(basic[i:end]), `\`, `\\`), end-1
		case r == '\\' && rest != "":
			i++
			text, opens = basicEscape(basic[i]), basic[i] == '('
		case r == '^' && atStart:
			opens = true
		case strings.ContainsRune("(){}|+?^", r), r == '*' && atStart, r == '$' && rest != "" && rest != `\)`:
			text = `\` + text
		}
		advanced, atStart = append(advanced, []rune(text)...), opens
	}
	return advanced
}

func basicEscape(r rune) string {
	switch {
	case r == '<':
		return `\m`
	case r == '>':
		return `\M`
	case '1' <= r && r <= '9':
		return `(?:\` + string(r) + `)`
	case isAlnum(r) || strings.ContainsRune("(){}", r):
		return string(r)
	}
	return `\` + string(r)
}

// bracketEnd returns the position after the bracket expression that begins at start.
func bracketEnd(s []rune, start int) int {
	i := start + 1
	if i < len(s) && s[i] == '^' {
		i++
	}
	for first := i; i < len(s); i++ {
		if s[i] == ']' && i > first {
			return i + 1
		} else if s[i] == '[' && i+1 < len(s) && strings.ContainsRune(":.=", s[i+1]) {
			i += max(slices.Index(s[i:], ']'), 0)
		}
	}
	return len(s)
}
