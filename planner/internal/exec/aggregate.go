package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// groupingSet holds the groups of one grouping set.
type groupingSet struct {
	keys []int
	// leading says that those are the first of all the keys, in order.
	leading bool
	groups  *keySet
	// states has, for each group, one for each call.
	states []groupState
}

// aggregate's rows have the keys, the GROUPING() values and the results.
//
// It works in rounds, each of which fills a table and then yields it. Usually there is
// one. Sorted input ends a round early, and so does a partial aggregate that is short
// of memory. Any other that is short puts off the rows of new groups to later rounds.
type aggregate struct {
	m         *machine
	input     reader
	keys      tuple
	sets      []*groupingSet
	groupings []plan.Grouping
	calls     []*aggregation
	// sorted has the keys by which the input is, and partial says to yield states in place of results.
	sorted  []int
	partial bool

	// work has what a row contributes: the keys, for each call its values and whether
	// it takes them, and last the number of a grouping set if the row is put off.
	work, setKeys, lastSorted Row
	sortedTypes               []*types.Type
	states                    holding
	// later, if not nil, takes the rows that this round puts off. Waiting has those of earlier rounds.
	later   []*tape
	depth   int
	waiting []postponed
	file    spillFile

	// full is set once a partial aggregate is short of memory.
	begun, ended, full bool
	set, group         int // the next to yield
	out                *rowBuffer
}

// postponed is rows that have been put off so many times.
type postponed struct {
	*tape
	depth int
}

func (c *compiler) aggregate(n *plan.Aggregate) (operator, layout) {
	input, row := c.input(n.Input, n, nil)
	keys, calls := make(tuple, len(n.Keys)), make([]*aggregation, len(n.Calls))
	for i, key := range n.Keys {
		keys[i] = c.tuple([]*plan.Expr{key.Expr}, row)[0]
	}
	for i, call := range n.Calls {
		calls[i] = c.aggregation(call, row)
	}
	a, out := c.newAggregate(n, input, keys, calls)
	a.partial = c.partial == n
	return a, out
}

// combine builds the aggregate of the rows of partial ones.
func (c *compiler) combine(n *plan.Aggregate, input operator, row layout) operator {
	keys, calls := make(tuple, len(n.Keys)), make([]*aggregation, len(n.Calls))
	for i, key := range n.Keys {
		keys[i].place = slices.Index(row, key.Col)
	}
	for i, call := range n.Calls {
		calls[i] = c.combination(call, row)
	}
	a, _ := c.newAggregate(n, input, keys, calls)
	return a
}

func (c *compiler) newAggregate(n *plan.Aggregate, input operator, keys tuple, calls []*aggregation) (*aggregate, layout) {
	a := &aggregate{m: c.m, input: reader{input: input}, keys: keys, calls: calls, groupings: n.Groupings, setKeys: make(Row, len(keys))}
	a.states.owner, a.file.owner = c.m.statement, c.m.statement
	a.sorted, a.lastSorted = n.Sorted, make(Row, len(n.Sorted))
	for _, key := range n.Sorted {
		a.sortedTypes = append(a.sortedTypes, n.Keys[key].Expr.Type)
	}
	var out layout
	for _, key := range n.Keys {
		out = append(out, key.Col)
	}
	for _, keys := range n.Sets {
		ts := make([]*types.Type, len(keys))
		leading := true
		for i, key := range keys {
			ts[i], leading = n.Keys[key].Expr.Type, leading && key == i
		}
		a.sets = append(a.sets, &groupingSet{keys: keys, leading: leading, groups: c.keySet(ts)})
	}
	for _, g := range n.Groupings {
		out = append(out, g.Col)
	}
	width := len(keys)
	for i, call := range n.Calls {
		calls[i].direct = c.exprs(call.Direct, out)
		out, width = append(out, call.Col), width+len(calls[i].values)+1
	}
	a.work, a.out = make(Row, width+1), c.buffer(len(out))
	rest := a.work[len(keys):]
	for _, call := range calls {
		call.values, rest = rest[:len(call.values)], rest[len(call.values)+1:]
	}
	return own(c, a), out
}

// taken returns the place in an aggregate's work that says whether a call takes its values.
func (a *aggregation) taken() *types.Value { return &a.values[:len(a.values)+1][len(a.values)] }

func (a *aggregate) open() error {
	a.release()
	a.begun, a.ended, a.set = false, false, len(a.sets)
	return a.input.open()
}

func (a *aggregate) release() {
	a.empty()
	a.file.release()
	a.later, a.waiting = nil, nil
}

func (a *aggregate) empty() {
	for _, s := range a.sets {
		clear(s.states)
		if s.groups.reset(); len(s.states) > 4*batchSize*len(a.calls) {
			s.groups.release()
			s.states = nil
		}
		s.states = s.states[:0]
	}
	for _, call := range a.calls {
		call.release()
	}
	a.states.free()
}

func (a *aggregate) next(max int) ([]Row, error) {
	for a.out.reset(); len(a.out.rows) < max; {
		switch {
		case a.set < len(a.sets) && a.group < a.sets[a.set].groups.len():
			if err := a.emit(a.out.add()); err != nil {
				return nil, err
			}
			a.group++
		case a.set < len(a.sets):
			a.set, a.group = a.set+1, 0
		case len(a.out.rows) > 0:
			return a.out.rows, nil
		case a.ended && len(a.waiting) == 0:
			a.release()
			return nil, nil
		default:
			if err := a.round(max); err != nil {
				return nil, err
			}
		}
	}
	return a.out.rows, a.m.check()
}

// round fills the table anew: from rows that were put off if there are any, and otherwise from the input.
func (a *aggregate) round(wanted int) (err error) {
	a.empty()
	a.set, a.group, a.depth, a.full = 0, 0, 0, false
	if last := len(a.waiting) - 1; last >= 0 {
		rows := a.waiting[last]
		a.waiting, a.depth = a.waiting[:last], rows.depth
		err = drain(rows.play(), func(work Row) error {
			copy(a.work, work)
			for _, call := range a.calls {
				call.takes = call.taken().Bool()
			}
			return a.absorb(int(work[len(work)-1].Int()))
		})
	} else {
		err = a.read(wanted)
	}
	for _, rows := range a.later {
		if rows.count > 0 && err == nil {
			a.waiting, err = append(a.waiting, postponed{rows, a.depth + 1}), rows.flush()
		}
	}
	a.later = nil
	for _, call := range a.calls {
		if call.spilled != nil && err == nil {
			err = call.sorted.open()
		}
	}
	return err
}

func (a *aggregate) read(wanted int) error {
	for _, s := range a.sets {
		if len(s.keys) == 0 && !a.begun { // its group exists even without rows
			s.groups.insert(nil)
			a.startGroup(s)
		}
	}
	for a.begun = true; ; {
		row, ok, err := a.input.peek(batchSize)
		if a.ended = !ok; ok {
			err = a.keys.fill(row, a.work)
		}
		if !ok || err != nil || a.endsRound(wanted) {
			return err
		}
		a.input.skip()
		for _, call := range a.calls {
			if call.takes, err = call.read(row); err != nil {
				return err
			}
		}
		for set := range a.sets {
			if err := a.absorb(set); err != nil {
				return err
			}
		}
	}
}

// endsRound reports whether to yield the table before taking the row whose keys are in work.
func (a *aggregate) endsRound(wanted int) bool {
	if a.full || len(a.sorted) == 0 {
		return a.full
	}
	gather(a.setKeys, a.work, a.sorted)
	groups := a.sets[0].groups.len()
	if groups > 0 && equalRows(a.sortedTypes, a.setKeys, a.lastSorted) {
		return false
	}
	copy(a.lastSorted, a.setKeys)
	return groups >= wanted || a.later != nil
}

func (a *aggregate) tight() bool {
	held := a.states.bytes
	for _, s := range a.sets {
		held += s.groups.keys.bytes
	}
	return a.m.memory.tight(held)
}

func (a *aggregate) startGroup(s *groupingSet) {
	for _, call := range a.calls {
		s.states = append(s.states, call.newState())
	}
	a.states.hold(len(a.calls) * stateBytes)
}

// findGroup returns the number of work's group, or -1 if it is new and must wait for a later round.
func (a *aggregate) findGroup(s *groupingSet) int {
	if len(s.keys) == 0 {
		return 0
	}
	key := a.work
	if !s.leading {
		gather(a.setKeys, a.work, s.keys)
		key = a.setKeys
	}
	if a.later != nil {
		return s.groups.find(key)
	}
	// Sorted rows mostly belong to the last group.
	if last := s.groups.len() - 1; len(a.sorted) > 0 && last >= 0 && equalRows(s.groups.types, s.groups.keys.rows[last], key) {
		return last
	}
	group, added := s.groups.insert(key)
	if added {
		if a.startGroup(s); a.partial {
			a.full = a.tight()
		} else if a.tight() {
			a.later = a.file.tapes(fanOut, len(a.work))
		}
	}
	return group
}

// absorb adds work to its group in one grouping set.
func (a *aggregate) absorb(set int) (err error) {
	s := a.sets[set]
	group := a.findGroup(s)
	if group < 0 {
		for _, call := range a.calls {
			*call.taken() = types.NewBool(call.takes)
		}
		a.work[len(a.work)-1] = types.NewInt(int64(set))
		gather(a.setKeys, a.work, s.keys)
		return a.later[partitionOf(hashRow(s.groups.types, a.setKeys), a.depth)].write(a.work)
	}
	states := s.states[group*len(a.calls):]
	for i, call := range a.calls {
		switch {
		case !call.takes:
		case call.collected == nil:
			if err = states[i].accumulator.Add(a.m.Env, call.values); call.grows {
				a.states.hold(rowSize(call.values))
			}
		default:
			if err = call.collect(&states[i], newGroupID(set, group)); err == nil && call.collected.tight() {
				err = call.spill(a.sets, i, len(a.calls))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *aggregate) emit(out Row) (err error) {
	s := a.sets[a.set]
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
	results, states := rest[len(a.groupings):], s.states[a.group*len(a.calls):]
	for i, call := range a.calls {
		if a.partial {
			results[i] = states[i].accumulator.(builtin.Combiner).Partial()
		} else if results[i], err = call.result(&states[i], newGroupID(a.set, a.group), out); err != nil {
			return err
		}
	}
	return nil
}
