package planner

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/txn"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// endsFailure reports whether a statement may run in a failed transaction.
func endsFailure(node *pg.Node) bool {
	switch node.GetTransactionStmt().GetKind() {
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT, pg.TransactionStmtKind_TRANS_STMT_ROLLBACK, pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO,
		pg.TransactionStmtKind_TRANS_STMT_PREPARE:
		return true
	}
	return node == nil
}

// control runs BEGIN, COMMIT and their kin.
func (s *Session) control(n *pg.TransactionStmt) (*statement.Result, error) {
	if s.depth > 1 {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "transaction commands are not allowed in a function")
	}
	switch n.Kind {
	case pg.TransactionStmtKind_TRANS_STMT_BEGIN:
		return statement.Done("BEGIN"), s.beginBlock(n.Options)
	case pg.TransactionStmtKind_TRANS_STMT_START:
		return statement.Done("START TRANSACTION"), s.beginBlock(n.Options)
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT:
		if !s.txn.failed {
			return statement.Done("COMMIT"), s.endBlock("COMMIT", n.Chain)
		}
		fallthrough
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:
		return statement.Done("ROLLBACK"), s.endBlock("ROLLBACK", n.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:
		if !s.txn.explicit {
			return nil, errNeedsBlock("SAVEPOINT")
		}
		s.txn.savepoints = append(s.txn.savepoints, s.subtransaction(n.SavepointName))
		return statement.Done("SAVEPOINT"), nil
	case pg.TransactionStmtKind_TRANS_STMT_RELEASE:
		return statement.Done("RELEASE"), s.releaseSavepoint(n.SavepointName)
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		return statement.Done("ROLLBACK"), s.rollbackToSavepoint(n.SavepointName)
	}
	// One that fails ends the transaction, as a COMMIT would.
	s.txn.explicit = s.txn.explicit && n.Kind != pg.TransactionStmtKind_TRANS_STMT_PREPARE
	return nil, sqlerr.Unsupported("PREPARE TRANSACTION")
}

func errNeedsBlock(command string) *sqlerr.Error {
	return sqlerr.New(sqlerr.NoActiveSQLTransaction, "%s can only be used in transaction blocks", command)
}

// inBlock reports whether the transaction holds more than the running statement.
func (s *Session) inBlock() bool { return s.txn.explicit || s.step.inScript || s.depth > 1 }

// warnOutsideBlock is for commands whose effect would end at once.
func (s *Session) warnOutsideBlock(command string) {
	if !s.inBlock() {
		s.notice(errNeedsBlock(command).WithSeverity(sqlerr.SeverityWarning))
	}
}

func (s *Session) refuseInBlock(command string) error {
	if s.inBlock() {
		return sqlerr.New(sqlerr.ActiveSQLTransaction, "%s cannot run inside a transaction block", command)
	}
	return nil
}

func (s *Session) beginBlock(modes []*pg.Node) error {
	if s.txn.explicit {
		s.notice(sqlerr.Warn(sqlerr.ActiveSQLTransaction, "there is already a transaction in progress"))
	}
	s.txn.explicit = true
	return s.setModes(modes, "", false)
}

func (s *Session) endBlock(command string, chain bool) error {
	if !s.txn.explicit {
		if chain {
			return errNeedsBlock(command + " AND CHAIN")
		}
		s.notice(sqlerr.Warn(sqlerr.NoActiveSQLTransaction, "there is no transaction in progress"))
	}
	next := progress{characteristics: s.txn.characteristics, explicit: true}
	if command == "ROLLBACK" {
		s.rollback()
	} else if err := s.commit(); err != nil {
		return err
	}
	if chain {
		s.beginWith(s.env.StmtTime, next)
	}
	return nil
}

func (s *Session) findSavepoint(command, name string) (int, error) {
	if !s.txn.explicit {
		return 0, errNeedsBlock(command)
	}
	for i, sp := range slices.Backward(s.txn.savepoints) {
		if sp.name == name {
			return i, nil
		}
	}
	return 0, sqlerr.New(sqlerr.InvalidSavepointSpecification, `savepoint "%s" does not exist`, name)
}

func (s *Session) releaseSavepoint(name string) error {
	i, err := s.findSavepoint("RELEASE SAVEPOINT", name)
	if err == nil {
		s.txn.readOnly, s.txn.savepoints = s.txn.savepoints[i].readOnly, s.txn.savepoints[:i]
	}
	return err
}

func (s *Session) rollbackToSavepoint(name string) error {
	i, err := s.findSavepoint("ROLLBACK TO SAVEPOINT", name)
	if err != nil {
		return err
	}
	t := &s.txn
	if t.doomed {
		return sqlerr.New(sqlerr.SerializationFailure, "the whole transaction was aborted, so it cannot return to a savepoint").
			WithHint("Roll it back and run it again.")
	}
	t.savepoints, t.failed = t.savepoints[:i+1], false
	return s.abandon(t.savepoints[i])
}

// Attempt implements statement.Session.
func (h host) Attempt(body func() error) (*sqlerr.Error, error) {
	// A duplicate key that the calling statement has yet to find is not the body's to catch.
	if h.txn.writing {
		if err := h.txn.tx.Flush(h.env.Context); err != nil {
			return nil, err
		}
	}
	sp, mayEnd := h.subtransaction(""), h.mayEnd
	h.mayEnd = 0
	h.txn.savepoints = append(h.txn.savepoints, sp)
	err := body()
	h.mayEnd, h.txn.readOnly, h.txn.savepoints = mayEnd, sp.readOnly, h.txn.savepoints[:len(h.txn.savepoints)-1]
	if err == nil || aborts(err) || restarts(err) || h.env.Context.Err() != nil {
		return nil, err
	}
	caught := h.translate(err)
	return caught, h.abandon(sp)
}

// Atomic implements statement.Session.
func (h host) Atomic() bool { return h.mayEnd != h.depth }

// EndTransaction implements statement.Session.
func (h host) EndTransaction(commit, chain bool) error {
	if h.Atomic() {
		return sqlerr.New(sqlerr.InvalidTransactionTermination, "invalid transaction termination")
	}
	return h.NextTransaction(commit, chain)
}

// NextTransaction implements ddl.Session.
func (h host) NextTransaction(commit, chain bool) error {
	kept := h.txn.characteristics
	if !commit {
		h.rollback()
	} else if err := h.commit(); err != nil {
		return err
	}
	now := h.clock()
	if chain {
		h.beginWith(now, progress{characteristics: kept})
	}
	h.begin(now)
	// The statement cannot be run again from its start, so it locks as a retry does.
	h.forbidReplay()
	isolation := settings.Isolations[h.txn.isolation]
	options := txn.Options{Isolation: isolation, LockFirst: true, Interactive: true, Advisory: h.advisory}
	h.txn.tx = h.engine.db.Begin(options)
	return h.snapshot(true)
}
