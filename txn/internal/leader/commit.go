package leader

import (
	"cmp"
	"context"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// beginLogging pins an active holder, so that its locks last until its outcome is known.
func (p *participant) beginLogging(ref Ref, writes storage.Mutations) (*holder, error) {
	p.tenure.NoteCaller(ref.Txn.Node)
	owned, noRoom := p.owns(writes), p.checkRoom(writes)
	p.mu.Lock()
	defer p.mu.Unlock()
	h, err := p.find(ref)
	if err != nil {
		return nil, err
	}
	if noRoom != nil || !owned || !p.table.Pin(&h.Holder) {
		p.drop(h)
		return nil, cmp.Or[error](noRoom, errLocksLost)
	}
	h.phase = logging
	return h, nil
}

func (p *participant) checkRoom(writes storage.Mutations) error {
	return p.node.CheckRoom(p.tenure.State().VoterNodes(), writes)
}

// owns guards against a stale span map: the locks may be held in another group.
func (p *participant) owns(writes storage.Mutations) bool {
	state := p.tenure.State()
	for m := range writes.All() {
		if !state.Owns(keys.Point(m.Key)) {
			return false
		}
	}
	return true
}

// log takes a pinned holder's command through the log. It fails only if the command
// was never proposed, and then the timestamp is zero, or if the Tenure is over. Either
// way the holder may be dropped.
func (p *participant) log(cmd *group.Command, floor, deadline truetime.Timestamp) (truetime.Timestamp, error) {
	proposal, err := p.tenure.Stamp(p.ctx, cmd, floor, deadline)
	if err != nil {
		return 0, err
	}
	return proposal.Timestamp, proposal.Wait(p.ctx)
}

func (p *participant) commit(ctx context.Context, req *CommitRequest) (*Outcome, error) {
	h, err := p.beginLogging(req.Ref, req.Effects.Writes)
	if rpc.Is(err, rpc.Aborted) {
		return p.recall(ctx, req)
	} else if err != nil {
		return nil, err
	}
	defer p.end(h)

	change, err := p.promises.Announce(p.ctx, req.Effects.Writes)
	if err != nil {
		return nil, err
	}
	commit := &group.Commit{Txn: req.Txn, Deadline: req.Deadline, Effects: req.Effects, Participants: req.Participants, Subject: req.Subject}
	ts, err := p.log(&group.Command{Commit: commit}, max(req.Floor, change.Floor()), req.Deadline)
	defer change.End(ts != 0)
	if err != nil {
		return nil, err
	}
	// Commit wait began when the timestamp was assigned, and ran alongside replication.
	if err := p.node.Clock.WaitAfter(p.ctx, ts); err != nil {
		return nil, err
	}
	if err := change.Publish(p.ctx, ts); err != nil {
		return nil, err
	}
	if len(req.Participants) > 0 {
		p.deliver(&group.Decision{Txn: req.Txn, Subject: req.Subject, Timestamp: ts, Participants: req.Participants})
	}
	return &Outcome{ts}, nil
}

// confirm is called between finding a holder gone and concluding that only the log's
// past can have committed it. A deposed leader does not know what its successor did,
// and has dropped holders whose commits may yet be applied.
func (p *participant) confirm(ctx context.Context) error {
	if _, err := p.tenure.Lease(ctx); err != nil {
		return err
	}
	return context.Cause(p.ctx)
}

// recall answers a Commit whose holder is gone: it either committed already, or never will.
func (p *participant) recall(ctx context.Context, req *CommitRequest) (*Outcome, error) {
	if err := p.confirm(ctx); err != nil {
		return nil, err
	}
	ts, err := p.tenure.Outcome(req.Txn, req.Deadline)
	if err != nil {
		return nil, err
	}
	if ts == 0 {
		return nil, errLocksLost
	}
	return &Outcome{ts}, p.node.Clock.WaitAfter(ctx, ts)
}

func (p *participant) prepare(_ context.Context, req *PrepareRequest) (*Outcome, error) {
	if record := p.tenure.State().Prepared[req.Txn]; record != nil {
		return &Outcome{record.Timestamp}, nil
	}
	h, err := p.beginLogging(req.Ref, req.Effects.Writes)
	if err != nil {
		return nil, err
	}
	record := &group.Prepared{Txn: req.Txn, Coordinator: req.Coordinator.Group, DecidedBy: req.Coordinator.Txn, Effects: req.Effects}
	record.Locks, _ = p.table.Locks(&h.Holder)
	if h.Advisory {
		record.Owner = h.Owner
	}
	ts, err := p.log(&group.Command{Prepare: record}, 0, truetime.Forever)
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		p.drop(h)
		return nil, err
	}
	h.phase = prepared
	return &Outcome{ts}, nil
}

func (p *participant) decide(ctx context.Context, req *decideRequest) (*rpc.None, error) {
	return &rpc.None{}, p.settle(ctx, req.Decide)
}

// settle logs the outcome of a prepared transaction, and frees its locks once its writes are in place.
func (p *participant) settle(ctx context.Context, d group.Decide) error {
	if err := p.tenure.Run(ctx, &group.Command{Decide: &d}); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.tenure.State().Prepared[d.Txn] != nil {
		p.unstage(d.Txn)
	} else if h := p.mu.holders[d.Txn]; h != nil {
		p.drop(h)
	}
	return nil
}

func (p *participant) resolve(ctx context.Context, ref *Ref) (*Outcome, error) {
	p.mu.Lock()
	h := p.mu.holders[ref.Txn]
	busy := h != nil && h.phase != active
	if h != nil && !busy {
		p.drop(h)
	}
	p.mu.Unlock()
	if busy {
		return nil, errLogging
	}
	if err := p.confirm(ctx); err != nil {
		return nil, err
	}
	decision := p.tenure.State().Decisions[ref.Txn]
	if decision == nil {
		return &Outcome{}, nil
	}
	return &Outcome{decision.Timestamp}, p.node.Clock.WaitAfter(ctx, decision.Timestamp)
}

func (p *participant) stage(ctx context.Context, req *StageRequest) (*rpc.None, error) {
	cmd := &group.Command{Import: req.Import}
	if req.Import == nil {
		cmd.Stage = group.NewStage(req.Txn, req.Piece, req.Writes)
	}
	if !p.owns(req.Writes) {
		return nil, errLocksLost
	}
	if err := p.checkRoom(req.Writes); err != nil {
		return nil, err
	}
	// Proposing under mu keeps a late piece from following the holder's next step in the log.
	p.mu.Lock()
	var proposal *group.Proposal
	h, err := p.find(req.Ref)
	if err == nil && (req.Import != nil && req.Piece < h.piece || !p.table.Holds(&h.Holder)) {
		err = errLocksLost
	}
	if err == nil {
		h.piece = req.Piece
		proposal, err = p.tenure.Propose(cmd)
	}
	p.mu.Unlock()
	if err != nil {
		return nil, err
	}
	return &rpc.None{}, proposal.Wait(ctx)
}
