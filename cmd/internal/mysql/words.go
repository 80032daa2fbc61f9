package mysql

import (
	"slices"
	"strings"
)

// words is the rest of a statement. It finds the outline that tells what to give the parser.
type words struct{ rest string }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func inWord(c byte) bool {
	return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c == '$' || c >= 0x80
}

// next takes a word, a quoted string or name, all within a pair of parentheses, or one other character. At the end it is empty.
func (w *words) next() string {
	w.rest = strings.TrimLeft(w.rest, " \t\r\n")
	text, end := w.rest, 0
	for depth := 0; end < len(text); {
		c := text[end]
		switch end++; {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == '\'' || c == '"' || c == '`':
			end = closingQuote(text, end, c)
		case inWord(c):
			for end < len(text) && inWord(text[end]) {
				end++
			}
		}
		if depth <= 0 {
			break
		}
	}
	w.rest = text[end:]
	return text[:end]
}

func closingQuote(text string, i int, quote byte) int {
	for ; i < len(text); i++ {
		if text[i] == '\\' && quote != '`' || text[i] == quote && i+1 < len(text) && text[i+1] == quote {
			i++
		} else if text[i] == quote {
			return i + 1
		}
	}
	return len(text)
}

func (w words) peek() string { return w.next() }

// accept takes a run of keywords, or nothing.
func (w *words) accept(keywords ...string) bool {
	ahead := *w
	for _, keyword := range keywords {
		if !strings.EqualFold(ahead.next(), keyword) {
			return false
		}
	}
	*w = ahead
	return true
}

// acceptAny takes one of some keywords, or nothing.
func (w *words) acceptAny(keywords ...string) bool {
	return slices.ContainsFunc(keywords, func(keyword string) bool { return w.accept(keyword) })
}

// name takes a name, and returns its last part.
func (w *words) name() string {
	name := w.next()
	for w.accept(".") {
		name = w.next()
	}
	return unquote(name)
}

func unquote(word string) string {
	if len(word) < 2 || !strings.ContainsAny(word[:1], "`\"'") {
		return word
	}
	return strings.ReplaceAll(word[1:len(word)-1], word[:1]+word[:1], word[:1])
}

// items divides what is within a pair of parentheses, or any other list, at its commas.
func items(list string) (all []string) {
	if strings.HasPrefix(list, "(") {
		list = strings.TrimSuffix(list[1:], ")")
	}
	for w := (words{list}); w.peek() != ""; {
		start := w.rest
		for word := w.peek(); word != "" && word != ","; word = w.peek() {
			w.next()
		}
		all = append(all, strings.TrimSpace(start[:len(start)-len(w.rest)]))
		w.next()
	}
	return all
}

// excerpt shortens text for a message.
func excerpt(text string) string {
	const most = 100
	runes := []rune(strings.Join(strings.Fields(text[:min(len(text), 8*most)]), " "))
	if len(runes) > most {
		return string(runes[:most]) + "..."
	}
	return string(runes)
}
