package builtin

import (
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/sql/internal/regex"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	each("text bpchar name citext", "T", func(left string, t *types.Type) {
		for _, op := range []string{"~", "~*"} {
			matches := func(*Call) Body {
				var cache patternCache
				options := regex.Options{IgnoreCase: op == "~*" || t == types.Citext}
				return in2(func(e *env, s, pattern string) (bool, error) {
					re, err := cache.compile(pattern, options)
					if err != nil {
						return false, err
					}
					return re.Matcher(e.Context, s).Matches()
				})
			}
			operatorFor(left+" "+op+" text -> bool", matches)
			operatorFor(left+" !"+op+" text -> bool", func(c *Call) Body { return negated(matches(c)) })
		}
	})

	defineSearch("regexp_like", "bool", 0, "flags", func(s *search) (value, error) {
		found, err := s.matcher.Matches()
		return types.NewBool(found), err
	})
	defineSearch("regexp_match", "text[]", 0, "flags", func(s *search) (value, error) {
		match, err := s.nth()
		return s.groups(match), err
	})
	defineSearch("regexp_count", "int4", 0, "start flags", func(s *search) (value, error) {
		matches, err := s.find(-1)
		return newInt(len(matches)), err
	})
	defineSearch("regexp_instr", "int4", 0, "start n endoption flags subexpr", (*search).position)
	defineSearch("regexp_substr", "text", 0, "start n flags subexpr", func(s *search) (value, error) {
		match, err := s.nth()
		return s.part(match, s.subexpr), err
	})
	defineSearch("regexp_replace", "text", 1, "replacement flags", (*search).replace)
	defineSearch("regexp_replace", "text", 2, "replacement start n flags", (*search).replace)
	defineSearch("regexp_split_to_array", "text[]", 0, "flags", (*search).split)
	defineSearch("regexp_split_to_table", "setof text", 0, "flags", (*search).split)
	defineSearch("regexp_matches", "setof text[]", 0, "flags", (*search).all)
	defineSearch("substring", "text", 0, "", (*search).extract)

	Define("similar_to_escape(text) text", try1(func(pattern string) (string, error) { return similarToRegexp(pattern, `\`) }))
	Define("similar_to_escape(text, text) text", try2(similarToRegexp))
	DefineFor("substring(text, text, text) text", func(*Call) Body {
		extract := searchBody("substring", regex.Options{}, nil, (*search).extract)
		return func(e *env, args []value) (value, error) {
			pattern, err := similarToRegexp(args[1].Str(), args[2].Str())
			if err != nil {
				return null, err
			}
			return extract(e, []value{args[0], types.NewText(pattern)})
		}
	})
}

// patternCache keeps the last expression that a call site compiled.
type patternCache struct {
	last atomic.Pointer[compiledPattern]
}

type compiledPattern struct {
	pattern string
	options regex.Options
	re      *regex.Regexp
}

func (c *patternCache) compile(pattern string, options regex.Options) (*regex.Regexp, error) {
	if last := c.last.Load(); last != nil && last.pattern == pattern && last.options == options {
		return last.re, nil
	}
	re, err := regex.Compile(pattern, options)
	if err == nil {
		c.last.Store(&compiledPattern{strings.Clone(pattern), options, re})
	}
	return re, err
}

// search is a call of one of the regexp functions, which share their optional parameters.
type search struct {
	matcher     *regex.Matcher
	options     regex.Options
	text        string
	replacement string
	start       int // a byte offset
	n           int // which match, from 1; 0 for all
	subexpr     int
	end         bool
}

// defineSearch adds a function of a string, a pattern, and from required to all of the further parameters.
func defineSearch(name, result string, required int, further string, finish func(*search) (value, error)) {
	params, signature := strings.Fields(further), name+"(T, T"
	for i := 0; i <= len(params); i++ {
		if i > 0 && (params[i-1] == "flags" || params[i-1] == "replacement") {
			signature += ", text"
		} else if i > 0 {
			signature += ", int4"
		}
		if i < required {
			continue
		}
		// Only the functions that citext's extension knows of ignore its case.
		subjects := "text"
		if strings.HasSuffix(further, "flags") && !strings.Contains(further, "start") && name != "regexp_like" {
			subjects = "text citext"
		}
		each(subjects, signature+") "+result, func(signature string, t *types.Type) {
			newBody := func(*Call) Body {
				return searchBody(name, regex.Options{IgnoreCase: t == types.Citext}, params[:i], finish)
			}
			if strings.HasPrefix(result, "setof") {
				DefineRowsFor(signature, func(c *Call) RowsBody { return elementsOf(newBody(c)) }).From(t.Extension)
			} else {
				DefineFor(signature, newBody).From(t.Extension)
			}
		})
	}
}

// elementsOf makes a set-returning function of one that returns an array.
func elementsOf(body Body) RowsBody {
	return func(e *env, args []value) (Rows, error) {
		list, err := body(e, args)
		return RowsOf(contentOf(list).Elems), err
	}
}

func searchBody(name string, options regex.Options, params []string, finish func(*search) (value, error)) Body {
	var cache patternCache
	return func(e *env, args []value) (value, error) {
		s := search{text: args[0].Str(), n: 1, options: options}
		for i, param := range params {
			if err := s.set(name, param, args[2+i], i > 1); err != nil {
				return null, err
			}
		}
		re, err := cache.compile(args[1].Str(), s.options)
		if err != nil {
			return null, err
		}
		s.matcher = re.Matcher(e.Context, s.text)
		return finish(&s)
	}
}

// set takes an argument. If numbered, the call says which match it wants, and the flag g changes nothing.
func (s *search) set(function, param string, arg value, numbered bool) error {
	n, least := intOf(arg), 0
	switch param {
	case "replacement":
		s.replacement = arg.Str()
	case "flags":
		for _, letter := range arg.Str() {
			switch {
			case letter != 'g' && !s.options.Set(letter):
				return sqlerr.Invalid(`invalid regular expression option: "%c"`, letter)
			case letter == 'g' && function != "regexp_replace" && function != "regexp_matches":
				return sqlerr.Invalid(`%s() does not support the "global" option`, function)
			case letter == 'g' && !numbered:
				s.n = 0
			}
		}
	case "start":
		s.start, least = runeOffset(s.text+" ", n-1), 1
	case "n":
		if s.n = n; function != "regexp_replace" {
			least = 1
		}
	case "endoption":
		s.end = n == 1
	case "subexpr":
		s.subexpr = n
	}
	if n < least || param == "endoption" && n > 1 {
		return sqlerr.Invalid(`invalid value for parameter "%s": %d`, param, n)
	}
	return nil
}

// find returns matches that do not overlap, up to a limit if that is positive.
func (s *search) find(limit int) (matches [][]regex.Span, err error) {
	for from := s.start; limit <= 0 || len(matches) < limit; {
		match, err := s.matcher.Find(from)
		if match == nil {
			return matches, err
		}
		if matches, from = append(matches, match), match[0].End; match[0].Start == from {
			from = s.matcher.After(from)
		}
		if _, err := types.CountElems([]types.Dim{{Len: len(matches) * len(match)}}); err != nil {
			return nil, err
		}
	}
	return matches, nil
}

func (s *search) nth() ([]regex.Span, error) {
	matches, err := s.find(s.n)
	if len(matches) < s.n {
		return nil, err
	}
	return matches[s.n-1], nil
}

// groupSpan returns where a group matched. An expression with no groups counts as its own first.
func groupSpan(match []regex.Span, group int) (regex.Span, bool) {
	if len(match) == 1 && group == 1 {
		group = 0
	}
	if group >= len(match) {
		return regex.Span{}, false
	}
	return match[group], match[group].Start >= 0
}

func (s *search) part(match []regex.Span, group int) value {
	if span, ok := groupSpan(match, group); ok {
		return types.NewText(s.text[span.Start:span.End])
	}
	return null
}

func (s *search) groups(match []regex.Span) value {
	if match == nil {
		return null
	}
	parts := make([]value, max(len(match)-1, 1))
	for i := range parts {
		parts[i] = s.part(match, i+1)
	}
	return types.NewList(parts)
}

func (s *search) extract() (value, error) {
	match, err := s.nth()
	return s.part(match, 1), err
}

func (s *search) all() (value, error) {
	matches, err := s.find(s.n)
	rows := make([]value, len(matches))
	for i, match := range matches {
		rows[i] = s.groups(match)
	}
	return types.NewList(rows), err
}

func (s *search) position() (value, error) {
	match, err := s.nth()
	span, ok := groupSpan(match, s.subexpr)
	switch {
	case !ok:
		return newInt(0), err
	case s.end:
		return newInt(utf8.RuneCountInString(s.text[:span.End]) + 1), nil
	}
	return newInt(utf8.RuneCountInString(s.text[:span.Start]) + 1), nil
}

// split ignores an empty match at either end of the text, or just after another match.
func (s *search) split() (value, error) {
	matches, err := s.find(-1)
	var fields []string
	done := 0
	for _, match := range matches {
		if match[0].End > done && match[0].Start < len(s.text) {
			fields, done = append(fields, s.text[done:match[0].Start]), match[0].End
		}
	}
	return types.NewList(textValues(append(fields, s.text[done:]))), err
}

func (s *search) replace() (value, error) {
	matches, err := s.find(s.n)
	var out []byte
	done := 0
	for _, match := range matches[min(max(s.n-1, 0), len(matches)):] {
		out, done = s.expand(append(out, s.text[done:match[0].Start]...), match), match[0].End
		if err := types.CheckLength(len(out)); err != nil {
			return null, err
		}
	}
	return types.NewBytes(append(out, s.text[done:]...)), err
}

// expand appends the replacement, in which \1 to \9 are groups and \& is the whole match.
func (s *search) expand(out []byte, match []regex.Span) []byte {
	for rest := s.replacement; rest != "" && len(out) <= types.MaxValueLen; rest = rest[1:] {
		if len(rest) < 2 || rest[0] != '\\' {
			out = append(out, rest[0])
			continue
		}
		if group := strings.IndexByte("&123456789", rest[1]); group >= 0 && group < len(match) {
			out = append(out, s.part(match, group).Str()...)
		} else if group < 0 && rest[1] == '\\' {
			out = append(out, '\\')
		} else if group < 0 {
			out = append(out, rest[:2]...)
		}
		rest = rest[1:]
	}
	return out
}

// similarToRegexp translates a pattern of SIMILAR TO. Two escaped quotes in it mark the part that substring returns.
func similarToRegexp(pattern, escape string) (string, error) {
	if utf8.RuneCountInString(escape) > 1 {
		return "", errEscapeString()
	}
	out := []byte("^(?:")
	markers := []string{"){1,1}?(", "){1,1}(?:"}
	escaped, depth, classStart := false, 0, 0
	for _, r := range pattern {
		text := string(r)
		switch {
		case escaped && r == '"' && depth == 0 && len(markers) == 0:
			return "", sqlerr.New(sqlerr.InvalidUseOfEscapeCharacter, "SQL regular expression may not contain more than two escape-double-quote separators")
		case escaped && r == '"' && depth == 0:
			text, markers, escaped = markers[0], markers[1:], false
		case escaped:
			text, escaped = `\`+text, false
		case text == escape:
			text, escaped = "", true
		case r == '\\' || depth == 0 && strings.ContainsRune(".^$", r):
			text = `\` + text
		case r == '[':
			if depth++; depth == 1 {
				classStart = len(out) + 1
			}
		case r == ']' && depth > 0 && len(out) > classStart && string(out[classStart:]) != "^":
			depth--
		case depth == 0 && strings.ContainsRune("%_(", r):
			text = map[rune]string{'%': ".*", '_': ".", '(': "(?:"}[r]
		}
		out = append(out, text...)
	}
	return string(out) + ")$", nil
}
