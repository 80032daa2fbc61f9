package storage

import (
	"encoding/binary"
	"errors"
	"iter"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// A Mutation sets a key, or deletes it if Value is nil.
type Mutation struct {
	Family     keys.Family
	Key, Value []byte
	// Timestamp is zero until the mutation commits.
	Timestamp truetime.Timestamp
}

// Size is what a version of m counts for in the size of a group.
func (m Mutation) Size() int64 { return int64(len(m.Key) + len(m.Value) + suffixLen) }

// Mutations are packed into one run of bytes, so that the network and the log carry
// them with no work for each. Each is its family, timestamp and key length as
// varints, the key, the value's length plus one (zero deletes), and the value.
type Mutations []byte

// Append adds m.
func (ms Mutations) Append(m Mutation) Mutations {
	ms = binary.AppendUvarint(ms, uint64(m.Family))
	ms = binary.AppendUvarint(ms, uint64(m.Timestamp))
	return appendRow(ms, Row{m.Key, m.Value})
}

// All yields the mutations, whose keys and values alias ms.
func (ms Mutations) All() iter.Seq[Mutation] {
	return func(yield func(Mutation) bool) {
		for r := (reader{rest: ms}); len(r.rest) > 0; {
			family, ts, row := r.uvarint(), r.uvarint(), r.row()
			if r.short {
				// They were checksummed on the network and on disk.
				panic("storage: malformed mutations")
			}
			if !yield(Mutation{keys.Family(family), row.Key, row.Value, truetime.Timestamp(ts)}) {
				return
			}
		}
	}
}

// A Row is a key and its value.
type Row struct{ Key, Value []byte }

// Rows cross the network as one run of bytes.
type Rows []Row

// MarshalBinary implements encoding.BinaryMarshaler.
func (rows Rows) MarshalBinary() ([]byte, error) {
	var out []byte
	for _, row := range rows {
		out = appendRow(out, row)
	}
	return out, nil
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (rows *Rows) UnmarshalBinary(data []byte) error {
	r := reader{rest: append([]byte(nil), data...)}
	for len(r.rest) > 0 {
		*rows = append(*rows, r.row())
	}
	if r.short {
		return errors.New("storage: malformed rows")
	}
	return nil
}

func appendRow(dst []byte, row Row) []byte {
	dst = append(binary.AppendUvarint(dst, uint64(len(row.Key))), row.Key...)
	if row.Value == nil {
		return append(dst, 0)
	}
	return append(binary.AppendUvarint(dst, uint64(len(row.Value))+1), row.Value...)
}

// A reader takes fields off the front of a run of bytes.
type reader struct {
	rest  []byte
	short bool
}

func (r *reader) uvarint() uint64 {
	n, width := binary.Uvarint(r.rest)
	if width <= 0 {
		r.rest, r.short = nil, true
		return 0
	}
	r.rest = r.rest[width:]
	return n
}

func (r *reader) bytes(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.rest, r.short = nil, true
		return nil
	}
	field := r.rest[:n:n]
	r.rest = r.rest[n:]
	return field
}

func (r *reader) row() Row {
	row := Row{Key: r.bytes(r.uvarint())}
	if n := r.uvarint(); n > 0 {
		row.Value = r.bytes(n - 1)
	}
	return row
}
