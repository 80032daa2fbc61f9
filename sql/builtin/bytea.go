package builtin

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	// A bit string is held as a byte for each bit, so the two types share these.
	byteLen := func(s string) int { return len(s) }
	for _, name := range []string{"bytea", "bit"} {
		define := func(signature string, body Body) *Func { return Define(strings.ReplaceAll(signature, "T", name), body) }
		define("length(T) int4", of1(byteLen))
		define("position(T, T) int4", of2(func(s, part string) int {
			if s == "" && name == "bit" {
				return 0
			}
			return strings.Index(s, part) + 1
		}))
		define("overlay(T, T, int4) T", overlay(byteOffset, byteLen))
		define("overlay(T, T, int4, int4) T", overlay(byteOffset, byteLen))
		define("substring(T, int4) T", substring(byteOffset))
		define("substring(T, int4, int4) T", substring(byteOffset))
	}
	Define("substr(bytea, int4) bytea", substring(byteOffset))
	Define("substr(bytea, int4, int4) bytea", substring(byteOffset))
	operator("bytea || bytea -> bytea", try2(concat))
	Define("ltrim(bytea, bytea) bytea", of2(trimBytesLeft))
	Define("rtrim(bytea, bytea) bytea", of2(trimBytesRight))
	Define("btrim(bytea, bytea) bytea", of2(func(s, set string) string { return trimBytesLeft(trimBytesRight(s, set), set) }))

	Define("get_byte(bytea, int4) int4", try2(func(b []byte, i int) (int, error) { return getBits(b, i, 8) }))
	Define("get_bit(bytea, int8) int4", try2(func(b []byte, i int) (int, error) { return getBits(b, i, 1) }))
	Define("set_byte(bytea, int4, int4) bytea", try3(func(b []byte, i, n int) ([]byte, error) { return setBits(b, i, 8, n&0xff) }))
	Define("set_bit(bytea, int8, int4) bytea", try3(func(b []byte, i, n int) ([]byte, error) { return setBits(b, i, 1, n) }))
	Define("bit_count(bytea) int8", of1(func(b []byte) (n int) {
		for _, c := range b {
			n += bits.OnesCount8(c)
		}
		return n
	}))

	Define("encode(bytea, text) text", try2(encode))
	Define("decode(text, text) bytea", try2(decode))
	Define("convert_from(bytea, name) text", try2(fromEncoding)).Stable()
	Define("convert_to(text, name) bytea", try2(toEncoding)).Stable()
	Define("convert(bytea, name, name) bytea", try3(func(b, from, to string) (string, error) {
		s, err := fromEncoding(b, from)
		if err != nil {
			return "", err
		}
		return toEncoding(s, to)
	})).Stable()
	Define("length(bytea, name) int4", try2(func(b, encoding string) (int, error) {
		s, err := fromEncoding(b, encoding)
		return utf8.RuneCountInString(s), err
	})).Stable()
}

func trimBytesLeft(s, set string) string {
	for s != "" && strings.IndexByte(set, s[0]) >= 0 {
		s = s[1:]
	}
	return s
}

func trimBytesRight(s, set string) string {
	for s != "" && strings.IndexByte(set, s[len(s)-1]) >= 0 {
		s = s[:len(s)-1]
	}
	return s
}

// getBits returns the i'th field of a width of 1 or 8 bits.
func getBits(b []byte, i, width int) (int, error) {
	if count := len(b) * 8 / width; i < 0 || i >= count {
		return 0, sqlerr.New(sqlerr.ArraySubscriptError, "index %d out of valid range, 0..%d", i, count-1)
	}
	return int(b[i*width/8]) >> (i * width % 8) & (1<<width - 1), nil
}

func setBits(b []byte, i, width, n int) ([]byte, error) {
	old, err := getBits(b, i, width)
	if err != nil {
		return nil, err
	} else if n>>width != 0 {
		return nil, sqlerr.Invalid("new bit must be 0 or 1")
	}
	b = bytes.Clone(b)
	b[i*width/8] ^= byte((old ^ n) << (i * width % 8))
	return b, nil
}

func encode(b []byte, format string) (out []byte, err error) {
	const bytesPerLine = 57
	switch strings.ToLower(format) {
	case "hex":
		return hex.AppendEncode(nil, b), nil
	case "escape":
		return types.AppendEscaped(nil, b, func(c byte) bool { return c == 0 || c > unicode.MaxASCII }), nil
	case "base64":
		for ; len(b) >= bytesPerLine; b = b[bytesPerLine:] {
			out = append(base64.StdEncoding.AppendEncode(out, b[:bytesPerLine]), '\n')
		}
		return base64.StdEncoding.AppendEncode(out, b), nil
	}
	return nil, sqlerr.Invalid(`unrecognized encoding: "%s"`, format)
}

func decode(s, format string) ([]byte, error) {
	switch strings.ToLower(format) {
	case "hex":
		return types.DecodeHex(s)
	case "escape":
		return types.DecodeEscaped(s)
	case "base64":
		b, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(s), ""))
		if err != nil {
			return nil, sqlerr.Invalid("invalid base64 sequence")
		}
		return b, nil
	}
	return nil, sqlerr.Invalid(`unrecognized encoding: "%s"`, format)
}

// charsets has the encodings of one byte a character, and nil for those that need no conversion.
var charsets = map[string]*charmap.Charmap{
	"UTF8": nil, "UNICODE": nil, "SQLASCII": nil,
	"LATIN1": charmap.ISO8859_1, "LATIN2": charmap.ISO8859_2, "LATIN3": charmap.ISO8859_3, "LATIN4": charmap.ISO8859_4,
	"LATIN5": charmap.ISO8859_9, "LATIN6": charmap.ISO8859_10, "LATIN7": charmap.ISO8859_13, "LATIN8": charmap.ISO8859_14,
	"LATIN9": charmap.ISO8859_15, "LATIN10": charmap.ISO8859_16, "ISO88591": charmap.ISO8859_1, "ISO88595": charmap.ISO8859_5,
	"ISO88596": charmap.ISO8859_6, "ISO88597": charmap.ISO8859_7, "ISO88598": charmap.ISO8859_8,
	"KOI8R": charmap.KOI8R, "KOI8U": charmap.KOI8U, "WIN866": charmap.CodePage866, "WIN874": charmap.Windows874,
	"WIN1250": charmap.Windows1250, "WIN1251": charmap.Windows1251, "WIN1252": charmap.Windows1252, "WIN1253": charmap.Windows1253,
	"WIN1254": charmap.Windows1254, "WIN1255": charmap.Windows1255, "WIN1256": charmap.Windows1256, "WIN1257": charmap.Windows1257,
}

func findCharset(name string) (*charmap.Charmap, error) {
	charset, ok := charsets[strings.NewReplacer("-", "", "_", "").Replace(strings.ToUpper(name))]
	if !ok {
		return nil, sqlerr.Invalid(`invalid or unsupported encoding name "%s"`, name)
	}
	return charset, nil
}

func fromEncoding(b, encoding string) (string, error) {
	charset, err := findCharset(encoding)
	if charset != nil {
		b, err = charset.NewDecoder().String(b)
	}
	if err != nil {
		return "", err
	}
	return b, types.CheckText(b)
}

func toEncoding(s, encoding string) (string, error) {
	charset, err := findCharset(encoding)
	if charset == nil {
		return s, err
	}
	if s, err = charset.NewEncoder().String(s); err != nil {
		return "", sqlerr.New(sqlerr.UntranslatableCharacter, `a character has no equivalent in encoding "%s"`, encoding)
	}
	return s, nil
}
