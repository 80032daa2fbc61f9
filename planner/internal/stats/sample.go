package stats

import (
	"bytes"
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

const (
	sampleSize = 10000
	maxCommon  = 25
	maxBounds  = 51
)

// reservoir keeps a uniform sample of the rows that it is offered, as a key for each column, or nil for NULL.
type reservoir struct {
	random *rand.Rand
	seen   int
	rows   [][][]byte
}

// offer returns the place for the next row's keys, or nil if it is not in the sample.
func (r *reservoir) offer(width int) [][]byte {
	if r.seen++; len(r.rows) < sampleSize {
		r.rows = append(r.rows, make([][]byte, width))
		return r.rows[len(r.rows)-1]
	}
	if i := r.random.IntN(r.seen); i < sampleSize {
		return r.rows[i]
	}
	return nil
}

// collect reads a table, and describes it from a sample of its rows.
func collect(ctx context.Context, tx *txn.Txn, t *catalog.Table) (*Table, error) {
	columns := slices.DeleteFunc(slices.Clone(t.Visible()), func(c *catalog.Column) bool { return !c.Type.Comparable() })
	decoder, values := rowcodec.NewDecoder(t, t.Key, columns), make([]types.Value, len(columns))
	// The seed is fixed so that the same rows give the same plans.
	sample := reservoir{random: rand.New(rand.NewPCG(1, 1))}
	var failure error
	offer := func(key, value []byte) bool {
		if kept := sample.offer(len(columns)); kept != nil && failure == nil {
			failure = decoder.Decode(key, value, values)
			for i := 0; i < len(values) && failure == nil; i++ {
				if kept[i] = nil; !values[i].IsNull() {
					kept[i] = Key(columns[i].Type, values[i])
				}
			}
		}
		return failure == nil
	}
	scanner := tx.Scan(txn.Read{Family: t.Key.Family, Spans: []keys.Span{rowcodec.Span(t, t.Key)}})
	for more := true; more; {
		var err error
		if more, err = scanner.Visit(ctx, offer); err != nil || failure != nil || ctx.Err() != nil {
			return nil, cmp.Or(err, failure, context.Cause(ctx))
		}
	}
	return sample.describe(columns), nil
}

func (r *reservoir) describe(columns []*catalog.Column) *Table {
	t := &Table{Rows: float64(r.seen), Columns: map[catalog.ColumnID]*Column{}}
	for i, c := range columns {
		var present [][]byte
		for _, row := range r.rows {
			if row[i] != nil {
				present = append(present, row[i])
			}
		}
		if len(r.rows) > 0 {
			s := describe(present, len(r.rows), t.Rows)
			s.Type, s.Collation, t.Columns[c.ID] = c.TypeOID, c.Collation, s
		}
	}
	return t
}

// describe summarises the values that are not NULL among some rows sampled from a total.
func describe(present [][]byte, sampled int, total float64) *Column {
	n := float64(len(present))
	c := &Column{Nulls: 1 - n/float64(sampled)}
	if n == 0 {
		return c
	}
	slices.SortFunc(present, bytes.Compare)
	var runs []Common
	singles := 0.0
	for rest := present; len(rest) > 0; {
		size := 1
		for size < len(rest) && bytes.Equal(rest[size], rest[0]) {
			size++
		}
		if size == 1 {
			singles++
		}
		runs, rest = append(runs, Common{rest[0], float64(size) / float64(sampled)}), rest[size:]
	}
	// Haas and Stokes's estimator: values seen only once suggest others that were not seen at all.
	c.Distinct = n * float64(len(runs)) / (n - singles + singles*float64(sampled)/total)

	slices.SortStableFunc(runs, func(a, b Common) int { return cmp.Compare(b.Fraction, a.Fraction) })
	average := (1 - c.Nulls) / float64(len(runs))
	for _, run := range runs[:min(len(runs), maxCommon)] {
		if len(runs) <= maxCommon || run.Fraction > 4*average {
			c.Common = append(c.Common, run)
		}
	}
	bounds := max(min(len(present), maxBounds), 2)
	for i := range bounds {
		c.Bounds = append(c.Bounds, present[i*(len(present)-1)/(bounds-1)])
	}
	return c
}
