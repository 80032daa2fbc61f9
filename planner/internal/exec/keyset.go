package exec

import "github.com/meridian-sql/meridian/sql/types"

// bucket is a place in an open-addressed table. It holds a row's number plus one, and the low half of its hash.
type bucket struct {
	hash uint32
	row  int32
}

// bucketBytes is what a key takes in a table that is between a quarter and half full.
const bucketBytes = 24

// keySet numbers distinct rows in the order they are first seen. NULL equals NULL.
type keySet struct {
	types []*types.Type
	keys  rowBuffer
	table []bucket
}

func (c *compiler) keySet(ts []*types.Type) *keySet {
	return own(c, &keySet{types: ts, keys: c.rows(len(ts))})
}

func (s *keySet) len() int { return len(s.keys.rows) }

func (s *keySet) reset() {
	if s.keys.reset(); len(s.table) > 4*batchSize {
		s.table = nil
	}
	clear(s.table)
}

func (s *keySet) release() {
	s.reset()
	s.keys.release()
}

// probe returns the number of key, or -1 and the place in the table for it.
func (s *keySet) probe(key Row, hash uint64) (number, place int) {
	if len(s.table) == 0 {
		return -1, 0
	}
	mask := len(s.table) - 1
	for place = int(hash) & mask; s.table[place].row != 0; place = (place + 1) & mask {
		if b := s.table[place]; b.hash == uint32(hash) && equalRows(s.types, s.keys.rows[b.row-1], key) {
			return int(b.row - 1), place
		}
	}
	return -1, place
}

func (s *keySet) find(key Row) int {
	number, _ := s.probe(key, hashRow(s.types, key))
	return number
}

func (s *keySet) insert(key Row) (number int, added bool) {
	if 2*s.len() >= len(s.table) {
		s.grow()
	}
	hash := hashRow(s.types, key)
	number, place := s.probe(key, hash)
	if number >= 0 {
		return number, false
	}
	s.keys.keep(key)
	s.keys.hold(bucketBytes)
	s.table[place] = bucket{uint32(hash), int32(s.len())}
	return s.len() - 1, true
}

func (s *keySet) grow() {
	old := s.table
	s.table = make([]bucket, max(16, 2*len(old)))
	mask := len(s.table) - 1
	for _, b := range old {
		if b.row == 0 {
			continue
		}
		place := int(b.hash) & mask
		for s.table[place].row != 0 {
			place = (place + 1) & mask
		}
		s.table[place] = b
	}
}

// hashRow hashes the first values of a row.
func hashRow(ts []*types.Type, row Row) (hash uint64) {
	for i, t := range ts {
		hash = t.Hash(hash, row[i])
	}
	return hash
}

// compareRows compares the first values of two rows, in ascending order.
func compareRows(ts []*types.Type, a, b Row) int {
	for i, t := range ts {
		if order := t.Compare(a[i], b[i]); order != 0 {
			return order
		}
	}
	return 0
}

func equalRows(ts []*types.Type, a, b Row) bool {
	for i, t := range ts {
		if !t.Equal(a[i], b[i]) {
			return false
		}
	}
	return true
}

func hasNull(row Row) bool {
	for i := range row {
		if row[i].IsNull() {
			return true
		}
	}
	return false
}
