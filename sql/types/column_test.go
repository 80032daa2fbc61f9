package types

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"testing"
)

func series(count int, value func(i int64) Value) (values []Value) {
	for i := range int64(count) {
		values = append(values, value(i))
	}
	return append(values, Null)
}

// assortments has a list for each form of a Column, and for the edges between them.
var assortments = [][]Value{
	{}, {Null, Null},
	series(255, func(i int64) Value { return NewInt(i - 100) }),
	series(256, func(i int64) Value { return NewInt(i - 100) }),
	{NewInt(-1), NewInt(math.MaxUint16 - 1)}, {NewInt(-1), NewInt(math.MaxUint16)}, {NewInt(0), NewInt(1 << 32), Null},
	{NewInt(math.MinInt64), NewInt(math.MaxInt64)}, {NewInt(math.MaxInt64)}, {NewFloat(-0.5), NewFloat(math.NaN())},
	{NewSmallNumeric(10, 1), NewSmallNumeric(100, 2), Null}, {NewUUID([16]byte{1, 15: 2}), NewUUID([16]byte{})},
	series(255, func(i int64) Value { return NewText(strconv.FormatInt(i, 2)[1:] + strconv.FormatInt(i, 10)) }),
	series(256, func(i int64) Value { return NewText(string(make([]byte, i))) }),
}

func TestColumnsKeepTheirValues(t *testing.T) {
	for n, values := range assortments {
		column, chosen, rows := NewColumn(values), make([]int32, len(values)), make([][]Value, len(values))
		for i := range values {
			chosen[i], rows[i] = int32(len(values)-1-i), make([]Value, 2)
		}
		column.Scatter(chosen, rows, 1)
		for k, i := range chosen {
			if !Identical(column.At(int(i)), values[i]) || !Identical(rows[k][1], values[i]) {
				t.Errorf("list %d lost its value %d", n, i)
			}
		}
	}
}

func TestPackedValuesComeBack(t *testing.T) {
	values := slices.Concat(assortments...)
	values = append(values, NewList([]Value{NewRecord(Record, []Value{Null, NewList(values[:9])})}), NewList(nil))
	var p Packer
	var packed []byte
	for _, v := range values {
		packed = p.Pack(packed, v)
	}
	got := make([]Value, len(values))
	if rest, err := p.Unpack(packed, got); err != nil || len(rest) > 0 || !slices.EqualFunc(got, values, Identical) {
		t.Errorf("the values differ, with %d bytes left: %v", len(rest), err)
	}
	if _, err := p.Unpack(packed[:len(packed)-1], got); err == nil {
		t.Error("a value that is cut short was accepted")
	}
}

func TestAnyColumnOfAStoredRowDecodes(t *testing.T) {
	values := slices.Concat(assortments[4:]...)
	var row []byte
	for i, v := range values {
		row = Text.AppendValue(binary.AppendUvarint(row, uint64(2*i)), v)
	}
	for i, v := range values {
		columns, got := []StoredColumn{{ID: uint64(2 * i), Type: Text}, {ID: uint64(2*i + 1), Type: Text, Missing: NewInt(7), Out: 1}}, make([]Value, 2)
		if err := DecodeColumns(row, columns, got); err != nil || !Identical(got[0], v) || got[1].Int() != 7 {
			t.Errorf("column %d is wrong: %v", i, err)
		}
	}
	beyond := []StoredColumn{{ID: math.MaxInt32, Type: Text}}
	for _, cut := range []int{1, 2, 100} {
		if DecodeColumns(row[:len(row)-cut], beyond, make([]Value, 1)) == nil {
			t.Errorf("a row without its last %d bytes was accepted", cut)
		}
	}
}
