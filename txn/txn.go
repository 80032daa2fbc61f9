package txn

import (
	"context"
	"errors"
	"sync"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/buffer"
	"github.com/meridian-sql/meridian/txn/internal/schema"
)

// Txn is a transaction.
type Txn struct {
	// Options may change until the first BeginStatement; LockTimeout at any time.
	Options
	db *DB
	// readAt is the last snapshot, which outlives the attempt.
	readAt truetime.Timestamp
	attempt
}

// An attempt is the part of a Txn that Restart throws away.
type attempt struct {
	// err, once set, is the answer to everything.
	err error

	// snapshot is the timestamp of reads that take no locks.
	snapshot truetime.Timestamp
	pinned   bool
	reads    readSet
	// locking is set from the first write on.
	locking bool

	// id is zero until the first lock, and proxyID unless a large commit needs it.
	id, proxyID  group.TxnID
	participants []*participant
	recent       recentLocks
	// points counts each family's locks on single keys.
	points map[keys.Family]int
	// prefetches is nil until there has been one.
	prefetches *sync.WaitGroup

	writes  buffer.Buffer
	pending []pendingWrite
	created []creation
	// commitAt, unless zero, is the only timestamp that the commit may have.
	commitAt truetime.Timestamp

	// base is the committed schema, which is right in the keys of uses.
	base  *schema.Schema
	uses  schema.Uses
	edits schemaEdits
}

var errEnded = errors.New("the transaction has ended")

// BeginStatement picks the statement's snapshot, and returns the schema that goes with it.
// Call it for each top-level statement that needs either, not for nested ones.
func (t *Txn) BeginStatement(ctx context.Context) (*Schema, error) {
	if t.err != nil {
		return nil, t.err
	}
	first := t.base == nil
	if first && (t.Eager || t.LockFirst) && t.Isolation == Serializable && t.Staleness.Mode == Strong {
		t.locking = true
	}
	if first || t.Isolation == ReadCommitted && t.Staleness.Mode == Strong || t.lockingReads() {
		if err := t.takeSnapshot(ctx); err != nil {
			return nil, t.fail(err)
		}
	}
	return t.Schema(), nil
}

// Locking reports whether the transaction has begun to take locks.
func (t *Txn) Locking() bool { return t.locking }

// lockingReads reports whether plain reads lock and see the newest data.
func (t *Txn) lockingReads() bool { return t.locking && t.Isolation == Serializable }

// BeginWrites switches to locking. It is cheap to repeat, and may be called in the middle of a statement.
func (t *Txn) BeginWrites(ctx context.Context) error {
	switch {
	case t.err != nil || t.locking:
		return t.err
	case t.Staleness.Mode != Strong:
		return ErrStaleWrite
	}
	if t.Isolation == Serializable {
		if err := t.lockReads(ctx); err != nil {
			return err
		}
	}
	t.locking = true
	return nil
}

// Seq returns the present point in the transaction's writes, for Access.AsOf.
func (t *Txn) Seq() Seq { return t.writes.Seq() }

// A Savepoint is a point in a transaction's writes. Taking one is free.
type Savepoint struct {
	seq   Seq
	edits int
}

// Savepoint marks the present point.
func (t *Txn) Savepoint() Savepoint { return Savepoint{t.Seq(), len(t.edits.entries)} }

// RollbackTo undoes the writes made after sp, those to the schema too. Locks are kept.
func (t *Txn) RollbackTo(sp Savepoint) error {
	if t.err != nil {
		return t.err
	}
	for n := len(t.pending); n > 0 && t.pending[n-1].seq > sp.seq; n-- {
		t.pending = t.pending[:n-1]
	}
	t.edits.truncate(sp.edits)
	if err := t.writes.RollbackTo(sp.seq); err != nil {
		return t.abort(err)
	}
	return nil
}

// Rollback ends the transaction, unless it has ended.
func (t *Txn) Rollback() {
	if t.err == nil {
		_ = t.abort(errEnded)
	}
}

// Restart empties the transaction for a new attempt, which keeps its age and locks from its first read if it had begun to write.
func (t *Txn) Restart() {
	t.Rollback()
	t.LockFirst = t.LockFirst || t.locking
	t.attempt = attempt{writes: buffer.New(t.db.scratch)}
}

// ReadTimestamp returns the timestamp of the last snapshot, or zero.
func (t *Txn) ReadTimestamp() truetime.Timestamp { return t.readAt }

// StartedAt returns the transaction's age in wound-wait, for Options.Age.
func (t *Txn) StartedAt() truetime.Timestamp { return t.Age }

// fail turns an error from below into one of this package's, and ends the attempt if it cannot go on.
func (t *Txn) fail(err error) error {
	failure, ok := errors.AsType[*rpc.Error](err)
	switch {
	case ok && failure.Code == rpc.Aborted:
		return t.retry(failure.Message)
	case ok && failure.Code == rpc.TooOld:
		return &TooOldError{t.snapshot, failure.Horizon}
	}
	return err
}

func (t *Txn) retry(reason string) error { return t.abort(&RetryError{Reason: reason}) }

// abort frees everything that the attempt holds.
func (t *Txn) abort(cause error) error {
	t.release(t.participants)
	t.finish(cause)
	return cause
}

// finish ends the attempt on this node. Leaders settle whatever it still has with them.
func (t *Txn) finish(cause error) {
	t.err, t.participants, t.pending = cause, nil, nil
	if !t.id.IsZero() {
		t.db.closeID(t.id, t.proxyID)
	}
	if t.prefetches != nil {
		t.prefetches.Wait()
	}
	t.unpin()
	if err := t.writes.Reset(); err != nil {
		t.db.node.Log.Warn("a transaction's scratch space was not freed", "error", err)
	}
}
