package txn

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/txn/internal/leader"
	"github.com/meridian-sql/meridian/txn/internal/locks"
)

const (
	// patience is how long a transaction waits for a lock between looks for a deadlock across groups.
	patience = 100 * time.Millisecond
	// commitGrace is how long even NoWait waits for holders that are committing. Their
	// clients may have been told already, and would expect the locks to be free.
	commitGrace = time.Second
	// A tentative request gives up once its queue has stood still for longer than another tentative lock could hold it.
	stalledAfter = locks.TentativeFor + 2*patience
)

// errWounded ends the wait of the youngest on a cycle, which freeing its transaction's locks will break.
var errWounded = errors.New("it was the youngest in a deadlock")

// lock repeats a request until its locks are granted. It keeps the request's Token up to date.
func (db *DB) lock(ctx context.Context, request *leader.LockRequest, policy WaitPolicy, timeout time.Duration) (*leader.LockReply, error) {
	reply, err := db.awaitLock(ctx, request, policy, timeout)
	gaveUp := errors.Is(err, ErrLockTimeout) || errors.Is(err, ErrDeadlock) || err != nil && ctx.Err() != nil
	if gaveUp && request.Stay {
		db.withdraw(request)
	}
	return reply, err
}

func (db *DB) awaitLock(
	ctx context.Context, request *leader.LockRequest, policy WaitPolicy, timeout time.Duration,
) (*leader.LockReply, error) {
	if policy != Block {
		timeout = commitGrace
	} else {
		request.Stay = true
		request.Patience = min(patience, cmp.Or(timeout, patience))
	}
	var began, moved time.Time
	var blockers []Owner
	for {
		reply, err := kv.CallLeader(ctx, db.node, request.Group, leader.Lock, request)
		if err != nil {
			return nil, err
		}
		request.Token = reply.Token
		switch {
		case reply.Deadlock:
			return nil, errWounded
		case !reply.Blocked:
			return reply, nil
		case policy != Block && len(reply.WaitsFor) > 0:
			return nil, ErrLockNotAvailable
		}
		if began.IsZero() {
			began = time.Now().Add(-request.Patience)
			moved = began
			defer db.setWait(request.Owner, nil)
		} else if !slices.Equal(blockers, reply.WaitsFor) {
			moved = time.Now()
		}
		blockers = reply.WaitsFor
		request.Patience = patience
		if timeout > 0 {
			request.Patience = min(patience, timeout-time.Since(began))
		}
		switch {
		case request.Patience <= 0 && policy != Block:
			return nil, ErrLockNotAvailable
		case request.Patience <= 0, request.Tentative && time.Since(moved) >= stalledAfter:
			return nil, ErrLockTimeout
		case request.Tentative:
			continue // it ends by itself, so nobody need give way to it
		}
		if err := db.breakDeadlock(ctx, request, reply); err != nil {
			return nil, err
		}
	}
}

// withdraw gives up a request's place in the queue. If the message is lost,
// the lock may be granted and is then just held.
func (db *DB) withdraw(request *leader.LockRequest) {
	ctx, cancel := context.WithTimeout(db.ctx, releaseWithin)
	defer cancel()
	empty := &leader.LockRequest{Ref: request.Ref, Owner: request.Owner, Age: request.Age}
	_, _ = kv.CallLeader(ctx, db.node, request.Group, leader.Lock, empty)
}
