package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
)

// matcher finds the right rows that may pair with a left row.
type matcher interface {
	open() error
	// seek reports false if there are certainly none.
	seek(left Row) (bool, error)
	// next returns the next candidates, and none at the end. There may be more than wanted.
	next(wanted int) ([]Row, error)
}

// join is every kind and method of join. Its rows have some left columns and then some right ones.
type join struct {
	m      *machine
	kind   plan.JoinKind
	input  operator
	lefts  []int
	rights []int
	conds  []eval
	out    *rowBuffer
	// planned is the matcher that it starts with. It is also table or lookup, if it is one of those.
	planned matcher
	table   *tableMatcher
	lookup  *lookupMatcher
	paired  pairedMatcher
	// once says that it will not be opened again, so its table can go when it ends.
	once bool

	// left and right are input and planned, unless the table has spilled.
	left  reader
	right matcher
	// current is the left row being matched, if active.
	current         Row
	active, matched bool
	candidates      []Row
	comparisons     int
	// started is set once it has seen a left row, and leftDone once there are no more. Leftovers then yields the right rows.
	started, leftDone bool
	leftovers         operator
}

func (c *compiler) join(n *plan.Join, need plan.ColSet) (operator, layout) {
	j := own(c, &join{m: c.m, kind: n.Kind, once: !c.repeats})
	need = need.Union(plan.Reads(n.On...))
	var lateral plan.ColSet
	if n.Method == plan.Lookup {
		lateral = plan.Free(n.Right)
	}
	var leftRow, rightRow layout
	j.input, leftRow = c.node(n.Left, need.Union(plan.Reads(n.LeftKeys...)).Union(lateral))
	leftKeys, key := c.tuple(n.LeftKeys, leftRow), make(Row, len(n.LeftKeys))
	switch n.Method {
	case plan.Lookup:
		j.lookup = &lookupMatcher{}
		j.lookup.outer = c.expose(leftRow, lateral, func() { j.lookup.operator, rightRow = c.node(n.Right, need) })
		j.planned, j.lookup.scan = j.lookup, c.scans[aheadOf(n.Right)]
	case plan.Merge:
		m := &mergeMatcher{left: leftKeys, types: typesOf(n.LeftKeys), key: key, groupKey: slices.Clone(key)}
		m.input.input, rightRow = c.node(n.Right, need.Union(plan.Reads(n.RightKeys...)))
		j.planned, m.right, m.group = m, c.tuple(n.RightKeys, rightRow), c.store(len(rightRow))
	default:
		side, borrowed := c.borrowed[n]
		if !borrowed {
			side = c.heldSide(n, need)
			c.sides[n] = side
		}
		j.table = &tableMatcher{heldSide: side, left: leftKeys, key: key, borrowed: borrowed}
		j.planned, rightRow = j.table, side.layout
	}
	leftRow, j.lefts = leftRow.keep(need)
	rightRow, j.rights = rightRow.keep(need)
	out := slices.Concat(leftRow, rightRow)
	j.conds, j.out = c.exprs(n.On, out), c.buffer(len(out))
	return j, out
}

func (j *join) open() error {
	j.active, j.started, j.leftDone, j.candidates, j.leftovers = false, false, false, nil, nil
	j.left.input, j.right = j.input, j.planned
	if err := j.left.open(); err != nil {
		return err
	}
	return j.right.open()
}

func (j *join) release() {
	j.paired.release()
	j.left, j.right, j.candidates, j.leftovers = reader{}, nil, nil, nil
}

func (j *join) next(max int) ([]Row, error) {
	for j.out.reset(); len(j.out.rows) < max && !j.leftDone; {
		var err error
		if j.active {
			err = j.match(max)
		} else {
			err = j.advance(max)
		}
		if err != nil {
			return nil, err
		}
	}
	for j.leftovers != nil && len(j.out.rows) == 0 {
		rows, err := j.leftovers.next(max)
		if err != nil {
			return nil, err
		}
		if len(rows) == 0 {
			j.leftovers = nil
		}
		for _, right := range rows {
			if !j.table.matched[right[len(right)-1].Int()] {
				j.emit(nil, right)
			}
		}
	}
	if len(j.out.rows) == 0 && j.once && j.table != nil {
		j.table.release()
		j.paired.release()
	}
	return j.out.rows, nil
}

func (j *join) keepsLeft() bool {
	return j.kind == plan.Left || j.kind == plan.Full || j.kind == plan.Anti
}

// advance moves to the next left row that may have a match, unless it has to yield one that has none.
func (j *join) advance(wanted int) (err error) {
	if len(j.left.pending) == 0 {
		if wanted < batchSize { // the consumer may want no more than that
			wanted -= len(j.out.rows)
		}
		if err := j.fetch(wanted); err != nil {
			return err
		}
	}
	for i, row := range j.left.pending {
		if j.active, err = j.right.seek(row); j.active || err != nil || j.keepsLeft() {
			j.left.pending, j.current, j.matched, j.candidates = j.left.pending[i+1:], row, false, nil
			if !j.active {
				j.emit(row, nil)
			}
			return err
		}
	}
	j.left.pending = nil
	return nil
}

// fetch gets more left rows, and readies the right side for them.
func (j *join) fetch(wanted int) error {
	_, more, err := j.left.peek(wanted)
	switch j.leftDone = !more; {
	case err != nil:
		return err
	case more && j.lookup != nil:
		return j.lookup.prepare(j.left.pending)
	case j.table == nil || more && j.started || !more && !j.table.marks:
		return nil
	}
	if err := j.table.load(); err != nil {
		return err
	}
	switch j.started = true; {
	case !more:
		j.leftovers = j.table.all()
	case len(j.table.parts) == 1:
		j.right = rereadMatcher{j.table.parts[0].play()}
	case len(j.table.parts) > 1:
		again, err := j.paired.pair(j.table, &j.left)
		j.left, j.right = reader{input: again}, &j.paired
		return err
	}
	return nil
}

// emit adds a row to the output. A nil side is padded with NULL.
func (j *join) emit(left, right Row) Row {
	out := j.out.add()
	if left == nil || right == nil {
		clear(out)
	}
	if left != nil {
		gather(out, left, j.lefts)
	}
	if right != nil {
		gather(out[len(j.lefts):], right, j.rights)
	}
	return out
}

// match pairs the current row with candidates, until they or the room for output run out.
func (j *join) match(max int) (err error) {
	firstOnly := j.kind == plan.Semi || j.kind == plan.Anti
	for len(j.out.rows) < max {
		if len(j.candidates) == 0 {
			wanted := max - len(j.out.rows)
			if firstOnly {
				wanted = 1
			}
			if j.candidates, err = j.right.next(wanted); err != nil {
				return err
			}
		}
		if len(j.candidates) == 0 {
			if j.active = false; !j.matched && j.keepsLeft() {
				j.emit(j.current, nil)
			}
			return nil
		}
		right := j.candidates[0]
		j.candidates = j.candidates[1:]
		ok, err := holds(j.conds, j.emit(j.current, right))
		if j.comparisons++; err == nil && j.comparisons%batchSize == 0 {
			err = j.m.check()
		}
		if err != nil {
			return err
		}
		if !ok || j.kind == plan.Anti {
			j.out.drop()
		}
		if ok && j.table != nil && j.table.marks {
			j.table.matched[right[len(right)-1].Int()] = true
		}
		if j.matched = j.matched || ok; ok && firstOnly {
			j.active = false
			return nil
		}
	}
	return nil
}
