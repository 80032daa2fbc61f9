package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// aggregation is a compiled call of an aggregate.
type aggregation struct {
	m      *machine
	call   *builtin.Call
	filter []eval
	// inputs are the arguments, which are width many, and then any sort keys.
	inputs tuple
	width  int
	values Row
	// takes says whether it takes the values last read.
	takes bool
	start func() builtin.Accumulator
	// grows says that its state keeps what it is given.
	grows bool

	// With DISTINCT or ORDER BY the inputs are collected, and fed to the function in order at the end.
	order      ordering
	distinct   []*types.Type
	orderedSet builtin.OrderedSetBody
	direct     []eval
	collected  *rowBuffer
	// Once they are too many they go to spilled instead, each followed by its set and group, and come back through sorted.
	spilled *runSorter
	sorted  reader
	// seen, if not nil, has the set, the group and the arguments of each distinct input so far, while there is room.
	// The order does not matter to the function, so those go straight to it and only the rest are collected.
	seen    *keySet
	seenKey Row
	full    bool
}

// groupState is the state of one aggregate over one group.
type groupState struct {
	accumulator builtin.Accumulator
	collected   []Row
}

// stateBytes is about what a groupState and its accumulator take.
const stateBytes = 96

func (c *compiler) aggregation(call *plan.Aggregation, row layout) *aggregation {
	a := &aggregation{m: c.m, call: call.Call, filter: c.conditions(call.Filter, row), width: len(call.Args), grows: call.Call.PartialType() == nil}
	if call.Call.Func.Kind == builtin.OrderedSet {
		a.inputs, a.order, a.orderedSet = c.tuple(call.Args, row), newOrdering(call.Order, 0), call.Call.OrderedSetBody()
	} else {
		a.inputs, a.order = c.tuple(slices.Concat(call.Args, plan.KeyExprs(call.Order)), row), newOrdering(call.Order, a.width)
		a.start = call.Call.Accumulators()
	}
	if call.Distinct {
		a.distinct = typesOf(call.Args)
		a.order = append(a.order, ascending(a.distinct, 0)...)
		if t := call.Call.Result; !a.grows && len(call.Order) == 0 && (t.IsInteger() || t == types.Numeric) {
			a.seen, a.seenKey = c.keySet(slices.Concat(groupIDTypes, a.distinct)), make(Row, len(groupIDTypes)+a.width)
		}
	}
	if a.values = make(Row, len(a.inputs)); len(a.order) > 0 {
		a.collected = c.buffer(len(a.inputs))
		own(c, a)
	}
	return a
}

// combination returns the aggregation of the partial states of a call, which are in its own column.
func (c *compiler) combination(call *plan.Aggregation, row layout) *aggregation {
	start := call.Call.Accumulators()
	return &aggregation{
		m: c.m, call: call.Call, inputs: tuple{{place: slices.Index(row, call.Col)}}, width: 1, values: make(Row, 1),
		start: func() builtin.Accumulator { return combiner{start().(builtin.Combiner)} },
	}
}

type combiner struct{ builtin.Combiner }

func (c combiner) Add(env *types.Env, partial []types.Value) error { return c.Combine(env, partial[0]) }

// read evaluates the inputs at a row, and reports whether the aggregate takes them.
func (a *aggregation) read(row Row) (bool, error) {
	if a.filter != nil {
		if ok, err := holds(a.filter, row); !ok {
			return false, err
		}
	}
	if err := a.inputs.fill(row, a.values); err != nil {
		return false, err
	}
	return !a.call.Strict || a.orderedSet != nil || !hasNull(a.values[:a.width]), nil
}

func (a *aggregation) newState() groupState {
	if a.start == nil {
		return groupState{}
	}
	return groupState{accumulator: a.start()}
}

// groupID is the number of a grouping set, and of a group within it.
type groupID [2]types.Value

func newGroupID(set, group int) groupID {
	return groupID{types.NewInt(int64(set)), types.NewInt(int64(group))}
}

var groupIDTypes = []*types.Type{types.Int8, types.Int8}

// collect keeps the values last read for a group.
func (a *aggregation) collect(s *groupState, id groupID) error {
	if a.seen != nil {
		copy(a.seenKey[copy(a.seenKey, id[:]):], a.values)
		if a.full = a.full || a.seen.keys.tight(); !a.full {
			if _, added := a.seen.insert(a.seenKey); !added {
				return nil
			}
			return s.accumulator.Add(a.m.Env, a.values)
		}
		if a.seen.find(a.seenKey) >= 0 {
			return nil
		}
	}
	if a.spilled != nil {
		return a.spilled.add(a.values, id[:])
	}
	s.collected = append(s.collected, a.collected.keep(a.values))
	a.collected.hold(2 * rowHeaderBytes)
	return nil
}

// spill moves the collected inputs of every group to a sort that can use the disk.
func (a *aggregation) spill(sets []*groupingSet, call, calls int) error {
	a.spilled = newRunSorter(a.m.statement, len(a.values)+len(groupIDTypes), slices.Concat(ascending(groupIDTypes, len(a.values)), a.order))
	a.sorted = reader{input: a.spilled}
	a.collected.discard()
	for i, s := range sets {
		for group := range s.groups.len() {
			state, id := &s.states[group*calls+call], newGroupID(i, group)
			for _, row := range state.collected {
				if err := a.spilled.add(row, id[:]); err != nil {
					return err
				}
			}
			state.collected = nil
		}
	}
	return nil
}

// eachCollected visits a group's inputs in order. Groups must be asked for in order too.
func (a *aggregation) eachCollected(s *groupState, id groupID, visit func(Row) error) error {
	err := a.m.sortRows(s.collected, a.order)
	for i := 0; i < len(s.collected) && err == nil; i++ {
		err = visit(s.collected[i][:a.width])
	}
	for ; a.spilled != nil && err == nil; a.sorted.skip() {
		row, ok, failure := a.sorted.peek(batchSize)
		if !ok || !equalRows(groupIDTypes, row[len(a.values):], id[:]) {
			return failure
		}
		err = visit(row[:a.width])
	}
	return err
}

// result returns the aggregate of a group, whose keys are in a row.
func (a *aggregation) result(s *groupState, id groupID, keys Row) (types.Value, error) {
	switch {
	case a.collected == nil:
		return s.accumulator.Result(a.m.Env)
	case a.orderedSet != nil:
		return a.orderedResult(s, id, keys)
	}
	last, first := a.values[:a.width], true
	err := a.eachCollected(s, id, func(row Row) error {
		if a.distinct != nil && !first && equalRows(a.distinct, row, last) {
			return nil
		}
		copy(last, row)
		first = false
		return s.accumulator.Add(a.m.Env, row)
	})
	if err != nil {
		return types.Null, err
	}
	return s.accumulator.Result(a.m.Env)
}

func (a *aggregation) orderedResult(s *groupState, id groupID, keys Row) (types.Value, error) {
	rows := rowBuffer{holding: holding{owner: a.m.statement}, width: a.width}
	defer rows.free()
	err := a.eachCollected(s, id, func(row Row) error { rows.keep(row); return nil })
	direct := make(Row, len(a.direct))
	if err == nil {
		err = evalAll(a.direct, keys, direct)
	}
	if err != nil || a.call.Strict && hasNull(direct) {
		return types.Null, err
	}
	return a.orderedSet(a.m.Env, direct, rows.rows, a.order.compare)
}

// release forgets what has been collected.
func (a *aggregation) release() {
	if a.full = false; a.seen != nil {
		a.seen.release()
	}
	if a.collected != nil {
		a.collected.release()
	}
	if a.spilled != nil {
		a.spilled.release()
		a.spilled, a.sorted = nil, reader{}
	}
}
