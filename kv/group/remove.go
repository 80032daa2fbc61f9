package group

import (
	"context"
	"time"

	"github.com/meridian-sql/meridian/kv/rpc"
)

// A replica that has left its group is removed in two steps. First its log gives way to
// a tombstone, so that no late message can bring it back without its votes. Then its
// data is erased, at the next start if need be.

const discardMethod rpc.Method[discardRequest, rpc.None] = "discard"

type discardRequest struct {
	Group uint32
	// Replica and every earlier one on its node have left the group.
	Replica uint64
}

func (s *Store) handleDiscard(_ context.Context, request *discardRequest) (*rpc.None, error) {
	if r := (*s.replicas.Load())[request.Group]; r != nil && r.id <= request.Replica {
		r.remove()
	}
	return &rpc.None{}, nil
}

// Discard removes the replica of a node that is no longer a member.
func (t *Tenure) Discard(ctx context.Context, node uint32) error {
	state := t.State()
	if state.roleOf(node) != Absent {
		return nil
	}
	// The commit index is synced only along with an entry. Without one, a power cut could
	// leave the members waiting for the vote of a replica that is gone.
	if err := t.Run(ctx, &Command{Forget: &Forget{}}); err != nil {
		return err
	}
	_, err := discardMethod.Call(ctx, t.store.endpoint, node, &discardRequest{t.group, replicaID(node, state.Generation)})
	if rpc.Is(err, rpc.NoAnswer) {
		return nil // it reports the replica when it is back
	}
	return err
}

// DiscardAll removes every replica, once the node has left the universe.
func (s *Store) DiscardAll() {
	for _, r := range s.Replicas() {
		r.remove()
	}
}

func (r *Replica) remove() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.removed.Swap(true) {
		return
	}
	if r.mu.leader = 0; r.mu.tenure != nil {
		r.mu.tenure.finish()
	}
	r.notify()
	r.store.appends.push(task{replica: r, bury: true})
}

// erase follows the tombstone, and makes way for a later replica.
func (r *Replica) erase(ctx context.Context) {
	s := r.store
	for {
		r.dataMu.Lock()
		err := s.engine.EraseGroup(r.group)
		r.dataMu.Unlock()
		if err == nil {
			break
		}
		s.log.Warn("a removed replica's data could not be erased", "group", r.group, "error", err)
		select {
		case <-time.After(longestWait):
		case <-ctx.Done():
			return
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mu.tombstones[r.group] = r.id
	s.replicas.Store(new(without(*s.replicas.Load(), r.group)))
}

// finishRemoval erases what a crash left of a removed replica.
func (s *Store) finishRemoval(group uint32) error {
	state, err := readState(s.engine, group)
	if err != nil || state.Applied == 0 {
		return err
	}
	return s.engine.EraseGroup(group)
}
