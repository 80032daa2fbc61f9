package planner

import (
	"maps"
	"math/rand/v2"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/txn"
)

// lasting is the state of a session that statements change, and that a rollback leaves as it is.
type lasting struct {
	// statements are those with a name.
	statements sharedMap[string, *namedStatement]
	currval    sharedMap[catalog.OID, int64]
	lastval    catalog.OID
	random     rand.ChaCha8
}

// A checkpoint is all that must be put back, besides the transaction itself,
// for statements to run again as they first did.
type checkpoint struct {
	lasting
	// seeded is the generator of setseed, if there is one.
	seeded   *rand.PCG
	cursors  statement.SavedCursors
	advisory txn.Holds
}

func (s *Session) checkpoint() checkpoint {
	s.statements.shared, s.currval.shared = true, true
	c := checkpoint{lasting: s.lasting, cursors: s.cursors.Save(), advisory: s.advisory.Save()}
	if seeded, ok := s.env.Seeded.(*rand.PCG); ok {
		c.seeded = new(*seeded)
	}
	return c
}

// restore goes back to a checkpoint. The session keeps the advisory locks that it has until settle.
func (s *Session) restore(c *checkpoint) {
	s.lasting, s.env.Seeded = c.lasting, nil
	if c.seeded != nil {
		s.env.Seeded = new(*c.seeded)
	}
	s.cursors.Restore(c.cursors)
	s.advisory.Rewind(c.advisory)
	s.restored = true
}

// settle ends the work for one message of the client's.
func (s *Session) settle() {
	if s.restored {
		s.restored = false
		s.advisory.Settle()
	}
}

// A sharedMap is a map that a checkpoint holds for free: the first change
// afterwards copies it. The zero value is empty.
type sharedMap[K comparable, V any] struct {
	entries map[K]V
	shared  bool
}

func (m *sharedMap[K, V]) own() map[K]V {
	if m.entries == nil {
		m.entries = map[K]V{}
	} else if m.shared {
		m.entries = maps.Clone(m.entries)
	}
	m.shared = false
	return m.entries
}

func (m *sharedMap[K, V]) set(key K, value V) { m.own()[key] = value }
func (m *sharedMap[K, V]) remove(key K)       { delete(m.own(), key) }
func (m *sharedMap[K, V]) clear()             { *m = sharedMap[K, V]{} }
