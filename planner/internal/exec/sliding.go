package exec

import (
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// slidingRows is the size from which a frame whose start moves is not aggregated anew for each row.
const slidingRows = 20

// sliding aggregates a moving frame in a constant time for each row. The frame is cut in two at middle. The
// state of every tail of the first part is kept, and the second part, which only grows, has one running state.
type sliding struct {
	// tails[i] is the state of the rows from middle-1-i up to middle.
	tails       []types.Value
	middle, end int
	rest        builtin.Combiner
	held        holding
}

// slides reports whether an aggregate comes out the same when it is combined from parts, as a sum of floats does not.
func (a *aggregation) slides() bool { return !a.grows && !a.call.Rounds() }

func (s *sliding) reset() {
	s.held.free()
	s.tails, s.middle, s.end = nil, 0, 0
}

// slide returns a call's aggregate of a frame.
func (w *window) slide(call *windowCall, frame span) (types.Value, error) {
	s, env := &call.sliding, w.m.Env
	start := func() builtin.Combiner { return call.aggregate.start().(builtin.Combiner) }
	if frame.start >= s.middle || frame.start < s.middle-len(s.tails) || frame.end < s.end {
		s.held.free()
		s.tails, s.middle, s.end, s.rest = s.tails[:0], frame.end, frame.end, start()
		for row := frame.end - 1; row >= frame.start; row-- {
			tail := start()
			err := w.accumulate(call.aggregate, tail, span{row, row + 1})
			if err == nil && len(s.tails) > 0 {
				err = tail.Combine(env, s.tails[len(s.tails)-1])
			}
			if err != nil {
				return types.Null, err
			}
			s.tails = append(s.tails, tail.Partial())
			s.held.hold(s.tails[len(s.tails)-1].Size())
		}
	}
	whole := start()
	err := w.accumulate(call.aggregate, s.rest, span{s.end, frame.end})
	if s.end = frame.end; err == nil {
		err = whole.Combine(env, s.tails[s.middle-1-frame.start])
	}
	if err == nil {
		err = whole.Combine(env, s.rest.Partial())
	}
	if err != nil {
		return types.Null, err
	}
	return whole.Result(env)
}
