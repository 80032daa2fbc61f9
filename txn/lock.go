package txn

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn/internal/leader"
	"github.com/meridian-sql/meridian/txn/internal/locks"
)

const (
	// releaseWithin bounds a rollback. A leader that it misses finds out by asking.
	releaseWithin = 500 * time.Millisecond
)

// A participant is a group in which the transaction has asked for locks.
type participant struct {
	leader.Ref
	effects group.Effects
	pieces  uint32 // staged or imported so far
	staged  bool
	// mark is that of the last request.
	mark uint32
}

func (t *Txn) participant(id uint32) *participant {
	if i := slices.IndexFunc(t.participants, func(p *participant) bool { return p.Group == id }); i >= 0 {
		return t.participants[i]
	}
	if t.id.IsZero() {
		t.id = t.db.openID()
	}
	p := &participant{Ref: leader.Ref{Group: id, Txn: t.id}}
	t.participants = append(t.participants, p)
	return p
}

func (c Columns) union(d Columns) Columns {
	if c == 0 || d == 0 {
		return 0
	}
	return c | d
}

func (c Columns) covers(d Columns) bool { return c.union(d) == c }

// columns is the set that the lock table is given.
func (a Access) columns() uint64 {
	if a.Lock == Exclusive {
		return uint64(a.Columns)
	}
	return uint64(a.Columns.union(KeyColumns))
}

func (t *Txn) claim(family keys.Family, spans []keys.Span, how Access) leader.Claim {
	claim := leader.Claim{Family: family, Spans: spans, Exclusive: how.Lock == Exclusive, Columns: how.columns()}
	claim.Intent, claim.Probe = how.Intent, how.Probe
	// Leaders escalate single keys by themselves. A hull spares them the work in a batch, but it may wait
	// for rows in between, which the weaker levels must not do.
	if len(spans) > 1 && (t.Isolation == Serializable || !t.db.upgraded()) {
		if t.points == nil {
			t.points = map[keys.Family]int{}
		}
		t.points[family] += len(spans)
		claim.Hull = t.points[family] > locks.MaxPoints
	}
	return claim
}

// recentLocks are the last few exclusive locks taken, which spare a write to a row just read a second request.
type recentLocks []leader.Claim

func (r *recentLocks) add(claim leader.Claim) {
	const kept = 8
	if claim.Exclusive {
		*r = append((*r)[max(len(*r)-kept, 0):], claim)
	}
}

func (r recentLocks) cover(family keys.Family, key []byte, how Access) bool {
	for _, c := range slices.Backward(r) {
		if c.Intent && !how.Intent {
			continue
		}
		if c.Family == family && Columns(c.Columns).covers(how.Columns) && keys.AnyCovers(c.Spans, keys.Point(key)) {
			return true
		}
	}
	return false
}

// LockRow is LockRows for one row, which must not have changed. It returns
// false if SkipLocked says to leave the row out.
func (t *Txn) LockRow(ctx context.Context, family keys.Family, key []byte, how Access) (bool, error) {
	changed, err := t.LockRows(ctx, family, []keys.Span{keys.Point(key)}, how)
	switch {
	case how.Wait == SkipLocked && errors.Is(err, ErrLockNotAvailable):
		return false, nil
	case changed:
		return false, t.RowChanged()
	}
	return err == nil, err
}

// LockRows locks the ascending points of rows that a scan returned. If some may have changed since
// the scan read them it says so, and not all need be locked: read them again with Access.Current.
func (t *Txn) LockRows(
	ctx context.Context, family keys.Family, points []keys.Span, how Access,
) (changed bool, err error) {
	if err := t.beginLock(ctx, how); err != nil {
		return false, err
	}
	claim := t.claim(family, points, how)
	claims := []leader.Claim{claim}
	if t.lockingReads() && how.Wait != SkipLocked {
		if how.Current || len(points) == 1 && t.recent.cover(family, points[0].Start, how) {
			return false, nil
		}
	} else if !how.Current {
		if claims, err = t.checkingUnwritten(claim); err != nil {
			return false, err
		}
	}
	failed, err := t.acquire(ctx, claims, how.Wait)
	if err == nil && failed == nil {
		t.recent.add(claim)
	}
	return failed != nil, err
}

// checkingUnwritten divides a claim on points, to check that those which the transaction has not written are unchanged.
func (t *Txn) checkingUnwritten(claim leader.Claim) ([]leader.Claim, error) {
	unwritten, written := claim, claim
	unwritten.Check = leader.Unchanged
	if !t.writes.Touches(claim.Family) {
		return []leader.Claim{unwritten}, nil
	}
	unwritten.Spans, written.Spans = nil, nil
	for _, point := range claim.Spans {
		own, err := t.writes.Get(claim.Family, point.Start, t.Seq())
		if err != nil {
			return nil, err
		}
		if own.Seq == 0 {
			unwritten.Spans = append(unwritten.Spans, point)
		} else {
			written.Spans = append(written.Spans, point)
		}
	}
	return []leader.Claim{unwritten, written}, nil
}

// LockSpan locks a span at any isolation level. Shared keeps writers out, and no lock keeps snapshots out.
func (t *Txn) LockSpan(ctx context.Context, family keys.Family, span keys.Span, how Access) error {
	if err := t.BeginWrites(ctx); err != nil || span.Empty() {
		return err
	}
	_, err := t.acquire(ctx, []leader.Claim{t.claim(family, []keys.Span{span}, how)}, how.Wait)
	return err
}

// acquire takes locks with one request to each group. It returns the reply in which a check failed, if any.
func (t *Txn) acquire(ctx context.Context, claims []leader.Claim, wait WaitPolicy) (*leader.LockReply, error) {
	for backoff := (kv.Backoff{}); ; {
		requests, err := t.route(ctx, claims)
		for i := 0; err == nil && i < len(requests); i++ {
			var reply *leader.LockReply
			if reply, err = t.lockAt(ctx, requests[i].Group, requests[i], wait); err == nil && reply.Failed != leader.NoCheck {
				return reply, nil
			}
		}
		if !rpc.Is(err, rpc.WrongGroup) {
			return nil, err
		}
		if err := backoff.Wait(ctx); err != nil {
			return nil, err
		}
	}
}

func (t *Txn) route(ctx context.Context, claims []leader.Claim) ([]*leader.LockRequest, error) {
	var requests []*leader.LockRequest
	for _, claim := range claims {
		for rest := claim.Spans; len(rest) > 0; {
			var id uint32
			var err error
			if id, claim.Spans, rest, err = t.db.node.Partition(ctx, rest, false); err != nil {
				return nil, err
			}
			i := slices.IndexFunc(requests, func(r *leader.LockRequest) bool { return r.Group == id })
			if i < 0 {
				i, requests = len(requests), append(requests, &leader.LockRequest{Ref: leader.Ref{Group: id}, Since: t.snapshot})
			}
			requests[i].Claims = append(requests[i].Claims, claim)
		}
	}
	return requests, nil
}

// owner returns who the transaction waits as.
func (t *Txn) owner() Owner {
	if t.Advisory != nil {
		return t.Advisory.owner
	}
	return t.id
}

// address completes a request to a group.
func (t *Txn) address(id uint32, request *leader.LockRequest) *participant {
	p := t.participant(id)
	request.Ref, request.Owner, request.Age, request.Eager = p.Ref, t.owner(), t.Age, t.Eager
	if t.Advisory != nil {
		t.Advisory.lastTxn.Store(t.id.Serial)
	}
	if t.Isolation != Serializable {
		p.mark = t.mark()
		request.Mark = p.mark
	}
	return p
}

// lockAt completes a request and sees it through at one group.
func (t *Txn) lockAt(ctx context.Context, id uint32, request *leader.LockRequest, wait WaitPolicy) (*leader.LockReply, error) {
	p := t.address(id, request)
	reply, err := t.db.lock(ctx, request, wait, t.LockTimeout)
	p.Token = request.Token
	switch {
	case errors.Is(err, errWounded):
		for _, claim := range request.Claims {
			t.noteContended(claim.Family)
		}
		t.locking = true
		return nil, t.abort(&RetryError{Reason: err.Error(), Deadlock: true})
	case rpc.Is(err, rpc.WrongGroup):
		for _, claim := range request.Claims {
			t.db.node.Forget(keys.Hull(claim.Spans))
		}
		return nil, err
	case err != nil:
		return nil, t.fail(err)
	}
	// The holder that it waited for may have been a schema change.
	err = t.checkSchema(t.db.mirror.Newest())
	t.overtaken = errors.Is(err, ErrRestartStatement)
	return reply, err
}

// release ends the transaction in some groups, and reports whether it still had all its locks there.
func (t *Txn) release(participants []*participant) bool {
	if len(participants) == 0 {
		return true
	}
	ctx, cancel := context.WithTimeout(t.db.ctx, releaseWithin)
	defer cancel()
	var lost atomic.Bool
	inParallel(participants, func(p *participant) {
		reply, err := kv.CallLeader(ctx, t.db.node, p.Group, leader.Release, &p.Ref)
		if p.Token != 0 && (err != nil || !reply.Held) {
			lost.Store(true)
		}
	})
	return !lost.Load()
}

// inParallel starts no goroutine for a single participant.
func inParallel(participants []*participant, call func(*participant)) {
	var others sync.WaitGroup
	for i, p := range participants {
		if i < len(participants)-1 {
			others.Go(func() { call(p) })
		} else {
			call(p)
		}
	}
	others.Wait()
}
