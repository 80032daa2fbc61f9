package copyfmt

import (
	"bytes"
	"strings"
)

// Writer writes the rows of COPY TO.
type Writer struct {
	*Options
	emit func([]byte) error
	buf  []byte
}

// NewWriter returns a writer that calls emit with each line, the header first if there is one.
func NewWriter(emit func([]byte) error, o *Options) (*Writer, error) {
	w := &Writer{Options: o, emit: emit}
	if o.Binary {
		w.buf = append([]byte(signature), make([]byte, 8)...) // no flags and no extensions
	}
	if !o.header {
		return w, nil
	}
	names := make([][]byte, len(o.Columns))
	for i, name := range o.Columns {
		names[i] = []byte(name)
	}
	return w, w.line(names, make([]bool, len(names)))
}

// Write writes a row. A nil field is NULL.
func (w *Writer) Write(fields [][]byte) error {
	if !w.Binary {
		return w.line(fields, w.forceQuote)
	}
	w.buf = appendTuple(w.buf, fields)
	return w.flush()
}

// Close writes the trailer, if the format has one.
func (w *Writer) Close() error {
	if !w.Binary {
		return nil
	}
	w.buf = append(w.buf, 0xff, 0xff)
	return w.flush()
}

func (w *Writer) flush() error {
	data := w.buf
	w.buf = w.buf[:0]
	return w.emit(data)
}

func (w *Writer) line(fields [][]byte, forceQuote []bool) (err error) {
	for i, field := range fields {
		if i > 0 {
			w.buf = append(w.buf, w.delimiter)
		}
		switch {
		case field == nil:
			w.buf = append(w.buf, w.null...)
		case !w.CSV:
			w.appendEscaped(field)
		case forceQuote[i] || w.needsQuotes(field):
			w.appendQuoted(field)
		default:
			w.buf = append(w.buf, field...)
		}
	}
	if w.buf, err = w.encoding.Encode(append(w.buf, '\n')); err != nil {
		return err
	}
	return w.flush()
}

func (w *Writer) appendEscaped(field []byte) {
	for _, c := range field {
		if c < ' ' && strings.IndexByte(controls, c) >= 0 {
			w.buf = append(w.buf, '\\')
			c = controlLetters[strings.IndexByte(controls, c)]
		} else if c == '\\' || c == w.delimiter {
			w.buf = append(w.buf, '\\')
		}
		w.buf = append(w.buf, c)
	}
}

func (w *Writer) needsQuotes(field []byte) bool {
	return string(field) == w.null || len(w.Columns) == 1 && string(field) == `\.` ||
		bytes.ContainsAny(field, "\r\n") || bytes.IndexByte(field, w.delimiter) >= 0 || bytes.IndexByte(field, w.quote) >= 0
}

func (w *Writer) appendQuoted(field []byte) {
	w.buf = append(w.buf, w.quote)
	for _, c := range field {
		if c == w.quote || c == w.escape {
			w.buf = append(w.buf, w.escape)
		}
		w.buf = append(w.buf, c)
	}
	w.buf = append(w.buf, w.quote)
}
