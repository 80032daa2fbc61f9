package group

import (
	"context"
	"slices"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"go.etcd.io/raft/v3/tracker"

	"github.com/meridian-sql/meridian/kv/rpc"
)

// AddVoter gives a node a voting replica. It first joins as a learner, so that the
// quorum never waits for a snapshot. Busy asks for the call to be repeated.
func (t *Tenure) AddVoter(ctx context.Context, node uint32) error {
	proposedAt := -electionTicks
	return t.await(ctx, func() (bool, error) {
		state := t.State()
		if replicaOn(node, state.Voters) != 0 {
			return true, nil
		}
		if err := t.use(); err != nil {
			return false, err
		}
		change := &raftpb.ConfChange{Type: raftpb.ConfChangeAddLearnerNode.Enum(), NodeId: new(replicaID(node, state.Generation+1))}
		if learner := replicaOn(node, state.Learners); learner != 0 {
			if p := t.mu.raft.Status().Progress[learner]; p.State != tracker.StateReplicate || !p.RecentActive {
				return false, nil
			}
			change = &raftpb.ConfChange{Type: raftpb.ConfChangeAddNode.Enum(), NodeId: &learner}
		}
		// Raft drops a change while another is under way, and does not say so.
		if t.mu.ticks > proposedAt {
			proposedAt = t.mu.ticks
			_ = t.mu.raft.ProposeConfChange(change)
			t.advance()
		}
		return false, nil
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
	Leader uint32
	Voters []uint32
	Bytes  int64
}

// Status describes the group.
func (r *Replica) Status() Status {
	state := r.State()
	status := Status{Group: r.group, Term: state.AppliedTerm, Voters: slices.Sorted(slices.Values(state.VoterNodes())), Bytes: state.Bytes}
	if _, err := r.Tenure(); err == nil {
		status.Leader = nodeOf(r.id)
	}
	return status
}

func (s *Store) noReplica(group uint32) error {
	return rpc.Errorf(rpc.NotLeader, "node %d has no replica of group %d", s.endpoint.Node(), group)
}
