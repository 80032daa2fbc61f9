package stats

import (
	"bytes"
	"encoding/binary"
	"hash/fnv"
	"slices"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Table is what a sample says of a table. It is stored as JSON, and only ever gains fields.
type Table struct {
	Rows    float64                      `json:"rows"`
	Columns map[catalog.ColumnID]*Column `json:"columns"`
}

// Column describes the values of a column. Fractions are of all the table's rows.
type Column struct {
	// Type and Collation are those that it had, which its keys depend on.
	Type      types.OID `json:"type"`
	Collation string    `json:"collation,omitempty"`
	Nulls     float64   `json:"nulls,omitempty"`
	Distinct  float64   `json:"distinct"`
	Common    []Common  `json:"common,omitempty"`
	// Bounds divide the values that are not NULL into equal parts.
	Bounds [][]byte `json:"bounds,omitempty"`
}

// Common is one of a column's most frequent values.
type Common struct {
	Key      []byte  `json:"key"`
	Fraction float64 `json:"fraction"`
}

// Column returns the statistics of a column, or nil. The table may be nil.
func (t *Table) Column(c *catalog.Column) *Column {
	if t == nil {
		return nil
	}
	if s := t.Columns[c.ID]; s != nil && s.Type == c.TypeOID && s.Collation == c.Collation {
		return s
	}
	return nil
}

// keptBytes is how much of a long key is kept. A hash stands for the rest.
const keptBytes = 24

// Key returns the form in which a value is compared with statistics.
func Key(t *types.Type, v types.Value) []byte {
	key := t.AppendKey(nil, v, types.Order{})
	if len(key) <= keptBytes {
		return key
	}
	rest := fnv.New32a()
	rest.Write(key[keptBytes:])
	return rest.Sum(slices.Clone(key[:keptBytes]))
}

// Equal returns the fraction of rows that have a value. A nil key stands for a value that is not known yet.
func (c *Column) Equal(key []byte) float64 {
	rest := 1 - c.Nulls
	if key == nil {
		return rest / max(c.Distinct, 1)
	}
	for _, common := range c.Common {
		if bytes.Equal(common.Key, key) {
			return common.Fraction
		}
		rest -= common.Fraction
	}
	return max(rest, 0) / max(c.Distinct-float64(len(c.Common)), 1)
}

// Below returns the fraction of the values that are less than one, or with orEqual not greater.
func (c *Column) Below(key []byte, orEqual bool) float64 {
	above, _ := slices.BinarySearchFunc(c.Bounds, key, func(bound, key []byte) int {
		if order := bytes.Compare(bound, key); order != 0 || !orEqual {
			return order
		}
		return -1
	})
	if above == 0 {
		return 0
	}
	if above == len(c.Bounds) {
		return 1
	}
	return (float64(above-1) + position(c.Bounds[above-1], key, c.Bounds[above])) / float64(len(c.Bounds)-1)
}

// position says how far key is from low towards high, by the first bytes in which those differ.
func position(low, key, high []byte) float64 {
	shared := 0
	for shared < min(len(low), len(high)) && low[shared] == high[shared] {
		shared++
	}
	number := func(b []byte) float64 {
		var digits [8]byte
		copy(digits[:], b[min(shared, len(b)):])
		return float64(binary.BigEndian.Uint64(digits[:]))
	}
	return (number(key) - number(low)) / max(number(high)-number(low), 1)
}
