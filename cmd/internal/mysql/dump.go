package mysql

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// maxStatement is the greatest max_allowed_packet that MySQL has.
const maxStatement = 1 << 30

// A statement has no comments, and the contents of those that MySQL executes.
type statement struct {
	text string
	line int
	// conditional says that it began inside such a comment.
	conditional bool
}

// A dump cuts a file into statements, as the mysql client does.
type dump struct {
	in *bufio.Reader
	// fromUTF16 says that the file was converted as text, which garbles raw bytes.
	fromUTF16 bool
	line      int
	delimiter string
	// unfinished is set between the comments with which mysqldump begins and ends.
	unfinished bool
	text       []byte
	err        error
}

func openDump(file io.Reader) (*dump, error) {
	d := &dump{in: bufio.NewReaderSize(file, 1<<16), line: 1, delimiter: ";"}
	if d.ahead("\x1f\x8b") {
		unzipped, err := gzip.NewReader(d.in)
		if err != nil {
			return nil, err
		}
		d.in = bufio.NewReaderSize(unzipped, 1<<16)
	}
	// PowerShell's > writes UTF-16.
	if d.fromUTF16 = d.ahead("\xff\xfe") || d.ahead("\xfe\xff"); d.fromUTF16 {
		d.in = bufio.NewReader(unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Reader(d.in))
	}
	d.accept("\ufeff")
	if head, _ := d.in.Peek(16); bytes.IndexByte(head, 0) >= 0 || d.ahead("BZh") || d.ahead("\x28\xb5\x2f\xfd") {
		return nil, errors.New("it is neither SQL text nor gzip: unpack it first, or convert it to UTF-8")
	}
	return d, d.err
}

func (d *dump) note(err error) {
	if d.err == nil && err != io.EOF {
		d.err = err
	}
}

func (d *dump) ahead(text string) bool {
	next, err := d.in.Peek(len(text))
	d.note(err)
	return string(next) == text
}

func (d *dump) accept(text string) bool {
	if !d.ahead(text) {
		return false
	}
	_, _ = d.in.Discard(len(text)) // it is in the buffer
	return true
}

func (d *dump) byte() (byte, bool) {
	c, err := d.in.ReadByte()
	if err != nil {
		d.note(err)
	} else if c == '\n' {
		d.line++
	}
	return c, err == nil
}

// restOfLine passes the end of a line, and returns the start of what came before it.
func (d *dump) restOfLine() string {
	var text []byte
	for c, ok := d.byte(); ok && c != '\n' && c != '\r'; c, ok = d.byte() {
		if len(text) < 100 {
			text = append(text, c)
		}
	}
	return string(text)
}

func (d *dump) skipComment() {
	for !d.accept("*/") {
		if _, ok := d.byte(); !ok {
			d.note(io.ErrUnexpectedEOF)
			return
		}
	}
	d.space()
}

// next returns io.EOF after the last statement.
func (d *dump) next() (s statement, err error) {
	d.text = d.text[:0]
	for executable := false; len(d.text) <= maxStatement; {
		peeked, err := d.in.Peek(1)
		if d.note(err); err != nil {
			return s, d.end(s)
		}
		switch c := peeked[0]; {
		case len(d.text) == 0 && c <= ' ':
			d.byte()
		case len(d.text) == 0 && (d.accept("DELIMITER ") || d.accept("delimiter ")):
			if d.delimiter = strings.TrimSpace(d.restOfLine()); d.delimiter == "" {
				return s, fmt.Errorf("line %d: DELIMITER names none", d.line)
			}
		case c == d.delimiter[0] && d.accept(d.delimiter):
			if s.text = string(d.text); s.text != "" {
				return s, nil
			}
			s.conditional, executable = false, false
		case c == '#' || c == '-' && (d.ahead("-- ") || d.ahead("--\t") || d.ahead("--\n") || d.ahead("--\r")):
			d.lineComment()
		case c == '/' && !d.ahead("/*M!999999") && (d.accept("/*!") || d.accept("/*M!")):
			for version, _ := d.in.Peek(1); len(version) > 0 && isDigit(version[0]); version, _ = d.in.Peek(1) {
				d.byte()
			}
			executable, s.conditional = true, s.conditional || len(d.text) == 0
			d.space()
		case c == '/' && d.accept("/*"):
			d.skipComment()
		case c == '*' && executable && d.accept("*/"):
			executable = false
			d.space()
		default:
			if len(d.text) == 0 {
				s.line = d.line
			}
			d.byte()
			if d.text = append(d.text, c); c == '\'' || c == '"' || c == '`' {
				d.quoted(c)
			}
		}
	}
	return s, fmt.Errorf("line %d: the statement is longer than 1 GiB", s.line)
}

func (d *dump) space() {
	if len(d.text) > 0 {
		d.text = append(d.text, ' ')
	}
}

func (d *dump) lineComment() {
	switch comment := d.restOfLine(); {
	case strings.HasPrefix(comment, "-- MySQL dump"), strings.HasPrefix(comment, "-- MariaDB dump"):
		d.unfinished = true
	case strings.HasPrefix(comment, "-- Dump completed"):
		d.unfinished = false
	}
	d.space()
}

// quoted takes the rest of a string or a name. A doubled quote is read as two strings, which comes to the same.
func (d *dump) quoted(quote byte) {
	escaped := false
	for c, ok := d.byte(); ok && len(d.text) <= maxStatement; c, ok = d.byte() {
		if d.text = append(d.text, c); c == quote && !escaped {
			return
		}
		escaped = !escaped && c == '\\' && quote != '`'
	}
}

func (d *dump) end(s statement) error {
	switch {
	case errors.Is(d.err, io.ErrUnexpectedEOF):
		return errors.New("the file is cut short")
	case d.err != nil:
		return d.err
	case len(d.text) > 0:
		return fmt.Errorf("line %d: the file ends within a statement, so it is cut short", s.line)
	case d.unfinished:
		return errors.New(`the file lacks mysqldump's closing line "-- Dump completed", so it is cut short`)
	}
	return io.EOF
}
