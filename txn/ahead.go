package txn

import (
	"context"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

const (
	// maxAhead bounds a transaction's tentative requests. One that reads so much is a report, and not about to write.
	maxAhead = 64
	// aheadWithin bounds the wait for a tentative lock in a queue that is moving.
	aheadWithin = 5 * time.Second
)

var lockedAhead = probe.New("lock taken ahead of a write")

// locksAhead is what a transaction has locked for writes that it has yet to make.
type locksAhead struct {
	requests int
	// over is set once tentative locks have proved useless to this attempt.
	over bool
	// families are those read under ExpectWrite since the last call of TakeExpected.
	families []keys.Family
}

// TakeExpected returns the families that have been read under ExpectWrite since the last call.
func (t *Txn) TakeExpected() []keys.Family {
	families := t.ahead.families
	t.ahead.families = nil
	return families
}

// Contended returns the families in which a changed row or a deadlock has aborted the transaction.
func (t *Txn) Contended() []keys.Family { return t.contended }

func (t *Txn) noteContended(family keys.Family) {
	if !slices.Contains(t.contended, family) {
		t.contended = append(t.contended, family)
	}
}

// HasWritten reports whether the transaction may have written to a family.
func (t *Txn) HasWritten(family keys.Family) bool { return t.writes.Touches(family) }

// locksAhead reports whether a read of the snapshot first takes a tentative lock.
func (t *Txn) locksAhead() bool {
	wanted := (t.ExpectWrite != nil || t.LockAhead) && !t.locking && t.Remembers()
	return wanted && !t.ahead.over && t.db.upgraded()
}

// expecting returns the lock for a read, which is exclusive if a write is expected to follow.
func (t *Txn) expecting(family keys.Family, how Access) Access {
	if t.ExpectWrite == nil || how.Lock != Default || how.Current || !t.ExpectWrite(family) {
		return how
	}
	if !slices.Contains(t.ahead.families, family) {
		t.ahead.families = append(t.ahead.families, family)
	}
	// Like FOR NO KEY UPDATE, it lets foreign keys be checked meanwhile.
	how.Lock, how.Columns = Exclusive, ^KeyColumns
	return how
}

// lockAhead takes a tentative lock for the next page of a read, and moves the snapshot past the writer that it
// waited for. The page is then read from the snapshot like any other, so a lock that is refused or lost harms nothing.
func (t *Txn) lockAhead(ctx context.Context, read *Read) error {
	how := t.expecting(read.Family, read.Access)
	if how.Lock == Default && !t.LockAhead {
		return nil
	}
	lockedAhead.Hit()
	id, inside, _, err := t.db.node.Partition(ctx, read.Spans, read.Reverse)
	if err != nil {
		return err
	}
	claim := t.claim(read.Family, inside, how)
	claim.Check = leader.Unchanged
	request := &leader.LockRequest{Claims: []leader.Claim{claim}, Since: t.snapshot, Tentative: true}
	if read.Limit > 0 {
		request.Read = &leader.Read{Reverse: read.Reverse, Limit: read.Limit} // to lock no further than the scan goes
	}
	p := t.address(id, request)
	reply, err := t.db.lock(ctx, request, Block, aheadWithin)
	p.Token = request.Token
	t.ahead.requests++
	t.ahead.over = err != nil || t.ahead.requests >= maxAhead
	switch {
	case rpc.Is(err, rpc.Aborted):
		p.Token = 0
	case err == nil && reply.Failed != leader.NoCheck:
		moved, err := t.advance(ctx)
		t.ahead.over = t.ahead.over || !moved
		return t.fail(err)
	}
	return context.Cause(ctx)
}
