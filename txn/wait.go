package txn

import (
	"cmp"
	"context"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

const (
	// patience is how long a transaction waits for a lock between looks for a deadlock across groups.
	patience = 100 * time.Millisecond
	// commitGrace is how long even NoWait waits for holders that are committing. Their
	// clients may have been told already, and would expect the locks to be free.
	commitGrace = time.Second
)

// probeMethod asks a node what one of its transactions waits for.
const probeMethod rpc.Method[group.TxnID, wait] = "probe"

// A wait is a transaction's edges in the graph of who waits for whom.
type wait struct {
	Age truetime.Timestamp
	For []group.TxnID
}

func (db *DB) handleProbe(_ context.Context, owner *group.TxnID) (*wait, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	return cmp.Or(db.mu.waits[*owner], &wait{}), nil
}

func (db *DB) setWait(owner group.TxnID, w *wait) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if w == nil {
		delete(db.mu.waits, owner)
	} else {
		db.mu.waits[owner] = w
	}
}

// lock repeats a request until its locks are granted. It keeps the request's Token up to date.
func (db *DB) lock(ctx context.Context, request *leader.LockRequest, policy WaitPolicy, timeout time.Duration) (*leader.LockReply, error) {
	var deadline time.Time
	if policy != Block {
		timeout = commitGrace
	} else if request.Patience = patience; timeout > 0 {
		request.Patience = min(patience, timeout)
	}
	for {
		reply, err := kv.CallLeader(ctx, db.node, request.Group, leader.Lock, request)
		if err != nil {
			return nil, err
		}
		switch request.Token = reply.Token; {
		case reply.Deadlock:
			return nil, ErrDeadlock
		case !reply.Blocked:
			return reply, nil
		case policy != Block && len(reply.WaitsFor) > 0:
			return nil, ErrLockNotAvailable
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(timeout - request.Patience)
			defer db.setWait(request.Owner, nil)
		}
		if request.Patience = patience; timeout > 0 {
			request.Patience = min(patience, time.Until(deadline))
		}
		if request.Patience <= 0 && policy == Block {
			return nil, ErrLockTimeout
		} else if request.Patience <= 0 {
			return nil, ErrLockNotAvailable
		}
		mine := &wait{request.Age, reply.WaitsFor}
		if db.setWait(request.Owner, mine); db.youngestOnCycle(ctx, request.Owner, mine) {
			return nil, ErrDeadlock
		}
	}
}

// youngestOnCycle follows waits through older transactions only, and reports whether
// they lead back. Every cycle has a youngest, who alone finds it and gives way. So a
// transaction is wounded only when an older one could otherwise never go on.
func (db *DB) youngestOnCycle(ctx context.Context, self group.TxnID, mine *wait) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	seen := map[group.TxnID]bool{}
	for queue := append([]group.TxnID(nil), mine.For...); len(queue) > 0; queue = queue[1:] {
		other := queue[0]
		if other == self {
			return true
		}
		if seen[other] {
			continue
		}
		seen[other] = true
		theirs, err := probeMethod.Call(ctx, db.node.Endpoint, other.Node, &other)
		if err == nil && cmp.Or(cmp.Compare(theirs.Age, mine.Age), cmp.Compare(other.Node, self.Node), cmp.Compare(other.Serial, self.Serial)) < 0 {
			queue = append(queue, theirs.For...)
		}
	}
	return false
}
