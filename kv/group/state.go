package group

import (
	"encoding/binary"
	"errors"
	"slices"

	"go.etcd.io/raft/v3/raftpb"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// The first byte of the name of each of a group's records.
const (
	progressRecord   = 'a'
	descriptorRecord = 'c'
	decisionRecord   = 'd' // transaction
	outcomeRecord    = 'o' // deadline, transaction
	preparedRecord   = 'p' // transaction
	stagedRecord     = 's' // transaction, piece
)

func appendTxn(name []byte, id TxnID) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(name, id.Node), id.Serial)
}

func txnRecord(kind byte, id TxnID) []byte { return appendTxn([]byte{kind}, id) }

func (s *Stage) record() []byte {
	return binary.BigEndian.AppendUint32(txnRecord(stagedRecord, s.Txn), s.Piece)
}

func outcomesAt(deadline truetime.Timestamp) []byte {
	return binary.BigEndian.AppendUint64(append(make([]byte, 0, 21), outcomeRecord), uint64(deadline))
}

// State is a replica's state apart from its data. It is immutable: applying an
// entry makes a new one, which shares whatever did not change.
type State struct {
	Progress
	*Descriptor
	Prepared  map[TxnID]*Prepared
	Decisions map[TxnID]*Decision
	// Staged holds how many pieces each large transaction has staged.
	Staged map[TxnID]uint32
}

// Progress is the part of State that changes with every entry.
type Progress struct {
	Applied     uint64 `cbor:"1,keyasint"`
	AppliedTerm uint64 `cbor:"2,keyasint"`
	// Closed is the greatest timestamp in the log so far: later entries have greater ones.
	Closed truetime.Timestamp `cbor:"3,keyasint"`
	// LeaseEnd is the end of the last lease.
	LeaseEnd truetime.Timestamp `cbor:"4,keyasint"`
	// Bytes estimates the size of all versions, before compression.
	Bytes int64 `cbor:"5,keyasint"`
	// Forgotten is the deadline before which outcomes are gone.
	Forgotten truetime.Timestamp `cbor:"6,keyasint"`
	// Promised is the end of the promises that outlast a lease which was cut short.
	Promised truetime.Timestamp `cbor:"7,keyasint,omitempty"`
}

// Descriptor is the part of State that seldom changes.
type Descriptor struct {
	// Spans are ascending and merged.
	Spans    []keys.Span `cbor:"1,keyasint"`
	Voters   []uint64    `cbor:"2,keyasint"`
	Learners []uint64    `cbor:"3,keyasint,omitempty"`
	// Generation counts the changes of membership, so that no replica id is used twice.
	Generation uint32 `cbor:"4,keyasint"`
	// Horizons holds, for each database, the timestamp before which it cannot be read.
	Horizons map[uint32]truetime.Timestamp `cbor:"5,keyasint,omitempty"`
	// Handovers counts the changes of Spans.
	Handovers uint32 `cbor:"6,keyasint,omitempty"`
}

// A raft id is a node and the generation in which its replica joined.
func replicaID(node, generation uint32) uint64 { return uint64(node)<<32 | uint64(generation) }

func nodeOf(replica uint64) uint32 { return uint32(replica >> 32) }

func replicaOn(node uint32, replicas []uint64) uint64 {
	if i := slices.IndexFunc(replicas, func(id uint64) bool { return nodeOf(id) == node }); i >= 0 {
		return replicas[i]
	}
	return 0
}

func nodesOf(replicas []uint64) (nodes []uint32) {
	for _, id := range replicas {
		nodes = append(nodes, nodeOf(id))
	}
	slices.Sort(nodes)
	return nodes
}

// VoterNodes returns the nodes that have a voting replica.
func (d *Descriptor) VoterNodes() []uint32 { return nodesOf(d.Voters) }

// Nodes returns the nodes that have a replica, voters first.
func (d *Descriptor) Nodes() []uint32 { return append(nodesOf(d.Voters), nodesOf(d.Learners)...) }

// Owns reports whether the group owns every key of spans.
func (d *Descriptor) Owns(spans ...keys.Span) bool {
	for _, span := range spans {
		if !keys.AnyCovers(d.Spans, span) {
			return false
		}
	}
	return true
}

// Horizon returns the earliest timestamp at which some ascending spans can be read.
func (d *Descriptor) Horizon(spans []keys.Span) (horizon truetime.Timestamp) {
	if len(spans) == 0 {
		return 0
	}
	first, last := keys.DatabaseOf(spans[0].Start), keys.DatabaseOf(spans[len(spans)-1].Start)
	if end := spans[len(spans)-1].End; end != nil {
		last = keys.DatabaseOf(end)
	}
	if first == last {
		return d.Horizons[first]
	}
	for database, ts := range d.Horizons {
		if ts > horizon && keys.AnyOverlaps(spans, keys.Database(database)) {
			horizon = ts
		}
	}
	return horizon
}

func (s *State) confState() *raftpb.ConfState {
	return raftpb.EnsureConfState(&raftpb.ConfState{Voters: slices.Clone(s.Voters), Learners: slices.Clone(s.Learners)})
}

func (s *State) snapshot() *raftpb.Snapshot {
	return &raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{Index: new(s.Applied), Term: new(s.AppliedTerm), ConfState: s.confState()}}
}

// loadState reads a group's State, which is empty for a replica that awaits its first snapshot.
func loadState(view *storage.View) (*State, error) {
	s := &State{Descriptor: &Descriptor{}, Prepared: map[TxnID]*Prepared{}, Decisions: map[TxnID]*Decision{}, Staged: map[TxnID]uint32{}}
	for name := range view.Records([]byte{stagedRecord}) {
		s.Staged[TxnID{Node: binary.BigEndian.Uint32(name[1:]), Serial: binary.BigEndian.Uint64(name[5:])}] = binary.BigEndian.Uint32(name[13:]) + 1
	}
	return s, errors.Join(
		eachRecord(view, progressRecord, func(p *Progress) { s.Progress = *p }),
		eachRecord(view, descriptorRecord, func(d *Descriptor) { s.Descriptor = d }),
		eachRecord(view, preparedRecord, func(p *Prepared) { s.Prepared[p.Txn] = p }),
		eachRecord(view, decisionRecord, func(d *Decision) { s.Decisions[d.Txn] = d }),
	)
}

func eachRecord[T any](view *storage.View, kind byte, visit func(*T)) error {
	for _, value := range view.Records([]byte{kind}) {
		record, err := codec.Decode[T](value)
		if err != nil {
			return err
		}
		visit(record)
	}
	return nil
}

func readState(engine *storage.Engine, group uint32) (*State, error) {
	view, err := engine.View(group)
	if err != nil {
		return nil, err
	}
	state, err := loadState(view)
	return state, errors.Join(err, view.Close())
}
