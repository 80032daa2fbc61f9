package txn

import (
	"context"
	"errors"
	"maps"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv"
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
	owner Owner
	holds Holds
	// locks are those that the connection has. They follow holds, except between Rewind and Settle.
	locks map[advisoryKey]leader.Ref
	// kept are the locks that it had at a Rewind.
	kept map[advisoryKey]leader.Ref
	// lastTxn is the serial of the connection's last transaction that asked for a lock.
	lastTxn atomic.Uint64
}

type advisoryKey struct {
	name string
	mode LockMode
}

// Holds are the advisory locks that a connection's statements have taken and not given up.
type Holds struct {
	byKey map[advisoryKey]hold
	// shared says that byKey must be copied before it is changed.
	shared bool
	// locals counts the locks taken for transactions.
	locals int
}

type hold struct {
	// count is how often it is held for the connection. Local is its number among the transaction's, or zero.
	count, local int
}

// NewAdvisory returns an empty set of advisory locks. It does no I/O.
func (db *DB) NewAdvisory() *Advisory {
	holds := Holds{byKey: map[advisoryKey]hold{}}
	return &Advisory{db: db, owner: db.newID(), holds: holds, locks: map[advisoryKey]leader.Ref{}}
}

// Lock takes a lock, Shared or Exclusive, with Block or NoWait. A local one lasts until EndTransaction.
// It fails with ErrLockNotAvailable, ErrLockTimeout, or ErrDeadlock.
func (a *Advisory) Lock(ctx context.Context, name string, how Access, local bool, timeout time.Duration) error {
	key := advisoryKey{name, how.Lock}
	for a.locks[key].Txn.IsZero() {
		ref := leader.Ref{Group: kv.MetaGroup, Txn: a.db.openID()}
		err := a.take(ctx, ref, name, how, timeout)
		if err == nil {
			a.locks[key] = ref
			break
		}
		a.release(ref)
		if errors.Is(err, errWounded) {
			return ErrDeadlock
		} else if !rpc.Is(err, rpc.Aborted) {
			return err
		}
	}
	h := a.holds.byKey[key]
	if !local {
		h.count++
	} else if h.local == 0 {
		a.holds.locals++
		h.local = a.holds.locals
	}
	a.set(key, h)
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

// set changes a hold, and frees the lock if none is left.
func (a *Advisory) set(key advisoryKey, h hold) {
	if a.holds.shared {
		a.holds.byKey, a.holds.shared = maps.Clone(a.holds.byKey), false
	}
	if h != (hold{}) {
		a.holds.byKey[key] = h
		return
	}
	delete(a.holds.byKey, key)
	ref, has := a.locks[key]
	if _, kept := a.kept[key]; has && !kept {
		delete(a.locks, key)
		a.release(ref)
	}
}

// Unlock gives up one hold of a lock that is not local, and reports whether there was one.
func (a *Advisory) Unlock(name string, mode LockMode) bool {
	key := advisoryKey{name, mode}
	h := a.holds.byKey[key]
	if h.count == 0 {
		return false
	}
	h.count--
	a.set(key, h)
	return true
}

// UnlockAll gives up every lock that is not local.
func (a *Advisory) UnlockAll() {
	for key, h := range a.holds.byKey {
		a.set(key, hold{local: h.local})
	}
}

// Mark returns a point for RollbackTo.
func (a *Advisory) Mark() int { return a.holds.locals }

// RollbackTo gives up the local locks taken since a Mark.
func (a *Advisory) RollbackTo(mark int) {
	if mark == a.holds.locals {
		return
	}
	for key, h := range a.holds.byKey {
		if h.local > mark {
			a.set(key, hold{count: h.count})
		}
	}
	a.holds.locals = mark
}

// EndTransaction gives up the local locks.
func (a *Advisory) EndTransaction() { a.RollbackTo(0) }

// Close gives up everything.
func (a *Advisory) Close() {
	a.Settle()
	a.UnlockAll()
	a.EndTransaction()
}

// Save returns the present holds, for Rewind.
func (a *Advisory) Save() Holds {
	a.holds.shared = true
	return a.holds
}

// Rewind goes back to earlier holds, so that statements can be run again. The client
// believes that it has its locks all along, so none of them is freed before Settle.
func (a *Advisory) Rewind(holds Holds) {
	if a.kept == nil && len(a.locks) > 0 {
		a.kept = maps.Clone(a.locks)
	}
	a.holds = holds
}

// Settle frees the locks that have no hold after a Rewind, and forgets the holds that have no lock.
func (a *Advisory) Settle() {
	a.kept = nil
	for key := range a.locks {
		a.set(key, a.holds.byKey[key])
	}
	for key := range a.holds.byKey {
		if a.locks[key].Txn.IsZero() {
			a.set(key, hold{})
		}
	}
}
