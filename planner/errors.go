package planner

import (
	"context"
	"errors"
	"runtime/debug"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// errDiverged says that a replay did not reproduce what the client had been told.
var errDiverged = errors.New("the transaction was aborted, and its results differed when it was run again")

const (
	retryOnlyHint = "The transaction might succeed if retried."
	retryHint     = retryOnlyHint + " For an application that does not retry, use " +
		"ALTER DATABASE ... SET default_transaction_isolation = 'read committed'."
)

var txnErrors = []struct {
	err     error
	code    sqlerr.Code
	message string
}{
	{txn.ErrLockNotAvailable, sqlerr.LockNotAvailable, "could not obtain lock"},
	{txn.ErrLockTimeout, sqlerr.LockNotAvailable, "canceling statement due to lock timeout"},
	{txn.ErrDeadlock, sqlerr.DeadlockDetected, "deadlock detected"},
	{txn.ErrOutcomeUnknown, sqlerr.StatementCompletionUnknown, "the outcome of the commit could not be learned"},
	{txn.ErrStaleWrite, sqlerr.ReadOnlySQLTransaction, "cannot write in a transaction that reads under spanner.read_only_staleness"},
	{txn.ErrTooLarge, sqlerr.ProgramLimitExceeded, "key or row is too large: the limits are 8 kB and 128 MB"},
	{txn.ErrRestartStatement, sqlerr.SerializationFailure, "could not serialize access due to concurrent update"},
}

// retryError returns the RetryError within err, or nil.
func retryError(err error) *txn.RetryError {
	retry, _ := errors.AsType[*txn.RetryError](err)
	return retry
}

// aborts reports whether err leaves the transaction holding nothing, so that no savepoint can save it.
func aborts(err error) bool { return retryError(err) != nil || errors.Is(err, errDiverged) }

// translate gives any error its SQLSTATE.
func (s *Session) translate(err error) *sqlerr.Error {
	if s.txn.tx != nil {
		err = exec.TranslateError(host{s}.Context(), err)
	}
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		return s.conceal(e)
	}
	for _, known := range txnErrors {
		if errors.Is(err, known.err) {
			return sqlerr.New(known.code, "%s", known.message)
		}
	}
	if rpc.Is(err, rpc.NoSpace) {
		return sqlerr.New(sqlerr.DiskFull, "could not write: %v", err).WithHint("Reads, DELETE, TRUNCATE and DROP still work. Writes resume once there is room.")
	}
	if rpc.Is(err, rpc.Unreadable) {
		return sqlerr.New(sqlerr.IOError, "%v", err)
	}
	if rpc.Is(err, rpc.Corrupt) {
		return sqlerr.New(sqlerr.DataCorrupted, "%v", err)
	}
	if retry := retryError(err); retry != nil && retry.Conflict {
		return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to concurrent update").
			WithHint(retryHint)
	}
	if errors.Is(err, errDiverged) && s.txn.stamp.misses > 0 {
		return sqlerr.New(sqlerr.SerializationFailure, "the transaction could not be run again at its commit timestamp").
			WithHint("Within a block, do not read a value of spanner.pending_commit_timestamp() before COMMIT.")
	}
	if aborts(err) {
		hint := retryHint
		if settings.Isolations[s.txn.isolation] == txn.ReadCommitted {
			hint = retryOnlyHint
		}
		return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to read/write dependencies among transactions").
			WithDetail("Reason: %v.", err).WithHint("%s", hint)
	}
	if old, ok := errors.AsType[*txn.TooOldError](err); ok {
		return sqlerr.New("72000", "snapshot too old").WithDetail("%v", old).
			WithHint("A database's spanner.version_retention_period says how long it keeps old versions.")
	}
	if s.life.Err() != nil {
		return Terminated()
	}
	if cause := context.Cause(s.env.Context); cause != nil {
		return sqlerr.New(sqlerr.QueryCanceled, "%v", cause)
	}
	s.engine.log.Error("statement failed", "error", err)
	return sqlerr.From(err)
}

// contain turns a panic into an error. Nothing that the transaction did can then be trusted.
func (s *Session) contain(err *error) {
	if p := recover(); p != nil {
		s.depth, s.mayEnd, s.asOf, s.changing, s.txn.doomed = 0, 0, 0, nil, true
		if overflow, ok := p.(types.Overflow); ok {
			*err = overflow.Error
			return
		}
		s.engine.log.Error("statement ended by a panic", "panic", p, "stack", string(debug.Stack()))
		*err = sqlerr.Internal("internal error: %v", p)
	}
}

// Fail fails the transaction with an error that arose outside any statement, and returns it for the client.
func (s *Session) Fail(err error) error { return s.fail(err, "") }

// fail is Fail for an error whose position is an offset into source.
func (s *Session) fail(err error, source string) error {
	err = s.failStep(err, source)
	if s.txn.failed {
		s.apply(func() { s.txn.failed = true })
	}
	return err
}

// failStep is fail for the error of a step, which a replay meets again by itself.
func (s *Session) failStep(err error, source string) error {
	report := *s.translate(err)
	if report.Position > len(source)+1 {
		report.Position = 0
	} else if report.Position > 0 {
		report.Position = utf8.RuneCountInString(source[:report.Position-1]) + 1
	}
	t := &s.txn
	if aborts(err) && t.tx != nil {
		t.doomed, s.retryAge = true, t.tx.StartedAt()
		s.retries++
	}
	if !t.explicit {
		s.rollback()
		return &report
	}
	s.failBlock()
	return &report
}

// failBlock puts a block in the failed state, and frees at once what no savepoint can bring back.
func (s *Session) failBlock() {
	t := &s.txn
	t.failed = true
	if t.doomed || len(t.savepoints) == 0 {
		s.release()
		return
	}
	_ = s.abandon(t.savepoints[len(t.savepoints)-1]) // ROLLBACK TO meets any error again
}

func errFailedTransaction() error {
	return sqlerr.New(sqlerr.InFailedSQLTransaction, "current transaction is aborted, commands ignored until end of transaction block")
}
