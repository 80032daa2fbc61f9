package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// window holds one partition at a time. Its rows have the input's columns and the results. Those
// that it holds have the input's columns, the sort keys, and the key that a RANGE offset applies to.
type window struct {
	m     *machine
	input reader
	width int // of the input

	partition            []eval
	partitionTypes       []*types.Type
	partitionKey, newKey Row
	keys                 []eval
	order                ordering
	frame                *frame
	calls                []windowCall

	rows          *rowStore
	row, previous Row
	// groupStarts has the first row of each peer group, and then the number of rows. Group is that of the current row.
	groupStarts    []int
	starts         holding
	current, group int
	out            *rowBuffer
	// args are those of the function being called.
	args []eval
}

// windowCall is a window function, or else an aggregate with the rows that it has taken so far.
type windowCall struct {
	body builtin.WindowBody
	args []eval

	aggregate   *aggregation
	accumulator builtin.Accumulator
	taken       span
	result      types.Value
	sliding     sliding
}

func (c *compiler) window(n *plan.Window, need plan.ColSet) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	w := &window{m: c.m, input: reader{input: input}, width: len(row)}
	w.partition, w.partitionTypes = c.exprs(n.Partition, row), typesOf(n.Partition)
	w.partitionKey, w.newKey = make(Row, len(n.Partition)), make(Row, len(n.Partition))
	out := slices.Clone(row)
	for _, call := range n.Calls {
		if out = append(out, call.Col); call.Call.Func.Kind == builtin.Window {
			w.calls = append(w.calls, windowCall{body: call.Call.WindowBody(), args: c.exprs(call.Args, row)})
		} else {
			w.calls = append(w.calls, windowCall{aggregate: c.aggregation(call, row), sliding: sliding{held: holding{owner: c.m.statement}}})
		}
	}
	w.keys, w.order = c.exprs(plan.KeyExprs(n.Order), row), newOrdering(n.Order, w.width)
	if n.Frame.Key != nil {
		w.keys = append(w.keys, c.expr(n.Frame.Key, row))
	}
	w.row, w.previous = make(Row, w.width+len(w.keys)), make(Row, w.width+len(w.keys))
	w.frame, w.rows, w.out, w.starts.owner = c.frame(&n.Frame, w), c.store(len(w.row)), c.buffer(len(out)), c.m.statement
	return own(c, w), out
}

func (w *window) release() {
	w.restart()
	if w.starts.free(); cap(w.groupStarts) > batchSize {
		w.groupStarts = nil
	}
}

func (w *window) open() error {
	w.rows.reset()
	w.current = 0
	if err := w.frame.open(); err != nil {
		return err
	}
	return w.input.open()
}

func (w *window) next(max int) ([]Row, error) {
	if w.current == w.Len() {
		if err := w.readPartition(); err != nil {
			return nil, err
		}
	}
	for w.out.reset(); w.current < w.Len() && len(w.out.rows) < max; w.current++ {
		if w.current == w.groupStarts[w.group+1] {
			w.group++
		}
		row, err := w.rows.at(w.current)
		if err == nil {
			err = w.frame.move()
		}
		if err != nil {
			return nil, err
		}
		out := w.out.add()
		copy(out, row[:w.width])
		for i := range w.calls {
			if out[w.width+i], err = w.compute(&w.calls[i]); err != nil {
				return nil, err
			}
		}
	}
	return w.out.rows, nil
}

func (w *window) readPartition() error {
	w.rows.reset()
	w.starts.free()
	w.current, w.group, w.groupStarts = 0, 0, w.groupStarts[:0]
	for ; ; w.input.skip() {
		row, ok, err := w.input.peek(batchSize)
		if ok {
			err = evalAll(w.partition, row, w.newKey)
		}
		if err != nil {
			return err
		}
		n := w.Len()
		if !ok || n > 0 && !equalRows(w.partitionTypes, w.newKey, w.partitionKey) {
			break
		}
		copy(w.partitionKey, w.newKey)
		w.row, w.previous = w.previous, w.row
		if err := evalAll(w.keys, row, w.row[copy(w.row, row[:w.width]):]); err != nil {
			return err
		}
		if n == 0 || w.order.compare(w.row, w.previous) != 0 {
			w.groupStarts = append(w.groupStarts, n)
			w.starts.hold(8)
		}
		if err := w.rows.append(w.row); err != nil {
			return err
		}
	}
	w.groupStarts = append(w.groupStarts, w.Len())
	w.restart()
	return nil
}

// restart forgets the states of the aggregates.
func (w *window) restart() {
	for i := range w.calls {
		w.calls[i].accumulator = nil
		w.calls[i].sliding.reset()
	}
}

func (w *window) compute(call *windowCall) (_ types.Value, err error) {
	if call.body != nil {
		w.args = call.args
		return call.body(w.m.Env, w)
	}
	parts := w.frame.parts
	// A frame that only grows at its end goes on from the last row's state.
	if whole := parts[0]; call.accumulator != nil && len(parts) == 1 && whole.start == call.taken.start && whole.end >= call.taken.end {
		if whole.end == call.taken.end {
			return call.result, nil
		}
		err = w.accumulate(call.aggregate, call.accumulator, span{call.taken.end, whole.end})
	} else if len(parts) == 1 && whole.start > 0 && whole.end-whole.start >= slidingRows && call.aggregate.slides() {
		return w.slide(call, whole)
	} else {
		call.accumulator = call.aggregate.start()
		for i := 0; i < len(parts) && err == nil; i++ {
			err = w.accumulate(call.aggregate, call.accumulator, parts[i])
		}
	}
	if err != nil {
		return types.Null, err
	}
	call.taken = parts[0]
	call.result, err = call.accumulator.Result(w.m.Env)
	return call.result, err
}

func (w *window) accumulate(a *aggregation, state builtin.Accumulator, part span) error {
	for i := part.start; i < part.end; i++ {
		row, err := w.rows.at(i)
		if err != nil {
			return err
		}
		ok, err := a.read(row)
		if ok {
			err = state.Add(w.m.Env, a.values[:a.width])
		}
		if err != nil {
			return err
		}
	}
	return w.m.check()
}

// Len implements builtin.Partition.
func (w *window) Len() int { return w.rows.len() }

// Current implements builtin.Partition.
func (w *window) Current() int { return w.current }

// Peers implements builtin.Partition.
func (w *window) Peers() (group, start, end int) {
	return w.group, w.groupStarts[w.group], w.groupStarts[w.group+1]
}

// FrameRow implements builtin.Partition.
func (w *window) FrameRow(n int, fromEnd bool) (row int, ok bool) {
	parts := w.frame.parts
	for i, part := range parts {
		if fromEnd {
			part = parts[len(parts)-1-i]
		}
		switch size := part.end - part.start; {
		case n >= size:
			n -= size
		case fromEnd:
			return part.end - 1 - n, true
		default:
			return part.start + n, true
		}
	}
	return 0, false
}

// Arg implements builtin.Partition.
func (w *window) Arg(row, i int) (types.Value, error) {
	values, err := w.rows.at(row)
	if err != nil {
		return types.Null, err
	}
	return w.args[i](values)
}
