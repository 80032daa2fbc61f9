package group

import (
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
)

// closeMethod asks a leader to assign no more timestamps at or before one.
const closeMethod rpc.Method[closeRequest, closeReply] = "close"

type closeRequest struct {
	Group     uint32
	Timestamp truetime.Timestamp
	// Ahead marks a timestamp in the future, which a group that is being written to refuses.
	Ahead bool `cbor:",omitempty"`
}

type closeReply struct {
	// Index is at or after every entry with such a timestamp.
	Index uint64
}

func (s *Store) handleClose(ctx context.Context, req *closeRequest) (*closeReply, error) {
	t, err := s.Tenure(req.Group)
	if err != nil {
		return nil, err
	}
	reply := &closeReply{}
	return reply, t.await(ctx, func() (bool, error) {
		if req.Ahead && !t.quiet() {
			return false, rpc.Errorf(rpc.Busy, "group %d is being written to", req.Group)
		}
		closed, err := t.close(req.Timestamp)
		reply.Index = t.State().Applied
		for _, p := range t.proposals {
			if p.Timestamp != 0 && p.Timestamp <= req.Timestamp {
				reply.Index = p.index
			}
		}
		return closed, err
	})
}

// close promises that later timestamps are after ts. The lease carries the promise to the next leader.
func (t *Tenure) close(ts truetime.Timestamp) (bool, error) {
	if err := t.use(); err != nil || !t.reaches(ts) {
		return false, err
	}
	t.greatest = max(t.greatest, ts)
	return true, nil
}

// SafeTime returns the latest timestamp at which the replica can read without asking another.
func (r *Replica) SafeTime() truetime.Timestamp {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.mu.tenure != nil {
		return truetime.Forever
	}
	return r.safeTime()
}

// safeTime leaves out prepared transactions, which hold back only their own keys.
func (r *Replica) safeTime() truetime.Timestamp { return max(r.State().Closed, r.mu.promised) }

// awaitSafe returns once no write to the spans can still appear at or before ts.
func (r *Replica) awaitSafe(ctx context.Context, family keys.Family, spans []keys.Span, ts truetime.Timestamp) error {
	for {
		var leader uint64 // whom to ask for more safe time
		err := r.await(ctx, func() (bool, error) {
			if r.removed.Load() {
				return false, r.notLeader()
			}
			if t := r.mu.tenure; ts > r.safeTime() && t != nil {
				if closed, err := t.close(ts); !closed || t.inFlight(family, spans, ts) {
					return false, err
				}
			} else if ts > r.safeTime() {
				r.wake(0) // the leader may have died
				if leader = r.mu.leader; leader == 0 || leader == r.id {
					return false, r.notLeader()
				}
				return true, nil
			}
			for _, p := range r.State().Prepared {
				if max(p.Timestamp, p.Committed) <= ts && p.touches(family, spans) {
					return false, nil
				}
			}
			return true, nil
		})
		if err != nil || leader == 0 {
			return err
		}
		if err := r.catchUp(ctx, nodeOf(leader), &closeRequest{Group: r.group, Timestamp: ts}); err != nil {
			return err
		}
	}
}

func (t *Tenure) inFlight(family keys.Family, spans []keys.Span, ts truetime.Timestamp) bool {
	for _, p := range t.proposals {
		if p.Timestamp != 0 && p.Timestamp <= ts && p.command.touches(family, spans) {
			return true
		}
	}
	return false
}

// catchUp moves a follower's safe time on, with no log write. Should the leader
// be deposed, the entries up to its index are applied or lost for good by the time
// this replica has applied that many.
func (r *Replica) catchUp(ctx context.Context, leader uint32, request *closeRequest) error {
	reply, err := closeMethod.Call(ctx, r.store.endpoint, leader, request)
	if err != nil {
		return err
	}
	return r.await(ctx, func() (bool, error) {
		if r.removed.Load() {
			return false, r.notLeader()
		}
		if r.State().Applied < reply.Index {
			return false, nil
		}
		r.mu.promised = max(r.mu.promised, request.Timestamp)
		return true, nil
	})
}
