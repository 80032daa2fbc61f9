package rowcodec

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func errCorrupt() error { return sqlerr.New(sqlerr.DataCorrupted, "a stored row is malformed") }

// Decoder reads some columns from the rows of a table or the entries of an index.
type Decoder struct {
	table *catalog.Table
	index *catalog.Index
	// indexKey and rowKey give each key column's place in the output, or -1, up to the last one wanted.
	indexKey, rowKey []int
	stored           []types.StoredColumn // by rising id
}

// NewDecoder returns a decoder of distinct columns, all of which the index must cover.
// It leaves alone the place of one that is nil.
func NewDecoder(t *catalog.Table, index *catalog.Index, columns []*catalog.Column) *Decoder {
	d := &Decoder{table: t, index: index}
	for out, c := range columns {
		if c == nil {
			continue
		}
		if at := keyPosition(t.Key, c.ID); at >= 0 {
			d.rowKey = place(d.rowKey, at, out)
		} else if at := keyPosition(index, c.ID); at >= 0 {
			d.indexKey = place(d.indexKey, at, out)
		} else {
			d.stored = append(d.stored, types.StoredColumn{ID: uint64(c.ID), Type: c.Type, Missing: c.Missing, Out: out})
		}
	}
	slices.SortFunc(d.stored, func(a, b types.StoredColumn) int { return cmp.Compare(a.ID, b.ID) })
	return d
}

func place(places []int, at, out int) []int {
	for len(places) <= at {
		places = append(places, -1)
	}
	places[at] = out
	return places
}

// Decode sets out[i] to the i'th of the decoder's columns. The values may share memory with key and value.
func (d *Decoder) Decode(key, value []byte, out []types.Value) error {
	if len(key) < keys.HierarchyLen || len(value) == 0 || value[0] != format {
		return errCorrupt()
	}
	suffix, columns := key[keys.HierarchyLen:], value[1:]
	if d.index != d.table.Key {
		err := decodeKeyColumns(d.index, d.indexKey, suffix, out)
		if err != nil {
			return err
		}
		if suffix, columns, err = splitEntry(key, value); err != nil {
			return err
		}
	}
	if err := decodeKeyColumns(d.table.Key, d.rowKey, suffix, out); err != nil {
		return err
	}
	return types.DecodeColumns(columns, d.stored, out)
}

func decodeKeyColumns(index *catalog.Index, places []int, b []byte, out []types.Value) error {
	for i, place := range places {
		v, rest, err := index.Keys[i].Type.DecodeKey(b, Order(index.Keys[i]))
		if err != nil {
			return err
		}
		if b = rest; place >= 0 {
			out[place] = v
		}
	}
	return nil
}

// splitEntry returns the suffix of the row that an index entry points at, and the entry's columns.
func splitEntry(key, value []byte) (suffix, columns []byte, err error) {
	if len(value) == 0 || value[0] != format {
		return nil, nil, errCorrupt()
	}
	header, n := binary.Uvarint(value[1:])
	if n <= 0 {
		return nil, nil, errCorrupt()
	}
	size, rest := header>>1, value[1+n:]
	switch {
	case header&1 == 1 && size <= uint64(len(rest)):
		return rest[:size], rest[size:], nil
	case header&1 == 0 && size <= uint64(len(key)):
		return key[len(key)-int(size):], rest, nil
	}
	return nil, nil, errCorrupt()
}

// AppendEntryRowKey appends the key of the row that an index entry points at.
func AppendEntryRowKey(dst []byte, t *catalog.Table, key, value []byte) ([]byte, error) {
	suffix, _, err := splitEntry(key, value)
	return append(keys.AppendHierarchy(dst, t.Database, t.Key.Hierarchy), suffix...), err
}
