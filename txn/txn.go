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
	// ExpectWrite, unless nil, tells the families in which the transaction is
	// likely to write what the present statement reads.
	// A serializable one then locks that exclusively, so that others like it queue and do not collide.
	// Until its first write those locks are tentative: they give way, and nothing rests on them.
	ExpectWrite func(keys.Family) bool

	db *DB
	// readAt is the last snapshot, which outlives the attempt.
	readAt truetime.Timestamp
	// contended are the families over which its attempts have lost to others.
	contended []keys.Family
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
	// statements counts those begun. With behind, the next one tries to move the snapshot up.
	statements int
	behind     bool
	ahead      locksAhead
	// locking is set from the first write on.
	locking bool
	// keysShared is set by a lock on a row's key alone, which does not make the transaction lock what it reads.
	keysShared bool

	// id is zero until the first lock, and proxyID unless a large commit needs it.
	id, proxyID  group.TxnID
	participants []*participant
	recent       recentLocks
	// points counts each family's locks on single keys.
	points map[keys.Family]int
	// prefetches is nil until there has been one.
	prefetches *sync.WaitGroup
	// subtransactions and flushes count them.
	subtransactions, flushes uint32
	blind                    blindLocks

	writes  buffer.Buffer
	pending []pendingWrite
	created []creation
	// commitAt, unless zero, is the only timestamp that the commit may have.
	commitAt truetime.Timestamp

	// base is the committed schema, which is right in the keys of uses.
	base  *schema.Schema
	uses  schema.Uses
	edits schemaEdits
	diff  schemaDiff
	// overtaken says that the last lock was granted after a schema change,
	// which does not wait for those who wait for it.
	overtaken bool
	// enlisted is set while schema changes can see the transaction.
	enlisted bool
}

var errEnded = errors.New("the transaction has ended")

// BeginStatement picks the snapshot of a top-level statement, and returns the schema that goes with it.
func (t *Txn) BeginStatement(ctx context.Context) (*Schema, error) {
	if t.err != nil {
		return nil, t.err
	}
	t.statements++
	var err error
	if t.base != nil {
		err = t.refresh(ctx)
	} else {
		// Leaders of version 1 know no tentative locks.
		lockFirst := t.Eager || t.LockFirst || t.LockAhead && !t.db.upgraded()
		t.locking = t.locking || lockFirst && t.Isolation == Serializable && t.Staleness.Mode == Strong
		err = t.takeSnapshot(ctx)
	}
	if err != nil {
		return nil, t.failWhole(err)
	}
	return t.Schema(), nil
}

// BeginNested picks the snapshot of a statement within another. Give the other its own back with ReadAt.
func (t *Txn) BeginNested(ctx context.Context) error {
	if t.err != nil {
		return t.err
	}
	if t.SnapshotPerStatement() {
		t.pin() // the outer statement may have yet to read
	}
	return t.fail(t.refresh(ctx))
}

// Locking reports whether the transaction has begun to write, or to lock as a writer does.
func (t *Txn) Locking() bool { return t.locking }

// HoldsLocks reports whether the transaction may have locks that will not give way.
func (t *Txn) HoldsLocks() bool { return t.locking || t.keysShared }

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

// beginLock is BeginWrites for one lock. FOR KEY SHARE must not keep out writers of the other columns,
// so a serializable transaction goes on reading those from its snapshot, to be checked if it ever writes.
func (t *Txn) beginLock(ctx context.Context, how Access) error {
	if t.err != nil || t.Isolation != Serializable || t.Staleness.Mode != Strong || !how.SharesKey() {
		return t.BeginWrites(ctx)
	}
	t.keysShared, t.ahead.over = true, true
	return nil
}

// Seq returns the present point in the transaction's writes, for Access.AsOf.
func (t *Txn) Seq() Seq { return t.writes.Seq() }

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

// failWhole is fail for a point at which there is no statement to restart.
func (t *Txn) failWhole(err error) error {
	if errors.Is(err, ErrRestartStatement) {
		return t.abort(&RetryError{Reason: err.Error(), Deadlock: t.overtaken})
	}
	return t.fail(err)
}

// Abort ends the attempt with a *RetryError, unless it has ended.
func (t *Txn) Abort(reason string) error {
	if t.err != nil {
		return t.err
	}
	return t.retry(reason)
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
	t.delist()
	if err := t.writes.Reset(); err != nil {
		t.db.node.Log.Warn("a transaction's scratch space was not freed", "error", err)
	}
}
