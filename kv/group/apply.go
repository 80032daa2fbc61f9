package group

import (
	"fmt"

	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/meridian-sql/meridian/truetime"
)

// applyAll is the applier: it runs the committed entries of every group.
func (s *Store) applyAll(tasks []task) error {
	for _, task := range tasks {
		r := task.replica
		for _, entry := range task.message.GetEntries() {
			if err := r.apply(entry); err != nil {
				return fmt.Errorf("applying entry %d of group %d: %w", entry.GetIndex(), r.group, err)
			}
		}
		r.mu.Lock()
		r.respond(task.message)
		r.mu.Unlock()
	}
	return nil
}

func (r *Replica) apply(entry *raftpb.Entry) error {
	cmd, ts, err := r.commandOf(entry)
	if err != nil {
		return err
	}
	if cmd != nil && r.State().erases(cmd) {
		r.dataMu.Lock()
		defer r.dataMu.Unlock()
	} else {
		r.dataMu.RLock()
		defer r.dataMu.RUnlock()
	}

	r.mu.Lock()
	// Once raft has taken a snapshot, what came before it must not touch raft's membership.
	superseded := entry.GetIndex() <= r.mu.restored || r.removed.Load()
	var members *raftpb.ConfState
	if !superseded && entry.GetType() == raftpb.EntryConfChange {
		members, err = r.changeMembers(entry)
	}
	r.mu.Unlock()
	if superseded || err != nil {
		return err
	}

	t := &transition{State: *r.State(), engine: r.store.engine, group: r.group, batch: r.store.engine.NewBatch(r.group)}
	t.Applied, t.AppliedTerm = entry.GetIndex(), entry.GetTerm()
	if members != nil {
		d := t.editDescriptor()
		d.Voters, d.Learners = members.GetVoters(), members.GetLearners()
		d.Generation++
		t.saveDescriptor()
	} else if cmd != nil {
		if err := t.run(cmd, ts); err != nil {
			return err
		}
	}
	if err := t.finish(); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.setState(&t.State)
	return nil
}

// commandOf returns an entry's Command, if it has one. A leader has its own at hand.
func (r *Replica) commandOf(entry *raftpb.Entry) (*Command, truetime.Timestamp, error) {
	if entry.GetType() != raftpb.EntryNormal || len(entry.GetData()) == 0 {
		return nil, 0, nil
	}
	r.mu.Lock()
	var own *Proposal
	if t := r.mu.tenure; t != nil && len(t.proposals) > 0 && t.proposals[0].index == entry.GetIndex() {
		own = t.proposals[0]
	}
	r.mu.Unlock()
	if own != nil {
		return own.command, own.Timestamp, nil
	}
	return decodeEntry(entry.GetData())
}

func (r *Replica) changeMembers(entry *raftpb.Entry) (*raftpb.ConfState, error) {
	change := &raftpb.ConfChange{}
	if err := proto.Unmarshal(entry.GetData(), change); err != nil {
		return nil, err
	}
	return r.mu.raft.ApplyConfChange(change), nil
}

// setState publishes a new State, and tells whoever waits for it. The caller holds mu.
func (r *Replica) setState(state *State) {
	if r.state.Swap(state).Handovers != state.Handovers {
		r.mu.changedAt = r.mu.ticks
		r.load.reset()
	}
	if t := r.mu.tenure; t != nil {
		t.applied(state.Applied)
	} else {
		r.beginTenure()
	}
	r.notify()
}
