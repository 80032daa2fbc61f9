package exec

// runSorter sorts any number of rows. When memory is short it writes those so far
// to disk as a sorted run, and at the end it merges the runs.
type runSorter struct {
	order ordering
	rows  rowBuffer
	file  spillFile
	runs  []*tape

	// Once it is sorted, the rows come from merge if there is one, and otherwise from pending.
	merge   *merger
	pending []Row
}

func newRunSorter(owner *statement, width int, order ordering) *runSorter {
	return &runSorter{order: order, rows: rowBuffer{holding: holding{owner: owner}, width: width}, file: spillFile{owner: owner}}
}

// add takes a row, which is given in any number of parts.
func (s *runSorter) add(parts ...Row) error {
	row := s.rows.add()
	rest := row
	for _, part := range parts {
		rest = rest[copy(rest, part):]
	}
	return s.added(row)
}

// added takes the last of s.rows, which the caller has filled.
func (s *runSorter) added(row Row) error {
	if s.rows.retain(row); s.rows.tight() {
		return s.writeRun()
	}
	return nil
}

func (s *runSorter) writeRun() error {
	if err := s.file.owner.sortRows(s.rows.rows, s.order); err != nil {
		return err
	}
	run := s.file.tape(s.rows.width)
	for _, row := range s.rows.rows {
		if err := run.write(row); err != nil {
			return err
		}
	}
	s.rows.discard()
	s.runs = append(s.runs, run)
	return run.flush()
}

// open sorts the rows.
func (s *runSorter) open() error {
	if len(s.runs) == 0 {
		s.pending = s.rows.rows
		return s.file.owner.sortRows(s.pending, s.order)
	}
	err := s.writeRun()
	for err == nil && len(s.runs) > 2*fanOut {
		merged := s.file.tape(s.rows.width)
		if err = each(s.merger(s.runs[:fanOut]), func(row Row) error { return merged.write(row) }); err == nil {
			s.runs, err = append(s.runs[fanOut:], merged), merged.flush()
		}
	}
	if err != nil {
		return err
	}
	s.merge = s.merger(s.runs)
	return s.merge.open()
}

func (s *runSorter) next(max int) ([]Row, error) {
	if s.merge != nil {
		return s.merge.next(max)
	}
	return take(&s.pending, max), s.file.owner.check()
}

func (s *runSorter) reset() {
	s.rows.reset()
	s.file.release()
	s.runs, s.merge, s.pending = nil, nil, nil
}

func (s *runSorter) release() {
	s.reset()
	s.rows.release()
}

// merger yields the rows of sorted runs in order.
type merger struct {
	order ordering
	// heap has the runs with rows in hand, the one with the least first.
	heap []*reader
	out  rowBuffer
}

func (s *runSorter) merger(runs []*tape) *merger {
	m := &merger{order: s.order, out: rowBuffer{width: s.rows.width}}
	for _, run := range runs {
		if run.count > 0 {
			m.heap = append(m.heap, &reader{input: run.play()})
		}
	}
	return m
}

func (m *merger) open() error {
	for i := len(m.heap) - 1; i >= 0; i-- {
		if _, _, err := m.heap[i].peek(batchSize); err != nil {
			return err
		}
		m.sink(i)
	}
	return nil
}

func (m *merger) sink(i int) {
	less := func(a, b int) bool { return m.order.compare(m.heap[a].pending[0], m.heap[b].pending[0]) < 0 }
	for child := 2*i + 1; child < len(m.heap); i, child = child, 2*child+1 {
		if child+1 < len(m.heap) && less(child+1, child) {
			child++
		}
		if !less(child, i) {
			return
		}
		m.heap[i], m.heap[child] = m.heap[child], m.heap[i]
	}
}

func (m *merger) next(max int) ([]Row, error) {
	for m.out.reset(); len(m.out.rows) < max && len(m.heap) > 0; m.sink(0) {
		least := m.heap[0]
		copy(m.out.add(), least.pending[0])
		least.skip()
		if _, more, err := least.peek(batchSize); err != nil {
			return nil, err
		} else if last := len(m.heap) - 1; !more {
			m.heap[0], m.heap = m.heap[last], m.heap[:last]
		}
	}
	return m.out.rows, nil
}
