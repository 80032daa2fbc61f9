package txn

import (
	"context"
	"iter"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

const todo = "placeholder"

// DB is a node's way into the universe. It is safe for concurrent use.
type DB struct{}

// Begin starts a transaction. It does no I/O.
func (db *DB) Begin(opts Options) *Txn { panic(todo) }

// Run runs fn in a locking transaction, with BeginStatement and BeginWrites done, and commits it, retrying as needed.
func (db *DB) Run(ctx context.Context, fn func(*Txn) error) error { panic(todo) }

// Reserve takes n numbers from a universe-wide counter that starts at zero, outside any transaction, and returns the first.
func (db *DB) Reserve(ctx context.Context, counter string, n uint64) (uint64, error) { panic(todo) }

// UniqueID returns a positive number that no node returns twice, rising on each node.
func (db *DB) UniqueID(ctx context.Context) (int64, error) { panic(todo) }

// Clock returns the node's TrueTime.
func (db *DB) Clock() *truetime.Clock { panic(todo) }

// Node returns this node's id.
func (db *DB) Node() uint32 { panic(todo) }

// Groups returns the groups that hold spans, in key order and each once.
func (db *DB) Groups(ctx context.Context, spans []keys.Span) ([]uint32, error) { panic(todo) }

// Txn is a transaction.
type Txn struct {
	// Options may change until the first BeginStatement; LockTimeout at any time.
	Options
}

// BeginStatement picks the statement's snapshot, and returns the schema that goes with it.
// Call it for each top-level statement that needs either, not for nested ones.
func (t *Txn) BeginStatement(ctx context.Context) (*Schema, error) { panic(todo) }

// Schema returns the statement's schema with the transaction's own changes so far.
// The pointer stays the same as long as the content does, across transactions too.
func (t *Txn) Schema() *Schema { panic(todo) }

// Use declares that the transaction depends on these schema keys. A key that ends in "*" stands for all with that prefix.
func (t *Txn) Use(ctx context.Context, schemaKeys []string) error { panic(todo) }

// PutSchema sets a schema key. BeginWrites must have been called.
func (t *Txn) PutSchema(key string, value []byte) error { panic(todo) }

// DeleteSchema removes a schema key.
func (t *Txn) DeleteSchema(key string) error { panic(todo) }

// BeginWrites switches to locking. It is cheap to repeat, and may be called in the middle of a statement.
func (t *Txn) BeginWrites(ctx context.Context) error { panic(todo) }

// Seq returns the present point in the transaction's writes, for Access.AsOf.
func (t *Txn) Seq() Seq { panic(todo) }

// Get reads one key. A present value is never nil.
func (t *Txn) Get(ctx context.Context, family keys.Family, key []byte, how Access) ([]byte, error) {
	panic(todo)
}

// Scan starts a read. The scanner holds nothing, so it needs no closing.
func (t *Txn) Scan(read Read) *Scanner { panic(todo) }

// A Scanner returns the rows of a Read in batches.
type Scanner struct{}

// Next returns the next rows in order, and none at the end.
func (s *Scanner) Next(ctx context.Context) ([]Row, error) { panic(todo) }

// LockRow locks a row that a scan returned. It returns false if SkipLocked says to leave the row out.
func (t *Txn) LockRow(ctx context.Context, family keys.Family, key []byte, how Access) (bool, error) {
	panic(todo)
}

// LockSpan locks a span at any isolation level. Shared keeps writers out, and no lock keeps snapshots out.
func (t *Txn) LockSpan(ctx context.Context, family keys.Family, span keys.Span, how Access) error {
	panic(todo)
}

// Insert writes a key that must not exist. The *DuplicateKeyError may come from
// this call, a later write, Flush or Commit.
func (t *Txn) Insert(ctx context.Context, family keys.Family, key, value []byte) error { panic(todo) }

// Put writes a key whether it exists or not. Changed names the columns that differ from the old value.
func (t *Txn) Put(ctx context.Context, family keys.Family, key, value []byte, changed Columns) error {
	panic(todo)
}

// Delete removes a key.
func (t *Txn) Delete(ctx context.Context, family keys.Family, key []byte) error { panic(todo) }

// Wrote reports whether the transaction wrote or deleted key after since.
func (t *Txn) Wrote(family keys.Family, key []byte, since Seq) (bool, error) { panic(todo) }

// CreateFamily says that this transaction made the family, so that it needs no locks and no remote reads.
func (t *Txn) CreateFamily(family keys.Family) { panic(todo) }

// DropFamily has the family's data collected once the retention period has passed after the commit.
func (t *Txn) DropFamily(ctx context.Context, database uint32, family keys.Family) error { panic(todo) }

// SetRetention sets how long a database keeps old versions.
func (t *Txn) SetRetention(ctx context.Context, database uint32, period time.Duration) error {
	panic(todo)
}

// Flush locks every key written so far and checks that inserted keys are new.
func (t *Txn) Flush(ctx context.Context) error { panic(todo) }

// A Savepoint is a point in a transaction's writes. Taking one is free.
type Savepoint struct{}

// Savepoint marks the present point.
func (t *Txn) Savepoint() Savepoint { panic(todo) }

// RollbackTo undoes the writes made after sp, those to the schema too.
func (t *Txn) RollbackTo(sp Savepoint) error { panic(todo) }

// Commit ends the transaction. It returns the commit timestamp, or zero if nothing was written.
func (t *Txn) Commit(ctx context.Context) (truetime.Timestamp, error) { panic(todo) }

// Rollback ends the transaction, unless it has ended.
func (t *Txn) Rollback() { panic(todo) }

// Restart empties the transaction for a new attempt, which keeps its age and locks from its first read if it had begun to write.
func (t *Txn) Restart() { panic(todo) }

// ReadTimestamp returns the timestamp of the last snapshot, or zero.
func (t *Txn) ReadTimestamp() truetime.Timestamp { panic(todo) }

// StartedAt returns the transaction's age in wound-wait, for Options.Age.
func (t *Txn) StartedAt() truetime.Timestamp { panic(todo) }

// Schema is an immutable version of the catalog.
type Schema struct{}

// Get returns the value of key, or nil.
func (s *Schema) Get(key string) []byte { panic(todo) }

// All yields the entries whose keys begin with prefix, in order.
func (s *Schema) All(prefix string) iter.Seq2[string, []byte] { panic(todo) }

// Diff yields each key whose value differs from old's, with its value in s, or nil if it is gone. Old may be nil.
func (s *Schema) Diff(old *Schema) iter.Seq2[string, []byte] { panic(todo) }

// Committed reports whether s is free of any transaction's own changes.
func (s *Schema) Committed() bool { panic(todo) }

// Advisory holds one connection's advisory locks, which hold across the universe. Locks stack, as in PostgreSQL.
type Advisory struct{}

// NewAdvisory returns an empty set of advisory locks. It does no I/O.
func (db *DB) NewAdvisory() *Advisory { panic(todo) }

// Lock takes a lock, Shared or Exclusive, with Block or NoWait. A local one lasts until EndTransaction.
// It fails with ErrLockNotAvailable, ErrLockTimeout, or ErrDeadlock.
func (a *Advisory) Lock(ctx context.Context, name string, how Access, local bool, timeout time.Duration) error {
	panic(todo)
}

// Unlock gives up one hold of a lock that is not local, and reports whether there was one.
func (a *Advisory) Unlock(name string, mode LockMode) bool { panic(todo) }

// UnlockAll gives up every lock that is not local.
func (a *Advisory) UnlockAll() { panic(todo) }

// EndTransaction gives up the local locks.
func (a *Advisory) EndTransaction() { panic(todo) }

// Close gives up everything.
func (a *Advisory) Close() { panic(todo) }
