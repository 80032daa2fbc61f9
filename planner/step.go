package planner

import (
	"errors"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// maxLogBytes bounds a transaction's log. Beyond it an abort reaches the client.
const maxLogBytes = 32 << 20

// step is one thing that the client asked a transaction to do.
type step struct {
	// portal is nil for the commit at Sync.
	portal *portal
	limit  int64 // of rows, or zero
	// simple is set in the simple protocol, and inScript if the query had other statements.
	simple, inScript bool
	// last says that an implicit transaction ends with this step.
	last bool
	at   time.Time

	tape      tape
	copied    *copyInput
	told      transcript
	failure   sqlerr.Code
	suspended bool
}

func restarts(err error) bool { return errors.Is(err, txn.ErrRestartStatement) }

// run does a step, again if need be, and fails the transaction if it cannot.
func (s *Session) run(st *step) error {
	var source string
	if st.at = time.Now(); st.portal != nil {
		source = st.portal.source()
	}
	s.begin(st.at)
	s.env.StmtTime = st.at
	if st.portal != nil {
		s.publishActive(source)
	}
	if s.settings.StatementTimeout > 0 {
		defer s.startTimer()()
	}
	serial, mark := s.txn.serial, s.client.Mark()
	// A replay may stop at any step, and a COMMIT that fails leaves the block.
	inBlock := s.txn.explicit && !st.portal.commits()

	err := s.attempt(st, false)
	var replays int64
	for ; s.replayable(err); replays++ {
		if s.client.Rewind(mark) {
			st.told = transcript{}
		}
		if err = s.replay(st); err == nil {
			err = s.attempt(st, false)
		} else {
			s.txn.explicit = inBlock
		}
	}
	if err != nil {
		err = s.fail(err, source)
		st.failure = sqlerr.From(err).Code
	}
	s.measure(st, replays, err)
	if s.txn.serial == serial {
		s.record(st)
	}
	return err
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

func (s *Session) record(st *step) {
	size := 256
	if st.portal != nil {
		size += max(len(st.portal.prepared.SQL), st.portal.instance.size())
		for _, v := range st.portal.args {
			size += v.Size()
		}
	}
	if s.charge(size) {
		s.txn.log = append(s.txn.log, st)
	}
}

// charge counts bytes towards the log, and reports whether it is still kept.
func (s *Session) charge(bytes int) bool {
	t := &s.txn
	if t.logBytes += bytes; t.logBytes > maxLogBytes {
		t.log, t.unlogged = nil, true
	}
	return !t.unlogged
}

// attempt does a step once. What the client has been told of it is checked and
// not sent again, and with told set there must be nothing more.
func (s *Session) attempt(st *step, told bool) (err error) {
	defer s.contain(&err)
	s.step, s.env.StmtTime = st, st.at
	for {
		var before savepoint
		restartable := st.portal != nil && st.portal.result == nil
		mark := s.client.Mark()
		if restartable {
			before = s.savepoint("")
		}
		st.tape.rewind()
		s.out.start(&st.told, told)
		err = s.perform(st)
		if !restartable || !restarts(err) || s.txn.unlogged {
			break
		}
		st.portal.reset()
		if err := s.rollbackTo(before); err != nil {
			return err
		}
		if !told && s.out.expected.messages == 0 && s.client.Rewind(mark) {
			st.told = transcript{}
		}
	}
	if !aborts(err) && !s.out.faithful() {
		return errDiverged
	}
	return err
}

// perform runs a step's portal, and commits before it says that it has.
func (s *Session) perform(st *step) error {
	var tag []byte
	if st.portal != nil {
		var err error
		if tag, err = s.drive(st); err != nil || st.suspended {
			return err
		}
	}
	if s.txn.open && !s.txn.explicit && st.last {
		if !s.out.faithful() {
			return errDiverged
		}
		if err := s.commit(); err != nil {
			return err
		}
	}
	if st.portal != nil {
		s.out.complete(tag)
	}
	return nil
}

// replay starts the transaction again and repeats its log, up to the step that was aborted.
func (s *Session) replay(aborted *step) error {
	t := &s.txn
	t.tx.Restart()
	if t.stamp.at != 0 {
		t.stamp.at, t.stamp.misses = 0, t.stamp.misses+1
	}
	t.progress, s.random, s.env.Seeded = t.origin.progress, t.origin.random, nil
	if t.origin.seeded != nil {
		s.env.Seeded = new(*t.origin.seeded)
	}
	s.attempts++
	s.settings.RollbackTo(0)
	s.cursors.Restore(t.origin.cursors)
	s.advisory.EndTransaction()
	aborted.portal.reset()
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
	switch st.failure {
	case sqlerr.QueryCanceled, sqlerr.LockNotAvailable, sqlerr.DeadlockDetected:
		// These say nothing about the data, and would not happen again.
		s.txn.failed = true
		return nil
	}
	var failure sqlerr.Code
	if err := s.attempt(st, true); aborts(err) || err != nil && s.env.Context.Err() != nil {
		s.txn.doomed = !s.replayable(err)
		return err
	} else if err != nil {
		failure, s.txn.failed = s.translate(err).Code, true
	}
	if failure != st.failure {
		return errDiverged
	}
	return nil
}
