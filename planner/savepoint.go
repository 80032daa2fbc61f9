package planner

import (
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/txn"
)

type savepoint struct {
	name string
	characteristics
	// at is zero, which stands for the start, if the transaction had read nothing.
	at                                   txn.Savepoint
	deferred                             exec.Deferred
	settings                             int
	cursors                              uint64
	afterCommit, notifications, advisory int
}

// savepoint marks the present point for rollbackTo.
func (s *Session) savepoint() savepoint {
	t := &s.txn
	sp := savepoint{
		characteristics: t.characteristics, deferred: t.deferred.Savepoint(),
		settings: s.settings.Mark(), cursors: s.cursors.Mark(),
		afterCommit: len(t.afterCommit), notifications: len(t.notifications), advisory: s.advisory.Mark(),
	}
	if t.reading {
		sp.at = t.tx.Savepoint()
	}
	return sp
}

// subtransaction marks the present point for abandon.
func (s *Session) subtransaction(name string) savepoint {
	sp := s.savepoint()
	sp.name = name
	if s.txn.reading {
		sp.at = s.txn.tx.Subtransaction()
	}
	return sp
}

// rollbackTo undoes the work since a savepoint, and keeps its locks.
func (s *Session) rollbackTo(sp savepoint) error {
	t := &s.txn
	s.cursors.CloseSince(sp.cursors)
	s.settings.RollbackTo(sp.settings)
	t.characteristics, t.deferred = sp.characteristics, sp.deferred.Savepoint()
	t.afterCommit, t.notifications = t.afterCommit[:sp.afterCommit], t.notifications[:sp.notifications]
	if !t.reading {
		return nil
	}
	s.redeclare()
	return t.tx.RollbackTo(sp.at)
}

// abandon undoes the work of a subtransaction, and frees the locks that it can.
func (s *Session) abandon(sp savepoint) error {
	if err := s.rollbackTo(sp); err != nil || !s.txn.reading {
		return err
	}
	s.advisory.RollbackTo(sp.advisory)
	return s.txn.tx.Unlock(sp.at)
}
