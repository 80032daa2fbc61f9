package copyfmt

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

var byteOrderMark = []byte("\xef\xbb\xbf")

// Reader reads the rows of COPY FROM.
type Reader struct {
	*Options
	in *bufio.Reader
	// Line is the number of the row being read, counting the header.
	Line int64

	started bool
	newline string // how lines end, learned from the first
	line    []byte
	data    []byte // the fields, unescaped
	fields  [][]byte
}

// NewReader returns a reader of in.
func NewReader(in io.Reader, o *Options) *Reader {
	return &Reader{Options: o, in: bufio.NewReaderSize(in, 64<<10), data: []byte{}}
}

func badFormat(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.BadCopyFileFormat, format, args...)
}

// Next returns a field for each column, nil for NULL, which last until the next call.
// It returns io.EOF at the end, once all the input has been consumed.
func (r *Reader) Next() ([][]byte, error) {
	fields, err := r.next()
	if errors.Is(err, io.EOF) {
		if _, err := io.Copy(io.Discard, r.in); err != nil {
			return nil, err
		}
	}
	return fields, err
}

func (r *Reader) next() ([][]byte, error) {
	if !r.started {
		r.started = true
		if err := r.start(); err != nil {
			return nil, err
		}
	}
	if r.Line++; r.Binary {
		return r.tuple()
	}
	if err := r.record(); err != nil {
		return nil, err
	}
	switch n := len(r.Columns); {
	case n == 0 && len(r.line) == 0:
		return nil, nil
	case len(r.fields) > n:
		return nil, badFormat("extra data after last expected column")
	case len(r.fields) < n:
		return nil, badFormat(`missing data for column "%s"`, r.Columns[len(r.fields)])
	}
	return r.fields, nil
}

func (r *Reader) start() error {
	if r.Binary {
		return r.binaryHeader()
	}
	if first, _ := r.in.Peek(len(byteOrderMark)); !r.encoding.Converts() && bytes.Equal(first, byteOrderMark) {
		_, _ = r.in.Discard(len(first)) // they are buffered
	}
	if !r.header {
		return nil
	}
	r.Line++
	if err := r.decodeLine(); err != nil {
		return err
	}
	// In the wrong encoding, such as UTF-16, a whole file can pass for its header.
	if err := types.CheckText(string(r.line)); err != nil || !r.matchHeader {
		return err
	}
	if err := r.split(); err != nil {
		return err
	}
	if len(r.fields) != len(r.Columns) {
		return badFormat("wrong number of fields in header line: got %d, expected %d", len(r.fields), len(r.Columns))
	}
	for i, name := range r.Columns {
		if string(r.fields[i]) != name {
			return badFormat(`column name mismatch in header line field %d: got "%s", expected "%s"`, i+1, r.fields[i], name)
		}
	}
	return nil
}

func (r *Reader) record() error {
	if err := r.decodeLine(); err != nil {
		return err
	}
	return r.split()
}

func (r *Reader) decodeLine() (err error) {
	if err = r.readLine(); err == nil {
		r.line, err = r.encoding.Decode(r.line)
	}
	return err
}

func (r *Reader) split() error {
	r.fields, r.data = r.fields[:0], r.data[:0]
	if r.CSV {
		return r.splitCSV()
	}
	return r.splitText()
}

// readLine reads up to a line end that is neither quoted nor escaped.
func (r *Reader) readLine() error {
	r.line = r.line[:0]
	var state lineState
	for {
		if _, err := r.in.Peek(1); err != nil {
			if errors.Is(err, io.EOF) && len(r.line) > 0 {
				break
			}
			return err
		}
		chunk, _ := r.in.Peek(r.in.Buffered())
		n := state.findEnd(r.Options, chunk)
		r.line = append(r.line, chunk[:n]...)
		_, _ = r.in.Discard(n) // they are buffered
		if len(r.line) > txn.MaxValueLen {
			return sqlerr.New(sqlerr.ProgramLimitExceeded, "a line of COPY data is too long")
		}
		if n < len(chunk) {
			if err := r.readNewline(); err != nil {
				return err
			}
			break
		}
	}
	if string(r.line) == `\.` {
		return io.EOF
	}
	return nil
}

type lineState struct{ quoted, escaped bool }

// findEnd returns the offset in chunk where the line ends, or its length.
func (s *lineState) findEnd(o *Options, chunk []byte) int {
	for i, c := range chunk {
		switch {
		case s.escaped:
			s.escaped = false
		case c == '\n' || c == '\r':
			if !s.quoted {
				return i
			}
		case !o.CSV:
			s.escaped = c == '\\'
		case c == o.quote:
			s.quoted = !s.quoted
		case c == o.escape:
			s.escaped = s.quoted
		}
	}
	return len(chunk)
}

func (r *Reader) readNewline() error {
	found := "\n"
	if c, _ := r.in.ReadByte(); c == '\r' {
		found = "\r"
		if next, _ := r.in.Peek(1); r.newline != "\r" && string(next) == "\n" {
			found = "\r\n"
			_, _ = r.in.Discard(1) // it is buffered
		}
	}
	if r.newline == "" {
		r.newline = found
	}
	if found == r.newline || string(r.line) == `\.` {
		return nil
	}
	what, how := "carriage return", "literal"
	if found == "\n" {
		what = "newline"
	}
	if r.CSV {
		how = "unquoted"
	}
	return badFormat("%s %s found in data", how, what).WithHint("Every line must end in the same way.")
}

func (r *Reader) splitText() error {
	for rest := r.line; ; {
		n, escapes := 0, false
		for ; n < len(rest) && rest[n] != r.delimiter; n++ {
			if rest[n] == '\\' {
				escapes = true
				n++
			}
		}
		field := rest[:min(n, len(rest))]
		switch {
		case string(field) == r.null:
			field = nil
		case escapes:
			start := len(r.data)
			if err := r.unescape(field); err != nil {
				return err
			}
			field = r.data[start:]
		case len(field) == 0:
			field = []byte{}
		}
		if r.fields = append(r.fields, field); n >= len(rest) {
			return nil
		}
		rest = rest[n+1:]
	}
}

// The characters that the text format writes as a backslash and a letter.
const controls, controlLetters = "\b\f\n\r\t\v", "bfnrtv"

func (r *Reader) unescape(field []byte) error {
	for i := 0; i < len(field); i++ {
		c := field[i]
		if c == '\\' {
			if i++; i == len(field) {
				break
			}
			c = field[i]
			if at := bytes.IndexByte([]byte(controlLetters), c); at >= 0 {
				c = controls[at]
			} else if value, n := digits(field[i:], 8, 3); n > 0 {
				c, i = value, i+n-1
			} else if value, n := digits(field[i+1:], 16, 2); c == 'x' && n > 0 {
				c, i = value, i+n
			} else if c == '.' {
				return badFormat("end-of-copy marker corrupt")
			}
		}
		r.data = append(r.data, c)
	}
	return nil
}

// digits reads up to most digits of a base.
func digits(b []byte, base, most int) (value byte, n int) {
	for ; n < min(most, len(b)); n++ {
		c := b[n]
		if 'A' <= c && c <= 'F' {
			c += 'a' - 'A'
		}
		digit := bytes.IndexByte([]byte("0123456789abcdef")[:base], c)
		if digit < 0 {
			break
		}
		value = value*byte(base) + byte(digit)
	}
	return value, n
}

func (r *Reader) splitCSV() error {
	start, quoted, sawQuote := 0, false, false
	for i := 0; i < len(r.line); i++ {
		switch c := r.line[i]; {
		case quoted && c == r.escape && i+1 < len(r.line) && (r.line[i+1] == r.quote || r.line[i+1] == r.escape):
			i++
			r.data = append(r.data, r.line[i])
		case c == r.quote:
			quoted, sawQuote = !quoted, true
		case !quoted && c == r.delimiter:
			r.addCSV(r.data[start:], sawQuote)
			start, sawQuote = len(r.data), false
		default:
			r.data = append(r.data, c)
		}
	}
	if quoted {
		return badFormat("unterminated CSV quoted field")
	}
	r.addCSV(r.data[start:], sawQuote)
	return nil
}

func (r *Reader) addCSV(field []byte, quoted bool) {
	if i := len(r.fields); i < len(r.Columns) && string(field) == r.null {
		if quoted && r.forceNull[i] || !quoted && !r.forceNotNull[i] {
			field = nil
		}
	}
	r.fields = append(r.fields, field)
}
