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
	inputs []eval
	width  int
	values Row
	start  func() builtin.Accumulator

	// With DISTINCT or ORDER BY the inputs are collected, and fed to the function in order at the end.
	order      ordering
	distinct   []*types.Type
	orderedSet builtin.OrderedSetBody
	direct     []eval
}

// groupState is the state of one aggregate over one group.
type groupState struct {
	accumulator builtin.Accumulator
	collected   []Row
}

func (c *compiler) aggregation(call *plan.Aggregation, row layout) *aggregation {
	a := &aggregation{m: c.m, call: call.Call, filter: c.conditions(call.Filter, row), width: len(call.Args)}
	if call.Call.Func.Kind == builtin.OrderedSet {
		a.inputs, a.order, a.orderedSet = c.exprs(call.Args, row), newOrdering(call.Order, 0), call.Call.OrderedSetBody()
	} else {
		a.inputs, a.order = c.exprs(slices.Concat(call.Args, plan.KeyExprs(call.Order)), row), newOrdering(call.Order, a.width)
		a.start = call.Call.Accumulators()
	}
	if call.Distinct {
		a.distinct = typesOf(call.Args)
		for i, t := range a.distinct {
			a.order = append(a.order, orderKey{place: i, t: t})
		}
	}
	a.values = make(Row, len(a.inputs))
	return a
}

// read evaluates the inputs at a row, and reports whether the aggregate takes them.
func (a *aggregation) read(row Row) (bool, error) {
	if ok, err := holds(a.filter, row); !ok {
		return false, err
	}
	if err := evalAll(a.inputs, row, a.values); err != nil {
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

func (a *aggregation) result(s *groupState, group Row) (types.Value, error) {
	if err := a.m.sortRows(s.collected, a.order); err != nil {
		return types.Null, err
	}
	for i, row := range s.collected {
		s.collected[i] = row[:a.width]
	}
	if a.orderedSet != nil {
		direct := make(Row, len(a.direct))
		if err := evalAll(a.direct, group, direct); err != nil || a.call.Strict && hasNull(direct) {
			return types.Null, err
		}
		return a.orderedSet(a.m.Env, direct, s.collected, a.order.compare)
	}
	for i, row := range s.collected {
		if a.distinct != nil && i > 0 && compareRows(a.distinct, row, s.collected[i-1]) == 0 {
			continue
		}
		if err := s.accumulator.Add(a.m.Env, row); err != nil {
			return types.Null, err
		}
	}
	return s.accumulator.Result(a.m.Env)
}

// groupingSet holds the groups of one grouping set.
type groupingSet struct {
	keys   []int
	groups *keySet
	// states has, for each group, one for each call.
	states []groupState
	// current is the first state of the group of the row being added.
	current int
}

// aggregate's rows have the keys, the GROUPING() values and the results.
type aggregate struct {
	m         *machine
	input     operator
	keys      []eval
	sets      []*groupingSet
	groupings []plan.Grouping
	calls     []*aggregation
	collected []*rowBuffer // for each call, nil unless it collects its inputs

	allKeys, setKeys Row
	loaded           bool
	set, group       int // the next to yield
	out              *rowBuffer
}

func (c *compiler) aggregate(n *plan.Aggregate) (operator, layout) {
	input, row := c.input(n.Input, n, nil)
	a := &aggregate{m: c.m, input: input, groupings: n.Groupings, allKeys: make(Row, len(n.Keys)), setKeys: make(Row, len(n.Keys))}
	var out layout
	for _, key := range n.Keys {
		out, a.keys = append(out, key.Col), append(a.keys, c.expr(key.Expr, row))
	}
	for _, keys := range n.Sets {
		ts := make([]*types.Type, len(keys))
		for i, key := range keys {
			ts[i] = n.Keys[key].Expr.Type
		}
		a.sets = append(a.sets, &groupingSet{keys: keys, groups: c.keySet(ts)})
	}
	for _, g := range n.Groupings {
		out = append(out, g.Col)
	}
	a.collected = make([]*rowBuffer, len(n.Calls))
	for i, call := range n.Calls {
		compiled := c.aggregation(call, row)
		if compiled.direct = c.exprs(call.Direct, out); len(compiled.order) > 0 {
			a.collected[i] = c.buffer(len(compiled.values))
		}
		out, a.calls = append(out, call.Col), append(a.calls, compiled)
	}
	a.out = c.buffer(len(out))
	return a, out
}

func (a *aggregate) open() error {
	a.loaded, a.set, a.group = false, 0, 0
	return a.input.open()
}

func (a *aggregate) load() error {
	for _, rows := range a.collected {
		if rows != nil {
			rows.reset()
		}
	}
	for _, s := range a.sets {
		s.groups.reset()
		if s.states = s.states[:0]; len(s.keys) == 0 {
			a.findGroup(s) // which exists even without rows
		}
	}
	return drain(a.input, a.add)
}

func (a *aggregate) findGroup(s *groupingSet) {
	gather(a.setKeys, a.allKeys, s.keys)
	number, added := s.groups.insert(a.setKeys)
	if s.current = number * len(a.calls); added {
		for _, call := range a.calls {
			s.states = append(s.states, call.newState())
		}
	}
}

func (a *aggregate) add(row Row) error {
	if err := evalAll(a.keys, row, a.allKeys); err != nil {
		return err
	}
	for _, s := range a.sets {
		if len(s.keys) > 0 {
			a.findGroup(s)
		}
	}
	for i, call := range a.calls {
		if ok, err := call.read(row); err != nil {
			return err
		} else if !ok {
			continue
		}
		var kept Row
		if rows := a.collected[i]; rows != nil {
			kept = rows.add()
			copy(kept, call.values)
		}
		for _, s := range a.sets {
			state := &s.states[s.current+i]
			if kept != nil {
				state.collected = append(state.collected, kept)
			} else if err := state.accumulator.Add(a.m.Env, call.values[:call.width]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *aggregate) next(max int) ([]Row, error) {
	if !a.loaded {
		if err := a.load(); err != nil {
			return nil, err
		}
		a.loaded = true
	}
	for a.out.reset(); len(a.out.rows) < max && a.set < len(a.sets); {
		s := a.sets[a.set]
		if a.group == s.groups.len() {
			clear(s.states)
			a.set, a.group = a.set+1, 0
			continue
		}
		if err := a.emit(s, a.out.add()); err != nil {
			return nil, err
		}
		a.group++
	}
	return a.out.rows, a.m.check()
}

func (a *aggregate) emit(s *groupingSet, out Row) (err error) {
	clear(out)
	for i, key := range s.keys {
		out[key] = s.groups.keys.rows[a.group][i]
	}
	rest := out[len(a.keys):]
	for i, g := range a.groupings {
		var bits int64
		for _, key := range g.Keys {
			if bits <<= 1; !slices.Contains(s.keys, key) {
				bits |= 1
			}
		}
		rest[i] = types.NewInt(bits)
	}
	for i, call := range a.calls {
		if rest[len(a.groupings)+i], err = call.result(&s.states[a.group*len(a.calls)+i], out); err != nil {
			return err
		}
	}
	return nil
}
