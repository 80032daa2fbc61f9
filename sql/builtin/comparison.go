package builtin

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// outcomes has, for each comparison, its result when the left side is less, equal and greater.
var outcomes = []struct {
	name, function string
	results        [3]bool
}{
	{"=", "eq", [3]bool{false, true, false}},
	{"<>", "ne", [3]bool{true, false, true}},
	{"<", "lt", [3]bool{true, false, false}},
	{"<=", "le", [3]bool{true, true, false}},
	{">", "gt", [3]bool{false, false, true}},
	{">=", "ge", [3]bool{false, true, true}},
}

func init() {
	// The types within a group compare with one another as they are.
	for _, group := range []string{
		"bool", "int2 int4 int8", "float4 float8", "numeric", "text name", "bpchar", "citext", "char", "bytea", "bit", "varbit",
		"date", "time", "timetz", "timestamp", "timestamptz", "interval", "uuid", "jsonb", "inet", "oid", "tid",
		"anyarray", "anyenum",
	} {
		for left := range strings.FieldsSeq(group) {
			for right := range strings.FieldsSeq(group) {
				defineComparisons(left, right)
			}
		}
	}
	for _, o := range outcomes {
		for prefix, byImage := range []bool{false, true} {
			operator("record "+"*"[:prefix]+o.name+" record -> bool", try2(func(a, b value) (bool, error) {
				order, err := compareRows(a.Record(), b.Record(), byImage)
				return o.results[cmp.Compare(order, 0)+1], err
			}))
		}
	}
	for _, pair := range [][2]string{{"xid", "xid"}, {"xid", "int4"}, {"cid", "cid"}} {
		operator(pair[0]+" = "+pair[1]+" -> bool", of2(types.Identical))
		operator(pair[0]+" <> "+pair[1]+" -> bool", negated(of2(types.Identical)))
	}

	DefineFor("num_nulls(variadic any) int4", countNulls(true)).CalledOnNull()
	DefineFor("num_nonnulls(variadic any) int4", countNulls(false)).CalledOnNull()
	cast("bool", "int4", Explicit, nil)
	cast("int4", "bool", Explicit, by(func(i int64) bool { return i != 0 }))
}

func defineComparisons(left, right string) {
	for _, o := range outcomes {
		f := operatorFor(left+" "+o.name+" "+right+" -> bool", func(c *Call) Body {
			t := c.Params[0]
			if t.IsInteger() {
				return func(_ *env, args []value) (value, error) {
					return types.NewBool(o.results[cmp.Compare(args[0].Int(), args[1].Int())+1]), nil
				}
			}
			return func(_ *env, args []value) (value, error) {
				return types.NewBool(o.results[cmp.Compare(t.Compare(args[0], args[1]), 0)+1]), nil
			}
		}).comparing(0)
		if left == right && strings.Contains("bool int2 int4 int8 float4 float8 oid", left) {
			f.alias(left + o.function)
		}
	}
}

// compareRows compares two values of type record, whose shapes are known only now.
// By image, it compares their binary formats, in which 1.0 is not 1.00.
func compareRows(a, b *types.Row, byImage bool) (int, error) {
	for i := range min(len(a.Fields), len(b.Fields)) {
		t, u := a.Type.Fields[i].Type, b.Type.Fields[i].Type
		switch {
		case !t.Is(u):
			return 0, sqlerr.New(sqlerr.DatatypeMismatch, "cannot compare dissimilar column types %s and %s at record column %d", t, u, i+1)
		case byImage && !a.Fields[i].IsNull() && !b.Fields[i].IsNull():
			e := types.NewEnv()
			if order := bytes.Compare(t.AppendBinary(e, nil, a.Fields[i]), t.AppendBinary(e, nil, b.Fields[i])); order != 0 {
				return order, nil
			}
			continue
		case !byImage && !t.Comparable():
			return 0, sqlerr.New(sqlerr.UndefinedFunction, "could not identify a comparison function for type %s", t)
		}
		if order := t.Compare(a.Fields[i], b.Fields[i]); order != 0 {
			return order, nil
		}
	}
	if len(a.Fields) != len(b.Fields) {
		return 0, sqlerr.New(sqlerr.DatatypeMismatch, "cannot compare record types with different numbers of columns")
	}
	return 0, nil
}

func countNulls(wanted bool) func(*Call) Body {
	return func(c *Call) Body {
		return func(_ *env, args []value) (value, error) {
			values, _, ok := variadicArgs(c, args, 0)
			if !ok {
				return null, nil
			}
			n := 0
			for _, v := range values {
				if v.IsNull() == wanted {
					n++
				}
			}
			return newInt(n), nil
		}
	}
}
