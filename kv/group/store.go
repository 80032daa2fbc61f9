package group

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/internal/raftlog"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// Options are what a Store is made from.
type Options struct {
	Engine   *storage.Engine
	Logs     *raftlog.Store
	Endpoint *rpc.Endpoint
	Clock    *truetime.Clock
	Log      *slog.Logger
	// LogBytes is how much log the groups may gather between them before it is truncated.
	LogBytes int
}

// A Store holds a node's replicas.
type Store struct {
	engine   *storage.Engine
	logs     *raftlog.Store
	endpoint *rpc.Endpoint
	clock    *truetime.Clock
	log      *slog.Logger
	logBytes int

	appends, applies *queue
	sending          chan struct{} // bounds the snapshots being sent
	stopping         atomic.Bool
	ticks            atomic.Int64
	replicas         atomic.Pointer[map[uint32]*Replica] // copied and replaced under mu

	mu struct {
		sync.Mutex
		transfers map[uint32]*transfer
		// tombstones has the last replica of each group that was removed.
		tombstones map[uint32]uint64
	}
	background struct {
		sync.Mutex
		sync.WaitGroup
		ctx    context.Context
		cancel context.CancelFunc
	}
}

// Open loads the node's replicas. They do nothing until Run.
func Open(o Options) (*Store, error) {
	s := &Store{
		engine: o.Engine, logs: o.Logs, endpoint: o.Endpoint, clock: o.Clock, log: o.Log, logBytes: o.LogBytes,
		appends: newQueue(), applies: newQueue(), sending: make(chan struct{}, 2),
	}
	s.mu.transfers, s.mu.tombstones = map[uint32]*transfer{}, map[uint32]uint64{}
	s.background.ctx, s.background.cancel = context.WithCancel(context.Background())
	logs, err := o.Logs.Logs()
	if err != nil {
		return nil, err
	}
	replicas := map[uint32]*Replica{}
	for _, log := range logs {
		if log.Buried() {
			s.mu.tombstones[log.Group()], err = log.Replica(), s.finishRemoval(log.Group())
		} else {
			replicas[log.Group()], err = s.openReplica(log)
		}
		if err != nil {
			return nil, err
		}
	}
	s.replicas.Store(&replicas)
	o.Endpoint.HandleMessages(s.receive)
	closeMethod.Handle(o.Endpoint, s.handleClose)
	snapshotMethod.Handle(o.Endpoint, s.handleSnapshot)
	discardMethod.Handle(o.Endpoint, s.handleDiscard)
	return s, nil
}

// Run drives the replicas until ctx ends, or until the disk fails.
func (s *Store) Run(ctx context.Context) error {
	workers, ctx := errgroup.WithContext(ctx)
	workers.Go(func() error { return s.appends.serve(ctx, s.appendAll) })
	workers.Go(func() error { return s.applies.serve(ctx, s.applyAll) })
	workers.Go(func() error { return s.truncateLogs(ctx) })
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		ticks := int(s.ticks.Add(1))
		for _, r := range *s.replicas.Load() {
			r.tick(ticks)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
	err := workers.Wait()

	s.Retire()
	for _, r := range s.Replicas() {
		r.mu.Lock()
		if r.mu.tenure != nil {
			r.mu.tenure.finish()
		}
		r.mu.Unlock()
	}
	s.background.Lock()
	s.background.cancel()
	s.background.Unlock()
	s.background.Wait()
	return err
}

// Retire lets no new Tenure begin, as the node is about to stop.
func (s *Store) Retire() { s.stopping.Store(true) }

func (s *Store) spawn(work func(context.Context)) {
	s.background.Lock()
	defer s.background.Unlock()
	if ctx := s.background.ctx; ctx.Err() == nil {
		s.background.Go(func() { work(ctx) })
	}
}

// Replica returns the node's replica of a group, or fails with NotLeader.
func (s *Store) Replica(group uint32) (*Replica, error) {
	if r := (*s.replicas.Load())[group]; r != nil && !r.removed.Load() {
		return r, nil
	}
	return nil, s.noReplica(group)
}

// Replicas returns all the node's replicas, by group.
func (s *Store) Replicas() []*Replica {
	return slices.SortedFunc(maps.Values(*s.replicas.Load()), func(a, b *Replica) int { return cmp.Compare(a.group, b.group) })
}

// Tenure returns the node's Tenure of a group, or fails with NotLeader. A follower wakes, in case its leader has died.
func (s *Store) Tenure(group uint32) (*Tenure, error) {
	r, err := s.Replica(group)
	if err != nil {
		return nil, err
	}
	t, err := r.Tenure()
	if err != nil {
		r.drive(func(*raft.RawNode) { r.wake(0) })
	}
	return t, err
}

// Tenures returns the node's Tenures, by group.
func (s *Store) Tenures() []*Tenure {
	var tenures []*Tenure
	for _, r := range *s.replicas.Load() {
		r.mu.Lock()
		if r.mu.tenure != nil {
			tenures = append(tenures, r.mu.tenure)
		}
		r.mu.Unlock()
	}
	slices.SortFunc(tenures, func(a, b *Tenure) int { return cmp.Compare(a.group, b.group) })
	return tenures
}

// birth is where a new group's log begins. It is not zero, so that a replica that
// joins later needs a snapshot, and gets the Descriptor with it.
var birth = raftlog.Position{Index: 1, Term: 1}

// Create makes the node's replica of a new group, unless it has or had one. Every one of
// the first voters must be given the same arguments, and one of them told to campaign.
func (s *Store) Create(group uint32, voters []uint32, spans []keys.Span, campaign bool) error {
	seed := Descriptor{Spans: spans}
	for _, node := range voters {
		seed.Voters = append(seed.Voters, replicaID(node, 0))
	}
	r, err := s.ensureReplica(group, replicaID(s.endpoint.Node(), 0), codec.Encode(&seed))
	if errors.Is(err, errRemoved) {
		return nil
	}
	if err == nil && campaign && r.Leader() == 0 {
		r.drive(func(node *raft.RawNode) { err = node.Campaign() })
	}
	return err
}

var errRemoved = errors.New("the replica has left its group")

func (s *Store) ensureReplica(group uint32, id uint64, seed []byte) (*Replica, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	replicas := *s.replicas.Load()
	if r := replicas[group]; r != nil {
		return r, nil
	}
	if id <= s.mu.tombstones[group] {
		return nil, errRemoved
	}
	log := s.logs.NewLog(group, id)
	if seed != nil {
		batch := s.logs.NewBatch()
		log.Reset(batch, birth, seed)
		if err := batch.Commit(); err != nil {
			return nil, err
		}
	}
	r, err := s.openReplica(log)
	if err == nil {
		s.replicas.Store(new(with(replicas, group, r)))
	}
	return r, err
}

// plant writes a new group's first State.
func (s *Store) plant(group uint32, seed []byte) (*State, error) {
	descriptor, err := codec.Decode[Descriptor](seed)
	if err != nil {
		return nil, err
	}
	t := &transition{batch: s.engine.NewBatch(group)}
	t.Descriptor, t.Applied, t.AppliedTerm = descriptor, birth.Index, birth.Term
	t.saveDescriptor()
	return &t.State, t.finish()
}

func (s *Store) receive(_ uint32, body []byte) {
	m := &raftpb.Message{}
	if len(body) < 5 || proto.Unmarshal(body[5:], m) != nil {
		return
	}
	kind := envelope(body[4])
	if kind == forRaft && (raft.IsLocalMsg(m.GetType()) || m.GetType() == raftpb.MsgSnap || m.GetType() == raftpb.MsgProp) {
		return
	}
	if r, err := s.recipient(binary.BigEndian.Uint32(body), m); err == nil {
		r.receive(kind, m)
	}
}

// recipient finds the replica that a message is for. A group's first message to a
// node makes an empty one, which the leader then sends a snapshot.
func (s *Store) recipient(group uint32, m *raftpb.Message) (*Replica, error) {
	r, err := s.Replica(group)
	if err != nil && nodeOf(m.GetTo()) == s.endpoint.Node() {
		r, err = s.ensureReplica(group, m.GetTo(), nil)
	}
	if err == nil && r.id < m.GetTo() && nodeOf(m.GetTo()) == s.endpoint.Node() {
		r.remove() // the node has rejoined the group, so it had left
	}
	if err == nil && r.id != m.GetTo() {
		err = errors.New("the message is for another replica")
	}
	return r, err
}
