package txn

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

const (
	// outcomeWithin is how long a commit is asked after before its outcome is called unknown.
	outcomeWithin = 30 * time.Second
	// stagesInFlight keeps the log busy, and other commits from waiting long behind the pieces.
	stagesInFlight = 3
)

// Commit ends the transaction. It returns the commit timestamp, or zero if nothing was written.
func (t *Txn) Commit(ctx context.Context) (truetime.Timestamp, error) {
	if t.err != nil {
		return 0, t.err
	}
	ts, err := t.commit(ctx)
	if err == nil {
		t.finish(errEnded)
		return ts, nil
	}
	if err = t.failWhole(err); t.err == nil {
		t.Rollback()
	}
	return 0, err
}

// CommitAt is Commit at exactly ts, a moment just ahead. If a group is already past it the result is a *RetryError.
func (t *Txn) CommitAt(ctx context.Context, ts truetime.Timestamp) (truetime.Timestamp, error) {
	t.commitAt = ts
	return t.Commit(ctx)
}

func (t *Txn) commit(ctx context.Context) (truetime.Timestamp, error) {
	if err := t.Flush(ctx); err != nil {
		return 0, err
	}
	if t.writes.Empty() || len(t.participants) == 0 {
		// Its reads agree with each other only if it kept its locks to the end.
		held := t.release(t.participants)
		if t.participants = nil; !held && t.HoldsLocks() {
			return 0, t.retry("its locks were lost")
		}
		return 0, nil
	}
	changesSchema := len(t.edits.entries) > 0
	if err := t.excludeBlindWriters(ctx); err != nil {
		return 0, err
	}
	if err := t.distribute(ctx); err != nil {
		return 0, err
	}
	t.db.partners.note(t.participants)
	if changesSchema {
		if err := t.lockSchema(ctx); err != nil {
			return 0, err
		}
	}
	request, err := t.prepare(ctx, changesSchema)
	if err != nil {
		return 0, err
	}
	if changesSchema || len(t.uses) == 0 {
		now, err := t.db.node.Clock.Bounded(ctx)
		if err != nil {
			return 0, err
		}
		request.Deadline = now.Latest.Add(outcomeWithin)
		return t.decide(request)
	}

	newest, deadline, err := t.db.mirror.BeginCommit(ctx, &t.uses)
	if err != nil {
		return 0, err
	}
	var ts, latest truetime.Timestamp
	if err = t.checkSchema(newest); err == nil {
		request.Deadline = deadline
		ts, err = t.decide(request)
		if latest = ts; err != nil && !rpc.Is(err, rpc.Aborted) {
			latest = deadline
		}
	}
	t.db.mirror.EndCommit(&t.uses, latest)
	return ts, err
}

// distribute sorts the writes out to their groups. What is too much for one log entry is staged ahead.
func (t *Txn) distribute(ctx context.Context) error {
	var p *participant
	var within kv.Range
	var pieces *errgroup.Group // nil in all but a large transaction
	err := t.writes.Each(func(m storage.Mutation) (err error) {
		if p == nil || !within.Span.Has(m.Key) {
			if within, err = t.db.node.Locate(ctx, m.Key); err != nil {
				return err
			}
			p = t.participant(within.Group)
		}
		if p.Token == 0 {
			t.db.node.Forget(within.Span)
			return rpc.Errorf(rpc.Aborted, "its keys have moved")
		}
		// The meta group's leader must see a schema change whole, to announce it.
		if len(p.effects.Writes) >= leader.PieceBytes && p.Group != kv.MetaGroup {
			if pieces == nil {
				pieces, ctx = errgroup.WithContext(ctx)
				pieces.SetLimit(stagesInFlight)
			}
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			piece := &leader.StageRequest{Ref: p.Ref, Piece: p.pieces, Writes: p.effects.Writes}
			pieces.Go(func() error { return t.stage(ctx, piece) })
			p.pieces++
			p.staged, p.effects.Writes = true, make(storage.Mutations, 0, leader.PieceBytes+leader.PieceBytes/8)
		}
		p.effects.Writes = p.effects.Writes.Append(m)
		return nil
	})
	if pieces != nil {
		return cmp.Or(pieces.Wait(), err)
	}
	return err
}

func (t *Txn) stage(ctx context.Context, request *leader.StageRequest) error {
	_, err := kv.CallLeader(ctx, t.db.node, request.Group, leader.Stage, request)
	return err
}

// prepare is the first phase. It picks a coordinator, which skips it, and returns the request for the second.
func (t *Txn) prepare(ctx context.Context, changesSchema bool) (*leader.CommitRequest, error) {
	var others, idle []*participant
	for _, p := range t.participants {
		if p.Token == 0 {
			idle = append(idle, p)
		} else {
			others = append(others, p)
		}
	}
	t.release(idle)
	// The coordinator's writes are logged only once, so it is the group with the most.
	coordinator := slices.MaxFunc(others, func(a, b *participant) int { return cmp.Compare(a.weight(changesSchema), b.weight(changesSchema)) })
	if coordinator.staged {
		// Staged pieces are applied after the decision, so their group must be prepared
		// like any other. A holder with no locks decides in its place.
		var err error
		if coordinator, err = t.proxy(ctx, coordinator.Group); err != nil {
			return nil, err
		}
	}
	others = slices.DeleteFunc(others, func(p *participant) bool { return p == coordinator })
	request := &leader.CommitRequest{Ref: coordinator.Ref, Effects: coordinator.effects}
	if len(others) == 0 {
		return request, nil
	}

	request.Subject = t.id
	var mu sync.Mutex
	var failure error
	inParallel(others, func(p *participant) {
		prepared, err := kv.CallLeader(ctx, t.db.node, p.Group, leader.Prepare, &leader.PrepareRequest{Ref: p.Ref, Effects: p.effects, Coordinator: coordinator.Ref})
		mu.Lock()
		defer mu.Unlock()
		if failure = cmp.Or(failure, err); err == nil {
			request.Floor, request.Participants = max(request.Floor, prepared.Timestamp), append(request.Participants, p.Group)
		}
	})
	return request, failure
}

func (p *participant) weight(changesSchema bool) int {
	switch {
	case changesSchema && p.Group == kv.MetaGroup:
		return 1 << 40
	case p.staged:
		return -1
	}
	return len(p.effects.Writes)
}

// proxy adds a second holder in a group, under an id of its own.
func (t *Txn) proxy(ctx context.Context, id uint32) (*participant, error) {
	t.proxyID = t.db.openID()
	p := &participant{Ref: leader.Ref{Group: id, Txn: t.proxyID}}
	t.participants = append(t.participants, p)
	request := &leader.LockRequest{Ref: p.Ref, Owner: p.Txn, Age: t.Age}
	_, err := t.db.lock(ctx, request, NoWait, 0)
	p.Token = request.Token
	return p, err
}

// decide is the second phase. Sending the request again is how an unanswered one is
// looked up, so only a group that stays without a leader leaves the outcome unknown.
func (t *Txn) decide(request *leader.CommitRequest) (truetime.Timestamp, error) {
	if t.commitAt != 0 {
		request.Floor, request.Deadline = max(request.Floor, t.commitAt), min(request.Deadline, t.commitAt)
	}
	ctx, cancel := context.WithTimeout(t.db.ctx, outcomeWithin)
	defer cancel()
	outcome, err := kv.CallLeader(ctx, t.db.node, request.Group, leader.Commit, request)
	if err == nil {
		return outcome.Timestamp, nil
	}
	if !rpc.Is(err, rpc.Aborted) && !rpc.Is(err, rpc.NoSpace) {
		// It must not be rolled back: the participants will ask the coordinator.
		err = fmt.Errorf("%w: %v", ErrOutcomeUnknown, err)
		t.finish(err)
	}
	return 0, err
}
