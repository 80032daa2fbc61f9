package stats

import (
	"math/rand/v2"
	"testing"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

func intKey(i int) []byte { return Key(types.Int4, types.NewInt(int64(i))) }

func TestEstimatesFromASample(t *testing.T) {
	// The first column is unique. The second is 7 in half the rows, NULL in a quarter, and otherwise one of 500 values.
	const rows = 200000
	sample := reservoir{random: rand.New(rand.NewPCG(1, 1))}
	for i := range rows {
		if kept := sample.offer(2); kept != nil {
			kept[0], kept[1] = intKey(i), [][]byte{intKey(7), intKey(7), nil, intKey(1000 + i/4%500)}[i%4]
		}
	}
	columns := []*catalog.Column{{ID: 1, Typed: catalog.TypeOf(types.Int4, -1)}, {ID: 2, Typed: catalog.TypeOf(types.Int4, -1)}}
	table := sample.describe(columns)
	unique, skewed := table.Column(columns[0]), table.Column(columns[1])
	for name, c := range map[string]struct{ got, want float64 }{
		"rows":             {table.Rows, rows},
		"distinct keys":    {unique.Distinct, rows},
		"a narrow range":   {unique.Below(intKey(100500), false) - unique.Below(intKey(100000), false), 500.0 / rows},
		"a wide range":     {unique.Below(intKey(150000), true), 0.75},
		"nulls":            {skewed.Nulls, 0.25},
		"distinct values":  {skewed.Distinct, 501},
		"the common value": {skewed.Equal(intKey(7)), 0.5},
		"a rare value":     {skewed.Equal(intKey(1234)), 0.25 / 500},
		"above the common": {1 - skewed.Below(intKey(7), true), 1.0 / 3},
	} {
		if c.got < c.want*0.8 || c.got > c.want*1.25 {
			t.Errorf("%s: estimated %g, want about %g", name, c.got, c.want)
		}
	}
	if columns[1].TypeOID = types.Text.OID; table.Column(columns[1]) != nil {
		t.Error("statistics outlived a change of type")
	}
}
