package exec

import "github.com/meridian-sql/meridian/planner/internal/plan"

// spool keeps the rows of a CTE as its readers ask for them.
type spool struct {
	// input is nil for the rows of a recursive query's last round.
	input  operator
	inputs stamp
	rows   *rowStore
	done   bool
	// failure is the answer to every reader once one has met it, since that one may not have raised it.
	failure error
}

func (c *compiler) with(n *plan.With, need plan.ColSet) (operator, layout) {
	for _, cte := range n.CTEs {
		s := &spool{rows: c.store(len(cte.Exprs))}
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
		return s.failure
	}
	s.rows.reset()
	s.done, s.failure = false, s.input.open()
	return s.failure
}

func (s *spool) extend(wanted int) error {
	rows, err := s.input.next(wanted)
	s.done = len(rows) == 0
	for i := 0; i < len(rows) && err == nil; i++ {
		err = s.rows.append(rows[i])
	}
	s.failure = err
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
	if s.spool.failure != nil {
		return nil, s.spool.failure
	}
	if s.read == s.spool.rows.len() && !s.spool.done {
		if err := s.spool.extend(max); err != nil {
			return nil, err
		}
	}
	rows, err := s.spool.rows.from(s.read)
	if err != nil {
		return nil, err
	}
	rows = take(&rows, max)
	s.read += len(rows)
	return rows, s.m.check()
}

type recursive struct {
	seed, step, current operator
	// work has the last round's rows, and found those of this round so far.
	work  *spool
	found *rowStore
	round binding
	// seen is nil for UNION ALL.
	seen *keySet
	out  []Row
}

func (c *compiler) recursive(n *plan.Recursive) operator {
	r := &recursive{seed: c.query(&n.Seed), found: c.store(len(n.Cols)), round: c.newBinding()}
	r.work = &spool{rows: c.store(len(n.Cols)), done: true, inputs: stamp{bindings: []*binding{&r.round}}}
	c.spools[n.Work] = r.work
	if c.repeating(func() { r.step = c.query(&n.Step) }); !n.All {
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
		if err != nil || len(rows) == 0 && r.found.len() == 0 {
			return nil, err
		}
		r.out = r.out[:0]
		for _, row := range rows {
			if r.seen != nil {
				if _, added := r.seen.insert(row); !added {
					continue
				}
			}
			if err := r.found.append(row); err != nil {
				return nil, err
			}
			r.out = append(r.out, row)
		}
		if len(r.out) > 0 {
			return r.out, nil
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
