package leader

import (
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// The methods that leaders serve.
const (
	// Lock takes locks, and then checks or reads what they cover.
	Lock rpc.Method[LockRequest, LockReply] = "lock"
	// Release ends a transaction that will not commit here.
	Release rpc.Method[Ref, ReleaseReply] = "release"
	// Stage replicates one piece of a large transaction, or of a span that is moving in.
	Stage rpc.Method[StageRequest, rpc.None] = "stage"
	// Prepare replicates a transaction's locks and writes.
	Prepare rpc.Method[PrepareRequest, Outcome] = "prepare"
	// Commit decides a transaction, and answers after commit wait. Repeated, it gives the same answer.
	Commit rpc.Method[CommitRequest, Outcome] = "commit"
	// Export reads every version in spans that are moving out.
	Export rpc.Method[ExportRequest, ExportReply] = "export"
	// HandOver passes a group's leadership on.
	HandOver rpc.Method[HandOverRequest, rpc.None] = "hand-over"
	// Locks lists the locks of every group that a node leads.
	Locks rpc.Method[rpc.None, []LockStatus] = "locks"

	// decide tells a participant of a commit.
	decide rpc.Method[decideRequest, rpc.None] = "decide"
	// resolve makes a coordinator abort a transaction unless it has committed.
	resolve rpc.Method[Ref, Outcome] = "resolve"
)

// Alive is served by a transaction's own node. It returns those of the transactions that are still open.
const Alive rpc.Method[[]group.TxnID, []group.TxnID] = "alive"

// A Ref names a transaction's holder in a group. Token is zero until the first reply.
type Ref struct {
	Group uint32
	Txn   group.TxnID
	Token uint64
}

// A Check is something that must be true of a Claim's keys once they are locked.
type Check uint8

// The checks.
const (
	NoCheck Check = iota
	// Absent is for points that must have no row.
	Absent
	// Unchanged is for spans that must have no version after LockRequest.Since.
	Unchanged
)

// A Claim asks for the same lock on several spans of a family.
type Claim struct {
	Family keys.Family
	// Spans are ascending and disjoint.
	Spans     []keys.Span
	Exclusive bool   `cbor:",omitempty"`
	Blind     bool   `cbor:",omitempty"`
	Columns   uint64 `cbor:",omitempty"`
	Check     Check  `cbor:",omitempty"`
	// Intent and Probe are as in locks.Request. A leader of version 1 takes an ordinary lock.
	Intent bool `cbor:",omitempty"`
	Probe  bool `cbor:",omitempty"`
	// Hull takes one lock from the first span to the last, to save memory.
	Hull bool `cbor:",omitempty"`
}

// LockRequest is the request of Lock.
type LockRequest struct {
	Ref
	Owner group.TxnID
	Age   truetime.Timestamp
	Eager bool `cbor:",omitempty"`
	// Patience is how long to wait for one lock before answering Blocked.
	Patience time.Duration
	// Stay, Jump, Tentative and Mark are as in locks.Request. A leader of version 1 ignores them.
	Stay      bool   `cbor:",omitempty"`
	Jump      bool   `cbor:",omitempty"`
	Tentative bool   `cbor:",omitempty"`
	Mark      uint32 `cbor:",omitempty"`
	// A request without Claims withdraws the holder's waits, and drops its locks
	// from the mark RollbackTo on, unless that is zero.
	Claims     []Claim
	RollbackTo uint32             `cbor:",omitempty"`
	Since      truetime.Timestamp `cbor:",omitempty"`
	// Read, if set, scans the one Claim. With a Limit only the keys scanned are locked.
	Read *Read `cbor:",omitempty"`
	// Incoming allows keys that the group does not own yet.
	Incoming bool `cbor:",omitempty"`
}

// Read completes a Claim to a storage.Scan.
type Read struct {
	Reverse bool `cbor:",omitempty"`
	Limit   int  `cbor:",omitempty"`
}

// LockReply is the reply of Lock. Locks taken before a failure are kept.
type LockReply struct {
	Token uint64
	// Blocked says that a lock is in use, and WaitsFor by whom.
	Blocked  bool          `cbor:",omitempty"`
	WaitsFor []group.TxnID `cbor:",omitempty"`
	// Queued says that those are only ahead of it in the queue.
	Queued   bool `cbor:",omitempty"`
	Deadlock bool `cbor:",omitempty"`
	// Failed is the Check that does not hold, with the family and, for Absent, the key.
	Failed Check       `cbor:",omitempty"`
	Family keys.Family `cbor:",omitempty"`
	Key    []byte      `cbor:",omitempty"`
	Page   storage.Page
}

// ReleaseReply is the reply of Release.
type ReleaseReply struct {
	// Held says that the transaction had kept its locks until now.
	Held bool
}

// StageRequest is the request of Stage. Writes may come in any order, and an Import is refused once one with a greater number has come.
type StageRequest struct {
	Ref
	Piece  uint32
	Writes storage.Mutations
	Import *group.Import
}

// PrepareRequest is the request of Prepare.
type PrepareRequest struct {
	Ref
	Effects group.Effects
	// Coordinator is the holder whose Commit will decide. It is zero for an advisory lock.
	Coordinator Ref
}

// CommitRequest is the request of Commit.
type CommitRequest struct {
	Ref
	Effects group.Effects
	// The timestamp must lie between Floor and Deadline.
	Floor        truetime.Timestamp `cbor:",omitempty"`
	Deadline     truetime.Timestamp
	Participants []uint32 `cbor:",omitempty"`
	Subject      group.TxnID
}

// An Outcome is a prepare or commit timestamp, or zero for an abort.
type Outcome struct{ Timestamp truetime.Timestamp }

type decideRequest struct {
	Group uint32
	group.Decide
}

// ExportRequest is the request of Export. It asks for the versions after Since and up to Until.
type ExportRequest struct {
	Group        uint32
	Spans        []keys.Span
	Since, Until truetime.Timestamp
	// From is the Next of the reply before, or nil at the start.
	From *storage.Mutation
}

// ExportReply is the reply of Export.
type ExportReply struct {
	Versions storage.Mutations
	Bytes    int64
	// Next names the version to go on from, and is nil at the end.
	Next     *storage.Mutation
	Horizons Horizons
}

// Horizons are those of a group.Descriptor.
type Horizons = map[uint32]truetime.Timestamp

// HandOverRequest is the request of HandOver.
type HandOverRequest struct {
	Group, Node uint32
	Force       bool
}

// A LockStatus describes a lock that is held or waited for.
type LockStatus struct {
	Group   uint32
	Txn     group.TxnID
	Lock    group.Lock
	Granted bool
}
