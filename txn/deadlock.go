package txn

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// An Owner is a vertex in the graph of who waits for whom: a connection, or else a transaction.
type Owner = group.TxnID

// probeMethod asks a node what one of its owners waits for.
const probeMethod rpc.Method[Owner, wait] = "probe"

// A wait is an owner's edges in the graph.
type wait struct {
	Age  truetime.Timestamp
	For  []Owner
	Kind waitKind `cbor:",omitempty"`
	// Advisory says that the lock is an advisory one.
	Advisory bool `cbor:",omitempty"`
}

// A waitKind says how a wait can be ended if it is on a cycle.
type waitKind uint8

const (
	// forHolders is a wait for a lock that others hold. The youngest on a cycle of these gives way.
	forHolders waitKind = iota
	// forTurn is a wait behind others who are waiting too. On a cycle it goes ahead of them.
	forTurn
	// forUsers is a schema change's wait for open transactions. It does not wait for those who wait for it.
	forUsers
)

func (db *DB) handleProbe(_ context.Context, owner *Owner) (*wait, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	return cmp.Or(db.mu.waits[*owner], &wait{}), nil
}

func (db *DB) setWait(owner Owner, w *wait) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if w == nil {
		delete(db.mu.waits, owner)
	} else {
		db.mu.waits[owner] = w
	}
}

// breakDeadlock publishes the wait of a blocked request, and looks for a cycle that is this request's to break.
func (db *DB) breakDeadlock(ctx context.Context, request *leader.LockRequest, reply *leader.LockReply) error {
	self := request.Owner
	mine := &wait{Age: request.Age, For: reply.WaitsFor, Advisory: request.Claims[0].Family == keys.AdvisoryFamily}
	if reply.Queued {
		mine.Kind = forTurn
	}
	db.setWait(self, mine)
	if reply.Queued {
		request.Jump = db.waitFor(ctx, self, mine.For, anyWait) != nil
		return nil
	}
	// Only the youngest on a cycle finds it this way. So a transaction is wounded
	// only when an older one could otherwise never go on.
	older := func(other Owner, theirs *wait) bool {
		order := cmp.Or(cmp.Compare(theirs.Age, mine.Age), cmp.Compare(other.Node, self.Node),
			cmp.Compare(other.Serial, self.Serial))
		return theirs.Kind == forHolders && order < 0
	}
	switch closing := db.waitFor(ctx, self, mine.For, older); {
	case closing == nil:
		return nil
	case closing.Advisory:
		// A replay keeps its advisory locks, so it would meet the same cycle.
		return ErrDeadlock
	}
	return errWounded
}

func anyWait(Owner, *wait) bool { return true }

// waitFor follows the waits that pass a test, from some owners on. It returns one that is for goal, or nil.
func (db *DB) waitFor(ctx context.Context, goal Owner, from []Owner, follow func(Owner, *wait) bool) *wait {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	seen := map[Owner]bool{}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		other := queue[0]
		if seen[other] {
			continue
		}
		seen[other] = true
		theirs, err := probeMethod.Call(ctx, db.node.Endpoint, other.Node, &other)
		if err != nil || !follow(other, theirs) {
			continue
		}
		if slices.Contains(theirs.For, goal) {
			return theirs
		}
		queue = append(queue, theirs.For...)
	}
	return nil
}
