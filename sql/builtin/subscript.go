package builtin

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Bounds is one dimension of a slice, either end of which may be left out.
type Bounds struct {
	Lower, Upper     int
	NoLower, NoUpper bool
}

func errSubscript(message string) *sqlerr.Error {
	return sqlerr.New(sqlerr.ArraySubscriptError, "%s", message)
}

func upper(d types.Dim) int { return d.Lower + d.Len - 1 }

// offsetOf returns the position among the elements of the one with the given subscripts.
func offsetOf(dims []types.Dim, idx []int) (offset int, ok bool) {
	if len(idx) != len(dims) || len(dims) == 0 {
		return 0, false
	}
	for i, d := range dims {
		if idx[i] < d.Lower || idx[i] > upper(d) {
			return 0, false
		}
		offset = offset*d.Len + idx[i] - d.Lower
	}
	return offset, true
}

// visitBox calls visit with the position in an array of each element of a box within it.
func visitBox(dims, box []types.Dim, offset int, visit func(offset int)) {
	if len(dims) == 0 {
		visit(offset)
		return
	}
	for i := range box[0].Len {
		visitBox(dims[1:], box[1:], offset*dims[0].Len+box[0].Lower-dims[0].Lower+i, visit)
	}
}

// ArrayGet is arr[i][j], which is NULL outside the array.
func ArrayGet(arr types.Value, idx []int) types.Value {
	if !arr.IsNull() {
		if offset, ok := offsetOf(arr.Array().Dims, idx); ok {
			return arr.Array().Elems[offset]
		}
	}
	return null
}

// span returns the i'th of bounds, with what it leaves out taken from d.
func span(bounds []Bounds, i int, d types.Dim) (low, high int) {
	low, high = d.Lower, upper(d)
	if i < len(bounds) && !bounds[i].NoLower {
		low = bounds[i].Lower
	}
	if i < len(bounds) && !bounds[i].NoUpper {
		high = bounds[i].Upper
	}
	return low, high
}

// ArraySlice is arr[i:j], cut down to the array. Its subscripts start at 1.
func ArraySlice(arr types.Value, bounds []Bounds) types.Value {
	if arr.IsNull() {
		return null
	}
	a := arr.Array()
	if len(bounds) > len(a.Dims) {
		return types.NewList(nil)
	}
	box := make([]types.Dim, len(a.Dims))
	for i, d := range a.Dims {
		low, high := span(bounds, i, d)
		low, high = max(low, d.Lower), min(high, upper(d))
		box[i] = types.Dim{Len: max(high-low+1, 0), Lower: low}
	}
	var elems []value
	visitBox(a.Dims, box, 0, func(offset int) { elems = append(elems, a.Elems[offset]) })
	for i := range box {
		box[i].Lower = 1
	}
	return types.NewArray(box, elems)
}

// ArraySet returns arr with arr[i][j] = v. An array of one dimension grows to fit.
func ArraySet(arr types.Value, idx []int, v types.Value) (types.Value, error) {
	box := make([]types.Dim, len(idx))
	for i, subscript := range idx {
		box[i] = types.Dim{Len: 1, Lower: subscript}
	}
	return overwrite(contentOf(arr), box, []value{v})
}

// ArraySetSlice returns arr with arr[i:j] = src. A NULL src changes nothing.
func ArraySetSlice(arr types.Value, bounds []Bounds, src types.Value) (types.Value, error) {
	a := contentOf(arr)
	if src.IsNull() {
		return types.NewArray(a.Dims, a.Elems), nil
	}
	dims := a.Dims
	if len(dims) == 0 {
		if slices.ContainsFunc(bounds, func(b Bounds) bool { return b.NoLower || b.NoUpper }) {
			return null, errSubscript("array slice subscript must provide both boundaries")
		}
		dims = make([]types.Dim, len(bounds))
	} else if len(bounds) > len(dims) {
		return null, errSubscript("wrong number of array subscripts")
	}
	box := make([]types.Dim, len(dims))
	for i, d := range dims {
		low, high := span(bounds, i, d)
		if low > high {
			return null, errSubscript("upper bound cannot be less than lower bound")
		}
		box[i] = types.Dim{Len: high - low + 1, Lower: low}
	}
	return overwrite(a, box, src.Array().Elems)
}

// contentOf takes NULL for an empty array.
func contentOf(arr value) *types.Array {
	if arr.IsNull() {
		return &types.Array{}
	}
	return arr.Array()
}

func overwrite(a *types.Array, box []types.Dim, src []value) (value, error) {
	count, err := types.CountElems(box)
	switch {
	case err != nil:
		return null, err
	case len(src) < count:
		return null, errSubscript("source array too small")
	case len(a.Dims) == 0:
		return types.NewArray(box, src[:count:count]), nil
	case len(a.Dims) != len(box):
		return null, errSubscript("wrong number of array subscripts")
	}
	dims := make([]types.Dim, len(box))
	for i, d := range a.Dims {
		low, high := min(d.Lower, box[i].Lower), max(upper(d), upper(box[i]))
		dims[i] = types.Dim{Len: high - low + 1, Lower: low}
	}
	if len(dims) > 1 && !slices.Equal(dims, a.Dims) {
		return null, errSubscript("array subscript out of range")
	}
	if count, err = types.CountElems(dims); err != nil {
		return null, err
	}
	elems := make([]value, count)
	copy(elems[a.Dims[0].Lower-dims[0].Lower:], a.Elems)
	visitBox(dims, box, 0, func(offset int) { elems[offset], src = src[0], src[1:] })
	return types.NewArray(dims, elems), nil
}

// ArrayStack makes arrays of one shape into an array with one more dimension.
func ArrayStack(subarrays []types.Value) (types.Value, error) {
	if len(subarrays) == 0 {
		return types.NewList(nil), nil
	}
	shape := contentOf(subarrays[0]).Dims
	var elems []value
	for _, sub := range subarrays {
		if !slices.Equal(contentOf(sub).Dims, shape) {
			return null, errSubscript("multidimensional arrays must have array expressions with matching dimensions")
		}
		elems = append(elems, contentOf(sub).Elems...)
	}
	dims := append([]types.Dim{{Len: len(subarrays), Lower: 1}}, shape...)
	_, err := types.CountElems(dims)
	return types.NewArray(dims, elems), err
}

// NameBytes turns a name into the array of "char" that it can be subscripted as, which starts at 0.
var NameBytes = Cast{Convert: func(_ *env, v value) (value, error) {
	if v.IsNull() {
		return null, nil
	}
	chars := slices.Repeat([]value{newInt(0)}, types.MaxNameLen+1)
	for i, c := range v.Bytes() {
		chars[i] = newInt(int(c))
	}
	return types.NewVector(chars), nil
}}
