package exec

import (
	"fmt"
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// operator yields rows.
type operator interface {
	// open starts it, or starts it again.
	open() error
	// next returns between one and max rows, or none at the end and ever after.
	next(max int) ([]Row, error)
}

// layout lists the columns of an operator's rows.
type layout []plan.ColID

// keep returns the columns of l that are needed, and their places in l.
func (l layout) keep(need plan.ColSet) (kept layout, places []int) {
	for i, col := range l {
		if need.Has(col) {
			kept, places = append(kept, col), append(places, i)
		}
	}
	return kept, places
}

func (l layout) has(col plan.ColID) bool { return slices.Contains(l, col) }

func gather(dst, src Row, places []int) {
	for i, place := range places {
		dst[i] = src[place]
	}
}

// binding counts the changes to something that a subtree reads from outside.
type binding struct {
	generation uint64
	// id rises in the order that bindings are compiled.
	id int
}

// stamp tells whether something computed from some bindings is out of date.
type stamp struct {
	bindings []*binding
	seen     uint64
}

// stale reports whether any of the bindings has changed since the last call.
func (s *stamp) stale() bool {
	var sum uint64
	for _, b := range s.bindings {
		sum += b.generation
	}
	changed := sum != s.seen
	s.seen = sum
	return changed
}

// forget makes it stale, as when what it stands for could not be computed.
func (s *stamp) forget() { s.seen = 0 }

// slots holds the values of some columns for the subtrees beneath.
type slots struct {
	binding
	values Row
	// from gives the place of each in the rows that they are set from.
	from []int
}

// set takes new values. Unless the subtree is volatile, the same values again are no change.
func (s *slots) set(row Row, volatile bool) {
	for i, place := range s.from {
		if volatile || !types.Identical(s.values[i], row[place]) {
			gather(s.values, row, s.from)
			s.generation++
			return
		}
	}
}

type slot struct {
	owner *slots
	index int
}

// compiler builds a machine.
type compiler struct {
	m       *machine
	profile *Profile
	outer   map[plan.ColID]slot
	spools  map[*plan.CTE]*spool
	scans   map[*plan.Scan]*scan
	sides   map[*plan.Join]*heldSide
	// repeats is set within a subtree that may be run many times.
	repeats bool
	role
	// bindings counts those made, and used lists those read, so far.
	bindings int
	used     []*binding
	// varying counts the expressions so far whose value may differ within an execution.
	varying int
	// bound is the limit directly above the node being built, if there is one.
	bound *int64
}

func newCompiler(m *machine, profile *Profile) *compiler {
	return &compiler{m: m, profile: profile, spools: map[*plan.CTE]*spool{}, scans: map[*plan.Scan]*scan{}, sides: map[*plan.Join]*heldSide{}}
}

func (c *compiler) newBinding() binding {
	c.bindings++
	return binding{id: c.bindings}
}

// expose runs build with the wanted columns of a row in slots, which it returns.
func (c *compiler) expose(row layout, wanted plan.ColSet, build func()) *slots {
	cols, from := row.keep(wanted)
	s := &slots{binding: c.newBinding(), values: make(Row, len(cols)), from: from}
	around := c.outer
	c.outer = make(map[plan.ColID]slot, len(around)+len(cols))
	maps.Copy(c.outer, around)
	for i, col := range cols {
		c.outer[col] = slot{s, i}
	}
	c.repeating(build)
	c.outer = around
	return s
}

func (c *compiler) repeating(build func()) {
	around := c.repeats
	c.repeats = true
	build()
	c.repeats = around
}

// watch runs build, and returns a stamp of all that what it built reads from outside.
func (c *compiler) watch(build func()) stamp {
	first, newest := len(c.used), c.bindings
	build()
	s := stamp{bindings: []*binding{&c.m.run}}
	for _, b := range c.used[first:] {
		if b.id <= newest && !slices.Contains(s.bindings, b) {
			s.bindings = append(s.bindings, b)
		}
	}
	return s
}

// node builds the operator of n. Its rows have at least those of need that n can supply.
func (c *compiler) node(n plan.Node, need plan.ColSet) (operator, layout) {
	op, row := c.operator(n, need)
	if c.ship != nil && n == c.ship.node {
		op = c.ship.around(op, row, need)
	}
	if c.profile != nil {
		op = c.profile.wrap(n, op)
	}
	return op, row
}

func (c *compiler) operator(node plan.Node, need plan.ColSet) (operator, layout) {
	bound := c.bound
	c.bound = nil
	switch n := node.(type) {
	case *plan.Scan:
		if n.Table.Key == nil {
			return c.virtualScan(n), n.Cols
		}
		return c.scan(n, need, nil)
	case *plan.Gather:
		return c.gather(n, need, bound)
	case *plan.Filter:
		return c.filter(n, need)
	case *plan.Project:
		c.bound = bound
		return c.project(n, need)
	case *plan.Join:
		return c.join(n, need)
	case *plan.Sort:
		return c.sort(n, need, bound)
	case *plan.Distinct:
		return c.distinct(n, need)
	case *plan.Limit:
		return c.limit(n, need)
	case *plan.Aggregate:
		return c.aggregate(n)
	case *plan.Window:
		return c.window(n, need)
	case *plan.SetOp:
		return c.setOp(n), n.Cols
	case *plan.Generate:
		return c.generate(n, need)
	case *plan.Values:
		return c.values(n), n.Cols
	case *plan.Supplied:
		return &supplied{m: c.m, name: n.Name}, n.Cols
	case *plan.With:
		return c.with(n, need)
	case *plan.CTEScan:
		return c.cteScan(n), n.Cols
	case *plan.Recursive:
		return c.recursive(n), n.Cols
	case *plan.Lock:
		return c.lock(n, need)
	case *plan.Modify:
		return c.modify(n, need)
	}
	panic(fmt.Sprintf("exec: no operator for %T", node))
}

// input builds the input of a node that passes its columns on.
func (c *compiler) input(input, parent plan.Node, need plan.ColSet) (operator, layout) {
	return c.node(input, need.Union(parent.Parts().Reads()))
}

// query builds an operator whose rows are exactly the values of q.
func (c *compiler) query(q *plan.Query) operator {
	input, row := c.node(q.Input, plan.Reads(q.Exprs...))
	if slices.EqualFunc(q.Exprs, row, func(e *plan.Expr, col plan.ColID) bool { return e.Op == plan.OpColumn && e.Col == col }) {
		return input
	}
	return &project{m: c.m, input: input, exprs: c.tuple(q.Exprs, row), out: c.buffer(len(q.Exprs))}
}

func typesOf(exprs []*plan.Expr) []*types.Type {
	ts := make([]*types.Type, len(exprs))
	for i, e := range exprs {
		ts[i] = e.Type
	}
	return ts
}
