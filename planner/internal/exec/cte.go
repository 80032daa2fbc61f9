package exec

import "github.com/meridian-sql/meridian/planner/internal/plan"

// spool keeps the rows of a CTE as its readers ask for them.
type spool struct {
	// input is nil for the rows of a recursive query's last round.
	input  operator
	inputs stamp
	rows   *rowBuffer
	done   bool
}

func (c *compiler) with(n *plan.With, need plan.ColSet) (operator, layout) {
	for _, cte := range n.CTEs {
		s := &spool{rows: c.buffer(len(cte.Exprs))}
		s.inputs = c.watch(func() { s.input = c.query(&cte.Query) })
		if c.spools[cte] = s; cte.Writes {
			c.m.writingCTEs, c.m.modify = append(c.m.writingCTEs, s), nil
		}
	}
	return c.node(n.Input, need)
}

// refresh starts the CTE again if what it reads has changed.
func (s *spool) refresh() error {
	if s.input == nil || !s.inputs.stale() {
		return nil
	}
	s.rows.reset()
	s.done = false
	return s.input.open()
}

func (s *spool) extend(wanted int) error {
	rows, err := s.input.next(wanted)
	s.done = len(rows) == 0
	for _, row := range rows {
		copy(s.rows.add(), row)
	}
	return err
}

// fill runs the CTE to its end.
func (s *spool) fill() error {
	err := s.refresh()
	for err == nil && !s.done {
		err = s.extend(batchSize)
	}
	return err
}

type cteScan struct {
	m     *machine
	spool *spool
	read  int
}

func (c *compiler) cteScan(n *plan.CTEScan) operator {
	s := c.spools[n.CTE]
	c.used = append(c.used, s.inputs.bindings...)
	return &cteScan{m: c.m, spool: s}
}

func (s *cteScan) open() error {
	s.read = 0
	return s.spool.refresh()
}

func (s *cteScan) next(max int) ([]Row, error) {
	if s.read == len(s.spool.rows.rows) && !s.spool.done {
		if err := s.spool.extend(max); err != nil {
			return nil, err
		}
	}
	rows := s.spool.rows.rows[s.read:]
	rows = take(&rows, max)
	s.read += len(rows)
	return rows, s.m.check()
}

type recursive struct {
	seed, step, current operator
	// work has the last round's rows, and found those of this round so far.
	work  *spool
	found *rowBuffer
	round binding
	// seen is nil for UNION ALL.
	seen *keySet
}

func (c *compiler) recursive(n *plan.Recursive) operator {
	r := &recursive{seed: c.query(&n.Seed), found: c.buffer(len(n.Cols)), round: c.newBinding()}
	r.work = &spool{rows: c.buffer(len(n.Cols)), done: true, inputs: stamp{bindings: []*binding{&r.round}}}
	c.spools[n.Work] = r.work
	if r.step = c.query(&n.Step); !n.All {
		r.seen = c.keySet(typesOf(n.Seed.Exprs))
	}
	return r
}

func (r *recursive) open() error {
	if r.seen != nil {
		r.seen.reset()
	}
	r.found.reset()
	r.current = r.seed
	return r.seed.open()
}

func (r *recursive) next(max int) ([]Row, error) {
	for {
		rows, err := r.current.next(max)
		before := len(r.found.rows)
		if err != nil || len(rows) == 0 && before == 0 {
			return nil, err
		}
		for _, row := range rows {
			if r.seen != nil {
				if _, added := r.seen.insert(row); !added {
					continue
				}
			}
			copy(r.found.add(), row)
		}
		if len(r.found.rows) > before {
			return r.found.rows[before:], nil
		}
		if len(rows) == 0 {
			r.work.rows, r.found, r.current = r.found, r.work.rows, r.step
			r.found.reset()
			r.round.generation++
			if err := r.step.open(); err != nil {
				return nil, err
			}
		}
	}
}
