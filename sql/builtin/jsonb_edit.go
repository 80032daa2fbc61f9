package builtin

import (
	"slices"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/jsonb"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

type doc = jsonb.Doc

func docOf(v value) doc { return doc(v.Str()) }

func newDoc(d doc) value {
	if d == "" {
		return null
	}
	return types.NewText(string(d))
}

func init() {
	operator("jsonb || jsonb -> jsonb", of2(concatDocs)).alias("jsonb_concat")
	operator("jsonb - text -> jsonb", try2(func(d doc, key value) (doc, error) { return withoutKeys(d, []value{key}) })).alias("jsonb_delete")
	operator("jsonb - text[] -> jsonb", try2(func(d doc, keys *types.Array) (doc, error) {
		if len(keys.Dims) > 1 {
			return "", errSubscript("wrong number of array subscripts")
		}
		return withoutKeys(d, keys.Elems)
	}))
	operator("jsonb - int4 -> jsonb", try2(func(d doc, i int) (value, error) {
		if d.Kind() == jsonb.KindObject {
			return null, sqlerr.Invalid("cannot delete from object using integer index")
		}
		return edit{action: remove}.applyAt(d, types.NewList([]value{types.NewText(strconv.Itoa(i))}))
	})).alias("jsonb_delete")
	operator("jsonb #- text[] -> jsonb", try2(edit{action: remove}.applyAt)).alias("jsonb_delete_path")

	Define("jsonb_set(jsonb_in jsonb, path text[], replacement jsonb, create_if_missing bool = true) jsonb", jsonbSet)
	Define("jsonb_set_lax(jsonb_in jsonb, path text[], replacement jsonb, create_if_missing bool = true, null_value_treatment text = use_json_null) jsonb", jsonbSetLax).CalledOnNull()
	Define("jsonb_insert(jsonb_in jsonb, path text[], replacement jsonb, insert_after bool = false) jsonb", func(_ *env, args []value) (value, error) {
		change := edit{action: insertBefore, value: docOf(args[2])}
		if args[3].Bool() {
			change.action = insertAfter
		}
		return change.applyAt(docOf(args[0]), args[1])
	})
	Define("jsonb_strip_nulls(jsonb) jsonb", of1(stripNulls))
}

func concatDocs(a, b doc) doc {
	if a.Kind() == jsonb.KindObject && b.Kind() == jsonb.KindObject {
		return jsonb.NewObject(append(a.Members(), b.Members()...))
	}
	var elems []doc
	for _, d := range []doc{a, b} {
		if elems = slices.AppendSeq(elems, d.Elems()); d.Kind() != jsonb.KindArray {
			elems = append(elems, d)
		}
	}
	return jsonb.NewArray(elems)
}

func withoutKeys(d doc, keys []value) (doc, error) {
	listed := func(key string) bool {
		return slices.ContainsFunc(keys, func(v value) bool { return !v.IsNull() && v.Str() == key })
	}
	switch d.Kind() {
	case jsonb.KindObject:
		return jsonb.NewObject(slices.DeleteFunc(d.Members(), func(m jsonb.Member) bool { return listed(m.Key) })), nil
	case jsonb.KindArray:
		return jsonb.NewArray(slices.DeleteFunc(slices.Collect(d.Elems()), func(elem doc) bool {
			return elem.Kind() == jsonb.KindString && listed(elem.Str())
		})), nil
	}
	return "", sqlerr.Invalid("cannot delete from scalar")
}

func stripNulls(d doc) doc {
	switch d.Kind() {
	case jsonb.KindObject:
		members := slices.DeleteFunc(d.Members(), func(m jsonb.Member) bool { return m.Value == jsonb.Null })
		for i := range members {
			members[i].Value = stripNulls(members[i].Value)
		}
		return jsonb.NewObject(members)
	case jsonb.KindArray:
		var elems []doc
		for elem := range d.Elems() {
			elems = append(elems, stripNulls(elem))
		}
		return jsonb.NewArray(elems)
	}
	return d
}

func jsonbSet(_ *env, args []value) (value, error) {
	change := edit{action: replace, value: docOf(args[2])}
	if args[3].Bool() {
		change.action = create
	}
	return change.applyAt(docOf(args[0]), args[1])
}

func jsonbSetLax(e *env, args []value) (value, error) {
	switch treatment := args[4].Str(); {
	case args[0].IsNull() || args[1].IsNull() || args[3].IsNull():
		return null, nil
	case !args[2].IsNull() && !args[4].IsNull():
		return jsonbSet(e, args)
	case treatment == "use_json_null":
		return jsonbSet(e, []value{args[0], args[1], newDoc(jsonb.Null), args[3]})
	case treatment == "delete_key":
		return edit{action: remove}.applyAt(docOf(args[0]), args[1])
	case treatment == "return_target":
		return args[0], nil
	case treatment == "raise_exception":
		return null, sqlerr.New(sqlerr.NullValueNotAllowed, "JSON value must not be null")
	}
	return null, sqlerr.Invalid(`null_value_treatment must be "delete_key", "return_target", "use_json_null", or "raise_exception"`)
}

// JSONBGet is doc[a][b], whose subscripts are text.
func JSONBGet(doc types.Value, path []types.Value) types.Value {
	return parsed.follow(doc, &types.Array{Elems: path})
}

// JSONBSet returns doc with doc[a][b] = v, creating whatever is missing on the way.
func JSONBSet(doc types.Value, path []types.Value, v types.Value) (types.Value, error) {
	if slices.ContainsFunc(path, value.IsNull) {
		return null, sqlerr.New(sqlerr.NullValueNotAllowed, "jsonb subscript in assignment must not be null")
	}
	change := edit{action: assign, value: docOf(v), path: path}
	if v.IsNull() {
		change.value = jsonb.Null
	}
	d, err := change.apply(docOf(doc), 0)
	return newDoc(d), err
}

func pathIndex(step value) (int, bool) {
	i, err := strconv.ParseInt(strings.TrimLeft(step.Str(), " "), 10, 32)
	return int(i), err == nil
}

// edit is a change to a document at the end of a path.
type edit struct {
	action action
	value  doc
	path   []value
}

type action uint8

const (
	remove  action = iota
	replace        // only if it is there
	create         // or replace
	insertBefore
	insertAfter
	assign // create, along with the containers above it and the nulls before it
)

// maxPathLen bounds the recursion of an edit, and the depth that it can add.
const maxPathLen = 5000

func (e edit) applyAt(d doc, path value) (value, error) {
	switch e.path = path.Array().Elems; {
	case len(path.Array().Dims) > 1:
		return null, errSubscript("wrong number of array subscripts")
	case d.IsScalar() && e.action == remove:
		return null, sqlerr.Invalid("cannot delete path in scalar")
	case d.IsScalar():
		return null, sqlerr.Invalid("cannot set path in scalar")
	case len(e.path) == 0 || d.Len() == 0 && e.action <= replace:
		return newDoc(d), nil
	}
	d, err := e.apply(d, 0)
	return newDoc(d), err
}

// apply edits d, which is what the first steps of the path, level of them, lead to.
func (e edit) apply(d doc, level int) (doc, error) {
	if level == len(e.path) {
		return e.value, nil
	}
	step := e.path[level]
	i, isIndex := pathIndex(step)
	switch {
	case level > maxPathLen:
		return "", sqlerr.New(sqlerr.StatementTooComplex, "stack depth limit exceeded")
	case step.IsNull():
		return "", sqlerr.New(sqlerr.NullValueNotAllowed, "path element at position %d is null", level+1)
	case d.Kind() == jsonb.KindObject || d == "" && !isIndex:
		return e.applyToObject(d, step.Str(), level)
	case (d.Kind() == jsonb.KindArray || d == "") && isIndex:
		return e.applyToArray(slices.Collect(d.Elems()), i, level)
	case d.Kind() == jsonb.KindArray:
		return "", sqlerr.New(sqlerr.InvalidTextRepresentation, `path element at position %d is not an integer: "%s"`, level+1, step.Str())
	case e.action == assign:
		return "", sqlerr.Invalid("cannot replace existing key").
			WithDetail("The path assumes key is a composite object, but it is a scalar value.")
	}
	return d, nil
}

func (e edit) applyToObject(d doc, key string, level int) (doc, error) {
	last, old := level == len(e.path)-1, d.Field(key)
	switch {
	case old == "" && e.action != assign && (!last || e.action <= replace):
		return d, nil
	case last && e.action == remove:
		return withoutKeys(d, e.path[level:])
	case last && old != "" && (e.action == insertBefore || e.action == insertAfter):
		return "", sqlerr.Invalid("cannot replace existing key").WithHint("Try using the function jsonb_set to replace key value.")
	}
	changed, err := e.apply(old, level+1)
	return jsonb.NewObject(append(d.Members(), jsonb.Member{Key: key, Value: changed})), err
}

func (e edit) applyToArray(elems []doc, i, level int) (_ doc, err error) {
	if i < 0 {
		i += len(elems)
	}
	if e.action == assign && i >= len(elems) && i < types.MaxElems {
		elems = append(append(elems, slices.Repeat([]doc{jsonb.Null}, i-len(elems))...), "")
	}
	last, present := level == len(e.path)-1, 0 <= i && i < len(elems)
	switch {
	case !present && e.action == assign:
		return "", sqlerr.Invalid("path element at position %d is out of range: %s", level+1, e.path[level].Str())
	case !present && (!last || e.action <= replace):
	case last && e.action == remove:
		elems = slices.Delete(elems, i, i+1)
	case !present || last && e.action == insertBefore:
		elems = slices.Insert(elems, max(min(i, len(elems)), 0), e.value)
	case last && e.action == insertAfter:
		elems = slices.Insert(elems, i+1, e.value)
	default:
		elems[i], err = e.apply(elems[i], level+1)
	}
	return jsonb.NewArray(elems), err
}
