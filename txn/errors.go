package txn

import (
	"errors"
	"fmt"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// A RetryError says that the transaction did not commit and may be run again (40001).
type RetryError struct {
	Reason string
	// Conflict is set when REPEATABLE READ met a concurrent update. PostgreSQL's
	// clients expect to hear of that, so it is not replayed.
	Conflict bool
	// Deadlock is set when it gave way on a cycle of waits.
	Deadlock bool
}

func (e *RetryError) Error() string { return "transaction aborted: " + e.Reason }

// A DuplicateKeyError says that an inserted key already exists (23505).
type DuplicateKeyError struct {
	Family keys.Family
	Key    []byte
	// Value is what the failed Insert would have written.
	Value []byte
}

func (e *DuplicateKeyError) Error() string {
	return fmt.Sprintf("key %x already exists in family %d", e.Key, e.Family)
}

// A TooOldError says that the versions for a read have been collected (72000).
type TooOldError struct{ Timestamp, Horizon truetime.Timestamp }

func (e *TooOldError) Error() string {
	return fmt.Sprintf("cannot read at %v: versions before %v have been collected", e.Timestamp, e.Horizon)
}

var (
	// ErrRestartStatement says that a statement must start again from a new snapshot.
	ErrRestartStatement = errors.New("a row or the schema changed after the statement began")
	// ErrLockNotAvailable answers NoWait (55P03).
	ErrLockNotAvailable = errors.New("could not obtain lock")
	// ErrLockTimeout says that Options.LockTimeout passed (55P03).
	ErrLockTimeout = errors.New("lock timeout")
	// ErrDeadlock ends a wait on a cycle that running the transaction again would not break (40P01).
	ErrDeadlock = errors.New("deadlock detected")
	// ErrOutcomeUnknown says that a commit may or may not have happened (40003).
	ErrOutcomeUnknown = errors.New("the outcome of the commit could not be learned")
	// ErrStaleWrite refuses a write in a transaction that reads the past (25006).
	ErrStaleWrite = errors.New("cannot write in a transaction that reads at a past timestamp")
	// ErrTooLarge refuses a key or value beyond MaxKeyLen or MaxValueLen (54000).
	ErrTooLarge = errors.New("key or row is too large")
)
