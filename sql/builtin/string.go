package builtin

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	defineStringCasts()

	operator("text || text -> text", try2(concat)).alias("textcat")
	operatorFor("anynonarray || text -> text", concatAny).Stable()
	operatorFor("text || anynonarray -> text", concatAny).Stable()

	Define("length(text) int4", of1(utf8.RuneCountInString)).alias("char_length").alias("character_length")
	Define("length(bpchar) int4", of1(func(s string) int { return utf8.RuneCountInString(types.TrimPadding(s)) })).
		alias("char_length").alias("character_length")
	each("text bpchar bytea", "octet_length(T) int4", func(signature string, _ *types.Type) {
		Define(signature, of1(func(s string) int { return len(s) }))
	})
	each("text bytea", "bit_length(T) int4", func(signature string, _ *types.Type) {
		Define(signature, of1(func(s string) int { return 8 * len(s) }))
	})
	Define("lower(text) text", of1(strings.ToLower))
	Define("upper(text) text", of1(strings.ToUpper))
	Define("initcap(text) text", of1(initcap))

	Define("substring(text, int4) text", substring(runeOffset)).alias("substr")
	Define("substring(text, int4, int4) text", substring(runeOffset)).alias("substr")
	Define("overlay(text, text, int4) text", overlay(runeOffset, utf8.RuneCountInString))
	Define("overlay(text, text, int4, int4) text", overlay(runeOffset, utf8.RuneCountInString))
	Define("position(text, text) int4", of2(position)).alias("strpos")
	Define("left(text, int4) text", of2(func(s string, n int) string { return s[:signedOffset(s, n, n < 0)] }))
	Define("right(text, int4) text", of2(func(s string, n int) string { return s[signedOffset(s, -n, n >= 0):] }))
	for _, t := range []trimmer{{"btrim", strings.Trim}, {"ltrim", strings.TrimLeft}, {"rtrim", strings.TrimRight}} {
		Define(t.name+"(text) text", of1(func(s string) string { return t.trim(s, " ") }))
		Define(t.name+"(text, text) text", of2(t.trim))
	}
	for _, params := range []string{"(text, int4) text", "(text, int4, text) text"} {
		Define("lpad"+params, pad(true))
		Define("rpad"+params, pad(false))
	}
	Define("repeat(text, int4) text", try2(func(s string, n int) (string, error) {
		if err := types.CheckLength(len(s) * n); err != nil {
			return "", err
		}
		return strings.Repeat(s, max(n, 0)), nil
	}))
	Define("replace(text, text, text) text", try3(replaceAll))
	Define("reverse(text) text", of1(func(s string) string {
		runes := []rune(s)
		slices.Reverse(runes)
		return string(runes)
	}))
	Define("translate(text, text, text) text", of3(translate))
	Define("split_part(text, text, int4) text", try3(splitPart))
	for _, params := range []string{"(text, text) ", "(text, text, text) "} {
		Define("string_to_array"+params+"text[]", func(_ *env, args []value) (value, error) {
			if args[0].IsNull() {
				return null, nil
			}
			fields, err := splitFields(args)
			return types.NewList(fields), err
		}).CalledOnNull()
		DefineRows("string_to_table"+params+"setof text", func(_ *env, args []value) (Rows, error) {
			fields, err := splitFields(args)
			return RowsOf(fields), err
		}).CalledOnNull()
	}
	Define("ascii(text) int4", of1(func(s string) int {
		r, _ := utf8.DecodeRuneInString(s + "\x00")
		return int(r)
	}))
	Define("chr(int4) text", try1(chr))
}

type trimmer struct {
	name string
	trim func(s, cutset string) string
}

func defineStringCasts() {
	cast("text", "varchar bpchar", Implicit, nil)
	cast("varchar", "text bpchar", Implicit, nil)
	cast("bpchar", "text varchar", Implicit, by(types.TrimPadding))
	cast("name pg_node_tree", "text", Implicit, nil)
	cast("name", "varchar bpchar", Assignment, nil)
	cast("text varchar", "name", Implicit, by(types.TruncateName))
	cast("bpchar", "name", Implicit, by(func(s string) string { return types.TrimPadding(types.TruncateName(s)) }))
	cast("citext", "text varchar", Implicit, nil)
	cast("citext", "bpchar", Assignment, nil)
	cast("text varchar", "citext", Assignment, nil)
	cast("bpchar", "citext", Assignment, by(types.TrimPadding))
	cast("bool", "text varchar bpchar citext", Assignment, by(strconv.FormatBool))

	cast("char", "text", Implicit, castThroughText(types.Char, types.Text, types.NoMod).Convert)
	cast("text varchar bpchar", "char", Assignment, castThroughText(types.Text, types.Char, types.NoMod).Convert)
	cast("char", "int4", Explicit, by(func(c int64) int64 { return int64(int8(c)) }))
	cast("int4", "char", Explicit, byTry(func(i int64) (int64, error) {
		_, err := fitInt(types.Char, i, true)
		return int64(uint8(i)), err
	}))
}

func concat(a, b string) (string, error) {
	if err := types.CheckLength(len(a) + len(b)); err != nil {
		return "", err
	}
	return a + b, nil
}

// concatAny casts the side that is not text.
func concatAny(c *Call) Body {
	var toText [2]Cast
	for i := range toText {
		toText[i], _ = FindCast(c.Params[i], types.Text, types.NoMod, Explicit) // every type has one
	}
	return func(e *env, args []value) (_ value, err error) {
		sides := [2]value(args)
		for i, c := range toText {
			if c.Convert != nil && err == nil {
				sides[i], err = c.Convert(e, sides[i])
			}
		}
		return types.NewText(sides[0].Str() + sides[1].Str()), err
	}
}

func initcap(s string) string {
	inWord := false
	return strings.Map(func(r rune) rune {
		wasInWord := inWord
		if inWord = unicode.IsLetter(r) || unicode.IsDigit(r); wasInWord {
			return unicode.ToLower(r)
		}
		return unicode.ToUpper(r)
	}, s)
}

// runeOffset returns where s has had n characters, or its length.
func runeOffset(s string, n int) int {
	for i := range s {
		if n--; n < 0 {
			return i
		}
	}
	return len(s)
}

func byteOffset(s string, n int) int { return max(min(n, len(s)), 0) }

func signedOffset(s string, n int, fromEnd bool) int {
	if fromEnd {
		n += utf8.RuneCountInString(s)
	}
	return runeOffset(s, n)
}

func errNegativeLength() error {
	return sqlerr.New(sqlerr.SubstringError, "negative substring length not allowed")
}

func substring(offset func(s string, n int) int) Body {
	return func(_ *env, args []value) (value, error) {
		s, skip := args[0].Str(), intOf(args[1])-1
		if s = s[offset(s, skip):]; len(args) == 2 {
			return types.NewText(s), nil
		} else if args[2].Int() < 0 {
			return null, errNegativeLength()
		}
		return types.NewText(s[:offset(s, intOf(args[2])+min(skip, 0))]), nil
	}
}

func overlay(offset func(s string, n int) int, length func(string) int) Body {
	return func(_ *env, args []value) (value, error) {
		s, patch, skip := args[0].Str(), args[1].Str(), intOf(args[2])-1
		if skip < 0 {
			return null, errNegativeLength()
		}
		end := skip + intOf(optional(args, 3, newInt(length(patch))))
		if _, err := fitInt(types.Int4, int64(end+1), true); err != nil {
			return null, err
		}
		return types.NewText(s[:offset(s, skip)] + patch + s[offset(s, end):]), nil
	}
}

func position(s, part string) int {
	i := strings.Index(s, part)
	if i < 0 {
		return 0
	}
	return utf8.RuneCountInString(s[:i]) + 1
}

func pad(left bool) Body {
	return func(_ *env, args []value) (value, error) {
		s, width, fill := args[0].Str(), intOf(args[1]), optional(args, 2, types.NewText(" ")).Str()
		missing := width - utf8.RuneCountInString(s)
		if missing <= 0 || fill == "" {
			return types.NewText(s[:runeOffset(s, width)]), nil
		} else if err := types.CheckLength(utf8.UTFMax * width); err != nil {
			return null, err
		}
		size := utf8.RuneCountInString(fill)
		if fill = strings.Repeat(fill, missing/size) + fill[:runeOffset(fill, missing%size)]; left {
			return types.NewText(fill + s), nil
		}
		return types.NewText(s + fill), nil
	}
}

func replaceAll(s, old, with string) (string, error) {
	if old == "" {
		return s, nil
	} else if err := types.CheckLength(len(s) + strings.Count(s, old)*(len(with)-len(old))); err != nil {
		return "", err
	}
	return strings.ReplaceAll(s, old, with), nil
}

func translate(s, from, to string) string {
	sources, targets := []rune(from), []rune(to)
	return strings.Map(func(r rune) rune {
		switch i := slices.Index(sources, r); {
		case i < 0:
			return r
		case i < len(targets):
			return targets[i]
		}
		return -1
	}, s)
}

func split(s, separator string) []string {
	if separator == "" {
		return []string{s}
	}
	return strings.Split(s, separator)
}

func splitPart(s, separator string, n int) (string, error) {
	fields := split(s, separator)
	switch {
	case n == 0:
		return "", sqlerr.Invalid("field position must not be zero")
	case max(n, -n) > len(fields):
		return "", nil
	case n < 0:
		return fields[len(fields)+n], nil
	}
	return fields[n-1], nil
}

// splitFields splits a string at a separator, or into characters if that is NULL. A third argument spells NULL.
func splitFields(args []value) ([]value, error) {
	s := args[0].Str()
	if s == "" {
		return nil, nil
	}
	if args[1].IsNull() || args[1].Str() != "" {
		if _, err := types.CountElems([]types.Dim{{Len: strings.Count(s, args[1].Str())}}); err != nil {
			return nil, err
		}
	}
	fields := split(s, args[1].Str())
	if args[1].IsNull() {
		fields = strings.Split(s, "")
	}
	values := textValues(fields)
	for i, v := range values {
		if types.Identical(v, optional(args, 2, null)) {
			values[i] = null
		}
	}
	return values, nil
}

func chr(code int) (string, error) {
	switch {
	case code < 0:
		return "", sqlerr.Invalid("character number must be positive")
	case code == 0:
		return "", sqlerr.New(sqlerr.ProgramLimitExceeded, "null character not permitted")
	case !utf8.ValidRune(rune(code)):
		return "", sqlerr.New(sqlerr.ProgramLimitExceeded, "requested character not valid for encoding: %d", code)
	}
	return string(rune(code)), nil
}
