package txn

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/txn/internal/leader"
	"github.com/meridian-sql/meridian/txn/internal/schema"
)

var unlocked = probe.New("locks freed at a savepoint")

// A Savepoint is a point in a transaction's writes. Taking one is free. The zero value is the transaction's start.
type Savepoint struct {
	seq   Seq
	edits int
	uses  schema.Uses

	// The rest is for Unlock. With unflushed, some earlier writes had yet to be locked.
	subtransactions, flushes uint32
	unflushed                bool
}

// Savepoint marks the present point.
func (t *Txn) Savepoint() Savepoint {
	return Savepoint{seq: t.Seq(), edits: len(t.edits.entries), uses: t.uses}
}

// Subtransaction is a Savepoint that can also be given to Unlock.
func (t *Txn) Subtransaction() Savepoint {
	t.subtransactions++
	sp := t.Savepoint()
	sp.subtransactions, sp.flushes = t.subtransactions, t.flushes
	sp.unflushed = len(t.pending) > 0 || len(t.createdClaims()) > 0
	return sp
}

// mark is what leaders know the present subtransaction by. They keep the locks of mark zero to the end.
func (t *Txn) mark() uint32 { return t.subtransactions + 1 }

// RollbackTo undoes the writes made after sp, those to the schema too. Locks are kept.
func (t *Txn) RollbackTo(sp Savepoint) error {
	if t.err != nil {
		return t.err
	}
	for n := len(t.pending); n > 0 && t.pending[n-1].seq > sp.seq; n-- {
		t.pending = t.pending[:n-1]
	}
	t.edits.truncate(sp.edits)
	t.narrowFence()
	if t.Isolation == ReadCommitted {
		t.setUses(slices.Clip(sp.uses)) // only writes rest on the schema
	}
	if err := t.writes.RollbackTo(sp.seq); err != nil {
		return t.abort(err)
	}
	return nil
}

// Unlock frees the locks taken since a Subtransaction, whose writes must have been undone.
// A serializable transaction keeps them, because its client may act on what it read there.
func (t *Txn) Unlock(sp Savepoint) error {
	if t.err != nil || t.Isolation == Serializable || sp.unflushed && sp.flushes != t.flushes {
		return t.err
	}
	t.subtransactions++
	t.recent = nil
	// A cancelled statement must free its locks too.
	ctx, cancel := context.WithTimeout(t.db.ctx, outcomeWithin)
	defer cancel()
	for _, p := range t.participants {
		if p.mark <= sp.subtransactions || p.Token == 0 {
			continue
		}
		// A request that is lost does no harm if it arrives late, since any later one has a greater mark.
		request := &leader.LockRequest{RollbackTo: sp.subtransactions + 1}
		t.address(p.Group, request)
		p.mark = sp.subtransactions
		unlocked.Hit()
		if _, err := t.db.lock(ctx, request, NoWait, 0); err != nil {
			return t.retry("its locks could not be reached")
		}
	}
	return nil
}
