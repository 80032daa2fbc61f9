package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// Blind writes of one key share their lock, and their commit timestamps put them in order. But timestamps
// are distinct only if one leader gives them out. If two groups gave the same one to two transactions,
// each replica would keep whichever write it applied last, and a mixture of the two could be left.
// So only a transaction that commits in a single group may keep a blind lock.

// maxBlind bounds the keys that a transaction locks blindly, since it must remember them.
const maxBlind = maxPending

var blindLockExcluded = probe.New("blind lock made exclusive")

type blindLocks struct {
	claims []leader.Claim
	keys   int
}

// mayLockBlindly reports whether a claim can be blind, and if so remembers it. A second attempt
// takes no blind locks: the first may have been aborted in a deadlock over making them exclusive.
func (t *Txn) mayLockBlindly(ctx context.Context, claim leader.Claim) bool {
	if t.LockFirst || len(t.participants) > 1 || t.blind.keys+len(claim.Spans) > maxBlind {
		return false
	}
	id, _, rest, err := t.db.node.Partition(ctx, claim.Spans, false)
	if err != nil || len(rest) > 0 || len(t.participants) == 1 && t.participants[0].Group != id {
		return false
	}
	t.blind.claims = append(t.blind.claims, claim)
	t.blind.keys += len(claim.Spans)
	return true
}

// excludeBlindWriters makes the blind locks exclusive, if the transaction has come to span groups.
func (t *Txn) excludeBlindWriters(ctx context.Context) error {
	if len(t.participants) < 2 || len(t.blind.claims) == 0 {
		return nil
	}
	blindLockExcluded.Hit()
	_, err := t.acquire(ctx, t.blind.claims, Block)
	return err
}
