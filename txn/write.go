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
	columns Columns
	key     []byte
	seq     Seq
}

func (w pendingWrite) compareClaim(v pendingWrite) int {
	return cmp.Or(cmp.Compare(w.family, v.family), cmp.Compare(w.check, v.check), cmp.Compare(w.columns, v.columns))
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
func (t *Txn) Put(ctx context.Context, family keys.Family, key, value []byte, changed Columns) error {
	return t.overwrite(ctx, family, key, present(value), changed)
}

// Delete removes a key.
func (t *Txn) Delete(ctx context.Context, family keys.Family, key []byte) error {
	return t.overwrite(ctx, family, key, nil, 0)
}

func (t *Txn) overwrite(ctx context.Context, family keys.Family, key, value []byte, changed Columns) error {
	if err := t.BeginWrites(ctx); err != nil {
		return err
	}
	hidden, err := t.buffer(family, key, value)
	if err != nil {
		return err
	}
	w := pendingWrite{family: family, key: key, columns: changed}
	// At the weaker levels the new value may rest on a snapshot that no lock guarded.
	if t.Isolation != Serializable && hidden.Seq == 0 && family >= keys.FirstUserFamily {
		w.check = leader.Unchanged
	} else if t.recent.cover(family, key, changed) {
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
	for from, to := 0, 0; from < len(sorted); from = to {
		first, start := sorted[from], len(spans)
		for ; to < len(sorted) && sorted[to].compareClaim(first) == 0; to++ {
			if to == from || !bytes.Equal(sorted[to].key, sorted[to-1].key) {
				spans = append(spans, keys.Point(sorted[to].key))
			}
		}
		claim := t.claim(first.family, slices.Clip(spans[start:]), Access{Lock: Exclusive, Columns: first.columns})
		claim.Check = first.check
		// Whatever the transaction read, it holds a lock on already.
		claim.Blind = first.check == leader.NoCheck && first.columns == 0 && first.family >= keys.FirstUserFamily
		claims = append(claims, claim)
	}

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
		return t.rowChanged()
	}
	i := slices.IndexFunc(sorted, func(w pendingWrite) bool {
		return w.check == leader.Absent && w.family == failed.Family && bytes.Equal(w.key, failed.Key)
	})
	inserted, err := t.writes.Get(failed.Family, failed.Key, sorted[i].seq)
	return cmp.Or[error](err, &DuplicateKeyError{failed.Family, failed.Key, inserted.Value})
}

// rowChanged is the error for a row that another transaction wrote after the snapshot.
func (t *Txn) rowChanged() error {
	if t.Isolation == RepeatableRead {
		return t.abort(&RetryError{Reason: "concurrent update", Conflict: true})
	}
	return ErrRestartStatement
}
