package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// ordering compares rows by some of their values.
type ordering []orderKey

type orderKey struct {
	place int
	t     *types.Type
	types.Order
}

// newOrdering returns the ordering of rows that have the values of keys from place first on.
func newOrdering(keys []plan.SortKey, first int) ordering {
	o := make(ordering, len(keys))
	for i, k := range keys {
		o[i] = orderKey{first + i, k.Expr.Type, k.Order}
	}
	return o
}

// ascending returns the ordering of rows that have values of some types from place first on.
func ascending(ts []*types.Type, first int) ordering {
	o := make(ordering, len(ts))
	for i, t := range ts {
		o[i] = orderKey{place: first + i, t: t}
	}
	return o
}

func (k *orderKey) compare(a, b types.Value) int {
	order := k.t.Compare(a, b)
	if a.IsNull() || b.IsNull() {
		if k.NullsFirst {
			return -order
		}
	} else if k.Desc {
		return -order
	}
	return order
}

func (o ordering) compare(a, b Row) int {
	for i := range o {
		k := &o[i]
		x, y := &a[k.place], &b[k.place]
		if !k.t.SortsAsInt() || x.IsNull() || y.IsNull() {
			if order := k.compare(*x, *y); order != 0 {
				return order
			}
		} else if x.Int() != y.Int() {
			if x.Int() < y.Int() != k.Desc {
				return -1
			}
			return 1
		}
	}
	return 0
}

func (s *statement) sortRows(rows []Row, o ordering) error {
	return quicksort{o.compare, s.check}.sort(rows)
}

// sorter's rows have the columns that it passes on, the keys that are not among them, and an arrival number.
type sorter struct {
	m     *machine
	input operator
	kept  []int
	keys  []eval
	// stable is order with ties broken by arrival. It decides which rows a limit keeps, so that pages agree.
	order, stable ordering
	// bound, if not nil, is the number of rows that will be read.
	bound *int64

	runs   *runSorter
	sorted bool
}

func (c *compiler) sort(n *plan.Sort, need plan.ColSet, bound *int64) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	return c.sortOf(n, input, row, need, bound)
}

func (c *compiler) sortOf(n *plan.Sort, input operator, row layout, need plan.ColSet, bound *int64) (operator, layout) {
	s := &sorter{m: c.m, input: input, order: newOrdering(n.Keys, 0), bound: bound}
	var out layout
	out, s.kept = row.keep(need)
	for i, k := range n.Keys {
		if s.order[i].place = slices.Index(out, k.Expr.Col); k.Expr.Op != plan.OpColumn || s.order[i].place < 0 {
			s.order[i].place = len(out)
			out, s.keys = append(out, 0), append(s.keys, c.expr(k.Expr, row))
		}
	}
	s.stable = append(slices.Clip(s.order), orderKey{place: len(out), t: types.Int8})
	out = append(out, 0)
	s.runs = own(c, newRunSorter(c.m.statement, len(out), s.stable))
	return s, out
}

func (s *sorter) open() error {
	s.sorted = false
	return s.input.open()
}

func (s *sorter) next(max int) ([]Row, error) {
	if !s.sorted {
		if err := s.load(); err != nil {
			return nil, err
		}
		s.sorted = true
	}
	rows, err := s.runs.next(max)
	if len(rows) == 0 {
		s.runs.release()
	}
	return rows, err
}

func (s *sorter) load() error {
	s.runs.reset()
	s.runs.order = s.stable
	rows := &s.runs.rows
	var arrivals int64
	var worst Row // the last of the best rows so far, once there are enough
	err := drain(s.input, func(row Row) error {
		out := rows.add()
		gather(out, row, s.kept)
		if err := evalAll(s.keys, row, out[len(s.kept):]); err != nil {
			return err
		}
		arrivals++
		out[len(out)-1] = types.NewInt(arrivals)
		if worst != nil && s.order.compare(out, worst) >= 0 {
			rows.drop()
			return nil
		}
		if err := s.runs.added(out); err != nil || s.bound == nil || *s.bound == 0 || int64(len(rows.rows)-batchSize)/2 < *s.bound {
			return err
		}
		err := s.m.sortRows(rows.rows, s.stable)
		rows.rows = rows.rows[:*s.bound]
		rows.free()
		for _, best := range rows.rows {
			rows.retain(best)
		}
		worst = append(worst[:0], rows.rows[*s.bound-1]...)
		return err
	})
	if err != nil {
		return err
	}
	// Where nothing has been cut or spilled, ties come out as they do in PostgreSQL.
	if worst == nil && len(s.runs.runs) == 0 {
		s.runs.order = s.order
	}
	return s.runs.open()
}
