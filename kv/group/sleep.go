package group

import (
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"go.etcd.io/raft/v3/tracker"
)

// An idle group sleeps: raft is not ticked, so it sends no heartbeats and holds no
// elections. Any request or message wakes a replica, and so does the next idle renewal.
// A follower that misses that wakes by itself. Sleep is only ever a delay, so it bears
// on no guarantee.

// An envelope says what a message between replicas is for.
type envelope byte

const (
	forRaft envelope = iota
	// sleepNotice is a leader's, with its term and last index.
	sleepNotice
	// wakeNotice answers it from a follower that is not level.
	wakeNotice
)

// wake keeps the replica awake for at least some ticks. The caller holds mu.
func (r *Replica) wake(ticks int) {
	r.mu.sleepUntil, r.mu.awakeUntil = 0, max(r.mu.awakeUntil, r.mu.ticks+ticks)
}

// fallAsleep reports whether the group had nothing to do, and now sleeps. The caller holds mu.
func (t *Tenure) fallAsleep() bool {
	if !t.idle() || t.mu.ticks < t.mu.awakeUntil || t.mu.ticks >= t.renewAt() || t.leaving || t.State().Applied != t.mu.lastIndex {
		return false
	}
	var followers []uint64
	level := true
	t.mu.raft.WithProgress(func(id uint64, _ raft.ProgressType, p tracker.Progress) {
		if id != t.id {
			followers = append(followers, id)
			level = level && (p.Match == t.mu.lastIndex || !p.RecentActive)
		}
	})
	if !level {
		return false
	}
	for _, id := range followers {
		t.post(sleepNotice, &raftpb.Message{From: &t.id, To: &id, Term: &t.term, Commit: new(t.mu.lastIndex)})
	}
	t.sleep(t.renewAt())
	return true
}

func (r *Replica) sleep(until int) {
	r.mu.sleepUntil = until
	r.mu.log.Evict(r.State().Applied)
}

// receive acts on a message from another replica.
func (r *Replica) receive(kind envelope, m *raftpb.Message) {
	r.drive(func(node *raft.RawNode) {
		switch kind {
		case forRaft:
			if m.GetType() == raftpb.MsgPreVote {
				r.wake(electionTicks)
			} else {
				r.wake(0)
			}
			if t := r.mu.tenure; t != nil {
				t.heardAt[m.GetFrom()] = r.mu.ticks
			}
			_ = node.Step(m) // refused only from a replica that has left
		case sleepNotice:
			if status := node.BasicStatus(); status.Lead == m.GetFrom() && status.GetTerm() == m.GetTerm() && status.GetCommit() == m.GetCommit() {
				r.sleep(r.mu.ticks + idleTicks + electionTicks)
			} else {
				r.post(wakeNotice, &raftpb.Message{From: &r.id, To: m.From})
			}
		case wakeNotice:
			r.wake(electionTicks)
		}
	})
}
