package copyfmt

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// encoding is a character set of one byte a character.
type encoding struct {
	name  string
	table *charmap.Charmap
}

var (
	latin1  = &encoding{"LATIN1", charmap.ISO8859_1}
	latin2  = &encoding{"LATIN2", charmap.ISO8859_2}
	latin9  = &encoding{"LATIN9", charmap.ISO8859_15}
	win1250 = &encoding{"WIN1250", charmap.Windows1250}
	win1251 = &encoding{"WIN1251", charmap.Windows1251}
	win1252 = &encoding{"WIN1252", charmap.Windows1252}

	encodings = map[string]*encoding{
		"utf8": nil, "unicode": nil, "sqlascii": nil,
		"latin1": latin1, "iso88591": latin1, "latin2": latin2, "iso88592": latin2, "latin9": latin9, "iso885915": latin9,
		"win1250": win1250, "windows1250": win1250, "win1251": win1251, "windows1251": win1251, "win1252": win1252, "windows1252": win1252,
	}
)

func findEncoding(name string) (*encoding, error) {
	e, ok := encodings[strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(name))]
	if !ok {
		return nil, sqlerr.Unsupported(`encoding "%s"`, name)
	}
	return e, nil
}

func (e *encoding) toUTF8(line []byte) ([]byte, error) {
	var out []byte
	for _, c := range line {
		r := e.table.DecodeByte(c)
		if r == utf8.RuneError {
			return nil, sqlerr.New(sqlerr.UntranslatableCharacter, `character with byte sequence 0x%02x in encoding "%s" has no equivalent in encoding "UTF8"`, c, e.name)
		}
		out = utf8.AppendRune(out, r)
	}
	return out, nil
}

// fromUTF8 converts line in place.
func (e *encoding) fromUTF8(line []byte) ([]byte, error) {
	out := line[:0]
	for _, r := range string(line) {
		c, ok := e.table.EncodeRune(r)
		if !ok {
			return nil, sqlerr.New(sqlerr.UntranslatableCharacter, `character "%c" has no equivalent in encoding "%s"`, r, e.name)
		}
		out = append(out, c)
	}
	return out, nil
}
