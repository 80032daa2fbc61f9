package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func TestNoSignatureIsDefinedTwice(t *testing.T) {
	seen := map[string]bool{}
	for _, f := range All() {
		signature := fmt.Sprint(f.Kind == Operator, f.Schema, ".", f.Name, f.Params)
		if seen[signature] {
			t.Errorf("%s is defined twice", signature)
		}
		seen[signature] = true
	}
}

// edgeCases has, for each type, the values that are likeliest to upset a function.
var edgeCases = map[*types.Type][]string{
	types.Bool: {"t", "f"}, types.Int2: {"0", "-1", "-32768"}, types.Int4: {"0", "2", "-1", "2147483647", "-2147483648"},
	types.Int8: {"0", "-1", "9223372036854775807", "-9223372036854775808"}, types.Float4: {"0", "nan", "-3e38"},
	types.Float8: {"0", "0.5", "nan", "inf", "-1e308", "1e-320"}, types.Numeric: {"0", "1", "-2.5", "nan", "inf", "1e-300", "1e300"},
	types.Text: {"", "é", "%", `\`, "year", "9"}, types.Varchar: {"a"}, types.Bpchar: {"", "é "}, types.Name: {"", "UTF8"}, types.Citext: {"", "É"},
	types.Bytea: {"", `\xff00`}, types.Bit: {"", "101"}, types.Varbit: {"", "1"}, types.Cstring: {"", "1"},
	types.Date: {"infinity", "4714-11-24 BC", "5874897-12-31"}, types.Time: {"00:00", "24:00"}, types.TimeTZ: {"24:00-15:59"},
	types.Timestamp: {"-infinity", "4714-11-24 BC", "294276-12-31"}, types.TimestampTZ: {"infinity", "4714-11-24 BC", "294276-12-31"},
	types.Interval: {"0", "-1 us", "178000000 years", "-2147483648 days -2562047788 hours"},
	types.UUID:     {"00000000000000000000000000000000"}, types.Inet: {"0.0.0.0/0", "::1"}, types.Cidr: {"0/0", "::/0"},
	types.JSON: {"null", " []", `{"":{}}`}, types.JSONB: {"null", "[]", `{"":[0]}`},
	types.Text.Array: {"{}", "{NULL}", `{"",0}`, "{{a},{-1}}"}, types.Int4.Array: {"{}", "{NULL}", "{-1}", "[2147483645:2147483645][0:0]={{1}}"},
}

// TestNoFunctionPanics calls each function with every combination of its arguments' edge cases.
// A function may refuse them, but only with an error of the client's, and what it returns must be of its type.
func TestNoFunctionPanics(t *testing.T) {
	e := types.NewEnv()
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(sqlerr.New(sqlerr.QueryCanceled, "cancelled")) // so that nothing sleeps
	e.Context = ctx
	concrete := map[*types.Type]*types.Type{
		types.Any: types.Text, types.AnyElement: types.Int4, types.AnyNonArray: types.Int4, types.AnyCompatible: types.Int4,
		types.AnyArray: types.Int4.Array, types.AnyCompatibleArray: types.Int4.Array,
	}
	for _, f := range All() {
		if f.NewBody == nil && f.NewRows == nil || len(f.Params) > 4 {
			continue
		}
		var given []*types.Type
		for _, param := range f.Params {
			given = append(given, cmp.Or(concrete[param], param))
		}
		call, err := candidate{f: f, args: f.Params}.call(given, false)
		if err != nil {
			continue
		}
		forEachCombination(t, call, nil, func(args []value) {
			defer func() {
				if r := recover(); r != nil {
					t.Errorf("%s%v panics on %v: %v", f.Name, given, spellAll(e, given, args), r)
				}
			}()
			if v, err := firstResult(e, call, args); err != nil && sqlerr.Is(sqlerr.From(err), sqlerr.InternalError) {
				t.Errorf("%s%v: %v", f.Name, spellAll(e, given, args), err)
			} else if err == nil && !v.IsNull() {
				call.Result.Text(e, v)
			}
		})
	}
}

func forEachCombination(t *testing.T, call *Call, args []value, try func([]value)) {
	if len(args) == len(call.Args) {
		try(args)
		return
	}
	typ := call.Args[len(args)]
	for _, text := range edgeCases[typ] {
		v, err := typ.Parse(types.NewEnv(), text, types.NoMod)
		if err != nil {
			t.Fatal(err)
		}
		forEachCombination(t, call, append(args, v), try)
	}
	if !call.Strict && edgeCases[typ] != nil {
		forEachCombination(t, call, append(args, null), try)
	}
}

func firstResult(e *env, call *Call, args []value) (value, error) {
	if !call.Func.Set {
		return call.Body()(e, args)
	}
	rows, err := call.Rows()(e, args)
	if err != nil {
		return null, err
	}
	v, _, err := rows()
	return v, err
}

func spellAll(e *env, ts []*types.Type, args []value) (texts []string) {
	for i, v := range args {
		if texts = append(texts, "NULL"); !v.IsNull() {
			texts[i] = ts[i].Text(e, v)
		}
	}
	return texts
}

func TestArithmeticAndComparisonsDoNotAllocate(t *testing.T) {
	e := types.NewEnv()
	for _, typ := range []*types.Type{types.Int4, types.Int8, types.Float8, types.Numeric, types.Interval} {
		v, _ := typ.Parse(e, "12", types.NoMod)
		for _, name := range []string{"+", "-", "<", "="} {
			call, err := ResolveOperator(name, typ, typ)
			if err != nil {
				t.Fatal(err)
			}
			body, args := call.Body(), []value{v, v}
			if n := testing.AllocsPerRun(10, func() { _, err = body(e, args) }); n > 0 || err != nil {
				t.Errorf("%s %s %s allocates %v times, with error %v", typ, name, typ, n, err)
			}
		}
	}
}

// TestPartialAggregatesCombine checks that an aggregate run in two parts gives what it does in one.
func TestPartialAggregatesCombine(t *testing.T) {
	e := types.NewEnv()
	for _, f := range All() {
		call, err := candidate{f: f, args: f.Params}.call(f.Params, false)
		if err != nil || f.Kind != Aggregate || call.PartialType() == nil || len(f.Params) > 0 && f.Params[0].Category != types.CategoryNumeric {
			continue
		}
		newState := call.Accumulators()
		whole, first, second := newState(), newState().(Combiner), newState().(Combiner)
		for i, text := range []string{"1", "3", "8", "4"} {
			var args []value
			for _, typ := range call.Args {
				v, _ := typ.Parse(e, text, types.NoMod)
				args = append(args, v)
			}
			err = errors.Join(err, whole.Add(e, args), []Combiner{first, second}[i/2].Add(e, args))
		}
		partial, _, decodeErr := call.PartialType().DecodeValue(call.PartialType().AppendValue(nil, second.Partial()))
		err = errors.Join(err, decodeErr, first.Combine(e, partial), first.Combine(e, newState().(Combiner).Partial()))
		got, _ := first.Result(e)
		want, _ := whole.Result(e)
		if err != nil || call.Result.Compare(got, want) != 0 {
			t.Errorf("%s%v gives %s in parts and %s whole, with error %v", f.Name, f.Params, call.Result.Text(e, got), call.Result.Text(e, want), err)
		}
	}
}
