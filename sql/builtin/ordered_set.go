package builtin

import (
	"math"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

type rowOrder = func(a, b []value) int

func orderedSet(signature string, direct int, body OrderedSetBody) *Func {
	f := register(signature, OrderedSet).CalledOnNull()
	f.DirectParams, f.NewOrderedSet = direct, func(*Call) OrderedSetBody { return body }
	return f
}

func init() {
	definePercentile("percentile_disc", "anyelement", "anyarray", func(sorted [][]value, fraction float64) (value, error) {
		return sorted[max(int(math.Ceil(fraction*float64(len(sorted))))-1, 0)][0], nil
	})
	definePercentile("percentile_cont", "float8", "float8[]", interpolating(func(a, b value, part float64) (value, error) {
		return types.NewFloat(a.Float() + float64(part*(b.Float()-a.Float()))), nil
	}))
	definePercentile("percentile_cont", "interval", "interval[]", interpolating(intervalBetween))
	orderedSet("mode(anyelement) anyelement", 0, mode)

	defineHypothetical("rank", "int8", func(r ranking) value { return newInt(r.before + 1) })
	defineHypothetical("dense_rank", "int8", func(r ranking) value { return newInt(r.groupsBefore + 1) })
	defineHypothetical("percent_rank", "float8", func(r ranking) value { return ratio(r.before, r.rows) })
	defineHypothetical("cume_dist", "float8", func(r ranking) value { return ratio(r.before+r.peers+1, r.rows+1) })
}

func ratio(part, whole int) value { return types.NewFloat(float64(part) / float64(max(whole, 1))) }

// withoutNulls trims the rows whose one value is NULL, which sort to one end or the other.
func withoutNulls(sorted [][]value) [][]value {
	for len(sorted) > 0 && sorted[0][0].IsNull() {
		sorted = sorted[1:]
	}
	for len(sorted) > 0 && sorted[len(sorted)-1][0].IsNull() {
		sorted = sorted[:len(sorted)-1]
	}
	return sorted
}

type percentile func(sorted [][]value, fraction float64) (value, error)

func (pick percentile) at(sorted [][]value, fraction value) (value, error) {
	switch f := fraction.Float(); {
	case !(0 <= f && f <= 1):
		return null, sqlerr.New(sqlerr.NumericValueOutOfRange, "percentile value %g is not between 0 and 1", f)
	case fraction.IsNull() || len(sorted) == 0:
		return null, nil
	default:
		return pick(sorted, f)
	}
}

func definePercentile(name, elem, array string, pick percentile) {
	orderedSet(name+"(float8, "+elem+") "+elem, 1, func(_ *env, direct []value, sorted [][]value, _ rowOrder) (value, error) {
		return pick.at(withoutNulls(sorted), direct[0])
	})
	orderedSet(name+"(float8[], "+elem+") "+array, 1, func(_ *env, direct []value, sorted [][]value, _ rowOrder) (value, error) {
		if sorted = withoutNulls(sorted); len(sorted) == 0 || direct[0].IsNull() {
			return null, nil
		}
		return direct[0].Array().Map(func(fraction value) (value, error) { return pick.at(sorted, fraction) })
	})
}

func interpolating(between func(a, b value, part float64) (value, error)) percentile {
	return func(sorted [][]value, fraction float64) (value, error) {
		row, part := math.Modf(fraction * float64(len(sorted)-1))
		if part == 0 {
			return sorted[int(row)][0], nil
		}
		return between(sorted[int(row)][0], sorted[int(row)+1][0], part)
	}
}

func intervalBetween(a, b value, part float64) (value, error) {
	d, err := b.Interval().Sub(a.Interval())
	if err == nil {
		d, err = d.Mul(part)
	}
	if err == nil {
		d, err = d.Add(a.Interval())
	}
	return types.NewInterval(d), err
}

func mode(_ *env, _ []value, sorted [][]value, compare rowOrder) (value, error) {
	sorted = withoutNulls(sorted)
	commonest, longest, start := null, 0, 0
	for i, row := range sorted {
		if compare(sorted[start], row) != 0 {
			start = i
		}
		if i-start+1 > longest {
			commonest, longest = sorted[start][0], i-start+1
		}
	}
	return commonest, nil
}

// ranking places a hypothetical row among the real ones.
type ranking struct{ rows, before, groupsBefore, peers int }

func defineHypothetical(name, result string, finish func(ranking) value) {
	orderedSet(name+"(variadic any) "+result, -1, func(_ *env, direct []value, sorted [][]value, compare rowOrder) (value, error) {
		r := ranking{rows: len(sorted)}
		for i, row := range sorted {
			if order := compare(row, direct); order == 0 {
				r.peers++
			} else if order < 0 {
				if r.before++; i == 0 || compare(sorted[i-1], row) != 0 {
					r.groupsBefore++
				}
			}
		}
		return finish(r), nil
	})
}

// matchHypothetical gives each direct argument and the one that it is ranked among their common type.
func matchHypothetical(args, given []*types.Type) (err error) {
	for i, half := 0, len(args)/2; i < half && len(args)%2 == 0 && err == nil; i++ {
		args[i], err = CommonType("WITHIN GROUP", []*types.Type{given[half+i], given[i]})
		args[half+i] = args[i]
	}
	return err
}
