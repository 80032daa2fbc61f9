package backup

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
)

// A file of rows is compressed with zstd. In order of key, each row is the key's length
// as a varint, the key, the value's length plus one (zero deletes), and the value.
type row struct{ key, value []byte }

// maxField is beyond any key or row, and keeps a damaged length from taking all memory.
const maxField = 1 << 30

// A source yields rows in order of key, and then ones with a nil key.
type source func() (row, error)

// writeRows returns how many rows it wrote.
func writeRows(w io.Writer, next source) (count int64, err error) {
	compressor, err := zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest))
	if err != nil {
		return 0, err
	}
	for buffer := []byte(nil); ; count++ {
		r, err := next()
		if err == nil && r.key != nil {
			buffer = append(binary.AppendUvarint(buffer[:0], uint64(len(r.key))), r.key...)
			if r.value == nil {
				buffer = append(buffer, 0)
			} else {
				buffer = append(binary.AppendUvarint(buffer, uint64(len(r.value))+1), r.value...)
			}
			_, err = compressor.Write(buffer)
		}
		if err != nil || r.key == nil {
			return count, errors.Join(err, compressor.Close())
		}
	}
}

func readRows(path string, decompressed io.Reader) source {
	in := bufio.NewReader(decompressed)
	field := func(bias uint64) ([]byte, error) {
		n, err := binary.ReadUvarint(in)
		if err != nil || n < bias {
			return nil, err
		} else if n > maxField {
			return nil, errors.New("a row is too long")
		}
		data := make([]byte, n-bias)
		_, err = io.ReadFull(in, data)
		return data, err
	}
	return func() (r row, err error) {
		if _, err := in.Peek(1); err == io.EOF {
			return r, nil
		}
		if r.key, err = field(0); err == nil {
			r.value, err = field(1)
		}
		if err != nil {
			return row{}, errDamaged(path, "cannot be read: "+err.Error())
		}
		return r, nil
	}
}

// withRows gives use the rows that some files add up to. Each is read through watch.
func withRows(parts []part, watch func(io.Reader) io.Reader, use func(source) error) error {
	var merged source
	for _, p := range parts {
		file, err := p.open(p.name)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }() // it was only read
		decompressor, err := zstd.NewReader(watch(file), zstd.WithDecoderConcurrency(1))
		if err != nil {
			return err
		}
		defer decompressor.Close()
		if older := readRows(p.path(p.name), decompressor); merged == nil {
			merged = older
		} else {
			merged = join(merged, older, overlay)
		}
	}
	return use(func() (r row, err error) {
		for merged != nil {
			if r, err = merged(); r.key == nil || r.value != nil || err != nil {
				break
			}
		}
		return r, err
	})
}

// overlay prefers the newer row.
func overlay(newer, older row) row {
	if newer.key != nil {
		return newer
	}
	return older
}

// difference is what turns the older row into the newer.
func difference(newer, older row) row {
	if newer.key == nil {
		return row{key: older.key}
	} else if older.key != nil && bytes.Equal(newer.value, older.value) {
		return row{}
	}
	return newer
}

// join yields what combine makes of the rows with each key, if anything. A side that lacks the key gives the zero row.
func join(newer, older source, combine func(newer, older row) row) source {
	var a, b row
	return func() (out row, err error) {
		for out.key == nil {
			if a.key == nil {
				a, err = newer()
			}
			if b.key == nil && err == nil {
				b, err = older()
			}
			switch order := bytes.Compare(a.key, b.key); {
			case err != nil || a.key == nil && b.key == nil:
				return row{}, err
			case b.key == nil || a.key != nil && order < 0:
				out, a = combine(a, row{}), row{}
			case a.key == nil || order > 0:
				out, b = combine(row{}, b), row{}
			default:
				out, a, b = combine(a, b), row{}, row{}
			}
		}
		return out, nil
	}
}
