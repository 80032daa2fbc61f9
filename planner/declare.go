package planner

import (
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/txn"
)

// A transaction must not commit work that rests on a definition which has since changed. So every name
// that a session looks up comes from a resolver, and every resolver's keys are declared: those of a plan
// or a compiled body before each use of it, and any others when their statement ends.

// declare tells the transaction of the schema keys that something is about to rely on, for a write or only for a read.
func (s *Session) declare(b *statement.Basis, writes bool) error {
	if b.Declared == s.epoch || !s.txn.reading {
		return nil
	}
	use := s.txn.tx.Consult
	if writes {
		use = s.txn.tx.Use
	}
	if err := use(s.env.Context, b.Keys); err != nil {
		return err
	}
	b.Declared = s.epoch
	return nil
}

// redeclare follows a new snapshot or a rollback. Under READ COMMITTED what was declared before may no longer count.
func (s *Session) redeclare() {
	if s.txn.tx.Isolation == txn.ReadCommitted {
		s.epoch++
	}
}

// maxLookups bounds the resolvers that are kept for a statement whose functions look up names for each row.
const maxLookups = 64

func (s *Session) noteLookups(r *catalog.Resolver) {
	if !s.txn.reading || s.step == &s.unlogged {
		return
	}
	if len(s.lookups) >= maxLookups {
		// The first few may belong to callers that are still using them.
		s.declareLookupsFrom(maxLookups / 2)
	}
	s.lookups = append(s.lookups, r)
}

func (s *Session) declareLookups() { s.declareLookupsFrom(0) }

func (s *Session) declareLookupsFrom(first int) {
	for _, r := range s.lookups[first:] {
		s.txn.tx.Relied(r.Keys())
	}
	clear(s.lookups[first:])
	s.lookups = s.lookups[:first]
}
