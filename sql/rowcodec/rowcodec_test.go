package rowcodec

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

func column(id int, t *types.Type) *catalog.Column {
	return &catalog.Column{ID: id, Typed: catalog.TypeOf(t, types.NoMod)}
}

func keyOn(c *catalog.Column) *catalog.IndexKey {
	return &catalog.IndexKey{Column: c.ID, Typed: c.Typed}
}

// albums is (uid int8, price numeric, name text, year int4), keyed by the first two.
// It has a unique index on name that includes year, and a plain one on year DESC.
func albums() *catalog.Table {
	t := &catalog.Table{Columns: []*catalog.Column{column(1, types.Int8), column(2, types.Numeric), column(3, types.Text), column(5, types.Int4)}}
	t.Database = 5
	t.Key = &catalog.Index{Hierarchy: 7, Unique: true, Keys: []*catalog.IndexKey{keyOn(t.Columns[0]), keyOn(t.Columns[1])}}
	year := keyOn(t.Columns[3])
	year.Desc, year.NullsFirst = true, true
	t.Indexes = []*catalog.Index{
		{Hierarchy: 8, Unique: true, Keys: []*catalog.IndexKey{keyOn(t.Columns[2])}, Include: []catalog.ColumnID{5}},
		{Hierarchy: 9, Keys: []*catalog.IndexKey{year}},
	}
	return t
}

func numeric(text string) types.Value {
	v, err := types.Numeric.Parse(types.NewEnv(), text, types.NoMod)
	if err != nil {
		panic(err)
	}
	return v
}

func sample() []types.Value {
	return []types.Value{types.NewInt(1), numeric("9.50"), types.NewText("Blue"), types.NewInt(1971)}
}

func encode(t *catalog.Table, index *catalog.Index, row []types.Value) (key, value []byte) {
	e := NewEncoder(t, index)
	if key = e.AppendRowKey(nil, row); index == t.Key {
		return key, e.AppendRowValue(nil, row)
	}
	entry, split, _ := e.AppendEntry(nil, []types.Value{row[t.Position(index.Keys[0].Column)]}, row, key)
	return entry[:split], entry[split:]
}

func TestStoredFormatNeverChanges(t *testing.T) {
	table := albums()
	for i, want := range []string{
		"00000005000000070281010204806000 010202ec0e040384426c75650501e61e",
		"000000050000000802426c75650001 011102810102048060000202ec0e040501e61e",
		"0000000500000009027df84c0281010204806000 01100202ec0e04",
	} {
		key, value := encode(table, allIndexes(table)[i], sample())
		if got := hex.EncodeToString(key) + " " + hex.EncodeToString(value); got != want {
			t.Errorf("index %d is stored as %s, want %s", i, got, want)
		}
	}
}

func allIndexes(t *catalog.Table) []*catalog.Index {
	return slices.Concat([]*catalog.Index{t.Key}, t.Indexes)
}

func TestAnyCoveredColumnsDecode(t *testing.T) {
	table := albums()
	rapid.Check(t, func(t *rapid.T) {
		row := []types.Value{
			types.NewInt(rapid.Int64().Draw(t, "uid")), numeric(rapid.StringMatching(`-?[0-9]{1,25}\.[0-9]{0,4}`).Draw(t, "price")),
			types.NewText(rapid.String().Draw(t, "name")), types.NewInt(int64(rapid.Int32().Draw(t, "year"))),
		}
		for i := 2; i < len(row); i++ {
			if rapid.Bool().Draw(t, "null") {
				row[i] = types.Null
			}
		}
		index := rapid.SampledFrom(allIndexes(table)).Draw(t, "index")
		wanted := slices.DeleteFunc(slices.Clone(rapid.Permutation(table.Columns).Draw(t, "columns")), func(c *catalog.Column) bool {
			return !Covers(table, index, c.ID) || rapid.Bool().Draw(t, "skip")
		})
		key, value := encode(table, index, row)
		got := make([]types.Value, len(wanted))
		if err := NewDecoder(table, index, wanted).Decode(key, value, got); err != nil {
			t.Fatal(err)
		}
		for i, c := range wanted {
			if !types.Identical(got[i], row[table.Position(c.ID)]) {
				t.Fatalf("column %d came back changed", c.ID)
			}
		}
		if index != table.Key {
			rowKey, _ := encode(table, table.Key, row)
			if found, err := AppendEntryRowKey(nil, table, key, value); err != nil || !bytes.Equal(found, rowKey) {
				t.Fatalf("the entry points at %x (%v), want %x", found, err, rowKey)
			}
		}
	})
}

func TestColumnsComeAndGoWithoutARewrite(t *testing.T) {
	table := albums()
	key, old := encode(table, table.Key, sample())
	added := column(6, types.Int4)
	added.Missing = types.NewInt(42)
	table.Columns = append(slices.Delete(table.Columns, 2, 3), added)
	_, withNull := encode(table, table.Key, []types.Value{types.NewInt(1), numeric("9.50"), types.NewInt(1971), types.Null})

	for value, want := range map[string]types.Value{string(old): added.Missing, string(withNull): types.Null} {
		got := make([]types.Value, 2)
		if err := NewDecoder(table, table.Key, table.Columns[2:]).Decode(key, []byte(value), got); err != nil {
			t.Fatal(err)
		}
		if got[0].Int() != 1971 || !types.Identical(got[1], want) {
			t.Errorf("%x decodes to %d and %d", value, got[0].Int(), got[1].Int())
		}
	}
}

func TestAChildsKeyBeginsWithItsParents(t *testing.T) {
	child := albums()
	parent := &catalog.Table{Header: child.Header, Columns: child.Columns[:1], Key: &catalog.Index{Hierarchy: 7, Keys: child.Key.Keys[:1]}}
	parentKey, _ := encode(parent, parent.Key, sample())
	if childKey, _ := encode(child, child.Key, sample()); !bytes.HasPrefix(childKey, parentKey) {
		t.Errorf("%x does not begin with %x", childKey, parentKey)
	}
}

// FuzzDecode checks that damaged bytes give an error or some values, never a panic.
func FuzzDecode(f *testing.F) {
	table := albums()
	for i, index := range allIndexes(table) {
		key, value := encode(table, index, sample())
		f.Add(uint8(i), key, value)
	}
	f.Fuzz(func(t *testing.T, which uint8, key, value []byte) {
		index := allIndexes(table)[which%3]
		columns := slices.DeleteFunc(slices.Clone(table.Columns), func(c *catalog.Column) bool { return !Covers(table, index, c.ID) })
		err := NewDecoder(table, index, columns).Decode(key, value, make([]types.Value, len(columns)))
		if err == nil && value[0] != format {
			t.Errorf("a value of format %d was accepted", value[0])
		}
	})
}
