package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/buffer"
)

// A Snapshot is what a transaction sees of families that it has neither written nor
// needs to lock. Unlike the transaction it is safe for concurrent use, here or on another node.
type Snapshot struct {
	db *DB
	at truetime.Timestamp
}

// readsSnapshot reports whether a read takes no locks, and can meet none of the transaction's own writes.
func (t *Txn) readsSnapshot(read *Read) bool {
	return t.err == nil && t.takesNoLock(read.Access) && !t.writes.Touches(read.Family) && t.creation(read.Family) == nil
}

// CanShare reports whether Share would allow a read.
func (t *Txn) CanShare(read Read) bool { return t.readsSnapshot(&read) }

// Snapshot returns the statement's snapshot. Whatever is read through it must first be given to Share.
func (t *Txn) Snapshot() Snapshot { return Snapshot{t.db, t.snapshot} }

// Share takes all of a read, which CanShare allows, as having been done by the transaction itself.
func (t *Txn) Share(read Read) {
	if t.pin(); t.Isolation == Serializable {
		t.remember(read.Family, read.Spans, read.Access)
	}
}

// Remembers reports whether what the transaction reads now will be locked if it goes on to write.
func (t *Txn) Remembers() bool {
	return t.Isolation == Serializable && !t.OneStatement && t.Staleness.Mode == Strong
}

// Reader returns a transaction, for one goroutine, that can only read the snapshot and need not be ended.
func (s Snapshot) Reader() *Txn {
	options := Options{Isolation: RepeatableRead, Staleness: Staleness{Mode: ReadTimestamp, Timestamp: s.at}}
	// The transaction that shared the snapshot has pinned it.
	return &Txn{Options: options, db: s.db, attempt: attempt{snapshot: s.at, pinned: true, writes: buffer.New(s.db.scratch)}}
}

// Timestamp returns the time that the snapshot is of.
func (s Snapshot) Timestamp() truetime.Timestamp { return s.at }

// Unchanged reports whether this node's own replicas show that a span is as it was at an earlier time.
func (s Snapshot) Unchanged(ctx context.Context, family keys.Family, span keys.Span, since truetime.Timestamp) bool {
	return s.db.node.Quiet(ctx, storage.History{Family: family, Span: span, Since: since, Until: s.at})
}

// A Site is a span within one group.
type Site = kv.Site

// Sites returns, in order, the parts of some ascending spans that each group holds, or none if they are too many.
func (s Snapshot) Sites(ctx context.Context, spans []keys.Span) ([]Site, error) {
	return s.db.node.Sites(ctx, spans, s.at)
}

// A Division asks for a span to be cut into pieces.
type Division = storage.Division

// Divide returns the keys at which to cut a span of a group.
func (s Snapshot) Divide(ctx context.Context, group uint32, division Division) ([][]byte, error) {
	return s.db.node.Divide(ctx, group, division)
}

// Run has a replica of a group run a fragment of a query over the snapshot, and returns its result.
func (s Snapshot) Run(ctx context.Context, group uint32, fragment []byte) ([]byte, error) {
	return s.db.node.RunFragment(ctx, group, s.at, fragment)
}

// RunFragments says what this node does with the fragments that Run sends it. One may be run twice.
func (db *DB) RunFragments(run func(ctx context.Context, reader *Txn, fragment []byte) ([]byte, error)) {
	db.node.SetRunner(func(ctx context.Context, at truetime.Timestamp, fragment []byte) ([]byte, error) {
		return run(ctx, Snapshot{db, at}.Reader(), fragment)
	})
}

// Alone reports whether this is the only node of its universe.
func (db *DB) Alone() bool { return db.node.Alone() }

// Holds reports whether this node has replicas of all of a span, as far as it knows without asking.
func (db *DB) Holds(span keys.Span) bool { return db.node.Holds(span) }

// A TempFile holds what a query cannot keep in memory.
type TempFile = kv.TempFile

// TempFile returns an empty file, which is gone once it is closed.
func (db *DB) TempFile() (TempFile, error) { return db.node.Disk.TempFile() }
