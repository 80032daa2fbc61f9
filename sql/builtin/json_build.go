package builtin

import (
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/internal/jsonb"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	// What makes jsonb writes JSON text too, and then parses it.
	finishers := map[string]func([]byte, error) (value, error){
		"json": checked[[]byte](),
		"jsonb": func(text []byte, err error) (value, error) {
			if err != nil {
				return null, err
			}
			d, err := jsonb.Parse(types.NewBytes(text).Str())
			return newDoc(d), err
		},
	}
	for _, f := range []flavour{textual, parsed} {
		f.defineBuilders(finishers[f.name])
	}
	for _, params := range []string{"", ", bool"} {
		DefineFor("row_to_json(record"+params+") json", toJSON(finishers["json"])).Stable()
		DefineFor("array_to_json(anyarray"+params+") json", toJSON(finishers["json"])).Stable()
	}
}

func (f flavour) defineBuilders(finish func([]byte, error) (value, error)) {
	DefineFor(f.spell("to_J(anyelement) J"), toJSON(finish)).Stable()
	for _, params := range []string{"() J", "(variadic any) J"} {
		build := func(name string, write func(*env, []value, func(int) *types.Type) ([]byte, error)) {
			DefineFor(f.spell(name+params), func(c *Call) Body {
				return func(e *env, args []value) (value, error) {
					if values, typeOf, ok := variadicArgs(c, args, 0); ok {
						return finish(write(e, values, typeOf))
					}
					return null, nil
				}
			}).Stable().CalledOnNull()
		}
		build("J_build_array", func(e *env, values []value, typeOf func(int) *types.Type) ([]byte, error) {
			return jsonArray(e, values, typeOf, ", "), nil
		})
		build("J_build_object", func(e *env, values []value, typeOf func(int) *types.Type) ([]byte, error) {
			return jsonObject(e, values, typeOf, "")
		})
	}
	for _, params := range []string{"(text[]) J", "(text[], text[]) J"} {
		Define(f.spell("J_object"+params), func(e *env, args []value) (value, error) {
			pairs, err := textPairs(args)
			if err != nil {
				return null, err
			}
			return finish(jsonObject(e, pairs, func(int) *types.Type { return types.Text }, ""))
		})
	}
	collect(f.spell("J_agg(anyelement) J"), func(c *Call, e *env, items []value) (value, error) {
		t, separator := c.Params[0], ", "
		if t.IsArray() || t.IsRow() {
			separator = ", \n "
		}
		return finish(jsonArray(e, items, func(int) *types.Type { return t }, separator), nil)
	}).Stable()
	collect(f.spell("J_object_agg(any, any) J"), func(c *Call, e *env, items []value) (value, error) {
		return finish(jsonObject(e, items, func(i int) *types.Type { return c.Params[i%2] }, " "))
	}).Stable()
}

func toJSON(finish func([]byte, error) (value, error)) func(*Call) Body {
	return func(c *Call) Body {
		return func(e *env, args []value) (value, error) {
			if optional(args, 1, null).Bool() {
				return finish(appendJSON(e, nil, c.Params[0], args[0], ",\n "), nil)
			}
			return finish(appendJSON(e, nil, c.Params[0], args[0], ","), nil)
		}
	}
}

// ToJSONB is to_jsonb.
func ToJSONB(e *types.Env, t *types.Type, v types.Value) (types.Value, error) {
	d, err := jsonb.Parse(types.NewBytes(appendJSON(e, nil, t, v, ",")).Str())
	return newDoc(d), err
}

// appendJSON appends any value as JSON, with separator between the outermost members.
func appendJSON(e *env, dst []byte, t *types.Type, v value, separator string) []byte {
	xsd := datetime.DateStyle{Format: datetime.XSD}
	switch t = t.Base(); {
	case v.IsNull():
		return append(dst, "null"...)
	case t == types.Bool:
		return strconv.AppendBool(dst, v.Bool())
	case t == types.JSON || t == types.JSONB || t.IsInteger():
		return t.AppendText(e, dst, v)
	case t == types.Numeric || t == types.Float4 || t == types.Float8:
		if text := t.Text(e, v); text != "NaN" && !strings.HasSuffix(text, "Infinity") {
			return append(dst, text...)
		}
	case t == types.Date:
		return append(datetime.AppendDate(append(dst, '"'), v.Int(), xsd), '"')
	case t == types.Timestamp:
		return append(datetime.AppendTimestamp(append(dst, '"'), v.Int(), nil, xsd), '"')
	case t == types.TimestampTZ:
		return append(datetime.AppendTimestamp(append(dst, '"'), v.Int(), e.Zone, xsd), '"')
	case t.Elem != nil:
		return appendJSONList(e, dst, t.Elem, v.Array().Dims, v.Array().Elems, separator)
	case t.IsRow():
		return appendJSONRow(e, dst, v.Record(), separator)
	}
	return jsonb.AppendQuoted(dst, t.Text(e, v))
}

func appendJSONList(e *env, dst []byte, t *types.Type, dims []types.Dim, elems []value, separator string) []byte {
	dst = append(dst, '[')
	step := 1
	for i := 0; i < len(elems); i += step {
		if i > 0 {
			dst = append(dst, separator...)
		}
		if len(dims) > 1 {
			step = len(elems) / dims[0].Len
			dst = appendJSONList(e, dst, t, dims[1:], elems[i:i+step], ",")
		} else {
			dst = appendJSON(e, dst, t, elems[i], ",")
		}
	}
	return append(dst, ']')
}

func appendJSONRow(e *env, dst []byte, row *types.Row, separator string) []byte {
	dst = append(dst, '{')
	for i, f := range row.Type.Fields {
		if i > 0 {
			dst = append(dst, separator...)
		}
		dst = appendJSON(e, append(jsonb.AppendQuoted(dst, f.Name), ':'), f.Type, row.Fields[i], ",")
	}
	return append(dst, '}')
}

func jsonArray(e *env, values []value, typeOf func(int) *types.Type, separator string) []byte {
	text := []byte{'['}
	for i, v := range values {
		if i > 0 && v.IsNull() { // which never starts a line
			text = append(text, ", "...)
		} else if i > 0 {
			text = append(text, separator...)
		}
		text = appendJSON(e, text, typeOf(i), v, ",")
	}
	return append(text, ']')
}

// jsonObject writes alternating keys and values, with margin inside each brace.
func jsonObject(e *env, pairs []value, typeOf func(int) *types.Type, margin string) ([]byte, error) {
	if len(pairs)%2 != 0 {
		return nil, sqlerr.Invalid("argument list must have even number of elements")
	}
	text := []byte("{" + margin)
	for i := 0; i < len(pairs); i += 2 {
		switch t := typeOf(i).Base(); {
		case pairs[i].IsNull():
			return nil, sqlerr.Invalid("argument %d: key must not be null", i+1)
		case t.IsArray() || t.IsRow() || t == types.JSON || t == types.JSONB:
			return nil, sqlerr.Invalid("key value must be scalar, not array, composite, or json")
		case i > 0:
			text = append(text, ", "...)
		}
		start := len(text)
		if text = appendJSON(e, text, typeOf(i), pairs[i], ""); text[start] != '"' {
			text = jsonb.AppendQuoted(text[:start], string(text[start:]))
		}
		text = appendJSON(e, append(text, " : "...), typeOf(i+1), pairs[i+1], ",")
	}
	return append(text, margin+"}"...), nil
}

// textPairs returns alternating keys and values, from one array of both or from an array of each.
func textPairs(args []value) (pairs []value, err error) {
	keys, values := args[0].Array(), args[len(args)-1].Array()
	switch {
	case len(args) == 1 && (len(keys.Elems)%2 != 0 || len(keys.Dims) > 2 || len(keys.Dims) == 2 && keys.Dims[1].Len != 2):
		return nil, errSubscript("array must have two columns or an even number of elements")
	case len(args) == 1:
		pairs = keys.Elems
	case len(keys.Dims) > 1 || len(values.Dims) > 1 || len(keys.Elems) != len(values.Elems):
		return nil, errSubscript("mismatched array dimensions")
	default:
		for i, key := range keys.Elems {
			pairs = append(pairs, key, values.Elems[i])
		}
	}
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i].IsNull() {
			return nil, sqlerr.New(sqlerr.NullValueNotAllowed, "null value not allowed for object key")
		}
	}
	return pairs, nil
}
