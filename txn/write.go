package txn

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn/internal/buffer"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// maxPending is how many writes may wait for their locks.
const maxPending = 8192

// A pendingWrite is a buffered write whose key has yet to be locked.
type pendingWrite struct {
	family  keys.Family
	check   leader.Check
	blind   bool
	columns Columns
	key     []byte
	seq     Seq
}

func (w pendingWrite) compareClaim(v pendingWrite) int {
	order := cmp.Or(cmp.Compare(w.family, v.family), cmp.Compare(w.check, v.check), cmp.Compare(w.columns, v.columns))
	switch {
	case order != 0 || w.blind == v.blind:
		return order
	case w.blind:
		return 1
	}
	return -1
}

// present keeps an empty value from meaning a deletion.
func present(value []byte) []byte {
	if value == nil {
		return []byte{}
	}
	return value
}

// Insert writes a key that must not exist. The *DuplicateKeyError may come from
// this call, a later write, Flush or Commit.
func (t *Txn) Insert(ctx context.Context, family keys.Family, key, value []byte) error {
	if err := t.BeginWrites(ctx); err != nil {
		return err
	}
	before, value := t.Seq(), present(value)
	hidden, err := t.buffer(family, key, value)
	if err != nil {
		return err
	}
	if hidden.Value != nil {
		return cmp.Or[error](t.writes.RollbackTo(before), &DuplicateKeyError{family, key, bytes.Clone(value)})
	}
	w := pendingWrite{family: family, key: key}
	if hidden.Seq == 0 {
		w.check = leader.Absent
	}
	return t.await(ctx, w)
}

// Put writes a key whether it exists or not. Changed names the columns that differ from the old value.
// Under READ COMMITTED a value that rests on the old one needs LockRows, or a Current read, first.
func (t *Txn) Put(ctx context.Context, family keys.Family, key, value []byte, changed Columns) error {
	return t.overwrite(ctx, pendingWrite{family: family, key: key, columns: changed}, present(value))
}

// PutBlind is Put for a whole value that replaces the old one unseen. Such
// writes of one key need not wait for each other.
func (t *Txn) PutBlind(ctx context.Context, family keys.Family, key, value []byte) error {
	return t.overwrite(ctx, pendingWrite{family: family, key: key, blind: true}, present(value))
}

// Delete removes a key.
func (t *Txn) Delete(ctx context.Context, family keys.Family, key []byte) error {
	return t.overwrite(ctx, pendingWrite{family: family, key: key}, nil)
}

// Vacate is Delete for a row that goes on under another key. Those who wait
// for the row can then tell, by Access.Unmoved.
func (t *Txn) Vacate(ctx context.Context, family keys.Family, key []byte) error {
	if err := t.Delete(ctx, family, key); err != nil || t.creation(family) != nil {
		return err
	}
	return t.Delete(ctx, keys.MovedFamily, key)
}

func (t *Txn) overwrite(ctx context.Context, w pendingWrite, value []byte) error {
	if err := t.BeginWrites(ctx); err != nil {
		return err
	}
	hidden, err := t.buffer(w.family, w.key, value)
	if err != nil {
		return err
	}
	// Under REPEATABLE READ the new value may rest on a snapshot that no lock guarded.
	if t.Isolation == RepeatableRead && hidden.Seq == 0 && w.family >= keys.FirstUserFamily {
		w.check, w.blind = leader.Unchanged, false
	} else if t.recent.cover(w.family, w.key, Access{Columns: w.columns}) {
		return nil
	}
	return t.await(ctx, w)
}

func (t *Txn) buffer(family keys.Family, key, value []byte) (buffer.Version, error) {
	if t.err != nil {
		return buffer.Version{}, t.err
	}
	if len(key) > MaxKeyLen && family != keys.SpanMapFamily || len(value) > MaxValueLen {
		return buffer.Version{}, ErrTooLarge
	}
	hidden, err := t.writes.Put(family, key, value)
	if err != nil {
		return hidden, t.abort(err)
	}
	return hidden, nil
}

// await queues the last write for its lock.
func (t *Txn) await(ctx context.Context, w pendingWrite) error {
	if c := t.creation(w.family); c != nil {
		c.note(w.key)
		return nil
	}
	w.seq = t.Seq()
	if t.pending = append(t.pending, w); len(t.pending) < maxPending {
		return nil
	}
	return t.Flush(ctx)
}

// Wrote reports whether the transaction wrote or deleted key after since.
func (t *Txn) Wrote(family keys.Family, key []byte, since Seq) (bool, error) {
	own, err := t.writes.Get(family, key, t.Seq())
	return own.Seq > since, err
}

// Flush locks every key written so far and checks that inserted keys are new.
func (t *Txn) Flush(ctx context.Context) error {
	claims := t.createdClaims()
	if t.err != nil || len(t.pending)+len(claims) == 0 {
		return t.err
	}
	sorted := t.pending
	order := func(a, b pendingWrite) int {
		if c := a.compareClaim(b); c != 0 {
			return c
		}
		return bytes.Compare(a.key, b.key)
	}
	if !slices.IsSortedFunc(sorted, order) {
		sorted = slices.Clone(sorted) // RollbackTo needs them in the order written
		slices.SortFunc(sorted, order)
	}
	spans := make([]keys.Span, 0, len(sorted))
	var unchanged, overwritten []leader.Claim
	for from, to := 0, 0; from < len(sorted); from = to {
		first, start := sorted[from], len(spans)
		for ; to < len(sorted) && sorted[to].compareClaim(first) == 0; to++ {
			if to == from || !bytes.Equal(sorted[to].key, sorted[to-1].key) {
				spans = append(spans, keys.Point(sorted[to].key))
			}
		}
		claim := t.claim(first.family, slices.Clip(spans[start:]), Access{Lock: Exclusive, Columns: first.columns})
		claim.Check = first.check
		claim.Blind = first.blind && t.mayLockBlindly(ctx, claim)
		claims = append(claims, claim)
		if first.check == leader.Unchanged {
			overwritten = append(overwritten, claim)
		}
		if t.Isolation == RepeatableRead && first.check == leader.Absent {
			// The snapshot may still show a row that had the key, and the index entries that lead to it.
			claim.Check = leader.Unchanged
			unchanged = append(unchanged, claim)
		}
	}
	claims = append(claims, unchanged...) // a duplicate key takes precedence
	t.flushes++

	failed, err := t.acquire(ctx, claims, Block)
	switch {
	case err != nil:
		return err
	case failed == nil:
		t.pending = t.pending[:0]
		for i := range t.created {
			t.created[i].least = nil
		}
		return nil
	case failed.Failed == leader.Unchanged:
		return t.RowChanged()
	}
	// A new key may rest on a row that has changed since the snapshot, as when two transactions
	// move one row to the same key. The change is then the error, and a retry can get past it.
	changed, err := t.acquire(ctx, overwritten, Block)
	if err != nil {
		return err
	}
	if changed != nil {
		return t.RowChanged()
	}
	i := slices.IndexFunc(sorted, func(w pendingWrite) bool {
		return w.check == leader.Absent && w.family == failed.Family && bytes.Equal(w.key, failed.Key)
	})
	inserted, err := t.writes.Get(failed.Family, failed.Key, sorted[i].seq)
	return cmp.Or[error](err, &DuplicateKeyError{failed.Family, failed.Key, inserted.Value})
}

// RowChanged returns the error for a row that another transaction wrote after the snapshot.
func (t *Txn) RowChanged() error {
	switch {
	case t.Isolation == RepeatableRead:
		return t.abort(&RetryError{Reason: "concurrent update", Conflict: true})
	case t.SnapshotPerStatement():
		return ErrRestartStatement
	}
	t.locking = true
	return t.retry("a row changed before it could be locked")
}
