package copyfmt

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/meridian-sql/meridian/txn"
)

const signature = "PGCOPY\n\xff\r\n\x00"

// read returns the next n bytes, which last until the next row.
func (r *Reader) read(n int) ([]byte, error) {
	start := len(r.data)
	r.data = slices.Grow(r.data, n)[:start+n]
	_, err := io.ReadFull(r.in, r.data[start:])
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = badFormat("unexpected EOF in COPY data")
	}
	return r.data[start:], err
}

// sized reads a length and that many bytes. A length of -1 gives nil.
func (r *Reader) sized() ([]byte, error) {
	b, err := r.read(4)
	if err != nil {
		return nil, err
	}
	switch n := int(int32(binary.BigEndian.Uint32(b))); {
	case n == -1:
		return nil, nil
	case n < 0 || len(r.data)+n > txn.MaxValueLen:
		return nil, badFormat("invalid field size")
	default:
		return r.read(n)
	}
}

func (r *Reader) binaryHeader() error {
	if b, _ := r.in.Peek(len(signature)); string(b) != signature {
		return badFormat("COPY file signature not recognized")
	}
	b, err := r.read(len(signature) + 4)
	if err != nil {
		return err
	}
	if binary.BigEndian.Uint32(b[len(signature):])>>16 != 0 {
		return badFormat("unrecognized critical flags in COPY file header")
	}
	_, err = r.sized() // extensions, which may be skipped
	return err
}

func (r *Reader) tuple() ([][]byte, error) {
	r.fields, r.data = r.fields[:0], r.data[:0]
	if _, err := r.in.Peek(1); err != nil {
		return nil, err
	}
	b, err := r.read(2)
	if err != nil {
		return nil, err
	}
	switch n := int(int16(binary.BigEndian.Uint16(b))); {
	case n == -1:
		if _, err := r.in.Peek(1); err != nil {
			return nil, err
		}
		return nil, badFormat("received copy data after EOF marker")
	case n != len(r.Columns):
		return nil, badFormat("row field count is %d, expected %d", n, len(r.Columns))
	}
	for range r.Columns {
		field, err := r.sized()
		if err != nil {
			return nil, err
		}
		r.fields = append(r.fields, field)
	}
	return r.fields, nil
}

func appendTuple(dst []byte, fields [][]byte) []byte {
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(fields)))
	for _, field := range fields {
		n := int32(len(field))
		if field == nil {
			n = -1
		}
		dst = append(binary.BigEndian.AppendUint32(dst, uint32(n)), field...)
	}
	return dst
}
