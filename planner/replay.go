package planner

import (
	"errors"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// maxLogBytes bounds a transaction's log. Beyond it an abort reaches the client.
const maxLogBytes = 32 << 20

// stepBytes is about what a step costs apart from its statement.
const stepBytes = 256

var transactionReplayed = probe.New("transaction replayed")

// A failure is what the client could learn from an error. The zero value is none.
type failure struct {
	code            sqlerr.Code
	message, detail string
}

func failureOf(err error) failure {
	e := sqlerr.From(err)
	return failure{e.Code, e.Message, e.Detail}
}

// accidental reports whether a failure says nothing about the data, and would not happen again.
func (f failure) accidental() bool {
	return f.code == sqlerr.QueryCanceled || f.code == sqlerr.LockNotAvailable || f.code == sqlerr.DeadlockDetected
}

// record adds a step that has ended to the log.
func (s *Session) record(st *step) {
	size := stepBytes
	if st.portal != nil {
		size += max(len(st.portal.prepared.SQL), st.portal.instance.size())
		for _, v := range st.portal.args {
			size += v.Size()
		}
	}
	if st.failure.accidental() {
		st.redo = s.leftBehind()
	}
	if s.charge(size) {
		s.txn.log = append(s.txn.log, st)
	}
}

// leftBehind stands in for a step that stopped at a point which no replay could find again.
// All its work is about to be rolled back, so only what outlasts a rollback matters.
func (s *Session) leftBehind() (redo func()) {
	if len(s.cursors.Open) > 0 {
		s.forbidReplay() // it may have moved them
	}
	after := s.checkpoint()
	return func() {
		s.restore(&after)
		s.txn.failed = true
	}
}

// apply makes a change that a message asks for between two steps, and has a replay make it at the same point.
func (s *Session) apply(change func()) {
	change()
	if s.txn.open && s.charge(stepBytes) {
		s.txn.log = append(s.txn.log, &step{redo: change})
	}
}

// charge counts bytes towards the log, and reports whether it is still kept.
func (s *Session) charge(bytes int) bool {
	t := &s.txn
	t.logBytes += bytes
	if t.logBytes > maxLogBytes {
		s.forbidReplay()
	}
	return !t.unlogged
}

// forbidReplay says that the transaction has done something which its log does not tell.
func (s *Session) forbidReplay() {
	if s.txn.open {
		s.txn.log, s.txn.unlogged = nil, true
	}
}

func (s *Session) replayable(err error) bool {
	retry := retryError(err)
	if retry == nil || retry.Conflict || s.txn.unlogged || s.env.Context.Err() != nil {
		return false
	}
	if s.txn.stamp.at != 0 {
		return s.txn.stamp.misses < maxStampMisses
	}
	return s.settings.RetryAborts
}

// replayUntilDone answers an abort of a step by replaying the transaction and resuming the step, for as long
// as that is aborted too. InBlock says whether the client is in a block should it fail.
func (s *Session) replayUntilDone(
	err error, aborted *step, inBlock bool, resume func() error,
) (replays int64, _ error) {
	t := &s.txn
	// A replay that stops part way must leave the session as the client knows it.
	known, serial, isolation := s.checkpoint(), t.serial, settings.Isolations[t.isolation]
	deadlocked := false
	for backoff := (kv.Backoff{}); ; {
		if retry := retryError(err); retry != nil && retry.Deadlock {
			deadlocked = true
		}
		if !s.replayable(err) {
			break
		}
		// The same deadlock can form again until a third transaction has finished, so it must not spin.
		if deadlocked && backoff.Wait(s.env.Context) != nil {
			break
		}
		replays++
		aborted.portal.reset()
		if err = s.replay(); err == nil {
			err = resume()
			continue
		}
		if !s.replayable(err) {
			s.restore(&known)
			t.doomed = true
			break
		}
	}
	if err != nil && t.serial == serial && (t.doomed || aborts(err)) {
		t.explicit = inBlock
	}
	if deadlocked && aborts(err) && isolation != txn.Serializable {
		err = errors.Join(txn.ErrDeadlock, err) // which is what PostgreSQL would have said at once
	}
	return replays, err
}

// replay starts the transaction again and repeats its log.
func (s *Session) replay() error {
	transactionReplayed.Hit()
	t := &s.txn
	t.tx.Restart()
	if t.stamp.at != 0 {
		t.stamp.at, t.stamp.misses = 0, t.stamp.misses+1
	}
	t.progress = t.origin.progress
	s.restore(&t.origin.checkpoint)
	s.settings.RollbackTo(0)
	s.epoch++
	s.lookups = nil
	for _, st := range t.log {
		st.portal.reset()
	}
	for _, st := range t.log {
		if err := s.repeat(st); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) repeat(st *step) error {
	if st.redo != nil {
		st.redo()
		return nil
	}
	var again failure
	switch err := s.attempt(st, true); {
	case errors.Is(err, errDiverged):
		s.learnFrom(st)
		return err
	case aborts(err), err != nil && s.env.Context.Err() != nil:
		return err
	case err != nil:
		again = failureOf(s.translate(err))
		// A NOWAIT that fails now is a different result. Other accidents are this statement's own to report.
		if again.code == sqlerr.LockNotAvailable && !errors.Is(err, txn.ErrLockTimeout) {
			return errDiverged
		}
		if again.accidental() {
			return err
		}
		s.failBlock()
	}
	if again != st.failure {
		return errDiverged
	}
	return nil
}

// injectAbort aborts the transaction under meridian.inject_aborts, once for each flag, if it could be replayed.
func (s *Session) injectAbort(done *bool) error {
	t := &s.txn
	if !s.settings.InjectAborts || *done || !t.reading || t.unlogged {
		return nil
	}
	*done = true
	return t.tx.Abort("meridian.inject_aborts is on")
}
