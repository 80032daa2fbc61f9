package planner

import (
	"context"
	"errors"
	"time"

	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/txn"
)

var statementRestarted = probe.New("statement restarted")

func restarts(err error) bool { return errors.Is(err, txn.ErrRestartStatement) }

// A restartPoint is the start of a statement.
type restartPoint struct {
	serial     uint64
	savepoint  savepoint
	checkpoint checkpoint
}

func (s *Session) restartPoint() restartPoint {
	return restartPoint{s.txn.serial, s.savepoint(), s.checkpoint()}
}

// canRestart reports whether all that a statement has done can be taken back.
func (s *Session) canRestart(p *restartPoint) bool {
	return s.txn.serial == p.serial && s.cursors.Restorable(p.checkpoint.cursors)
}

func (s *Session) restart(p *restartPoint) error {
	statementRestarted.Hit()
	if err := s.rollbackTo(p.savepoint); err != nil {
		return err
	}
	s.restore(&p.checkpoint)
	return context.Cause(s.env.Context)
}

// holdBack runs a READ COMMITTED query that may have to restart before the
// client is sent any of it, as far as work_mem allows.
func (s *Session) holdBack(p *portal) error {
	if p.result.Cursor == nil || s.txn.tx.Isolation != txn.ReadCommitted {
		return nil
	}
	if plan := p.prepared.Plan; plan != nil && (len(plan.Writes) > 0 || !mayLock(plan)) {
		return nil
	}
	s.depth++
	defer func() { s.depth-- }()
	return p.result.Prefetch(s.settings.WorkMem)
}

func mayLock(plan *statement.Plan) bool {
	return len(plan.Locks) > 0 || plan.UsesObjects() && plan.Volatility == builtin.Volatile
}

// Start implements statement.Session.
func (h host) Start(p *statement.Prepared, args statement.Args) (*statement.Result, error) {
	// Checking a literal against a domain may call a function while a statement is only being prepared.
	if !h.txn.reading {
		h.begin(time.Now())
		if err := h.snapshot(false); err != nil {
			return nil, err
		}
	}
	// A statement of a function that is not volatile sees what its caller does.
	if args.ReadOnly || !needsSnapshot(p) {
		return h.start(p, args)
	}
	if err := h.CatchUp(); err != nil {
		return nil, err
	}
	// Most statements of PL/pgSQL are expressions over its variables.
	if p.Plan != nil && !p.Plan.UsesObjects() {
		return h.start(p, args)
	}
	if h.step == &h.unlogged {
		h.forbidReplay()
	}
	tx := h.txn.tx
	// A serializable read that locks sees the newest rows anyway, except under SKIP LOCKED.
	if !tx.SnapshotPerStatement() || tx.Isolation == txn.Serializable && (p.Plan == nil || len(p.Plan.Locks) == 0) {
		return h.start(p, args)
	}
	defer tx.ReadAt(tx.StatementSnapshot())
	return h.startAfresh(p, args)
}

// CatchUp implements statement.Session.
func (h host) CatchUp() error {
	tx := h.txn.tx
	if !h.txn.reading || !tx.Behind() {
		return nil
	}
	defer tx.ReadAt(tx.StatementSnapshot())
	return h.beginNested()
}

func (s *Session) beginNested() error {
	s.redeclare()
	return s.txn.tx.BeginNested(s.env.Context)
}

// startAfresh starts a statement within another on a snapshot of its own, and restarts it as need be.
func (s *Session) startAfresh(p *statement.Prepared, args statement.Args) (*statement.Result, error) {
	before := s.restartPoint()
	for {
		if err := s.beginNested(); err != nil {
			return nil, err
		}
		r, err := s.start(p, args)
		// A query that locks has done nothing yet, and once it has given a row only its caller can restart.
		if err == nil && p.IsQuery() && len(p.Plan.Locks) > 0 && s.txn.tx.Isolation == txn.ReadCommitted {
			err = r.Prefetch(0)
		}
		if err == nil {
			return r, nil
		}
		r.Close()
		if !restarts(err) || !s.canRestart(&before) {
			return nil, err
		}
		if err := s.restart(&before); err != nil {
			return nil, err
		}
	}
}
