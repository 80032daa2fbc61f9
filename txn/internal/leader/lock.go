package leader

import (
	"context"
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/locks"
)

func (p *participant) lock(ctx context.Context, req *LockRequest) (*LockReply, error) {
	if err := p.checkOwner(req); err != nil {
		return nil, err
	}
	h, err := p.enter(req)
	if err != nil {
		return nil, err
	}
	p.tenure.NoteCaller(req.Txn.Node)
	reply := &LockReply{Token: h.token}
	if len(req.Claims) == 0 {
		p.table.Withdraw(&h.Holder)
	}
	if req.RollbackTo != 0 {
		p.table.RollbackTo(&h.Holder, req.RollbackTo, req.Mark)
	}
	err = p.lockAndRead(ctx, h, req, reply)
	if err == nil && req.Stay && req.Read != nil && req.Read.Limit > 0 {
		// The scan may end at another key now than when it first had to wait.
		p.table.Withdraw(&h.Holder)
	}
	var blocked *locks.BlockedError
	switch {
	case err == nil && p.table.Holds(&h.Holder):
	case p.ctx.Err() != nil:
		return nil, errDeposed
	case err == nil || errors.Is(err, locks.ErrReleased):
		return nil, errLocksLost
	case errors.Is(err, locks.ErrDeadlock):
		reply.Deadlock = true
	case errors.As(err, &blocked):
		reply.Blocked, reply.WaitsFor, reply.Queued = true, blocked.WaitsFor, blocked.Queued
	default:
		return nil, err
	}
	return reply, nil
}

func (p *participant) checkOwner(req *LockRequest) error {
	state := p.tenure.State()
	for _, claim := range req.Claims {
		if !req.Incoming && !state.Owns(keys.Hull(claim.Spans)) && !state.Owns(claim.Spans...) {
			return rpc.Errorf(rpc.WrongGroup, "group %d does not own %v", req.Group, keys.Hull(claim.Spans))
		}
	}
	return nil
}

func (p *participant) lockAndRead(ctx context.Context, h *holder, req *LockRequest, reply *LockReply) error {
	claims := req.Claims
	var last []byte
	if req.Read != nil && req.Read.Limit > 0 && !keys.Hull(claims[0].Spans).IsPoint() {
		// A look without locks shows how far the scan will go.
		ahead, err := p.read(claims[0], req.Read)
		if err != nil {
			return err
		}
		if last = ahead.Last; last != nil {
			narrow := claims[0]
			narrow.Spans = keys.Consumed(narrow.Spans, storage.Beyond(narrow.Spans, last, req.Read.Reverse), req.Read.Reverse)
			claims = append([]Claim{narrow}, claims[1:]...)
		}
	}
	request := locks.Request{
		Mark: req.Mark, Eager: req.Eager, Tentative: req.Tentative,
		Patience: req.Patience, Stay: req.Stay,
	}
	for _, claim := range claims {
		request.Lock = group.Lock{
			Family: claim.Family, Exclusive: claim.Exclusive, Blind: claim.Blind, Columns: claim.Columns,
		}
		request.Intent, request.Probe, request.Jump = claim.Intent, claim.Probe, req.Jump || claim.Probe
		spans := claim.Spans
		if claim.Hull {
			spans = []keys.Span{keys.Hull(spans)}
		}
		for _, span := range spans {
			request.Span = span
			if err := p.table.Acquire(ctx, &h.Holder, request); err != nil {
				return err
			}
		}
	}

	// The locks mean something only if there is no other leader, and the keys did
	// not move away during the wait.
	if _, err := p.tenure.Lease(ctx); err != nil {
		return err
	}
	if err := p.checkOwner(req); err != nil {
		return err
	}
	for _, claim := range claims {
		if err := p.check(claim, req.Since, reply); err != nil || reply.Failed != NoCheck {
			return err
		}
	}
	if req.Read == nil {
		return nil
	}
	page, err := p.read(claims[0], req.Read)
	if err != nil {
		return err
	}
	if reply.Page = page; page.Last == nil {
		reply.Page.Last = last
	}
	// A writer of other columns may still be in commit wait.
	return p.node.Clock.WaitAfter(ctx, page.Newest)
}

func (p *participant) read(claim Claim, read *Read) (storage.Page, error) {
	return p.tenure.Scan(&storage.Scan{Family: claim.Family, Spans: claim.Spans, Timestamp: truetime.Forever, Reverse: read.Reverse, Limit: read.Limit})
}

func (p *participant) check(claim Claim, since truetime.Timestamp, reply *LockReply) (err error) {
	failed := false
	switch claim.Check {
	case Absent:
		reply.Key, err = p.tenure.FirstPresent(claim.Family, claim.Spans)
		failed = reply.Key != nil
	case Unchanged:
		failed, err = p.changedSince(claim, since)
	}
	if failed {
		reply.Failed, reply.Family = claim.Check, claim.Family
	}
	return err
}

func (p *participant) changedSince(claim Claim, since truetime.Timestamp) (bool, error) {
	view, err := p.tenure.View(claim.Spans, since)
	if err != nil {
		return false, err
	}
	changed := slices.ContainsFunc(claim.Spans, func(span keys.Span) bool { return view.ChangedSince(claim.Family, span, since) })
	return changed, view.Close()
}
