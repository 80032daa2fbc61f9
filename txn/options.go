package txn

import (
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/buffer"
)

// Limits on what one write may hold.
const (
	MaxKeyLen   = 8 << 10
	MaxValueLen = 128 << 20
)

// Isolation is a transaction's isolation level.
type Isolation uint8

// Serializable is external consistency. The other two behave as in PostgreSQL.
const (
	Serializable Isolation = iota
	RepeatableRead
	ReadCommitted
)

// StalenessMode says how the timestamp of a snapshot is chosen.
type StalenessMode uint8

// The modes of spanner.read_only_staleness.
const (
	Strong           StalenessMode = iota
	ExactStaleness                 // Age ago
	MaxStaleness                   // at most Age ago
	ReadTimestamp                  // at Timestamp
	MinReadTimestamp               // at Timestamp or later
)

// Staleness chooses the timestamp of a read-only transaction.
type Staleness struct {
	Mode      StalenessMode
	Age       time.Duration
	Timestamp truetime.Timestamp
}

// Options configure a transaction. The zero value is the default.
type Options struct {
	Isolation Isolation
	// Staleness other than Strong makes the transaction read-only.
	Staleness Staleness
	// Eager gives the paper's rules: locks from the first read, and wounds at once.
	// Leave it off for a transaction that is known to be read-only.
	Eager bool
	// LockFirst locks from the first read.
	LockFirst bool
	// LockAhead locks from the first read too, but tentatively: see Txn.ExpectWrite.
	LockAhead bool
	// Interactive marks a client's transaction. Its statements may be told to restart when the schema
	// changes, and a schema change waits for it once it writes, or from the start with MayWrite.
	Interactive, MayWrite bool
	// Yielding makes AwaitUsers let new transactions by while it waits for a long one.
	Yielding bool
	// Age, from Txn.StartedAt, lets a client's retry keep its place in wound-wait.
	Age truetime.Timestamp
	// OneStatement promises that the transaction ends with its first statement,
	// so its reads need not be remembered unless that statement writes.
	OneStatement bool
	// LockTimeout bounds each wait for a lock. Zero waits for ever.
	LockTimeout time.Duration
	// Advisory, the connection's advisory locks, lets a deadlock that runs through them be found.
	Advisory *Advisory
}

// LockMode is the strength of a lock.
type LockMode uint8

// Exclusive conflicts with every other Exclusive lock on the key, and with a
// Shared lock whose columns overlap its own.
const (
	// Default is a plain read: Shared once the transaction has begun to write.
	Default LockMode = iota
	Shared
	Exclusive
)

// WaitPolicy says what to do about a lock that another transaction holds.
type WaitPolicy uint8

// The policies of SQL's locking clause.
const (
	Block WaitPolicy = iota
	NoWait
	SkipLocked
)

// Columns is a set of a row's columns: those read, for a shared lock, or those
// changed, for an exclusive one. Zero is all of them. Distinct columns may share a
// bit, which costs only a needless conflict.
type Columns uint64

// KeyColumns stands for the row's unique keys and its existence. Every shared lock has
// it, so that alone it is FOR KEY SHARE. Insert and Delete change all columns.
const KeyColumns Columns = 1

// Column returns the set of the one column with this id.
func Column(id int) Columns { return 2 << (id % 63) }

// Seq numbers a transaction's own writes. Zero means "all so far".
type Seq = buffer.Seq

// Access says how a read locks, and which of the transaction's own writes it sees.
type Access struct {
	Lock    LockMode
	Wait    WaitPolicy
	Columns Columns
	// Current locks, and reads the newest committed data, at every isolation level.
	Current bool
	// Intent marks the lock of a locking clause, under which nothing is written without locking again.
	// Probe waits for those who are writing the rows, but not for such locks, and keeps no lock itself.
	Intent, Probe bool
	// Unmoved fails a Current read if one of its rows has moved to another key since the snapshot.
	Unmoved bool
	// AsOf hides the transaction's writes made after Txn.Seq returned it.
	AsOf Seq
}

// SharesKey reports whether the lock is that of FOR KEY SHARE.
func (a Access) SharesKey() bool { return a.Lock == Shared && a.Columns == KeyColumns }

// A Read is a scan of one family.
type Read struct {
	Access
	Family keys.Family
	// Spans are ascending and disjoint, also for a reverse scan. Many points make a batched lookup.
	Spans   []keys.Span
	Reverse bool
	// Limit is how many rows the caller expects to need, or zero. It sizes the
	// first batch and narrows the locks, and the scan can go on beyond it.
	Limit int

	next *prefetch
}

// A Row is a key and its value.
type Row = storage.Row
