package planner

import "time"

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
	failure   failure
	suspended bool
	// redo, if set, stands for the step in a replay.
	redo func()
	// These are set once meridian.inject_aborts has struck.
	abortedAtStart, abortedAtCommit bool
}

// run does a step, again if need be, and fails the transaction if it cannot.
func (s *Session) run(st *step) error {
	defer s.settle()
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
	err := s.injectAbort(&st.abortedAtStart)
	// A COMMIT that fails leaves the block.
	inBlock := s.txn.explicit && !st.portal.commits()
	if err == nil {
		err = s.attempt(st, false)
	}
	var replays int64
	if aborts(err) {
		replays, err = s.replayUntilDone(err, st, inBlock, func() error {
			if s.client.Rewind(mark) {
				st.told = transcript{}
			}
			return s.attempt(st, false)
		})
	}
	if err != nil {
		err = s.failStep(err, source)
		st.failure = failureOf(err)
	}
	s.measure(st, replays, err)
	if s.txn.serial == serial {
		s.record(st)
	}
	return err
}

// attempt does a step once. What the client has been told of it is checked and
// not sent again, and with told set there must be nothing more.
func (s *Session) attempt(st *step, told bool) (err error) {
	defer s.contain(&err)
	s.step, s.env.StmtTime = st, st.at
	for {
		fresh := st.portal != nil && st.portal.result == nil
		mark, before := s.client.Mark(), s.restartPoint()
		st.tape.rewind(told)
		s.out.start(&st.told, told)
		err = s.perform(st)
		if !restarts(err) {
			break
		}
		// The data of a COPY is kept only with the log.
		if !fresh || st.copied != nil && s.txn.unlogged || !s.canRestart(&before) {
			return s.txn.tx.Abort(err.Error())
		}
		st.portal.reset()
		if err := s.restart(&before); err != nil {
			return err
		}
		// Notices from a run that was given up are let stand, as PostgreSQL's are when it looks at a row again.
		if !told && s.out.expected.messages == 0 && (s.client.Rewind(mark) || st.told.messages == st.told.notices) {
			st.told = transcript{}
		}
	}
	if !aborts(err) && !s.reproduced() {
		return errDiverged
	}
	st.tape.finish(err)
	return err
}

// reproduced reports whether the attempt at the running step has done again
// all that an earlier one could be seen to do.
func (s *Session) reproduced() bool { return s.out.faithful() && s.step.tape.faithful() }

// perform runs a step's portal, and commits before it says that it has.
func (s *Session) perform(st *step) error {
	var tag []byte
	if st.portal != nil {
		var err error
		tag, err = s.drive(st)
		s.endExpecting(st.portal)
		s.declareLookups()
		if err != nil || st.suspended {
			return err
		}
	}
	if s.txn.open && !s.txn.explicit && st.last {
		if err := s.commit(); err != nil {
			return err
		}
	}
	if st.portal != nil {
		s.out.complete(tag)
	}
	return nil
}
