package group

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

const snapshotMethod rpc.Method[snapshotChunk, rpc.None] = "snapshot"

// A snapshot is sent as numbered chunks. The last has raft's message in place of rows.
type snapshotChunk struct {
	Group    uint32
	Transfer uint64
	Number   int
	Rows     storage.Rows
	Message  []byte
}

// A transfer is a snapshot that is arriving.
type transfer struct {
	id    uint64
	next  int
	image *storage.Incoming
}

func (r *Replica) sendSnapshot(ctx context.Context, m *raftpb.Message) {
	status := raft.SnapshotFinish
	select {
	case r.store.sending <- struct{}{}:
		err := r.streamSnapshot(ctx, m)
		<-r.store.sending
		if err != nil {
			r.store.log.Debug("snapshot not sent", "group", r.group, "to", nodeOf(m.GetTo()), "error", err)
			status = raft.SnapshotFailure
			select { // raft would try again at the next heartbeat
			case <-time.After(longestWait / 2):
			case <-ctx.Done():
			}
		}
	case <-ctx.Done():
	}
	r.drive(func(node *raft.RawNode) { node.ReportSnapshot(m.GetTo(), status) })
}

func (r *Replica) streamSnapshot(ctx context.Context, announced *raftpb.Message) error {
	chunk := snapshotChunk{Group: r.group, Transfer: rand.Uint64()}
	send := func(rows storage.Rows, message []byte) error {
		chunk.Rows, chunk.Message = rows, message
		_, err := snapshotMethod.Call(ctx, r.store.endpoint, nodeOf(announced.GetTo()), &chunk)
		chunk.Number++
		return err
	}
	view, err := r.View(nil, truetime.Forever)
	if err != nil {
		return err
	}
	state, err := loadState(view)
	for rows := range view.Image() {
		if err != nil {
			break
		}
		err = send(rows, nil)
	}
	if err := errors.Join(err, view.Close()); err != nil {
		return err
	}
	m := proto.CloneOf(announced)
	m.Snapshot = state.snapshot()
	message, err := proto.Marshal(m)
	if err != nil {
		return err
	}
	return send(nil, message)
}

func (s *Store) handleSnapshot(_ context.Context, chunk *snapshotChunk) (*rpc.None, error) {
	// The transfer is out of the map while it is worked on.
	s.mu.Lock()
	t := s.mu.transfers[chunk.Group]
	expected := t != nil && t.id == chunk.Transfer && t.next == chunk.Number
	if expected || chunk.Number == 0 {
		delete(s.mu.transfers, chunk.Group)
	}
	s.mu.Unlock()
	if !expected {
		if chunk.Number != 0 {
			return nil, errors.New("a snapshot's chunk came out of turn")
		}
		s.discard(t)
		t = &transfer{id: chunk.Transfer, image: s.engine.Receive(chunk.Group)}
	}
	if chunk.Message != nil {
		return &rpc.None{}, s.offer(chunk, t)
	}
	if err := t.image.Add(chunk.Rows); err != nil {
		s.discard(t)
		return nil, err
	}
	t.next++
	s.mu.Lock()
	rival := s.mu.transfers[chunk.Group]
	s.mu.transfers[chunk.Group] = t
	s.mu.Unlock()
	s.discard(rival)
	return &rpc.None{}, nil
}

// Close drops the snapshots that were still arriving. No handler may be running.
func (s *Store) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.mu.transfers {
		s.discard(t)
	}
	clear(s.mu.transfers)
}

func (s *Store) discard(t *transfer) {
	if t == nil || t.image == nil {
		return
	}
	if err := t.image.Discard(); err != nil {
		s.log.Warn("an unused snapshot could not be removed", "error", err)
	}
}

// offer shows raft a complete snapshot. If raft wants it, the appender installs it.
func (s *Store) offer(last *snapshotChunk, t *transfer) error {
	defer s.discard(t)
	m := &raftpb.Message{}
	if err := errors.Join(t.image.Seal(), proto.Unmarshal(last.Message, m)); err != nil {
		return err
	}
	r, err := s.recipient(last.Group, m)
	if err != nil {
		return err
	}
	r.drive(func(node *raft.RawNode) {
		r.wake(0)
		r.mu.offered = t.image
		err = node.Step(m)
		r.advance()
		t.image, r.mu.offered = r.mu.offered, nil
	})
	return err
}
