package builtin

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/jsonb"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// flavour is what differs between the types json and jsonb to the functions that take either apart.
type flavour struct {
	name    string
	kind    func(v value) jsonb.Kind
	members func(v value) (keys []string, values []value)
	field   func(v value, key string) value
	index   func(v value, i int) value
	// text returns a string's content, NULL for null, and the JSON text of anything else.
	text func(v value) (value, error)
}

var (
	textual = flavour{
		name:    "json",
		kind:    func(v value) jsonb.Kind { return jsonb.Raw(v.Str()).Kind() },
		members: rawMembers, field: rawField, index: rawIndex,
		text: func(v value) (value, error) {
			if kind := jsonb.Raw(v.Str()).Kind(); kind != jsonb.KindString && kind != jsonb.KindNull {
				return types.NewText(strings.TrimSpace(v.Str())), nil
			}
			d, err := jsonb.Parse(v.Str())
			return docText(d), err
		},
	}
	parsed = flavour{
		name:    "jsonb",
		kind:    func(v value) jsonb.Kind { return docOf(v).Kind() },
		members: docMembers,
		field:   func(v value, key string) value { return newDoc(docOf(v).Field(key)) },
		index: func(v value, i int) value {
			if docOf(v).IsScalar() && (i == 0 || i == -1) {
				return v // PostgreSQL keeps a scalar as an array of one, and it shows
			}
			return newDoc(docOf(v).Index(i))
		},
		text: func(v value) (value, error) { return docText(docOf(v)), nil },
	}
)

func init() {
	textual.defineAccess()
	parsed.defineAccess()

	operator("jsonb @> jsonb -> bool", of2(doc.Contains)).alias("jsonb_contains")
	operator("jsonb <@ jsonb -> bool", swapped(of2(doc.Contains))).alias("jsonb_contained")
	operator("jsonb ? text -> bool", of2(hasKey)).alias("jsonb_exists")
	operator("jsonb ?| text[] -> bool", of2(func(d doc, keys *types.Array) bool {
		return slices.ContainsFunc(keys.Elems, func(key value) bool { return !key.IsNull() && hasKey(d, key.Str()) })
	})).alias("jsonb_exists_any")
	operator("jsonb ?& text[] -> bool", of2(func(d doc, keys *types.Array) bool {
		return !slices.ContainsFunc(keys.Elems, func(key value) bool { return !key.IsNull() && !hasKey(d, key.Str()) })
	})).alias("jsonb_exists_all")
	Define("jsonb_pretty(jsonb) text", try1(func(d doc) ([]byte, error) {
		text := d.AppendPretty(nil, types.MaxValueLen)
		return text, types.CheckLength(len(text))
	}))
	Define("json_strip_nulls(json) json", try1(func(v value) ([]byte, error) { return appendStripped(nil, v) }))

	cast("json", "jsonb", Assignment, byTry(jsonb.Parse))
	cast("jsonb", "json", Assignment, by(func(d doc) []byte { return d.Append(nil) }))
	cast("jsonb", "bool", Explicit, byTry(func(d doc) (bool, error) {
		if d != jsonb.True && d != jsonb.False {
			return false, errScalarCast(d, types.Bool)
		}
		return d == jsonb.True, nil
	}))
	each("numeric int2 int4 int8 float4 float8", "T", func(name string, t *types.Type) {
		cast("jsonb", name, Explicit, func(e *env, v value) (value, error) {
			if docOf(v).Kind() != jsonb.KindNumber {
				return null, errScalarCast(docOf(v), t)
			}
			if v = types.NewNumeric(docOf(v).Number()); t == types.Numeric {
				return v, nil
			}
			return convert(types.Numeric, t, types.NoMod, Explicit).Convert(e, v)
		})
	})
}

func errScalarCast(d doc, t *types.Type) error {
	return sqlerr.Invalid("cannot cast jsonb %s to type %s", d.Kind(), t)
}

func (f flavour) spell(signature string) string { return strings.ReplaceAll(signature, "J", f.name) }

// asText returns body with its result made text.
func (f flavour) asText(body Body) Body {
	return func(e *env, args []value) (value, error) {
		v, err := body(e, args)
		if v.IsNull() {
			return null, err
		}
		return f.text(v)
	}
}

func (f flavour) defineAccess() {
	for _, access := range []struct {
		operator, key, function string
		body                    Body
	}{
		{"->", "text", "J_object_field", of2(f.field)},
		{"->", "int4", "J_array_element", of2(f.index)},
		{"#>", "text[]", "", of2(f.follow)},
	} {
		whole := operator(f.spell("J "+access.operator+" "+access.key+" -> J"), access.body)
		text := operator(f.spell("J "+access.operator+"> "+access.key+" -> text"), f.asText(access.body))
		if access.function != "" {
			whole.alias(f.spell(access.function))
			text.alias(f.spell(access.function + "_text"))
		}
	}
	Define(f.spell("J_extract_path(from_json J, variadic path_elems text[]) J"), of2(f.follow))
	Define(f.spell("J_extract_path_text(from_json J, variadic path_elems text[]) text"), f.asText(of2(f.follow)))
	Define(f.spell("J_typeof(J) text"), of1(func(v value) string { return f.kind(v).String() }))
	Define(f.spell("J_array_length(J) int4"), try1(func(v value) (int, error) {
		_, elems, err := f.open("array_length", v, jsonb.KindArray)
		return len(elems), err
	}))
	DefineRows(f.spell("J_object_keys(J) setof text"), func(_ *env, args []value) (Rows, error) {
		keys, _, err := f.open("object_keys", args[0], jsonb.KindObject)
		return RowsOf(textValues(keys)), err
	})
	DefineRowsFor(f.spell("J_array_elements(from_json J) setof (value J)"), f.expand(jsonb.KindArray, false))
	DefineRowsFor(f.spell("J_array_elements_text(from_json J) setof (value text)"), f.expand(jsonb.KindArray, true))
	DefineRowsFor(f.spell("J_each(from_json J) setof (key text, value J)"), f.expand(jsonb.KindObject, false))
	DefineRowsFor(f.spell("J_each_text(from_json J) setof (key text, value text)"), f.expand(jsonb.KindObject, true))
}

// open returns the members of v, which must be of a kind.
func (f flavour) open(function string, v value, kind jsonb.Kind) (keys []string, values []value, err error) {
	if f.kind(v) != kind {
		return nil, nil, sqlerr.Invalid("cannot call %s_%s on a non-%s", f.name, strings.TrimPrefix(function, f.name+"_"), kind)
	}
	keys, values = f.members(v)
	return keys, values, nil
}

func (f flavour) expand(kind jsonb.Kind, asText bool) func(*Call) RowsBody {
	return func(c *Call) RowsBody {
		return func(_ *env, args []value) (Rows, error) {
			keys, rows, err := f.open(c.Func.Name, args[0], kind)
			for i := 0; i < len(rows) && err == nil; i++ {
				if asText {
					rows[i], err = f.text(rows[i])
				}
				if kind == jsonb.KindObject {
					rows[i] = types.NewRecord(c.Result, []value{types.NewText(keys[i]), rows[i]})
				}
			}
			return RowsOf(rows), err
		}
	}
}

func (f flavour) follow(v value, path *types.Array) value {
	for _, step := range path.Elems {
		if v.IsNull() || step.IsNull() {
			return null
		} else if i, ok := pathIndex(step); ok && f.kind(v) == jsonb.KindArray {
			v = f.index(v, i)
		} else {
			v = f.field(v, step.Str())
		}
	}
	return v
}

func docMembers(v value) (keys []string, values []value) {
	for elem := range docOf(v).Elems() {
		values = append(values, newDoc(elem))
	}
	for key, member := range docOf(v).Pairs() {
		keys, values = append(keys, key), append(values, newDoc(member))
	}
	return keys, values
}

func docText(d doc) value {
	switch d.Kind() {
	case 0, jsonb.KindNull:
		return null
	case jsonb.KindString:
		return types.NewText(d.Str())
	}
	return types.NewBytes(d.Append(nil))
}

func hasKey(d doc, key string) bool {
	return d.Field(key) != "" || d.Kind() != jsonb.KindObject && d.Contains(jsonb.NewString(key))
}

func rawMembers(v value) (keys []string, values []value) {
	for key, member := range jsonb.Raw(v.Str()).Members() {
		keys, values = append(keys, key), append(values, types.NewText(string(member)))
	}
	return keys, values
}

func rawField(v value, key string) (last value) {
	if raw := jsonb.Raw(v.Str()); raw.Kind() == jsonb.KindObject {
		for k, member := range raw.Members() {
			if k == key {
				last = types.NewText(string(member))
			}
		}
	}
	return last
}

func rawIndex(v value, i int) value {
	_, elems := rawMembers(v)
	if i < 0 {
		i += len(elems)
	}
	if i < 0 || i >= len(elems) || jsonb.Raw(v.Str()).Kind() != jsonb.KindArray {
		return null
	}
	return elems[i]
}

// appendStripped appends json without its spaces, or the fields that are null.
func appendStripped(dst []byte, v value) (_ []byte, err error) {
	kind, brackets := textual.kind(v), "[]"
	switch kind {
	case jsonb.KindObject:
		brackets = "{}"
	case jsonb.KindString:
		text, err := textual.text(v)
		return jsonb.AppendQuoted(dst, text.Str()), err
	case jsonb.KindArray:
	default:
		return append(dst, strings.TrimSpace(v.Str())...), nil
	}
	dst = append(dst, brackets[0])
	keys, members := rawMembers(v)
	for i, separator := 0, ""; i < len(members) && err == nil; i++ {
		if kind == jsonb.KindObject && textual.kind(members[i]) == jsonb.KindNull {
			continue
		}
		if dst, separator = append(dst, separator...), ","; kind == jsonb.KindObject {
			dst = append(jsonb.AppendQuoted(dst, keys[i]), ':')
		}
		dst, err = appendStripped(dst, members[i])
	}
	return append(dst, brackets[1]), err
}
