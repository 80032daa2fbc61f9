package group

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"go.etcd.io/raft/v3/tracker"

	"github.com/meridian-sql/meridian/kv/rpc"
)

// A Role is the part that a node has in a group.
type Role uint8

// The roles. A Reader is raft's learner: it has the data and no vote.
const (
	Absent Role = iota
	Reader
	Voter
)

func (d *Descriptor) roleOf(node uint32) Role {
	switch {
	case replicaOn(node, d.Voters) != 0:
		return Voter
	case replicaOn(node, d.Learners) != 0:
		return Reader
	}
	return Absent
}

// SetRole adds, promotes or removes a node's replica, and returns once a new one has
// caught up. A voter first joins as a reader, so that the quorum never waits for a
// snapshot. Busy asks for the call to be repeated.
func (t *Tenure) SetRole(ctx context.Context, node uint32, role Role, leastVoters int) error {
	proposedAt := -1
	return t.persist(ctx, func() (bool, error) {
		change, done, err := t.nextChange(node, role, leastVoters)
		// Raft drops a change while another is under way, and does not say so.
		if change != nil && t.mu.ticks > proposedAt {
			proposedAt = t.mu.ticks
			_ = t.mu.raft.ProposeConfChange(change)
			t.advance()
		}
		return done, err
	})
}

// persist is await for a check that rests on keepsUp. A leader that has just begun or woken
// has heard from nobody, so a refusal counts only once the others have had time to answer.
func (t *Tenure) persist(ctx context.Context, check func() (bool, error)) error {
	finalAt := int(t.store.ticks.Load()) + electionTicks
	return t.await(ctx, func() (bool, error) {
		if err := t.use(); err != nil {
			return false, err
		}
		done, err := check()
		if err != nil && t.mu.ticks < finalAt {
			return false, nil
		}
		return done, err
	})
}

// nextChange returns the step towards a role, or nil if there is none to take now.
func (t *Tenure) nextChange(node uint32, role Role, leastVoters int) (change *raftpb.ConfChange, done bool, err error) {
	state := t.State()
	present, id := state.roleOf(node), replicaOn(node, slices.Concat(state.Voters, state.Learners))
	switch {
	case present == Absent && role != Absent:
		return &raftpb.ConfChange{Type: raftpb.ConfChangeAddLearnerNode.Enum(), NodeId: new(replicaID(node, state.Generation+1))}, false, nil
	case present != Absent && role == Absent:
		if id == t.id {
			return nil, false, fmt.Errorf("node %d leads group %d", node, t.group)
		}
		if present == Voter && (len(state.Voters) <= leastVoters || !t.survivesWithout(id)) {
			return nil, false, fmt.Errorf("group %d would have too few live voters without node %d", t.group, node)
		}
		return &raftpb.ConfChange{Type: raftpb.ConfChangeRemoveNode.Enum(), NodeId: &id}, false, nil
	case present == Reader && !t.keepsUp(id):
		return nil, false, nil
	case present == Reader && role == Voter:
		return &raftpb.ConfChange{Type: raftpb.ConfChangeAddNode.Enum(), NodeId: &id}, false, nil
	}
	return nil, true, nil
}

// keepsUp reports whether a replica takes entries as they come, and has answered lately. The caller holds mu.
func (t *Tenure) keepsUp(id uint64) bool {
	// A leader that has just woken has heard nothing since the last renewal.
	heard, ok := t.heardAt[id]
	return id == t.id || ok && heard >= min(t.mu.ticks, t.renewedAt)-electionTicks && t.mu.raft.Status().Progress[id].State == tracker.StateReplicate
}

func (t *Tenure) survivesWithout(leaver uint64) bool {
	voters, live := t.State().Voters, 0
	for _, id := range voters {
		if id != leaver && t.keepsUp(id) {
			live++
		}
	}
	return live > (len(voters)-1)/2
}

// CheckSuccessor fails unless the node's replica could take over as leader at once.
func (t *Tenure) CheckSuccessor(ctx context.Context, node uint32) error {
	return t.persist(ctx, func() (bool, error) {
		if id := replicaOn(node, t.State().Voters); id == 0 || !t.keepsUp(id) {
			return false, fmt.Errorf("node %d is not ready to lead group %d", node, t.group)
		}
		return true, nil
	})
}

// offerLeadership asks raft to pass leadership to the voter on a node, or with zero to
// the best placed. It reports whether there is one. The caller holds mu.
func (r *Replica) offerLeadership(node uint32) bool {
	var successor uint64
	var best tracker.Progress
	r.mu.raft.WithProgress(func(id uint64, _ raft.ProgressType, p tracker.Progress) {
		if id == r.id || p.IsLearner || node != 0 && nodeOf(id) != node {
			return
		}
		if successor == 0 || p.Match > best.Match || p.Match == best.Match && p.RecentActive {
			successor, best = id, p
		}
	})
	if successor != 0 {
		r.mu.raft.TransferLeader(successor)
	}
	return successor != 0
}

// transfer passes raft's leadership on, if there is anyone to take it.
func (r *Replica) transfer(ctx context.Context, node uint32) error {
	var offered bool
	r.drive(func(*raft.RawNode) { offered = r.offerLeadership(node) })
	return r.await(ctx, func() (bool, error) { return !offered || r.mu.leader != r.id && r.mu.leader != 0, nil })
}

// A Status describes a group as one replica sees it.
type Status struct {
	Group uint32
	Term  uint64
	// Leader is set only by the leader itself.
	Leader          uint32   `cbor:",omitempty"`
	Voters, Readers []uint32 `cbor:",omitempty"`
	Bytes           int64
	Spans           int
	Handovers       uint32
	// Load is in requests a second.
	Load int `cbor:",omitempty"`
	// Caller is another node that makes most of the requests, or zero.
	Caller uint32 `cbor:",omitempty"`
	// Settled is the time since the group's leader or its spans changed.
	Settled time.Duration
}

// Status describes the group.
func (r *Replica) Status() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	state := r.State()
	status := Status{
		Group: r.group, Term: state.AppliedTerm, Voters: nodesOf(state.Voters), Readers: nodesOf(state.Learners),
		Bytes: state.Bytes, Spans: len(state.Spans), Handovers: state.Handovers,
		Load: int(r.load.rate), Caller: r.load.callers.main(), Settled: time.Duration(r.mu.ticks-r.mu.changedAt) * tickEvery,
	}
	if r.mu.tenure != nil {
		status.Leader = nodeOf(r.id)
	}
	return status
}

func (s *Store) noReplica(group uint32) error {
	return rpc.Errorf(rpc.NotLeader, "node %d has no replica of group %d", s.endpoint.Node(), group)
}
