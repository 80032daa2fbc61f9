package charset

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Charset is a client's encoding.
type Charset struct {
	// Name is PostgreSQL's.
	Name  string
	table *charmap.Charmap
}

// UTF8 is the encoding of the server.
var UTF8 = Charset{Name: "UTF8"}

var charsets = func() map[string]Charset {
	all := map[string]Charset{}
	for aliases, c := range map[string]Charset{
		"utf8 unicode":        UTF8,
		"sqlascii":            {Name: "SQL_ASCII"},
		"latin1 iso88591":     {"LATIN1", charmap.ISO8859_1},
		"latin2 iso88592":     {"LATIN2", charmap.ISO8859_2},
		"latin9 iso885915":    {"LATIN9", charmap.ISO8859_15},
		"win1250 windows1250": {"WIN1250", charmap.Windows1250},
		"win1251 windows1251": {"WIN1251", charmap.Windows1251},
		"win1252 windows1252": {"WIN1252", charmap.Windows1252},
	} {
		for alias := range strings.FieldsSeq(aliases) {
			all[alias] = c
		}
	}
	return all
}()

var punctuation = strings.NewReplacer("-", "", "_", "", "'", "")

// Find returns the encoding with a name.
func Find(name string) (Charset, error) {
	c, ok := charsets[punctuation.Replace(strings.ToLower(name))]
	if !ok {
		return c, sqlerr.Unsupported(`encoding "%s"`, name)
	}
	return c, nil
}

// Converts reports whether text needs any conversion.
func (c Charset) Converts() bool { return c.table != nil }

// Decode returns a client's text in UTF-8.
func (c Charset) Decode(text []byte) ([]byte, error) {
	if c.table == nil {
		return text, nil
	}
	out := make([]byte, 0, len(text))
	for _, b := range text {
		r := c.table.DecodeByte(b)
		if r == utf8.RuneError && strings.HasPrefix(c.Name, "LATIN") {
			r = rune(b) // a control character
		} else if r == utf8.RuneError {
			return nil, sqlerr.New(sqlerr.UntranslatableCharacter, `character with byte sequence 0x%02x in encoding "%s" has no equivalent in encoding "UTF8"`, b, c.Name)
		}
		out = utf8.AppendRune(out, r)
	}
	return out, nil
}

// Encode converts text for a client, in place. A character that the encoding
// lacks becomes a question mark, and is also an error.
func (c Charset) Encode(text []byte) (out []byte, err error) {
	if c.table == nil {
		return text, nil
	}
	out = text[:0]
	for _, r := range string(text) {
		b, ok := c.table.EncodeRune(r)
		if !ok && r < 0xa0 && strings.HasPrefix(c.Name, "LATIN") {
			b = byte(r)
		} else if !ok {
			b, err = '?', sqlerr.New(sqlerr.UntranslatableCharacter, `character U+%04X has no equivalent in encoding "%s"`, r, c.Name)
		}
		out = append(out, b)
	}
	return out, err
}
