package copyfmt

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/meridian-sql/meridian/planner/internal/charset"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var formats = []string{"FORMAT text", "FORMAT text, DELIMITER '|', NULL ''", "FORMAT csv", `FORMAT csv, HEADER, ESCAPE '\', NULL 'nil'`, "FORMAT binary"}

func optionsOf(t *testing.T, list string, from bool) *Options {
	node, err := parser.ParseOne("COPY t FROM STDIN (" + list + ")")
	if err != nil {
		t.Fatal(err)
	}
	o, err := ParseOptions(node.GetCopyStmt().Options, from, charset.UTF8, []string{"a", "b"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func spell(fields [][]byte) (text string) {
	for _, field := range fields {
		if field == nil {
			text += "NULL "
		} else {
			text += fmt.Sprintf("%q ", field)
		}
	}
	return text
}

// readAll takes its data a byte at a time, since a client may cut it anywhere.
func readAll(o *Options, data []byte) (text string, err error) {
	for r := NewReader(iotest.OneByteReader(bytes.NewReader(data)), o); ; {
		fields, err := r.Next()
		if errors.Is(err, io.EOF) {
			return strings.TrimSpace(text), nil
		} else if err != nil {
			return "", err
		}
		text += spell(fields)
	}
}

func TestCSVAsPeopleSaveIt(t *testing.T) {
	const want = `"1" "café" "2" "two\nlines"`
	for _, c := range []struct{ options, data string }{
		{"FORMAT csv", "1,café\n2,\"two\nlines\"\n"},
		{"FORMAT csv", "\xef\xbb\xbf1,café\r\n2,\"two\nlines\""},
		{"FORMAT csv, HEADER match, DELIMITER ';'", "\xef\xbb\xbf\"a\";b\r1;café\r2;\"two\nlines\"\r"},
		{"FORMAT csv, ENCODING 'windows-1252'", "1,caf\xe9\r\n2,\"two\nlines\"\r\n\\.\r\nignored"},
	} {
		if got, err := readAll(optionsOf(t, c.options, true), []byte(c.data)); got != want {
			t.Errorf("%q: got %s, %v", c.data, got, err)
		}
	}
	if _, err := readAll(optionsOf(t, "FORMAT csv", true), []byte("1,a\n2,b\r\n")); !sqlerr.Is(err, sqlerr.BadCopyFileFormat) {
		t.Errorf("mixed line ends: got %v", err)
	}
	if _, err := readAll(optionsOf(t, "FORMAT csv, HEADER", true), []byte("\xff\xfea\x00,\x00b\x00")); !sqlerr.Is(err, notInEncoding) {
		t.Errorf("a header in UTF-16: got %v", err)
	}
}

const notInEncoding sqlerr.Code = "22021"

// FuzzCopy reads its input as data, which must not panic, and writes it as a field, which must be read back.
func FuzzCopy(f *testing.F) {
	for _, seed := range []string{"", `\N`, `\.`, "nil", "a\t\"b\",\\|\r\n", "\\x4\\18\\", signature + "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\xff\xff\xff\xff"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, format := range formats {
			if _, err := readAll(optionsOf(t, format, true), input); err != nil && !sqlerr.Is(err, sqlerr.BadCopyFileFormat) && !sqlerr.Is(err, notInEncoding) {
				t.Fatalf("%s: %v", format, err)
			}
			o := optionsOf(t, format, false)
			if !o.CSV && !o.Binary && len(input) == 0 && o.null == "" {
				continue // the text format cannot tell these apart
			}
			var data []byte
			w, err := NewWriter(func(line []byte) error { data = append(data, line...); return nil }, o)
			row := [][]byte{nil, append([]byte{}, input...)}
			if err := errors.Join(err, w.Write(row), w.Write(row), w.Close()); err != nil {
				t.Fatal(err)
			}
			if got, err := readAll(optionsOf(t, format, true), data); got != strings.TrimSpace(spell(row)+spell(row)) {
				t.Fatalf("%s: %q was read as %s, %v", format, data, got, err)
			}
		}
	})
}
