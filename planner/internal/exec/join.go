package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// matcher finds the right rows that may pair with a left row.
type matcher interface {
	open() error
	seek(left Row) error
	// next returns the next candidates, and none at the end. There may be more than wanted.
	next(wanted int) ([]Row, error)
}

// join is every kind and method of join. Its rows have some left columns and then some right ones.
type join struct {
	m           *machine
	kind        plan.JoinKind
	left        reader
	right       matcher
	table       *tableMatcher  // right, if unmatched right rows are kept
	lookup      *lookupMatcher // right, if it is one
	lefts       []int
	rights      []int
	conds       []eval
	out         *rowBuffer
	comparisons int

	// current is the left row being matched, if active.
	current         Row
	active, matched bool
	candidates      []Row
	// leftDone is set once the left side is exhausted.
	leftDone bool
}

func (c *compiler) join(n *plan.Join, need plan.ColSet) (operator, layout) {
	j := &join{m: c.m, kind: n.Kind}
	need = need.Union(plan.Reads(n.On...))
	leftNeed, rightNeed := need.Union(plan.Reads(n.LeftKeys...)), need.Union(plan.Reads(n.RightKeys...))
	var lateral plan.ColSet
	if n.Method == plan.Lookup {
		lateral = plan.Free(n.Right)
	}
	var leftRow, rightRow layout
	j.left.input, leftRow = c.node(n.Left, leftNeed.Union(lateral))
	var right operator
	build := func() { right, rightRow = c.node(n.Right, rightNeed) }
	keys := func() joinKeys {
		return joinKeys{
			left: c.exprs(n.LeftKeys, leftRow), right: c.exprs(n.RightKeys, rightRow),
			types: typesOf(n.LeftKeys), key: make(Row, len(n.LeftKeys)),
		}
	}
	switch n.Method {
	case plan.Lookup:
		outer := c.expose(leftRow, lateral, build)
		j.lookup = &lookupMatcher{right, outer, c.scans[aheadOf(n.Right)]}
		j.right = j.lookup
	case plan.Merge:
		build()
		j.right = &mergeMatcher{input: reader{input: right}, joinKeys: keys(), group: c.buffer(len(rightRow)), groupKey: make(Row, len(n.LeftKeys))}
	default:
		t := &tableMatcher{}
		t.inputs = c.watch(func() { build(); t.joinKeys = keys() })
		t.input, t.groups = right, c.keySet(t.types)
		rightRow, t.kept = rightRow.keep(need)
		if j.right, t.rows = t, c.buffer(len(rightRow)+1); n.Kind == plan.Right || n.Kind == plan.Full {
			j.table, t.marks = t, true
		}
	}
	leftRow, j.lefts = leftRow.keep(need)
	rightRow, j.rights = rightRow.keep(need)
	out := slices.Concat(leftRow, rightRow)
	j.conds, j.out = c.exprs(n.On, out), c.buffer(len(out))
	return j, out
}

func (j *join) open() error {
	j.active, j.leftDone, j.candidates = false, false, nil
	if err := j.left.open(); err != nil {
		return err
	}
	return j.right.open()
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
	for ; j.leftDone && len(j.candidates) > 0 && len(j.out.rows) < max; j.candidates = j.candidates[1:] {
		if right := j.candidates[0]; !right[len(right)-1].Bool() {
			j.emit(nil, right)
		}
	}
	return j.out.rows, nil
}

// advance moves to the next left row.
func (j *join) advance(wanted int) (err error) {
	if wanted < batchSize { // the consumer may want no more than that
		wanted -= len(j.out.rows)
	}
	if j.lookup != nil && len(j.left.pending) == 0 {
		if _, _, err = j.left.peek(wanted); err == nil {
			err = j.lookup.prepare(j.left.pending)
		}
		if err != nil {
			return err
		}
	}
	if j.current, j.active, err = j.left.read(wanted); err != nil {
		return err
	}
	j.matched, j.candidates, j.leftDone = false, nil, !j.active
	switch {
	case j.active:
		return j.right.seek(j.current)
	case j.table != nil:
		err = j.table.load()
		j.candidates = j.table.rows.rows
	}
	return err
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
			if j.active = false; !j.matched && (j.kind == plan.Left || j.kind == plan.Full || j.kind == plan.Anti) {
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
		if ok && j.table != nil {
			right[len(right)-1] = types.NewBool(true)
		}
		if j.matched = j.matched || ok; ok && firstOnly {
			j.active = false
			return nil
		}
	}
	return nil
}

// lookupMatcher runs the right side for each left row.
type lookupMatcher struct {
	operator
	outer *slots
	// scan, if not nil, can read for many left rows at once.
	scan *scan
}

func (l *lookupMatcher) open() error { return nil }

func (l *lookupMatcher) seek(left Row) error {
	l.outer.set(left, true)
	return l.operator.open()
}

type joinKeys struct {
	left, right []eval
	types       []*types.Type
	key         Row
}

// tableMatcher holds the right side, grouped by its keys. With no keys every row is a candidate.
type tableMatcher struct {
	joinKeys
	input  operator
	inputs stamp
	kept   []int
	// marks says that each row's last value records whether it has been matched.
	marks bool

	loaded bool
	rows   *rowBuffer
	groups *keySet
	// The rows of group g are sorted[starts[g]:starts[g+1]].
	sorted     []Row
	starts     []int32
	candidates []Row
}

func (t *tableMatcher) open() error {
	if t.inputs.stale() {
		t.loaded = false
	}
	if t.loaded && t.marks {
		for _, row := range t.rows.rows {
			row[len(row)-1] = types.Null
		}
	}
	return nil
}

func (t *tableMatcher) load() error {
	if t.loaded {
		return nil
	}
	t.rows.reset()
	t.groups.reset()
	// Until the rows are sorted, the last value of each is its group.
	err := each(t.input, func(row Row) error {
		if err := evalAll(t.right, row, t.key); err != nil {
			return err
		}
		group := types.Null
		if !hasNull(t.key) {
			number, _ := t.groups.insert(t.key)
			group = types.NewInt(int64(number))
		} else if !t.marks {
			return nil
		}
		kept := t.rows.add()
		gather(kept, row, t.kept)
		kept[len(kept)-1] = group
		return nil
	})
	if t.loaded = err == nil; t.loaded {
		t.sortByGroup()
	}
	return err
}

func (t *tableMatcher) sortByGroup() {
	last := t.rows.width - 1
	t.starts = append(t.starts[:0], make([]int32, t.groups.len()+2)...)
	for _, row := range t.rows.rows {
		if !row[last].IsNull() {
			t.starts[row[last].Int()+2]++
		}
	}
	for g := 2; g < len(t.starts); g++ {
		t.starts[g] += t.starts[g-1]
	}
	t.sorted = append(t.sorted[:0], t.rows.rows...)
	for _, row := range t.rows.rows {
		if !row[last].IsNull() {
			free := &t.starts[row[last].Int()+1]
			t.sorted[*free], row[last] = row, types.Null
			*free++
		}
	}
}

func (t *tableMatcher) seek(left Row) error {
	if err := t.load(); err != nil {
		return err
	}
	if t.candidates = nil; len(t.sorted) == 0 {
		return nil
	}
	if err := evalAll(t.left, left, t.key); err != nil {
		return err
	}
	if g := t.groups.find(t.key); g >= 0 {
		t.candidates = t.sorted[t.starts[g]:t.starts[g+1]]
	}
	return nil
}

func (t *tableMatcher) next(int) ([]Row, error) { return take(&t.candidates, len(t.candidates)), nil }

// mergeMatcher advances through a right side that ascends with the left.
type mergeMatcher struct {
	joinKeys
	input reader
	// group has the right rows whose key is groupKey, once started.
	group      *rowBuffer
	groupKey   Row
	started    bool
	candidates []Row
}

func (m *mergeMatcher) open() error {
	m.started = false
	return m.input.open()
}

func (m *mergeMatcher) seek(left Row) error {
	if err := evalAll(m.left, left, m.key); err != nil {
		return err
	}
	if m.candidates = nil; hasNull(m.key) {
		return nil
	}
	if !m.started || compareRows(m.types, m.key, m.groupKey) != 0 {
		copy(m.groupKey, m.key)
		if err := m.readGroup(); err != nil {
			return err
		}
	}
	m.started, m.candidates = true, m.group.rows
	return nil
}

func (m *mergeMatcher) readGroup() error {
	for m.group.reset(); ; m.input.skip() {
		row, ok, err := m.input.peek(batchSize)
		if !ok {
			return err
		}
		if err := evalAll(m.right, row, m.key); err != nil {
			return err
		}
		switch order := compareRows(m.types, m.key, m.groupKey); {
		case order > 0:
			return nil
		case order == 0:
			copy(m.group.add(), row)
		}
	}
}

func (m *mergeMatcher) next(int) ([]Row, error) { return take(&m.candidates, len(m.candidates)), nil }
