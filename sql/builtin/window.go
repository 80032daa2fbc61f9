package builtin

import "github.com/meridian-sql/meridian/sql/sqlerr"

func window(signature string, body WindowBody) {
	register(signature, Window).CalledOnNull().NewWindow = func(*Call) WindowBody { return body }
}

func init() {
	window("row_number() int8", func(_ *env, p Partition) (value, error) { return newInt(p.Current() + 1), nil })
	byPeers := func(signature string, rank func(group, start, end, rows int) value) {
		window(signature, func(_ *env, p Partition) (value, error) {
			group, start, end := p.Peers()
			return rank(group, start, end, p.Len()), nil
		})
	}
	byPeers("rank() int8", func(_, start, _, _ int) value { return newInt(start + 1) })
	byPeers("dense_rank() int8", func(group, _, _, _ int) value { return newInt(group + 1) })
	byPeers("percent_rank() float8", func(_, start, _, rows int) value { return ratio(start, rows-1) })
	byPeers("cume_dist() float8", func(_, _, end, rows int) value { return ratio(end, rows) })
	window("ntile(int4) int4", ntile)

	for i, signature := range []string{
		"(anyelement) anyelement", "(anyelement, int4) anyelement", "(anycompatible, int4, anycompatible) anycompatible",
	} {
		window("lag"+signature, neighbour(-1, i+1))
		window("lead"+signature, neighbour(1, i+1))
	}
	window("first_value(anyelement) anyelement", func(_ *env, p Partition) (value, error) { return inFrame(p, 0, false) })
	window("last_value(anyelement) anyelement", func(_ *env, p Partition) (value, error) { return inFrame(p, 0, true) })
	window("nth_value(anyelement, int4) anyelement", func(_ *env, p Partition) (value, error) {
		n, err := p.Arg(p.Current(), 1)
		if err != nil || n.IsNull() {
			return null, err
		} else if n.Int() <= 0 {
			return null, sqlerr.New(sqlerr.InvalidArgumentForNthValueFunction, "argument of nth_value must be greater than zero")
		}
		return inFrame(p, intOf(n)-1, false)
	})
}

func inFrame(p Partition, n int, fromEnd bool) (value, error) {
	if row, ok := p.FrameRow(n, fromEnd); ok {
		return p.Arg(row, 0)
	}
	return null, nil
}

func neighbour(direction, args int) WindowBody {
	return func(_ *env, p Partition) (_ value, err error) {
		distance := newInt(1)
		if args > 1 {
			if distance, err = p.Arg(p.Current(), 1); err != nil || distance.IsNull() {
				return null, err
			}
		}
		if row := p.Current() + direction*intOf(distance); 0 <= row && row < p.Len() {
			return p.Arg(row, 0)
		} else if args > 2 {
			return p.Arg(p.Current(), 2)
		}
		return null, nil
	}
}

// ntile gives the first buckets one row more than the rest.
func ntile(_ *env, p Partition) (value, error) {
	buckets, err := p.Arg(0, 0)
	if err != nil || buckets.IsNull() {
		return null, err
	} else if buckets.Int() <= 0 {
		return null, sqlerr.New(sqlerr.InvalidArgumentForNtileFunction, "argument of ntile must be greater than zero")
	}
	size, larger := p.Len()/intOf(buckets), p.Len()%intOf(buckets)
	if p.Current() < larger*(size+1) {
		return newInt(p.Current()/(size+1) + 1), nil
	}
	return newInt((p.Current()-larger)/size + 1), nil
}
