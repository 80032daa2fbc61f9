package txn

import (
	"context"
	"errors"

	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// A History asks for the committed changes to a span between two timestamps.
type History = storage.History

// A Change is one version of a key.
type Change = storage.Change

// NextChanges returns the next changes, by key and then newest first, and none at the
// end. It narrows h as it goes. It takes no locks and sees none of the transaction's
// own writes, and keeps the versions from h.Since on from being collected.
func (t *Txn) NextChanges(ctx context.Context, h *History) (changes []Change, err error) {
	if t.err != nil {
		return nil, t.err
	}
	t.pin()
	t.FixSnapshot()
	t.db.mu.Lock()
	t.db.mu.snapshots[t] = min(t.db.mu.snapshots[t], h.Since)
	t.db.mu.Unlock()
	for err == nil && len(changes) == 0 && !h.Span.Empty() && h.Since < h.Until {
		if err = context.Cause(ctx); err == nil {
			changes, err = t.db.node.History(ctx, h)
		}
	}
	return changes, t.failAt(h.Since, err)
}

// SchemaAt returns the schema of a moment that is not in the future, right in every key.
func (t *Txn) SchemaAt(ctx context.Context, ts truetime.Timestamp) (*Schema, error) {
	schema, err := t.db.mirror.At(ctx, ts, [][]string{{"*"}})
	return schema, t.failAt(ts, err)
}

// failAt is fail for a read that is not at the snapshot.
func (t *Txn) failAt(ts truetime.Timestamp, err error) error {
	err = t.fail(err)
	if old, ok := errors.AsType[*TooOldError](err); ok {
		old.Timestamp = ts
	}
	return err
}

// Universe returns the id of the universe.
func (db *DB) Universe() string { return db.node.Universe }
