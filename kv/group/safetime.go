package group

import (
	"context"
	"encoding/binary"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// closeMethod asks a leader to assign no more timestamps at or before one.
const closeMethod rpc.Method[closeRequest, closeReply] = "close"

type closeRequest struct {
	Group     uint32
	Timestamp truetime.Timestamp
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
		if err := r.catchUp(ctx, nodeOf(leader), ts); err != nil {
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

// catchUp moves a follower's safe time to ts, with no log write. Should the leader
// be deposed, the entries up to its index are applied or lost for good by the time
// this replica has applied that many.
func (r *Replica) catchUp(ctx context.Context, leader uint32, ts truetime.Timestamp) error {
	reply, err := closeMethod.Call(ctx, r.store.endpoint, leader, &closeRequest{r.group, ts})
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
		r.mu.promised = max(r.mu.promised, ts)
		return true, nil
	})
}

// ViewAt opens a view in which some ascending spans are complete up to ts. The
// caller must see out the commit wait of the newest version that it returns.
func (r *Replica) ViewAt(ctx context.Context, family keys.Family, spans []keys.Span, ts truetime.Timestamp) (*storage.View, error) {
	return r.ViewBetween(ctx, family, spans, ts, ts)
}

// ViewBetween is ViewAt for every timestamp from since to until.
func (r *Replica) ViewBetween(ctx context.Context, family keys.Family, spans []keys.Span, since, until truetime.Timestamp) (*storage.View, error) {
	if err := r.awaitSafe(ctx, family, spans, until); err != nil {
		return nil, err
	}
	return r.View(spans, since)
}

// Changes opens a view that has every version in some ascending spans from after since up to until.
func (r *Replica) Changes(ctx context.Context, spans []keys.Span, since, until truetime.Timestamp) (*storage.View, error) {
	if err := r.awaitSafe(ctx, keys.AllFamilies, spans, until); err != nil {
		return nil, err
	}
	return r.ViewSince(spans, since, until)
}

// View opens a view of the data applied so far, if the group owns the spans and has
// their versions from ts on. It counts as load.
func (r *Replica) View(spans []keys.Span, ts truetime.Timestamp) (*storage.View, error) {
	r.countRead(spans)
	return r.ViewSince(spans, 0, ts)
}

// ViewSince is View for the node's own work. See storage.Engine.ViewSince.
func (r *Replica) ViewSince(spans []keys.Span, since, ts truetime.Timestamp) (*storage.View, error) {
	r.dataMu.RLock()
	defer r.dataMu.RUnlock()
	if r.removed.Load() {
		return nil, r.store.noReplica(r.group)
	}
	state := r.State()
	if !state.Owns(spans...) {
		return nil, rpc.Errorf(rpc.WrongGroup, "group %d does not own %v", r.group, keys.Hull(spans))
	}
	if horizon := state.Horizon(spans); ts < horizon {
		return nil, &rpc.Error{Code: rpc.TooOld, Message: "versions before " + horizon.String() + " have been collected", Horizon: horizon}
	}
	return r.store.engine.ViewSince(r.group, since)
}

// Outcome returns the timestamp at which a Commit with this deadline was applied, or zero.
func (t *Tenure) Outcome(id TxnID, deadline truetime.Timestamp) (truetime.Timestamp, error) {
	t.dataMu.RLock()
	defer t.dataMu.RUnlock()
	if t.removed.Load() {
		return 0, t.store.noReplica(t.group)
	}
	if deadline < t.State().Forgotten {
		return 0, rpc.Errorf(rpc.Failed, "the outcome of transaction %v has been forgotten", id)
	}
	view, err := t.store.engine.View(t.group)
	if err != nil {
		return 0, err
	}
	record := view.Record(appendTxn(outcomesAt(deadline), id))
	if err := view.Close(); err != nil || record == nil {
		return 0, err
	}
	return truetime.Timestamp(binary.BigEndian.Uint64(record)), nil
}
