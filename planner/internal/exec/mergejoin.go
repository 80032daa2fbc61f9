package exec

import "github.com/meridian-sql/meridian/sql/types"

// mergeMatcher advances through a right side that ascends with the left.
type mergeMatcher struct {
	left, right tuple
	types       []*types.Type
	input       reader
	// group has the right rows whose key is groupKey, once started. Offered counts those that the left row has seen.
	group         *rowStore
	key, groupKey Row
	started       bool
	offered       int
}

func (m *mergeMatcher) open() error {
	m.started = false
	return m.input.open()
}

func (m *mergeMatcher) seek(left Row) (bool, error) {
	if err := m.left.fill(left, m.key); err != nil || hasNull(m.key) {
		return false, err
	}
	if !m.started || !equalRows(m.types, m.key, m.groupKey) {
		copy(m.groupKey, m.key)
		if err := m.readGroup(); err != nil {
			return false, err
		}
	}
	m.started, m.offered = true, 0
	return m.group.len() > 0, nil
}

func (m *mergeMatcher) readGroup() error {
	for m.group.reset(); ; m.input.skip() {
		row, ok, err := m.input.peek(batchSize)
		if !ok {
			return err
		}
		if err := m.right.fill(row, m.key); err != nil {
			return err
		}
		switch order := compareRows(m.types, m.key, m.groupKey); {
		case order > 0:
			return nil
		case order == 0:
			if err := m.group.append(row); err != nil {
				return err
			}
		}
	}
}

func (m *mergeMatcher) next(int) ([]Row, error) {
	rows, err := m.group.from(m.offered)
	m.offered += len(rows)
	return rows, err
}
