package builtin

import (
	"strings"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	exact := try2(func(s, pattern string) (bool, error) { return like(s, pattern, runeWidth) })
	folded := try2(func(s, pattern string) (bool, error) {
		return like(strings.ToLower(s), strings.ToLower(pattern), runeWidth)
	})
	defineMatch := func(left, name, right string, body Body) *Func {
		operator(left+" !"+name+" "+right+" -> bool", negated(body))
		return operator(left+" "+name+" "+right+" -> bool", body)
	}
	for _, left := range []string{"text", "bpchar", "name"} {
		defineMatch(left, "~~", "text", exact).alias("like")
		defineMatch(left, "~~*", "text", folded)
	}
	for _, right := range []string{"citext", "text"} {
		defineMatch("citext", "~~", right, folded)
		defineMatch("citext", "~~*", right, folded)
	}
	defineMatch("bytea", "~~", "bytea", try2(func(s, pattern string) (bool, error) { return like(s, pattern, byteWidth) }))
	Define("like_escape(text, text) text", try2(func(pattern, escape string) (string, error) { return likeEscape(pattern, escape, runeWidth) }))
	Define("like_escape(bytea, bytea) bytea", try2(func(pattern, escape string) (string, error) { return likeEscape(pattern, escape, byteWidth) }))
	operator("text ^@ text -> bool", of2(strings.HasPrefix)).alias("starts_with")

	for _, o := range outcomes[2:] {
		each("text bpchar", "T ~"+o.name+"~ T -> bool", func(signature string, t *types.Type) {
			operator(signature, of2(func(a, b value) bool { return o.results[t.Compare(a, b)+1] }))
		})
	}
}

func runeWidth(s string) int {
	_, width := utf8.DecodeRuneInString(s)
	return width
}

func byteWidth(s string) int { return min(len(s), 1) }

// like matches a pattern of % and _. Only the latest % need ever give back what it took.
func like(s, pattern string, width func(string) int) (bool, error) {
	var retryText, retryPattern string
	canRetry := false
	for s != "" {
		literal := 0
		if pattern == `\` {
			return false, sqlerr.New(sqlerr.InvalidEscapeSequence, "LIKE pattern must not end with escape character")
		} else if pattern != "" && pattern[0] == '\\' {
			literal = 1
		}
		switch {
		case pattern == "%":
			return true, nil
		case pattern != "" && pattern[0] == '%':
			pattern = pattern[1:]
			retryText, retryPattern, canRetry = s, pattern, true
		case pattern != "" && pattern[0] == '_':
			s, pattern = s[width(s):], pattern[1:]
		case pattern != "" && pattern[literal] == s[0]:
			s, pattern = s[1:], pattern[literal+1:]
		case canRetry:
			retryText = retryText[width(retryText):]
			s, pattern = retryText, retryPattern
		default:
			return false, nil
		}
	}
	return strings.TrimLeft(pattern, "%") == "", nil
}

// IsLike reports whether a call is LIKE or NOT LIKE, and heeds case.
func IsLike(c *Call) bool {
	f := c.Func
	return f.Kind == Operator && (f.Name == "~~" || f.Name == "!~~") && f.Params[0] != types.Citext
}

// LikeMatcher returns a faster test than like for a pattern whose only special character is %, and otherwise nil.
func LikeMatcher(pattern string) func(string) bool {
	if strings.ContainsAny(pattern, `_\`) {
		return nil
	}
	parts := strings.Split(pattern, "%")
	if len(parts) == 1 {
		return func(s string) bool { return s == pattern }
	}
	prefix, middle, suffix := parts[0], parts[1:len(parts)-1], parts[len(parts)-1]
	return func(s string) bool {
		s, ok := strings.CutPrefix(s, prefix)
		for i := 0; ok && i < len(middle); i++ {
			_, s, ok = strings.Cut(s, middle[i])
		}
		return ok && strings.HasSuffix(s, suffix)
	}
}

// likeEscape rewrites a pattern so that its escape character is the backslash.
func likeEscape(pattern, escape string, width func(string) int) (string, error) {
	if width(escape) != len(escape) {
		return "", errEscapeString()
	}
	var out strings.Builder
	for escaped := false; pattern != ""; pattern = pattern[width(pattern):] {
		switch c := pattern[:width(pattern)]; {
		case escaped:
			out.WriteString(c)
			escaped = false
		case c == escape:
			out.WriteByte('\\')
			escaped = true
		case c == `\`:
			out.WriteString(`\\`)
		default:
			out.WriteString(c)
		}
	}
	return out.String(), nil
}

func errEscapeString() error {
	return sqlerr.New(sqlerr.InvalidEscapeSequence, "invalid escape string").WithHint("Escape string must be empty or one character.")
}

// LikePrefix returns what every string that matches a LIKE pattern begins with, and whether that is the only match.
func LikePrefix(pattern string) (prefix string, exact bool) {
	var out []byte
	for i := 0; i < len(pattern); i++ {
		if pattern[i] == '%' || pattern[i] == '_' || pattern[i:] == `\` {
			return string(out), false
		} else if pattern[i] == '\\' {
			i++
		}
		out = append(out, pattern[i])
	}
	return string(out), true
}
