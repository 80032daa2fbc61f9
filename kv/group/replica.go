package group

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/meridian-sql/meridian/kv/internal/raftlog"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

const (
	tickEvery      = 50 * time.Millisecond
	heartbeatTicks = 2
	electionTicks  = 15
	// longestWait is how long a request waits at one replica before its caller may try another.
	longestWait = time.Second
)

// quietRaft drops raft's commentary and keeps its panics.
var quietRaft = &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)}

// A Replica is this node's copy of a group.
type Replica struct {
	store *Store
	group uint32
	id    uint64
	state atomic.Pointer[State] // stored under mu
	// removed is set, under mu, once the replica has left its group. It does nothing from then on.
	removed atomic.Bool

	load        load
	remoteReads remoteReads

	// dataMu is held for writing while data is erased or replaced, until the State says so.
	dataMu sync.RWMutex

	mu struct {
		sync.Mutex
		raft *raft.RawNode
		log  *raftlog.Log
		// What raft last reported.
		leader, term, lastIndex uint64
		// restored is the index of the last snapshot that raft accepted, and
		// offered the data of the one that it is looking at.
		restored uint64
		offered  *storage.Incoming

		tenure *Tenure
		// ticks is the Store's count, and changedAt the tick at which the Tenure began or the spans changed.
		ticks, changedAt int
		// The replica sleeps before the tick sleepUntil, and may not before awakeUntil.
		sleepUntil, awakeUntil int
		// restUntil is the tick before which a leader that abdicated does not serve again.
		restUntil int
		// promised is a safe time learned from the leader on demand.
		promised truetime.Timestamp
		// changed is closed when the State or the lease changes. It is nil while nobody waits.
		changed chan struct{}
	}
}

// raftStorage is the log, with what raft wants to know of the state machine.
type raftStorage struct {
	*raftlog.Log
	replica *Replica
}

func (s raftStorage) InitialState() (*raftpb.HardState, *raftpb.ConfState, error) {
	hard, state := s.HardState(), s.replica.State()
	hard.Commit = new(max(hard.GetCommit(), state.Applied))
	return hard, state.confState(), nil
}

// Snapshot only announces one: sendSnapshot finds the data, and corrects the index.
func (s raftStorage) Snapshot() (*raftpb.Snapshot, error) { return s.replica.State().snapshot(), nil }

func (s *Store) openReplica(log *raftlog.Log) (*Replica, error) {
	state, err := readState(s.engine, log.Group())
	if err == nil && state.Applied == 0 && log.Seed() != nil {
		state, err = s.plant(log.Group(), log.Seed())
	}
	if err != nil {
		return nil, err
	}
	switch term, err := log.Term(state.Applied); {
	case errors.Is(err, raft.ErrCompacted):
		return nil, fmt.Errorf("the data of group %d is older than its log: files are missing from the data folder", log.Group())
	case err != nil || term != state.AppliedTerm: // see Replica.install
		batch := s.logs.NewBatch()
		log.Reset(batch, raftlog.Position{Index: state.Applied, Term: state.AppliedTerm}, nil)
		if err := batch.Commit(); err != nil {
			return nil, err
		}
	}

	r := &Replica{store: s, group: log.Group(), id: log.Replica()}
	r.state.Store(state)
	r.mu.log, r.mu.term = log, log.HardState().GetTerm()
	r.mu.ticks = int(s.ticks.Load())
	r.mu.raft, err = raft.NewRawNode(&raft.Config{
		ID:                        r.id,
		Storage:                   raftStorage{log, r},
		Applied:                   state.Applied,
		ElectionTick:              electionTicks,
		HeartbeatTick:             heartbeatTicks,
		AsyncStorageWrites:        true,
		MaxSizePerMsg:             512 << 10,
		MaxCommittedSizePerReady:  8 << 20,
		MaxInflightMsgs:           512,
		MaxInflightBytes:          16 << 20,
		CheckQuorum:               true,
		PreVote:                   true,
		DisableProposalForwarding: true,
		StepDownOnRemoval:         true,
		Logger:                    quietRaft,
	})
	return r, err
}

// Group returns the id of the replica's group.
func (r *Replica) Group() uint32 { return r.group }

// State returns the replica's state as of the last entry applied.
func (r *Replica) State() *State { return r.state.Load() }

// Leader returns the node that this replica takes to be the leader, or zero.
func (r *Replica) Leader() uint32 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return nodeOf(r.mu.leader)
}

func (r *Replica) notLeader() error {
	err := rpc.Errorf(rpc.NotLeader, "node %d does not lead group %d", nodeOf(r.id), r.group)
	if r.mu.leader != r.id {
		err.Leader = nodeOf(r.mu.leader)
	}
	return err
}

// drive tells raft something and acts on its answer.
func (r *Replica) drive(tell func(*raft.RawNode)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.removed.Load() {
		tell(r.mu.raft)
		r.advance()
	}
}

func (r *Replica) tick(ticks int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.mu.ticks = ticks; ticks%ticksPerSecond == 0 {
		r.load.age()
	}
	if ticks < r.mu.sleepUntil || r.removed.Load() || r.mu.tenure != nil && r.mu.tenure.fallAsleep() {
		return
	}
	node := r.mu.raft
	node.Tick()
	if voters := r.State().Voters; r.mu.leader == 0 && len(voters) == 1 && voters[0] == r.id &&
		node.BasicStatus().RaftState == raft.StateFollower {
		_ = node.Campaign() // alone, it has no reason to wait
	}
	if t := r.mu.tenure; t != nil {
		t.tick()
	} else {
		r.beginTenure()
	}
	if ticks%electionTicks == 0 {
		r.mu.log.Evict(r.State().Applied)
	}
	r.advance()
}

// advance routes everything that raft has to say. The caller holds mu.
func (r *Replica) advance() {
	for r.mu.raft.HasReady() {
		ready := r.mu.raft.Ready()
		if ready.SoftState != nil {
			r.mu.leader = ready.Lead
			r.notify()
		}
		if ready.HardState != nil {
			r.mu.term = ready.GetTerm()
		}
		if n := len(ready.Entries); n > 0 {
			r.mu.lastIndex = ready.Entries[n-1].GetIndex()
		}
		if t := r.mu.tenure; t != nil && (r.mu.leader != r.id || r.mu.term != t.term) {
			t.finish()
		} else if t != nil && ready.HardState != nil {
			t.committed(ready.GetCommit())
		}
		for _, m := range ready.Messages {
			r.route(m)
		}
	}
}

func (r *Replica) route(m *raftpb.Message) {
	switch m.GetType() {
	case raftpb.MsgStorageAppend:
		work := task{replica: r, message: m}
		if !raft.IsEmptySnap(m.GetSnapshot()) {
			work.image, r.mu.offered = r.mu.offered, nil
			r.mu.restored = m.GetSnapshot().GetMetadata().GetIndex()
		}
		r.store.appends.push(work)
	case raftpb.MsgStorageApply:
		r.store.applies.push(task{replica: r, message: m})
	case raftpb.MsgSnap:
		r.store.spawn(func(ctx context.Context) { r.sendSnapshot(ctx, m) })
	default:
		r.send(m)
	}
}

func (r *Replica) send(m *raftpb.Message) {
	if !r.post(forRaft, m) {
		r.mu.raft.ReportUnreachable(m.GetTo())
	}
}

// post puts a message on the network, after the group's id and the envelope.
func (r *Replica) post(kind envelope, m *raftpb.Message) bool {
	body, err := proto.MarshalOptions{}.MarshalAppend(append(binary.BigEndian.AppendUint32(nil, r.group), byte(kind)), m)
	return err == nil && r.store.endpoint.Send(nodeOf(m.GetTo()), body)
}

func (r *Replica) notify() {
	if r.mu.changed != nil {
		close(r.mu.changed)
		r.mu.changed = nil
	}
}

// await calls check under mu, after each change, until it is satisfied or fails. It
// gives up with Busy after longestWait.
func (r *Replica) await(ctx context.Context, check func() (bool, error)) error {
	var timeout <-chan time.Time
	for {
		r.mu.Lock()
		done, err := check()
		if done || err != nil {
			r.mu.Unlock()
			return err
		}
		if r.mu.changed == nil {
			r.mu.changed = make(chan struct{})
		}
		changed := r.mu.changed
		r.mu.Unlock()
		if timeout == nil {
			timeout = time.After(longestWait)
		}
		select {
		case <-changed:
		case <-timeout:
			return rpc.Errorf(rpc.Busy, "group %d is not ready", r.group)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
