package txn

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// Advisory holds one connection's advisory locks, which hold across the universe. Locks stack, as in PostgreSQL.
//
// Each is a transaction of its own in the meta group, which is prepared so that its lock
// outlives the leader, and never commits.
type Advisory struct {
	db    *DB
	owner group.TxnID
	held  map[advisoryKey]*advisoryLock
	// lastTxn is the serial of the connection's last transaction that asked for a lock.
	lastTxn atomic.Uint64
}

type advisoryKey struct {
	name string
	mode LockMode
}

type advisoryLock struct {
	ref leader.Ref
	// How often it is held for the connection, and whether for the transaction.
	holds int
	local bool
}

// NewAdvisory returns an empty set of advisory locks. It does no I/O.
func (db *DB) NewAdvisory() *Advisory {
	return &Advisory{db: db, owner: db.newID(), held: map[advisoryKey]*advisoryLock{}}
}

// Lock takes a lock, Shared or Exclusive, with Block or NoWait. A local one lasts until EndTransaction.
// It fails with ErrLockNotAvailable, ErrLockTimeout, or ErrDeadlock.
func (a *Advisory) Lock(ctx context.Context, name string, how Access, local bool, timeout time.Duration) error {
	key := advisoryKey{name, how.Lock}
	for a.held[key] == nil {
		ref := leader.Ref{Group: kv.MetaGroup, Txn: a.db.openID()}
		if err := a.take(ctx, ref, name, how, timeout); err == nil {
			a.held[key] = &advisoryLock{ref: ref}
		} else if a.release(ref); !rpc.Is(err, rpc.Aborted) {
			return err
		}
	}
	if local {
		a.held[key].local = true
	} else {
		a.held[key].holds++
	}
	return nil
}

func (a *Advisory) take(ctx context.Context, ref leader.Ref, name string, how Access, timeout time.Duration) error {
	now, err := a.db.node.Clock.Bounded(ctx)
	if err != nil {
		return err
	}
	claim := leader.Claim{Family: keys.AdvisoryFamily, Spans: []keys.Span{keys.Point(keys.Meta(name))}, Exclusive: how.Lock == Exclusive}
	request := &leader.LockRequest{Ref: ref, Owner: a.owner, Age: now.Latest, Claims: []leader.Claim{claim}}
	if _, err := a.db.lock(ctx, request, how.Wait, timeout); err != nil {
		return err
	}
	_, err = kv.CallLeader(ctx, a.db.node, kv.MetaGroup, leader.Prepare, &leader.PrepareRequest{Ref: request.Ref})
	return err
}

func (a *Advisory) release(ref leader.Ref) {
	a.db.closeID(ref.Txn)
	ctx, cancel := context.WithTimeout(a.db.ctx, releaseWithin)
	defer cancel()
	_, _ = kv.CallLeader(ctx, a.db.node, ref.Group, leader.Release, &ref) // if it is lost, the leader will ask
}

// Unlock gives up one hold of a lock that is not local, and reports whether there was one.
func (a *Advisory) Unlock(name string, mode LockMode) bool {
	key := advisoryKey{name, mode}
	lock := a.held[key]
	if lock == nil || lock.holds == 0 {
		return false
	}
	lock.holds--
	a.prune(key, lock)
	return true
}

// UnlockAll gives up every lock that is not local.
func (a *Advisory) UnlockAll() {
	for key, lock := range a.held {
		lock.holds = 0
		a.prune(key, lock)
	}
}

// EndTransaction gives up the local locks.
func (a *Advisory) EndTransaction() {
	for key, lock := range a.held {
		lock.local = false
		a.prune(key, lock)
	}
}

// Close gives up everything.
func (a *Advisory) Close() {
	a.UnlockAll()
	a.EndTransaction()
}

func (a *Advisory) prune(key advisoryKey, lock *advisoryLock) {
	if lock.holds == 0 && !lock.local {
		delete(a.held, key)
		a.release(lock.ref)
	}
}
