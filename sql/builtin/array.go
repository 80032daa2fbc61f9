package builtin

import (
	"slices"
	"sort"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	Define("array_ndims(anyarray) int4", of1(func(a *types.Array) value { return unlessEmpty(a, newInt(len(a.Dims))) }))
	Define("array_dims(anyarray) text", of1(func(a *types.Array) value { return unlessEmpty(a, types.NewBytes(a.AppendDims(nil))) }))
	Define("cardinality(anyarray) int4", of1(func(a *types.Array) int { return len(a.Elems) }))
	Define("array_length(anyarray, int4) int4", ofDimension(func(d types.Dim) int { return d.Len }))
	Define("array_lower(anyarray, int4) int4", ofDimension(func(d types.Dim) int { return d.Lower }))
	Define("array_upper(anyarray, int4) int4", ofDimension(upper))

	operator("anycompatiblearray || anycompatiblearray -> anycompatiblearray", try2(concatArrays)).CalledOnNull().alias("array_cat")
	operator("anycompatiblearray || anycompatible -> anycompatiblearray", try2(func(arr, v value) (value, error) {
		return withElement(arr, v, len(contentOf(arr).Elems))
	})).CalledOnNull().alias("array_append")
	operator("anycompatible || anycompatiblearray -> anycompatiblearray", try2(func(v, arr value) (value, error) {
		return withElement(arr, v, 0)
	})).CalledOnNull().alias("array_prepend")

	operatorFor("anyarray @> anyarray -> bool", containsArray).comparing(0)
	operatorFor("anyarray <@ anyarray -> bool", func(c *Call) Body { return swapped(containsArray(c)) }).comparing(0)
	operatorFor("anyarray && anyarray -> bool", func(c *Call) Body {
		return of2(func(a, b *types.Array) bool {
			return slices.ContainsFunc(b.Elems, memberOf(c.Params[0].Elem, a, len(b.Elems)))
		})
	}).comparing(0)

	searching := func(signature string, body func(t *types.Type, a *types.Array, args []value) (value, error)) {
		DefineFor(signature, func(c *Call) Body {
			return func(_ *env, args []value) (value, error) {
				if args[0].IsNull() {
					return null, nil
				}
				return body(c.Params[1], args[0].Array(), args[1:])
			}
		}).CalledOnNull().comparing(0)
	}
	searching("array_position(anycompatiblearray, anycompatible) int4", arrayPosition)
	searching("array_position(anycompatiblearray, anycompatible, int4) int4", arrayPosition)
	searching("array_positions(anycompatiblearray, anycompatible) int4[]", func(t *types.Type, a *types.Array, args []value) (value, error) {
		found, err := positionsOf(t, a, args[0])
		return types.NewList(found), err
	})
	searching("array_remove(anycompatiblearray, anycompatible) anycompatiblearray", arrayRemove)
	searching("array_replace(anycompatiblearray, anycompatible, anycompatible) anycompatiblearray", arrayReplace)

	Define("array_fill(anyelement, int4[]) anyarray", arrayFill).CalledOnNull()
	Define("array_fill(anyelement, int4[], int4[]) anyarray", arrayFill).CalledOnNull()
	Define("trim_array(anyarray, int4) anyarray", try2(trimArray))
	DefineFor("array_to_string(anyarray, text) text", arrayToString).Stable()
	DefineFor("array_to_string(anyarray, text, text) text", arrayToString).Stable().CalledOnNull()
	DefineFor("width_bucket(anycompatible, anycompatiblearray) int4", arrayBucket).comparing(0)

	DefineRows("unnest(anyarray) setof anyelement", func(_ *env, args []value) (Rows, error) { return RowsOf(args[0].Array().Elems), nil })
	DefineRows("generate_subscripts(anyarray, int4) setof int4", generateSubscripts)
	DefineRows("generate_subscripts(anyarray, int4, bool) setof int4", generateSubscripts)
	DefineRowsFor("information_schema._pg_expandarray(anyarray) setof (x anyelement, n int4)", func(c *Call) RowsBody {
		return func(_ *env, args []value) (Rows, error) {
			var rows []value
			for i, elem := range args[0].Array().Elems {
				rows = append(rows, types.NewRecord(c.Result, []value{elem, newInt(i + 1)}))
			}
			return RowsOf(rows), nil
		}
	})

	DefineFor("enum_first(anyenum) anyenum", enumEnd(func([]types.Label) int { return 0 })).Stable().CalledOnNull()
	DefineFor("enum_last(anyenum) anyenum", enumEnd(func(labels []types.Label) int { return len(labels) - 1 })).Stable().CalledOnNull()
	DefineFor("enum_range(anyenum) anyarray", enumRange).Stable().CalledOnNull()
	DefineFor("enum_range(anyenum, anyenum) anyarray", enumRange).Stable().CalledOnNull()
}

func unlessEmpty(a *types.Array, v value) value {
	if len(a.Dims) == 0 {
		return null
	}
	return v
}

func ofDimension(measure func(types.Dim) int) Body {
	return of2(func(a *types.Array, n int) value {
		if n < 1 || n > len(a.Dims) {
			return null
		}
		return newInt(measure(a.Dims[n-1]))
	})
}

// reshaped returns elems in the shape of dims, with the first dimension as long as they need.
func reshaped(dims []types.Dim, elems []value) (value, error) {
	if len(dims) == 0 {
		return types.NewList(elems), nil
	}
	dims = slices.Clone(dims)
	dims[0].Len = len(elems)
	for _, d := range dims[1:] {
		dims[0].Len /= d.Len
	}
	_, err := types.CountElems(dims)
	return types.NewArray(dims, elems), err
}

func concatArrays(left, right value) (value, error) {
	a, b := contentOf(left), contentOf(right)
	switch {
	case right.IsNull() || len(a.Dims) > 0 && len(b.Dims) == 0:
		return left, nil
	case len(a.Dims) == 0:
		return right, nil
	}
	outer, inner := a.Dims, b.Dims
	if len(inner) > len(outer) {
		outer, inner = inner, outer
	} else if len(inner) == len(outer) {
		inner = inner[1:]
	}
	if !slices.Equal(outer[1:], inner) {
		return null, errSubscript("cannot concatenate incompatible arrays")
	}
	return reshaped(outer, slices.Concat(a.Elems, b.Elems))
}

func withElement(arr, v value, position int) (value, error) {
	a := contentOf(arr)
	if len(a.Dims) > 1 {
		return null, sqlerr.New(sqlerr.DataException, "argument must be empty or one-dimensional array")
	}
	return reshaped(a.Dims, slices.Concat(a.Elems[:position], []value{v}, a.Elems[position:]))
}

// fewSearches is how many times an array may be read through before it is cheaper to sort it.
const fewSearches = 32

// memberOf returns a test for membership of a, which NULL never passes, for so many searches.
func memberOf(t *types.Type, a *types.Array, searches int) func(value) bool {
	if searches > fewSearches {
		sorted := slices.SortedFunc(slices.Values(a.Elems), t.Compare)
		return func(v value) bool {
			_, found := slices.BinarySearchFunc(sorted, v, t.Compare)
			return found && !v.IsNull()
		}
	}
	return func(v value) bool {
		return !v.IsNull() && slices.ContainsFunc(a.Elems, func(elem value) bool { return t.Compare(elem, v) == 0 })
	}
}

func containsArray(c *Call) Body {
	return of2(func(a, part *types.Array) bool {
		member := memberOf(c.Params[0].Elem, a, len(part.Elems))
		return !slices.ContainsFunc(part.Elems, func(v value) bool { return !member(v) })
	})
}

func positionsOf(t *types.Type, a *types.Array, v value) (found []value, err error) {
	if len(a.Dims) > 1 {
		return nil, sqlerr.Unsupported("searching for elements in multidimensional arrays")
	}
	for i, elem := range a.Elems {
		if t.Compare(elem, v) == 0 {
			found = append(found, newInt(a.Dims[0].Lower+i))
		}
	}
	return found, nil
}

func arrayPosition(t *types.Type, a *types.Array, args []value) (value, error) {
	if len(args) > 1 && args[1].IsNull() {
		return null, sqlerr.New(sqlerr.NullValueNotAllowed, "initial position must not be null")
	}
	found, err := positionsOf(t, a, args[0])
	for _, position := range found {
		if position.Int() >= optional(args, 1, position).Int() {
			return position, nil
		}
	}
	return null, err
}

func arrayRemove(t *types.Type, a *types.Array, args []value) (value, error) {
	if len(a.Dims) > 1 {
		return null, sqlerr.Unsupported("removing elements from multidimensional arrays")
	}
	return reshaped(a.Dims, slices.DeleteFunc(slices.Clone(a.Elems), func(elem value) bool { return t.Compare(elem, args[0]) == 0 }))
}

func arrayReplace(t *types.Type, a *types.Array, args []value) (value, error) {
	return a.Map(func(elem value) (value, error) {
		if t.Compare(elem, args[0]) == 0 {
			return args[1], nil
		}
		return elem, nil
	})
}

func arrayFill(_ *env, args []value) (value, error) {
	for _, arg := range args[1:] {
		switch {
		case arg.IsNull():
			return null, sqlerr.New(sqlerr.NullValueNotAllowed, "dimension array or low bound array cannot be null")
		case len(arg.Array().Dims) > 1 || len(arg.Array().Elems) != len(args[1].Array().Elems):
			return null, errSubscript("wrong number of array subscripts")
		case slices.ContainsFunc(arg.Array().Elems, value.IsNull):
			return null, sqlerr.New(sqlerr.NullValueNotAllowed, "dimension values cannot be null")
		}
	}
	dims := make([]types.Dim, len(args[1].Array().Elems))
	for i, n := range args[1].Array().Elems {
		if dims[i] = (types.Dim{Len: intOf(n), Lower: 1}); len(args) > 2 {
			dims[i].Lower = intOf(args[2].Array().Elems[i])
		}
	}
	count, err := types.CountElems(dims)
	return types.NewArray(dims, slices.Repeat(args[:1], count)), err
}

func trimArray(arr value, n int) (value, error) {
	var first types.Dim
	if dims := arr.Array().Dims; len(dims) > 0 {
		first = dims[0]
	}
	if n < 0 || n > first.Len {
		return null, sqlerr.New(sqlerr.ArraySubscriptError, "number of elements to trim must be between 0 and %d", first.Len)
	}
	return ArraySlice(arr, []Bounds{{NoLower: true, Upper: upper(first) - n}}), nil
}

func arrayToString(c *Call) Body {
	return func(e *env, args []value) (value, error) {
		if args[0].IsNull() || args[1].IsNull() {
			return null, nil
		}
		var text []byte
		separator, forNull := "", optional(args, 2, null)
		for _, elem := range args[0].Array().Elems {
			switch {
			case !elem.IsNull():
				text = c.Params[0].Elem.AppendText(e, append(text, separator...), elem)
			case !forNull.IsNull():
				text = append(append(text, separator...), forNull.Str()...)
			default:
				continue
			}
			separator = args[1].Str()
			if err := types.CheckLength(len(text)); err != nil {
				return null, err
			}
		}
		return types.NewBytes(text), nil
	}
}

func arrayBucket(c *Call) Body {
	return try2(func(v value, thresholds *types.Array) (int, error) {
		switch {
		case len(thresholds.Dims) > 1:
			return 0, errSubscript("thresholds must be one-dimensional array")
		case slices.ContainsFunc(thresholds.Elems, value.IsNull):
			return 0, sqlerr.New(sqlerr.NullValueNotAllowed, "thresholds array must not contain NULLs")
		}
		return sort.Search(len(thresholds.Elems), func(i int) bool { return c.Params[0].Compare(v, thresholds.Elems[i]) < 0 }), nil
	})
}

func generateSubscripts(_ *env, args []value) (Rows, error) {
	dims, n := args[0].Array().Dims, intOf(args[1])
	if n < 1 || n > len(dims) {
		return RowsOf(nil), nil
	}
	low, high := int64(dims[n-1].Lower), int64(upper(dims[n-1]))
	if optional(args, 2, null).Bool() {
		return integerSeries(high, low, -1), nil
	}
	return integerSeries(low, high, 1), nil
}

func enumEnd(pick func([]types.Label) int) func(*Call) Body {
	return func(c *Call) Body {
		return func(*env, []value) (value, error) {
			labels := c.Result.Labels
			if len(labels) == 0 {
				return null, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "enum %s contains no values", c.Result)
			}
			return types.NewText(labels[pick(labels)].Key), nil
		}
	}
}

func enumRange(c *Call) Body {
	return func(_ *env, args []value) (value, error) {
		var values []value
		for _, label := range c.Params[0].Labels {
			if len(args) == 1 || label.Key >= args[0].Str() && (args[1].IsNull() || label.Key <= args[1].Str()) {
				values = append(values, types.NewText(label.Key))
			}
		}
		return types.NewList(values), nil
	}
}
