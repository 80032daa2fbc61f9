package types

import (
	"fmt"
	"strings"
	"testing"
	"unsafe"

	"github.com/cockroachdb/datadriven"
)

// TestEncodingsArePinned holds what is on disk. A line of testdata/encodings may be added, but never changed.
func TestEncodingsArePinned(t *testing.T) {
	datadriven.RunTest(t, "testdata/encodings", func(t *testing.T, d *datadriven.TestData) string {
		typ := map[string]*Type{"mood": mood, "item": item}[d.Cmd]
		if typ == nil {
			typ = ByName(d.Cmd)
		}
		var out strings.Builder
		for text := range strings.SplitSeq(d.Input, "\n") {
			v, err := typ.Parse(NewEnv(), text, NoMod)
			if err != nil {
				t.Fatal(err)
			}
			fmt.Fprintf(&out, "key %x, descending %x, stored %x\n", typ.AppendKey(nil, v, Order{}), typ.AppendKey(nil, v, Order{Desc: true}), typ.AppendValue(nil, v))
		}
		return out.String()
	})
}

func TestAStoredRowSurvivesChangesToItsType(t *testing.T) {
	field := func(id uint32, typ *Type) Field { return Field{ID: id, Type: typ, Mod: NoMod} }
	before := NewComposite(Identity{OID: 20010}, []Field{field(1, Int4), field(2, Text.Array), field(3, Text)})
	after := NewComposite(Identity{OID: 20010}, []Field{field(1, Int4), field(3, Text), field(4, Bool)})
	stored := before.AppendValue(nil, NewRecord(before, []Value{NewInt(7), NewList([]Value{NewText("dropped")}), NewText("kept")}))
	v, _, err := after.DecodeValue(stored)
	if err != nil {
		t.Fatal(err)
	}
	if got := after.Text(NewEnv(), v); got != "(7,kept,)" {
		t.Errorf("got %s", got)
	}
}

func TestCommonValuesDecodeWithoutAllocating(t *testing.T) {
	if size := unsafe.Sizeof(Value{}); size != 24 {
		t.Errorf("a Value takes %d bytes", size)
	}
	for typ, text := range map[*Type]string{Int8: "-123456", Float8: "1.5", Numeric: "19.99", Text: "text", TimestampTZ: "2024-03-10", JSONB: "[1]"} {
		v, _ := typ.Parse(NewEnv(), text, NoMod)
		stored, key := typ.AppendValue(nil, v), typ.AppendKey(nil, v, Order{})
		allocations := testing.AllocsPerRun(10, func() {
			v, _, _ = typ.DecodeValue(stored)
			if typ.KeyIsLossless() {
				v, _, _ = typ.DecodeKey(key, Order{})
			}
		})
		if allocations > 0 {
			t.Errorf("decoding %s allocates %v times", typ, allocations)
		}
	}
}
