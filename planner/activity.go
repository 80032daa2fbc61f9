package planner

import (
	"context"
	"errors"
	"time"
)

// The causes with which a statement's context ends.
var (
	errCanceled = errors.New("canceling statement due to user request")
	errTimedOut = errors.New("canceling statement due to statement timeout")
)

// activity is what pg_stat_activity shows of a session.
type activity struct {
	status      byte // as in ReadyForQuery, or zero while active
	application string
	query       string
	queryStart  time.Time
	txnStart    time.Time
}

func (s *Session) activity() activity {
	s.shared.Lock()
	defer s.shared.Unlock()
	return s.shared.activity
}

func (s *Session) publishIdle(status byte) {
	s.shared.Lock()
	defer s.shared.Unlock()
	s.shared.status, s.shared.application = status, s.reported["application_name"]
}

// publishActive starts a statement. One context serves until it is cancelled,
// which spares most statements the making of their own.
func (s *Session) publishActive(query string) {
	s.shared.Lock()
	defer s.shared.Unlock()
	if s.env.Context.Err() != nil {
		s.env.Context, s.shared.cancel = context.WithCancelCause(s.life)
	}
	s.shared.status, s.shared.query = 0, query
	s.shared.queryStart, s.shared.txnStart = s.env.StmtTime, s.env.TxnTime
}

func (s *Session) cancelStatement(cause error) {
	s.shared.Lock()
	defer s.shared.Unlock()
	s.shared.cancel(cause)
}

func (s *Session) terminate() {
	s.stop(nil)
	s.client.Interrupt()
}

// startTimer enforces statement_timeout until the function that it returns is called.
func (s *Session) startTimer() (stop func()) {
	fired := make(chan struct{})
	timer := time.AfterFunc(s.settings.StatementTimeout, func() {
		s.cancelStatement(errTimedOut)
		close(fired)
	})
	return func() {
		if !timer.Stop() {
			<-fired // or it might cancel the next statement
		}
	}
}
