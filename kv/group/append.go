package group

import (
	"fmt"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/meridian-sql/meridian/kv/internal/raftlog"
)

// appendAll is the appender: it makes every waiting change to the logs durable with one sync.
func (s *Store) appendAll(tasks []task) error {
	start := 0
	for i, task := range tasks {
		if task.image == nil {
			continue
		}
		if err := s.appendBatch(tasks[start:i]); err != nil {
			return err
		}
		if err := task.replica.install(task); err != nil {
			return fmt.Errorf("installing a snapshot of group %d: %w", task.replica.group, err)
		}
		start = i // the rest of the task is an ordinary append
	}
	return s.appendBatch(tasks[start:])
}

func (s *Store) appendBatch(tasks []task) error {
	batch := s.logs.NewBatch()
	for _, task := range tasks {
		r := task.replica
		r.mu.Lock()
		switch {
		case task.bury:
			r.mu.log.Bury(batch)
		case r.removed.Load():
		case task.truncate != 0:
			r.mu.log.Truncate(batch, task.truncate)
		default:
			r.mu.log.Append(batch, hardState(task.message), task.message.GetEntries())
		}
		r.mu.Unlock()
	}
	if err := batch.Commit(); err != nil {
		return fmt.Errorf("writing the raft log: %w", err)
	}
	for _, task := range tasks {
		r := task.replica
		r.mu.Lock()
		if task.bury {
			s.spawn(r.erase)
		} else if !r.removed.Load() {
			r.mu.log.Appended(task.message.GetEntries())
			r.respond(task.message)
		}
		r.mu.Unlock()
	}
	return nil
}

func hardState(m *raftpb.Message) *raftpb.HardState {
	return &raftpb.HardState{Term: new(m.GetTerm()), Vote: new(m.GetVote()), Commit: new(m.GetCommit())}
}

// install replaces the replica's data by a snapshot that raft has accepted.
//
// The data goes first and the log second. A crash in between leaves a log that does
// not lead up to the data, which openReplica sees and mends. The other order would
// leave a log that begins after the data ends.
func (r *Replica) install(task task) error {
	r.dataMu.Lock()
	defer r.dataMu.Unlock()
	if err := task.image.Install(); err != nil {
		return err
	}
	state, err := readState(r.store.engine, r.group)
	if err != nil {
		return err
	}
	batch := r.store.logs.NewBatch()
	r.mu.Lock()
	r.mu.log.Reset(batch, raftlog.Position{Index: state.Applied, Term: state.AppliedTerm}, nil)
	r.setState(state)
	r.mu.Unlock()
	return batch.Commit()
}

// respond delivers the answers that waited for a local task. The caller holds mu.
func (r *Replica) respond(done *raftpb.Message) {
	if r.removed.Load() {
		return
	}
	for _, m := range done.GetResponses() {
		if m.GetTo() == r.id || raft.IsLocalMsgTarget(m.GetFrom()) {
			_ = r.mu.raft.Step(m) // refused only if this replica has left the group
		} else {
			r.send(m)
		}
	}
	r.advance()
}
