package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// takeSnapshot picks a timestamp, and moves to the schema of that time.
func (t *Txn) takeSnapshot(ctx context.Context) error {
	clock := t.db.node.Clock
	now, err := clock.Bounded(ctx)
	if err != nil {
		return err
	}
	if t.Age == 0 {
		t.Age = now.Latest
	}
	ts := t.chooseTimestamp(now.Latest)
	if ts > now.Latest {
		if err := clock.WaitAfter(ctx, ts); err != nil {
			return err
		}
	}
	t.snapshot, t.readAt = ts, ts
	if t.Isolation == ReadCommitted && !t.locking {
		t.uses = nil // nothing rests on what earlier statements saw
	}
	current, err := t.db.mirror.At(ctx, ts, nil)
	if err != nil {
		return err
	}
	return t.rebase(current)
}

func (t *Txn) chooseTimestamp(latest truetime.Timestamp) truetime.Timestamp {
	switch s := t.Staleness; s.Mode {
	case ExactStaleness:
		return latest.Add(-s.Age)
	case ReadTimestamp:
		return s.Timestamp
	case MaxStaleness:
		return max(latest.Add(-s.Age), t.db.freshest(latest))
	case MinReadTimestamp:
		return max(s.Timestamp, t.db.freshest(latest))
	}
	return latest
}

// freshest is the latest timestamp at which this node's own replicas can all read without a message.
func (db *DB) freshest(latest truetime.Timestamp) truetime.Timestamp {
	for _, r := range db.node.Store.Replicas() {
		if r.Group() != kv.MetaGroup && len(r.State().Spans) > 0 {
			latest = min(latest, r.SafeTime())
		}
	}
	return latest
}

// pin keeps the snapshot's versions from being collected until the attempt ends.
func (t *Txn) pin() {
	if !t.pinned {
		t.pinned = true
		t.db.mu.Lock()
		defer t.db.mu.Unlock()
		t.db.mu.snapshots[t] = t.snapshot
	}
}

func (t *Txn) unpin() {
	if t.pinned {
		t.pinned = false
		t.db.mu.Lock()
		defer t.db.mu.Unlock()
		delete(t.db.mu.snapshots, t)
	}
}

func (db *DB) oldestRead() truetime.Timestamp {
	oldest := db.node.Clock.Now().Earliest
	db.mu.Lock()
	defer db.mu.Unlock()
	for _, ts := range db.mu.snapshots {
		oldest = min(oldest, ts)
	}
	return oldest
}

// maxRemembered bounds the spans remembered for one family. Beyond it they give way to their hull.
const maxRemembered = 8192

// A readSet is what a serializable transaction read before its first write.
type readSet struct {
	claims []leader.Claim
	// incomplete says that some reads were not remembered.
	incomplete bool
}

func (t *Txn) remember(family keys.Family, spans []keys.Span, how Access) {
	if t.OneStatement || t.Staleness.Mode != Strong {
		t.reads.incomplete = true
		return
	}
	i := 0
	for i < len(t.reads.claims) && t.reads.claims[i].Family != family {
		i++
	}
	if i == len(t.reads.claims) {
		t.reads.claims = append(t.reads.claims, leader.Claim{Family: family, Columns: how.columns(), Check: leader.Unchanged})
	}
	c := &t.reads.claims[i]
	c.Columns = uint64(Columns(c.Columns).union(Columns(how.columns())))
	if c.Spans = append(c.Spans, spans...); len(c.Spans) > maxRemembered {
		if c.Spans = keys.Merge(c.Spans); len(c.Spans) > maxRemembered/2 {
			c.Spans = []keys.Span{keys.Hull(c.Spans)}
		}
	}
}

// lockReads locks what was read from the snapshot, and checks that it is still so.
// The transaction is then just where it would be had it locked all along.
func (t *Txn) lockReads(ctx context.Context) error {
	claims := t.reads.claims
	for i := range claims {
		claims[i].Spans = keys.Merge(claims[i].Spans)
	}
	changed := t.reads.incomplete
	if !changed {
		failed, err := t.acquire(ctx, claims, Block)
		if err != nil {
			return err
		}
		changed = failed != nil
	}
	if changed {
		t.locking = true
		return t.retry("rows that it read changed before its first write")
	}
	t.reads = readSet{}
	return nil
}
