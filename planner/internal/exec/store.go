package exec

import "sort"

// rowStore is a list of rows that can be read anywhere. When memory is short, those so far move to disk.
type rowStore struct {
	file spillFile
	// early has the first rows, or is nil, and late has the rest.
	early *tape
	late  rowBuffer
	// pages are the blocks of early that were last used, the latest first.
	pages [6]page
}

type page struct {
	first int
	rows  []Row
}

func (c *compiler) store(width int) *rowStore {
	return own(c, &rowStore{file: spillFile{owner: c.m.statement}, late: c.rows(width)})
}

func (s *rowStore) onDisk() int {
	if s.early == nil {
		return 0
	}
	return s.early.count
}

func (s *rowStore) len() int { return s.onDisk() + len(s.late.rows) }

// append adds a copy of a row. Rows that were read before stay as they are.
func (s *rowStore) append(row Row) error {
	if s.late.keep(row); !s.late.tight() {
		return nil
	}
	if s.early == nil {
		s.early = s.file.tape(s.late.width)
	}
	for _, row := range s.late.rows {
		if err := s.early.write(row); err != nil {
			return err
		}
	}
	s.late.discard()
	return s.early.flush()
}

// from returns some of the rows from one on, and none at the end. They last until the store is reset.
func (s *rowStore) from(i int) ([]Row, error) {
	if i >= s.onDisk() {
		return s.late.rows[i-s.onDisk():], nil
	}
	at := 0
	for at < len(s.pages)-1 && !s.pages[at].has(i) {
		at++
	}
	p := s.pages[at]
	if !p.has(i) {
		block := sort.Search(len(s.early.blocks), func(b int) bool { return s.early.blocks[b].end > i })
		rows := rowBuffer{width: s.late.width}
		if err := s.early.read(block, &rows); err != nil {
			return nil, err
		}
		p = page{s.early.first(block), rows.rows}
	}
	copy(s.pages[1:], s.pages[:at])
	s.pages[0] = p
	return p.rows[i-p.first:], nil
}

func (p page) has(i int) bool { return p.first <= i && i < p.first+len(p.rows) }

func (s *rowStore) at(i int) (Row, error) {
	rows, err := s.from(i)
	if err != nil {
		return nil, err
	}
	return rows[0], nil
}

func (s *rowStore) reset() {
	if s.late.reset(); s.early != nil {
		s.file.release()
		s.early = nil
		clear(s.pages[:])
	}
}

func (s *rowStore) release() {
	s.reset()
	s.late.release()
}
