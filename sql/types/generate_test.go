package types

import (
	"math"
	"math/big"
	"net/netip"
	"strings"

	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/internal/jsonb"
)

var (
	mood = NewEnum(Identity{OID: 20000, ArrayOID: 20001, Name: "mood"}, []Label{{"sad", "$"}, {"so so", "$$"}, {"happy", "%"}})
	item = NewComposite(Identity{OID: 20002, ArrayOID: 20003, Name: "item"}, []Field{
		{Name: "id", Type: Int4, Mod: NoMod}, {Name: "tags", Type: Text.Array, Mod: NoMod}, {Name: "price", Type: Numeric, Mod: NoMod},
	})

	testedTypes = []*Type{
		Bool, Int2, Int4, Int8, Float4, Float8, Numeric, Text, Varchar, Bpchar, Name, Char, Citext, Bytea, Bit, Varbit,
		Date, Time, TimeTZ, Timestamp, TimestampTZ, Interval, UUID, JSONB, Inet, Cidr, Oid, Tid,
		mood, item, Int4.Array, Text.Array, Float8.Array, item.Array,
	}
)

// awkwardText favours what needs quoting or escaping, and strings that are nearly equal.
var awkwardText = rapid.StringOfN(rapid.SampledFrom([]rune("aAb \"\\,{}()é\x01\n")), 0, 5, -1)

func drawNullable(t *rapid.T, typ *Type) Value {
	if rapid.IntRange(0, 9).Draw(t, "null") == 0 {
		return Null
	}
	return draw(t, typ)
}

func draw(t *rapid.T, typ *Type) Value {
	between := func(low, high int64) int64 { return rapid.Int64Range(low, high).Draw(t, "n") }
	orExtreme := func(low, high, extreme int64) Value {
		return NewInt(rapid.OneOf(rapid.Int64Range(low, high), rapid.SampledFrom([]int64{extreme, -extreme - 1})).Draw(t, "n"))
	}
	bytesOf := func(low, high int) []byte { return rapid.SliceOfN(rapid.Byte(), low, high).Draw(t, "bytes") }
	switch typ {
	case Bool:
		return NewBool(between(0, 1) == 1)
	case Int2, Int4, Int8:
		return NewInt(between(-1<<(8*typ.Len-1), 1<<(8*typ.Len-1)-1))
	case Oid, Char:
		return NewInt(between(0, 1<<(8*typ.Len)-1))
	case Float4, Float8:
		special := rapid.SampledFrom([]float64{math.Inf(1), math.Inf(-1), math.Copysign(0, -1), float64(float32(math.NaN()))})
		f := rapid.OneOf(rapid.Float64(), special).Draw(t, "f")
		if typ == Float4 {
			f = float64(float32(f))
		}
		return NewFloat(f)
	case Numeric:
		return NewNumeric(drawDecimal(t, true))
	case Text, Varchar, Bpchar, Name, Citext:
		return NewText(rapid.OneOf(awkwardText, rapid.Just("NULL")).Draw(t, "s"))
	case Bytea, Tid:
		return NewBytes(bytesOf(0, 7))
	case Bit, Varbit:
		return NewText(rapid.StringMatching("[01]{0,19}").Draw(t, "bits"))
	case Date:
		return orExtreme(-datetime.JulianEpoch, 2e9, datetime.DatePosInf)
	case Time:
		return NewInt(between(0, datetime.Day))
	case TimeTZ:
		return NewTimeTZ(between(0, datetime.Day), int(between(-15*3600, 15*3600)))
	case Timestamp, TimestampTZ:
		return orExtreme(-2e17, 9e18, datetime.TimestampPosInf)
	case Interval:
		return NewInterval(Duration{Months: int32(between(-math.MaxInt32, math.MaxInt32)), Days: int32(between(-math.MaxInt32, math.MaxInt32)), Micros: between(-9e18, 9e18)})
	case UUID:
		return NewUUID([16]byte(bytesOf(16, 16)))
	case JSONB:
		return NewText(string(drawDocument(t, 2)))
	case Inet, Cidr:
		size := []int{4, 16}[between(0, 1)]
		addr, _ := netip.AddrFromSlice(bytesOf(size, size))
		p := netip.PrefixFrom(addr, int(between(0, int64(8*size))))
		if typ == Cidr {
			p = p.Masked()
		}
		return NewInet(p)
	case mood:
		return NewText(rapid.SampledFrom(mood.Labels).Draw(t, "label").Key)
	case item:
		return NewRecord(item, []Value{drawNullable(t, Int4), drawNullable(t, Text.Array), drawNullable(t, Numeric)})
	}
	dims := make([]Dim, between(0, 2))
	for i := range dims {
		dims[i] = Dim{Len: int(between(1, 2)), Lower: int(between(0, 1))}
	}
	count, _ := CountElems(dims)
	elems := make([]Value, count)
	for i := range elems {
		elems[i] = drawNullable(t, typ.Elem)
	}
	return NewArray(dims, elems)
}

func drawDecimal(t *rapid.T, special bool) Decimal {
	if form := rapid.IntRange(-1, 20).Draw(t, "form"); special && form <= int(decimal.NaN) {
		return decimal.Special(decimal.Form(form))
	}
	coef, _ := new(big.Int).SetString(rapid.StringMatching(`-?[0-9]{1,25}0{0,4}`).Draw(t, "digits"), 10)
	return decimal.NewBig(coef, rapid.IntRange(0, 30).Draw(t, "scale"))
}

func drawDocument(t *rapid.T, depth int) jsonb.Doc {
	kind := rapid.IntRange(0, 2+2*min(depth, 1)).Draw(t, "kind")
	switch kind {
	case 0:
		return rapid.SampledFrom([]jsonb.Doc{jsonb.Null, jsonb.True, jsonb.False}).Draw(t, "word")
	case 1:
		return jsonb.NewString(awkwardText.Draw(t, "string"))
	case 2:
		return jsonb.NewNumber(drawDecimal(t, false))
	}
	var elems []jsonb.Doc
	var members []jsonb.Member
	for range rapid.IntRange(0, 3).Draw(t, "size") {
		member := jsonb.Member{Key: strings.TrimSpace(awkwardText.Draw(t, "key")), Value: drawDocument(t, depth-1)}
		elems, members = append(elems, member.Value), append(members, member)
	}
	if kind == 3 {
		return jsonb.NewArray(elems)
	}
	return jsonb.NewObject(members)
}
