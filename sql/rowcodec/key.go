package rowcodec

import (
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Order returns the direction of a key column.
func Order(k *catalog.IndexKey) types.Order {
	return types.Order{Desc: k.Desc, NullsFirst: k.NullsFirst}
}

// AppendPrefix appends the prefix of the keys of an index, or of t.Key, whose
// first columns have these values. With every column of t.Key it is a row's key.
func AppendPrefix(dst []byte, t *catalog.Table, index *catalog.Index, values []types.Value) []byte {
	dst = keys.AppendHierarchy(dst, t.Database, index.Hierarchy)
	for i, v := range values {
		dst = index.Keys[i].Type.AppendKey(dst, v, Order(index.Keys[i]))
	}
	return dst
}

// Span returns the span of a whole index, or of t.Key.
func Span(t *catalog.Table, index *catalog.Index) keys.Span {
	return keys.Prefix(keys.Hierarchy(t.Database, index.Hierarchy))
}

// IsWholeKey reports whether the values of all of an index's columns make up an
// entry's key by themselves, so that storage keeps the entry unique.
func IsWholeKey(index *catalog.Index, hasNull bool) bool {
	return index.Unique && !index.Deferrable && (!hasNull || index.NullsNotDistinct)
}

// DecodeKey returns the values of an index's columns in one of its keys. They
// equal those that were encoded, but a numeric, say, may have lost its scale.
func DecodeKey(index *catalog.Index, key []byte) ([]types.Value, error) {
	if len(key) < keys.HierarchyLen {
		return nil, errCorrupt()
	}
	values := make([]types.Value, len(index.Keys))
	rest := key[keys.HierarchyLen:]
	for i, k := range index.Keys {
		var err error
		if values[i], rest, err = k.Type.DecodeKey(rest, Order(k)); err != nil {
			return nil, err
		}
	}
	return values, nil
}
