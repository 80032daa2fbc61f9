package group

import (
	"encoding/binary"
	"fmt"

	"github.com/golang/snappy"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// A TxnID names one attempt at a transaction.
type TxnID struct {
	_ struct{} `cbor:",toarray"`
	// Node is where the transaction runs.
	Node uint32
	// Serial begins at a random number each time the node starts.
	Serial uint64
}

// IsZero reports whether id names no transaction.
func (id TxnID) IsZero() bool { return id == TxnID{} }

func (id TxnID) String() string { return fmt.Sprintf("%d-%x", id.Node, id.Serial) }

// A Lock is a claim on a span of a family.
type Lock struct {
	Family    keys.Family `cbor:"1,keyasint"`
	Span      keys.Span   `cbor:"2,keyasint"`
	Exclusive bool        `cbor:"3,keyasint,omitempty"`
	// Columns is a bit set, in which zero means all.
	Columns uint64 `cbor:"4,keyasint,omitempty"`
	// Blind marks an exclusive lock for a write that depends on no read. Two of them do not conflict.
	Blind bool `cbor:"5,keyasint,omitempty"`
}

// A Command is an entry of the log. Exactly one field is set.
type Command struct {
	Lease   *Lease    `cbor:"1,keyasint,omitempty"`
	Commit  *Commit   `cbor:"2,keyasint,omitempty"`
	Prepare *Prepared `cbor:"3,keyasint,omitempty"`
	Decide  *Decide   `cbor:"4,keyasint,omitempty"`
	Stage   *Stage    `cbor:"5,keyasint,omitempty"`
	// Unstage applies a staged piece of a transaction that has committed, and has no writes.
	// The pieces go in order, and the last ends the transaction.
	Unstage *Stage   `cbor:"6,keyasint,omitempty"`
	Forget  *Forget  `cbor:"7,keyasint,omitempty"`
	Import  *Import  `cbor:"8,keyasint,omitempty"`
	Collect *Collect `cbor:"9,keyasint,omitempty"`
}

// Lease extends the leader's lease to End, or with Release cuts it short there.
type Lease struct {
	End     truetime.Timestamp `cbor:"1,keyasint"`
	Release bool               `cbor:"2,keyasint,omitempty"`
	// Promised raises Progress.Promised.
	Promised truetime.Timestamp `cbor:"3,keyasint,omitempty"`
}

// Effects are what a transaction does to one group when it commits.
type Effects struct {
	Writes   storage.Mutations `cbor:"1,keyasint,omitempty"`
	Handover *Handover         `cbor:"2,keyasint,omitempty"`
}

// A Handover makes a group take spans that have been imported, or give some up.
type Handover struct {
	// Spans are ascending and merged.
	Spans []keys.Span `cbor:"1,keyasint"`
	Take  bool        `cbor:"2,keyasint,omitempty"`
	// Horizons are the giver's, and Bytes is the size of the spans.
	Horizons map[uint32]truetime.Timestamp `cbor:"3,keyasint,omitempty"`
	Bytes    int64                         `cbor:"4,keyasint,omitempty"`
}

// Commit commits a transaction at the entry's timestamp.
type Commit struct {
	Txn TxnID `cbor:"1,keyasint"`
	// Deadline is the latest timestamp allowed. The outcome is filed under it.
	Deadline truetime.Timestamp `cbor:"2,keyasint"`
	Effects  Effects            `cbor:"3,keyasint"`
	// Participants are the groups where the transaction is prepared.
	Participants []uint32 `cbor:"4,keyasint,omitempty"`
	// Subject is the transaction prepared there. It differs from Txn when the
	// coordinator's group is itself a participant.
	Subject TxnID `cbor:"5,keyasint"`
}

// Prepared is a transaction that waits for its coordinator's decision.
type Prepared struct {
	Txn         TxnID   `cbor:"1,keyasint"`
	Coordinator uint32  `cbor:"2,keyasint"`
	DecidedBy   TxnID   `cbor:"3,keyasint"` // the Txn of the coordinator's Commit
	Locks       []Lock  `cbor:"4,keyasint,omitempty"`
	Effects     Effects `cbor:"5,keyasint"`
	// Timestamp is the entry's. The transaction commits no earlier.
	Timestamp truetime.Timestamp `cbor:"6,keyasint,omitempty"`
	// Committed is set while the staged pieces of a committed transaction are applied.
	Committed truetime.Timestamp `cbor:"7,keyasint,omitempty"`
	// Owner is the connection that an advisory lock belongs to. Such a transaction has
	// no coordinator: it is prepared only so that its lock outlives the leader.
	Owner TxnID `cbor:"8,keyasint"`
}

// A Decision is a commit that some participants may not have heard of.
type Decision struct {
	Txn          TxnID              `cbor:"1,keyasint"`
	Subject      TxnID              `cbor:"2,keyasint"`
	Timestamp    truetime.Timestamp `cbor:"3,keyasint"`
	Participants []uint32           `cbor:"4,keyasint"`
}

// Decide commits a prepared transaction at Timestamp, or aborts it if that is zero.
type Decide struct {
	Txn       TxnID              `cbor:"1,keyasint"`
	Timestamp truetime.Timestamp `cbor:"2,keyasint,omitempty"`
}

// Stage sets aside one piece of the writes of a transaction too large for one entry.
type Stage struct {
	Txn   TxnID  `cbor:"1,keyasint"`
	Piece uint32 `cbor:"2,keyasint"`
	// Packed is the writes in Snappy's block format, as they are copied many times before they are read.
	Packed []byte `cbor:"3,keyasint,omitempty"`
}

// NewStage packs a piece.
func NewStage(id TxnID, piece uint32, writes storage.Mutations) *Stage {
	return &Stage{id, piece, snappy.Encode(nil, writes)}
}

// Forget drops Decisions that every participant has applied, and the outcomes
// whose deadlines are before a timestamp.
type Forget struct {
	Decisions []TxnID            `cbor:"1,keyasint,omitempty"`
	Before    truetime.Timestamp `cbor:"2,keyasint,omitempty"`
}

// Import adds versions to spans that the group does not own yet, or clears them.
type Import struct {
	Clear    []keys.Span       `cbor:"1,keyasint,omitempty"`
	Versions storage.Mutations `cbor:"2,keyasint,omitempty"`
}

// Collect raises a database's horizon, and erases versions that no read at or after it can see.
type Collect struct {
	Database uint32             `cbor:"1,keyasint"`
	Horizon  truetime.Timestamp `cbor:"2,keyasint"`
	Versions storage.Mutations  `cbor:"3,keyasint,omitempty"`
	// Dropped, unless zero, is a family to erase whole.
	Dropped keys.Family `cbor:"4,keyasint,omitempty"`
	Bytes   int64       `cbor:"5,keyasint,omitempty"`
	// Handovers is the Descriptor's count when the versions were chosen. They are left alone if it has changed.
	Handovers uint32 `cbor:"6,keyasint,omitempty"`
}

// An entry is the format's version, the timestamp (zero if it has none) and the Command.
const (
	entryVersion   = 1
	entryHeaderLen = 1 + 8
)

func encodeEntry(cmd *Command) []byte {
	body := codec.Encode(cmd)
	data := make([]byte, entryHeaderLen, entryHeaderLen+len(body))
	data[0] = entryVersion
	return append(data, body...)
}

func stampEntry(data []byte, ts truetime.Timestamp) { binary.BigEndian.PutUint64(data[1:], uint64(ts)) }

func decodeEntry(data []byte) (*Command, truetime.Timestamp, error) {
	if len(data) < entryHeaderLen || data[0] != entryVersion {
		return nil, 0, errNewerCommand
	}
	cmd, err := codec.Decode[Command](data[entryHeaderLen:])
	return cmd, truetime.Timestamp(binary.BigEndian.Uint64(data[1:])), err
}

// writes returns what a transaction's command would write, apart from staged pieces.
func (c *Command) writes() storage.Mutations {
	switch {
	case c.Commit != nil:
		return c.Commit.Effects.Writes
	case c.Prepare != nil:
		return c.Prepare.Effects.Writes
	}
	return nil
}

// touches reports whether the command may change what a read of some ascending spans returns.
func (c *Command) touches(family keys.Family, spans []keys.Span) bool {
	if c.Prepare != nil {
		return c.Prepare.touches(family, spans)
	}
	if c.Commit == nil {
		return false
	}
	if h := c.Commit.Effects.Handover; h != nil && len(keys.Common(spans, h.Spans)) > 0 {
		return true
	}
	for m := range c.Commit.Effects.Writes.All() {
		if family.Meets(m.Family) && keys.AnyOverlaps(spans, keys.Point(m.Key)) {
			return true
		}
	}
	return false
}

// touches goes by the exclusive locks, which cover the staged writes too.
func (p *Prepared) touches(family keys.Family, spans []keys.Span) bool {
	for _, lock := range p.Locks {
		if lock.Exclusive && family.Meets(lock.Family) && keys.AnyOverlaps(spans, lock.Span) {
			return true
		}
	}
	return false
}
