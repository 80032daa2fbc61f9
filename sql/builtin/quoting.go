package builtin

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	Define("quote_ident(text) text", of1(types.QuoteIdent))
	Define("quote_literal(text) text", of1(types.QuoteLiteral))
	Define("quote_nullable(text) text", of1(quoteNullable)).CalledOnNull()
	DefineFor("quote_literal(anyelement) text", quoteAny).Stable()
	DefineFor("quote_nullable(anyelement) text", quoteAny).Stable().CalledOnNull()
	Define("parse_ident(str text, strict bool = true) text[]", try2(parseIdent))

	DefineFor("concat(variadic any) text", func(c *Call) Body { return join(c, 0) }).Stable().CalledOnNull()
	DefineFor("concat_ws(text, variadic any) text", func(c *Call) Body { return join(c, 1) }).Stable().CalledOnNull()
	DefineFor("format(text) text", format).Stable().CalledOnNull()
	DefineFor("format(text, variadic any) text", format).Stable().CalledOnNull()

	Define("unistr(text) text", try1(unistr))
	Define("normalize(text, text = NFC) text", try2(func(s, name string) (string, error) {
		form, err := normalForm(name)
		return form.String(s), err
	}))
	Define("is_normalized(text, text = NFC) bool", try2(func(s, name string) (bool, error) {
		form, err := normalForm(name)
		return form.IsNormalString(s), err
	}))
}

func quoteNullable(v value) string {
	if v.IsNull() {
		return "NULL"
	}
	return types.QuoteLiteral(v.Str())
}

func quoteAny(c *Call) Body {
	toText, _ := FindCast(c.Params[0], types.Text, types.NoMod, Explicit) // every type has one
	return in1(func(e *env, v value) (_ string, err error) {
		if toText.Convert != nil {
			v, err = toText.Convert(e, v)
		}
		return quoteNullable(v), err
	})
}

// join is concat, or concat_ws if a separator comes before start.
func join(c *Call, start int) Body {
	return func(e *env, args []value) (value, error) {
		values, typeOf, ok := variadicArgs(c, args, start)
		if !ok || start > 0 && args[0].IsNull() {
			return null, nil
		}
		if start > 0 {
			if err := types.CheckLength((len(values) - 1) * len(args[0].Str())); err != nil {
				return null, err
			}
		}
		var text []byte
		separator := ""
		for i, v := range values {
			if v.IsNull() {
				continue
			}
			if text = typeOf(i).AppendText(e, append(text, separator...), v); start > 0 {
				separator = args[0].Str()
			}
		}
		return types.NewBytes(text), types.CheckLength(len(text))
	}
}

// specifier matches %[position$][-][width or *[position$]]type.
var specifier = regexp.MustCompile(`^(?s)%(?:(\d+)\$)?(-*)(?:(\d+)|(\*)(?:(\d+)\$)?)?(.?)`)

// formatter is the state of a call of format.
type formatter struct {
	env    *env
	args   []value
	typeOf func(int) *types.Type
	next   int
}

func format(c *Call) Body {
	return func(e *env, args []value) (value, error) {
		if args[0].IsNull() {
			return null, nil
		}
		f := formatter{env: e}
		f.args, f.typeOf, _ = variadicArgs(c, args, 1)
		var out []byte
		for rest := args[0].Str(); rest != ""; {
			if rest[0] != '%' || strings.HasPrefix(rest, "%%") {
				out, rest = append(out, rest[0]), strings.TrimPrefix(rest, "%")[1:]
				continue
			}
			spec := specifier.FindStringSubmatch(rest)
			text, err := f.convert(spec)
			if err := cmp.Or(err, types.CheckLength(len(out)+len(text))); err != nil {
				return null, err
			}
			out, rest = append(out, text...), rest[len(spec[0]):]
		}
		return types.NewBytes(out), nil
	}
}

func parseSpecifierNumber(digits string) (int, error) {
	n, err := strconv.ParseInt(digits, 10, 32)
	if err != nil || n == math.MinInt32 {
		return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "number is out of range")
	}
	return int(n), nil
}

// take returns the text of the argument at a position, or of the next if that is "".
func (f *formatter) take(position string) (_ value, err error) {
	if f.next++; position != "" {
		f.next, err = parseSpecifierNumber(position)
	}
	switch {
	case err != nil:
		return null, err
	case f.next == 0:
		return null, sqlerr.Invalid("format specifies argument 0, but arguments are numbered from 1")
	case f.next > len(f.args):
		return null, sqlerr.Invalid("too few arguments for format()")
	case f.args[f.next-1].IsNull():
		return null, nil
	}
	return types.NewText(f.typeOf(f.next-1).Text(f.env, f.args[f.next-1])), nil
}

func (f *formatter) width(digits, star, position string) (int, error) {
	if star == "" {
		return parseSpecifierNumber("0" + digits)
	}
	v, err := f.take(position)
	if err == nil && !v.IsNull() {
		v, err = types.Int4.Parse(f.env, v.Str(), types.NoMod)
	}
	if err != nil {
		return 0, err
	}
	return parseSpecifierNumber(fmt.Sprint(v.Int()))
}

func (f *formatter) convert(spec []string) (string, error) {
	position, leftAligned, conversion := spec[1], spec[2] != "", spec[6]
	if conversion == "" {
		return "", sqlerr.Invalid("unterminated format() type specifier")
	} else if !strings.Contains("sIL", conversion) {
		return "", sqlerr.Invalid(`unrecognized format() type specifier "%s"`, conversion).WithHint(`For a single "%%" use "%%%%".`)
	}
	width, err := f.width(spec[3], spec[4], spec[5])
	if err != nil {
		return "", err
	}
	v, err := f.take(position)
	text := v.Str()
	switch {
	case err != nil:
		return "", err
	case conversion == "L":
		text = quoteNullable(v)
	case conversion == "I" && v.IsNull():
		return "", sqlerr.New(sqlerr.NullValueNotAllowed, "null values cannot be formatted as an SQL identifier")
	case conversion == "I":
		text = types.QuoteIdent(text)
	}
	missing := max(max(width, -width)-utf8.RuneCountInString(text), 0)
	if err := types.CheckLength(missing); err != nil {
		return "", err
	} else if leftAligned || width < 0 {
		return text + strings.Repeat(" ", missing), nil
	}
	return strings.Repeat(" ", missing) + text, nil
}

var identifier = regexp.MustCompile(`^\s*(?:"((?:[^"]|"")+)"|([A-Za-z_[:^ascii:]][\w$[:^ascii:]]*))\s*(\.?)`)

func parseIdent(s string, strict bool) (value, error) {
	var names []string
	for rest := s; ; {
		m := identifier.FindStringSubmatch(rest)
		if m == nil || m[3] == "" && strict && m[0] != rest {
			return null, sqlerr.Invalid(`string is not a valid identifier: "%s"`, s)
		}
		names, rest = append(names, strings.ReplaceAll(m[1], `""`, `"`)+strings.ToLower(m[2])), rest[len(m[0]):]
		if m[3] == "" {
			return types.NewList(textValues(names)), nil
		}
	}
}

var unicodeEscape = regexp.MustCompile(`^\\(?:\\|u?([[:xdigit:]]{4})|\+([[:xdigit:]]{6})|U([[:xdigit:]]{8}))`)

func unistr(s string) (string, error) {
	var runes []rune
	for s != "" {
		r, width := utf8.DecodeRuneInString(s)
		if r == '\\' {
			m := unicodeEscape.FindStringSubmatch(s)
			if m == nil {
				return "", sqlerr.Syntax("invalid Unicode escape")
			}
			if code, err := strconv.ParseUint(m[1]+m[2]+m[3], 16, 32); err == nil && (code == 0 || code > utf8.MaxRune) {
				return "", sqlerr.Invalid("invalid Unicode code point: %04X", code)
			} else if err == nil {
				r = rune(code)
			}
			width = len(m[0])
		}
		if n := len(runes); n > 0 && utf16.DecodeRune(runes[n-1], r) != utf8.RuneError {
			runes, r = runes[:n-1], utf16.DecodeRune(runes[n-1], r)
		}
		runes, s = append(runes, r), s[width:]
	}
	if slices.ContainsFunc(runes, utf16.IsSurrogate) {
		return "", sqlerr.Syntax("invalid Unicode surrogate pair")
	}
	return string(runes), nil
}

func normalForm(name string) (norm.Form, error) {
	form, ok := map[string]norm.Form{"NFC": norm.NFC, "NFD": norm.NFD, "NFKC": norm.NFKC, "NFKD": norm.NFKD}[strings.ToUpper(name)]
	if !ok {
		return form, sqlerr.Invalid("invalid normalization form: %s", name)
	}
	return form, nil
}
