package rowcodec

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// format is the first byte of every value.
const format = 1

// Encoder encodes the rows of a table, or the entries of one of its indexes.
type Encoder struct {
	table  *catalog.Table
	index  *catalog.Index
	key    []int // the positions of the table's key columns
	stored []int // the positions of the columns in the value, by rising id
}

// NewEncoder returns an encoder for t.Key or one of t.Indexes.
func NewEncoder(t *catalog.Table, index *catalog.Index) *Encoder {
	e := &Encoder{table: t, index: index}
	for _, k := range t.Key.Keys {
		e.key = append(e.key, t.Position(k.Column))
	}
	for i, c := range t.Columns {
		if inValue(t, index, c.ID) {
			e.stored = append(e.stored, i)
		}
	}
	slices.SortFunc(e.stored, func(a, b int) int { return cmp.Compare(t.Columns[a].ID, t.Columns[b].ID) })
	return e
}

// Covers reports whether the entries of an index hold a column.
func Covers(t *catalog.Table, index *catalog.Index, column catalog.ColumnID) bool {
	has := func(k *catalog.IndexKey) bool { return k.Expr == nil && k.Column == column }
	return index == t.Key || slices.Contains(index.Include, column) ||
		slices.ContainsFunc(index.Keys, has) || slices.ContainsFunc(t.Key.Keys, has)
}

// keyPosition returns the place of a column among those of an index's key that restore it exactly, or -1.
func keyPosition(index *catalog.Index, column catalog.ColumnID) int {
	return slices.IndexFunc(index.Keys, func(k *catalog.IndexKey) bool {
		return k.Expr == nil && k.Column == column && k.Type.KeyIsLossless()
	})
}

func inValue(t *catalog.Table, index *catalog.Index, column catalog.ColumnID) bool {
	return Covers(t, index, column) && keyPosition(index, column) < 0 && keyPosition(t.Key, column) < 0
}

// AppendRowKey appends a row's key.
func (e *Encoder) AppendRowKey(dst []byte, row []types.Value) []byte {
	dst = keys.AppendHierarchy(dst, e.table.Database, e.table.Key.Hierarchy)
	for i, k := range e.table.Key.Keys {
		dst = k.Type.AppendKey(dst, row[e.key[i]], Order(k))
	}
	return dst
}

// AppendRowValue appends a row's value.
func (e *Encoder) AppendRowValue(dst []byte, row []types.Value) []byte {
	return e.appendColumns(append(dst, format), row)
}

// AppendEntry appends the key and then the value of a row's entry in a secondary
// index, whose columns have the given values. It returns where the value begins,
// and whether the key lacks the row's suffix and so must be unique.
func (e *Encoder) AppendEntry(dst []byte, values, row []types.Value, rowKey []byte) (out []byte, split int, unique bool) {
	suffix := rowKey[keys.HierarchyLen:]
	dst = AppendPrefix(dst, e.table, e.index, values)
	unique = IsWholeKey(e.index, slices.ContainsFunc(values, types.Value.IsNull))
	if unique {
		split = len(dst)
		dst = append(binary.AppendUvarint(append(dst, format), uint64(len(suffix))<<1|1), suffix...)
	} else {
		dst = append(dst, suffix...)
		split = len(dst)
		dst = binary.AppendUvarint(append(dst, format), uint64(len(suffix))<<1)
	}
	return e.appendColumns(dst, row), split, unique
}

func (e *Encoder) appendColumns(dst []byte, row []types.Value) []byte {
	for _, i := range e.stored {
		if c := e.table.Columns[i]; !row[i].IsNull() || !c.Missing.IsNull() {
			dst = c.Type.AppendValue(binary.AppendUvarint(dst, uint64(c.ID)), row[i])
		}
	}
	return dst
}
