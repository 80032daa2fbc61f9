package types

import (
	"bytes"
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// forEachType checks a property of every type. A failure prints the seed that repeats it.
func forEachType(t *testing.T, property func(t *rapid.T, typ *Type)) {
	for _, typ := range testedTypes {
		t.Run(typ.Name, func(t *testing.T) { rapid.Check(t, func(t *rapid.T) { property(t, typ) }) })
	}
}

func drawOrder(t *rapid.T) Order {
	return Order{Desc: rapid.Bool().Draw(t, "desc"), NullsFirst: rapid.Bool().Draw(t, "nulls first")}
}

func TestKeysSortAsValuesDo(t *testing.T) {
	forEachType(t, func(t *rapid.T, typ *Type) {
		o := drawOrder(t)
		values := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Value { return drawNullable(t, typ) }), 6, 6).Draw(t, "values")
		for _, a := range values {
			for _, b := range values {
				want := cmp.Compare(typ.Compare(a, b), 0)
				if hasNull := a.IsNull() || b.IsNull(); hasNull && o.NullsFirst || !hasNull && o.Desc {
					want = -want
				}
				x, y := typ.AppendKey(nil, a, o), typ.AppendKey(nil, b, o)
				if got := bytes.Compare(x, y); got != want {
					t.Fatalf("keys %x and %x compare as %d, and their values as %d", x, y, got, want)
				}
				if want != 0 && bytes.HasPrefix(x, y) {
					t.Fatalf("key %x is a prefix of %x", y, x)
				}
				if want == 0 && typ.Hash(7, a) != typ.Hash(7, b) {
					t.Fatalf("equal values with key %x hash differently", x)
				}
			}
		}
	})
}

func TestKeysDecode(t *testing.T) {
	forEachType(t, func(t *rapid.T, typ *Type) {
		v, o := drawNullable(t, typ), drawOrder(t)
		got, rest, err := typ.DecodeKey(append(typ.AppendKey(nil, v, o), "rest"...), o)
		if err != nil || string(rest) != "rest" || typ.Compare(got, v) != 0 || typ.Hash(0, got) != typ.Hash(0, v) {
			t.Fatalf("decoded a different value, with %q left and error %v", rest, err)
		}
		if typ.KeyIsLossless() && !Identical(got, v) {
			t.Fatal("a lossless key lost something")
		}
	})
}

func TestStoredValuesDecode(t *testing.T) {
	forEachType(t, func(t *rapid.T, typ *Type) {
		v := drawNullable(t, typ)
		anonymous := NewRecord(RecordOf([]Field{{Name: "f1", Type: typ}}), []Value{v})
		for typ, v := range map[*Type]Value{typ: v, Record: anonymous} {
			stored := append(typ.AppendValue(nil, v), "rest"...)
			if got, rest, err := typ.DecodeValue(stored); err != nil || string(rest) != "rest" || !Identical(got, v) {
				t.Fatalf("%x decodes to a different value, with %q left and error %v", stored, rest, err)
			}
			if rest, err := SkipValue(stored); err != nil || string(rest) != "rest" {
				t.Fatalf("skipping %x leaves %q, with error %v", stored, rest, err)
			}
		}
	})
}

func TestFormatsReadBack(t *testing.T) {
	forEachType(t, func(t *rapid.T, typ *Type) {
		env, v := NewEnv(), draw(t, typ)
		env.ByteaEscape = rapid.Bool().Draw(t, "escape")
		env.IntervalStyle = IntervalStyle(rapid.IntRange(0, 3).Draw(t, "interval style"))
		env.DateStyle, _ = ParseDateStyle(rapid.SampledFrom([]string{"ISO", "SQL, DMY", "Postgres", "German"}).Draw(t, "date style"), DateStyle{})
		if env.DateStyle.String() == "ISO, MDY" { // the others print abbreviations, which may be ambiguous
			env.Zone, _ = ParseZone(rapid.SampledFrom([]string{"America/Los_Angeles", "Asia/Kathmandu", "-3.5", "CET-1CEST"}).Draw(t, "zone"))
		}
		text := typ.Text(env, v)
		if got, err := typ.Parse(env, text, NoMod); err != nil || typ.Text(env, got) != text || typ.Compare(got, v) != 0 {
			t.Fatalf("%s does not read back: error %v", text, err)
		}
		if got, err := typ.ParseBinary(env, typ.AppendBinary(env, nil, v), NoMod); err != nil || !Identical(got, v) {
			t.Fatalf("the binary format of %s does not read back: error %v", text, err)
		}
	})
}

func TestALabelFitsBetweenAnyTwo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		keys := []string{"", ""} // the ends have no neighbour
		for range 300 {
			i := rapid.IntRange(1, len(keys)-1).Draw(t, "position")
			key := LabelKeyBetween(keys[i-1], keys[i])
			if key <= keys[i-1] || keys[i] != "" && key >= keys[i] {
				t.Fatalf("%q is not between %q and %q", key, keys[i-1], keys[i])
			}
			keys = slices.Insert(keys, i, key)
		}
	})
}
