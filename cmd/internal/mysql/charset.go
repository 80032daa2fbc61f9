package mysql

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// charsets holds those that can be read, with nil for UTF-8. MySQL's latin1 is Windows-1252.
var charsets = map[string]*charmap.Charmap{
	"utf8mb4": nil, "utf8mb3": nil, "utf8": nil, "ascii": nil,
	"latin1": charmap.Windows1252, "latin2": charmap.ISO8859_2, "latin5": charmap.ISO8859_9, "latin7": charmap.ISO8859_13,
	"cp850": charmap.CodePage850, "cp852": charmap.CodePage852, "cp866": charmap.CodePage866, "cp1250": charmap.Windows1250,
	"cp1251": charmap.Windows1251, "cp1256": charmap.Windows1256, "cp1257": charmap.Windows1257,
	"greek": charmap.ISO8859_7, "hebrew": charmap.ISO8859_8, "koi8r": charmap.KOI8R, "koi8u": charmap.KOI8U,
}

// binaryCharset is that of a dump whose strings are each in their column's own.
const binaryCharset = "binary"

func checkCharset(name string) error {
	if _, known := charsets[name]; !known && name != binaryCharset {
		return fmt.Errorf("character set %s is not supported: dump with --default-character-set=utf8mb4", name)
	}
	return nil
}

// decode returns text in UTF-8.
func decode(charset, text string) (string, error) {
	table := charsets[charset]
	if table == nil {
		err := checkCharset(charset)
		if err == nil && !utf8.ValidString(text) {
			err = fmt.Errorf("%q is not UTF-8: name the dump's character set with --charset", excerpt(text))
		}
		return text, err
	}
	var out strings.Builder
	for _, c := range []byte(text) {
		r := table.DecodeByte(c)
		if r == utf8.RuneError {
			r = rune(c) // as MySQL reads the five bytes that latin1 leaves out
		}
		out.WriteRune(r)
	}
	return out.String(), nil
}
