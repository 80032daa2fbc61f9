package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/truetime"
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
	current, err := t.db.mirror.At(ctx, ts, nil)
	if err != nil {
		return err
	}
	return t.rebase(current)
}

// SnapshotPerStatement reports whether each statement now gets a snapshot of its own.
func (t *Txn) SnapshotPerStatement() bool {
	return t.Isolation == ReadCommitted && t.Staleness.Mode == Strong || t.lockingReads()
}

// refresh gives a statement after the first its snapshot.
func (t *Txn) refresh(ctx context.Context) error {
	behind := t.behind
	t.behind = false
	switch {
	case t.SnapshotPerStatement():
		return t.takeSnapshot(ctx)
	case behind:
		_, err := t.advance(ctx)
		return err
	}
	return nil
}

// StatementSnapshot returns the timestamp that the running statement reads at, for ReadAt.
func (t *Txn) StatementSnapshot() truetime.Timestamp { return t.snapshot }

// ReadAt returns to the snapshot of a statement that others have interrupted, if each has its own.
func (t *Txn) ReadAt(ts truetime.Timestamp) {
	if t.SnapshotPerStatement() {
		t.snapshot = ts
	}
}

// CatchUp says that a lock was granted which the client uses to take turns. It will
// expect to see what the last holder did, so the next statement moves the snapshot up if it can.
func (t *Txn) CatchUp() { t.behind = true }

// Behind reports whether a new statement could find more than new rows: after
// CatchUp, or a newer schema under READ COMMITTED.
func (t *Txn) Behind() bool {
	return t.behind || t.Isolation == ReadCommitted && t.Staleness.Mode == Strong && t.db.mirror.Newest() != t.base
}

// FixSnapshot keeps the snapshot from being moved up, because its timestamp has been made known.
func (t *Txn) FixSnapshot() { t.reads.fixed = true }

var snapshotAdvanced = probe.New("snapshot moved up")

// maxRevisited bounds the spans that are read again to move a snapshot up.
const maxRevisited = 256

// advance moves the snapshot up to the present, if all that has been read so far would be the same there.
func (t *Txn) advance(ctx context.Context) (moved bool, err error) {
	unknown := t.reads.incomplete || t.Isolation != Serializable && t.pinned
	if unknown || t.reads.fixed || t.Staleness.Mode != Strong {
		return false, nil
	}
	now, err := t.db.node.Clock.Bounded(ctx)
	if err != nil {
		return false, err
	}
	ts := max(now.Latest, t.snapshot)
	current, err := t.db.mirror.At(ctx, ts, t.uses)
	if err != nil || t.uses.Meet(t.changedKeys(current).all) {
		return false, err
	}
	if same, err := t.readsStand(ctx, ts); !same {
		return false, err
	}
	snapshotAdvanced.Hit()
	t.snapshot, t.readAt = ts, ts
	return true, t.rebase(current)
}

// readsStand reports whether what was read from the snapshot is known to be unchanged up to ts.
func (t *Txn) readsStand(ctx context.Context, ts truetime.Timestamp) (bool, error) {
	budget := maxRevisited
	for _, claim := range t.reads.merged() {
		budget -= len(claim.Spans)
		if budget < 0 {
			return false, nil
		}
		for _, span := range claim.Spans {
			span.End = span.Limit()
			h := History{Family: claim.Family, Span: span, Since: t.snapshot, Until: ts, Net: true}
			for !h.Span.Empty() {
				changes, err := t.db.node.History(ctx, &h)
				if err != nil || len(changes) > 0 {
					return false, err
				}
			}
		}
	}
	return true, nil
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
