package leader

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn/internal/locks"
	"github.com/meridian-sql/meridian/txn/internal/schema"
)

// A participant is one Tenure's transactions.
type participant struct {
	node     *kv.Node
	tenure   *group.Tenure
	table    *locks.Table
	promises *schema.Promiser // in the meta group only

	ctx    context.Context // ends with the Tenure
	cancel context.CancelCauseFunc
	chores sync.WaitGroup

	mu struct {
		sync.Mutex
		holders map[group.TxnID]*holder
		// running holds the chores under way, so that none is started twice.
		running map[chore]bool
		// delivered holds the Decisions that every participant has applied.
		delivered map[group.TxnID]bool
		// draining counts the handovers under way.
		draining int
	}
}

type phase uint8

const (
	active phase = iota
	// logging is while a prepare or a commit is in the log or in commit wait.
	logging
	prepared
)

// A holder is a transaction that has locks here. Its fields are under participant.mu.
type holder struct {
	locks.Holder
	token uint64
	phase phase
	piece uint32    // the last one imported
	heard time.Time // when its node last showed that it is open
}

func newParticipant(node *kv.Node, tenure *group.Tenure) (*participant, error) {
	p := &participant{node: node, tenure: tenure, table: locks.NewTable()}
	if tenure.Group() == kv.MetaGroup {
		var err error
		if p.promises, err = schema.NewPromiser(tenure, node.Clock); err != nil {
			return nil, err
		}
	}
	p.ctx, p.cancel = context.WithCancelCause(context.Background())
	p.mu.holders, p.mu.running, p.mu.delivered = map[group.TxnID]*holder{}, map[chore]bool{}, map[group.TxnID]bool{}
	for id, record := range tenure.State().Prepared {
		h := &holder{phase: prepared, heard: time.Now()}
		h.Holder = locks.Holder{ID: id, Owner: record.Owner, Advisory: record.Coordinator == 0}
		p.table.Restore(&h.Holder, record.Locks)
		p.mu.holders[id] = h
	}
	return p, nil
}

// run waits for the end of the Tenure, and then wakes whoever waits for a lock.
func (p *participant) run() {
	select {
	case <-p.tenure.Done():
	case <-p.ctx.Done():
	}
	p.mu.Lock()
	p.cancel(errDeposed)
	for _, h := range p.mu.holders {
		p.drop(h)
	}
	p.mu.Unlock()
	p.chores.Wait()
}

var (
	errLocksLost = rpc.Errorf(rpc.Aborted, "its locks were lost to an older transaction or a change of leader")
	errLogging   = rpc.Errorf(rpc.Busy, "the transaction is being logged")
)

// enter returns the holder for a lock request, which the first one makes.
func (p *participant) enter(req *LockRequest) (*holder, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	h := p.mu.holders[req.Txn]
	switch {
	case req.Token != 0:
		return p.find(req.Ref)
	case h != nil:
	case p.mu.draining > 0 || p.ctx.Err() != nil:
		return nil, errDeposed
	default:
		h = &holder{token: rand.Uint64() | 1}
		h.Holder = locks.Holder{ID: req.Txn, Owner: req.Owner, Age: req.Age}
		h.Advisory = len(req.Claims) > 0 && req.Claims[0].Family == keys.AdvisoryFamily
		h.Yields = len(req.Claims) > 0 && req.Claims[0].Family == keys.AllFamilies
		p.mu.holders[req.Txn] = h
	}
	h.heard = time.Now()
	return h, nil
}

// find returns an active holder. The caller holds mu.
func (p *participant) find(ref Ref) (*holder, error) {
	h := p.mu.holders[ref.Txn]
	switch {
	case h == nil || h.token != ref.Token:
		return nil, errLocksLost
	case h.phase != active:
		return nil, errLogging
	}
	h.heard = time.Now()
	return h, nil
}

// drop ends a holder. The caller holds mu.
func (p *participant) drop(h *holder) {
	if p.mu.holders[h.ID] == h {
		delete(p.mu.holders, h.ID)
	}
	p.table.Release(&h.Holder)
}

func (p *participant) end(h *holder) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.drop(h)
}

func (p *participant) release(ctx context.Context, ref *Ref) (*ReleaseReply, error) {
	p.mu.Lock()
	h := p.mu.holders[ref.Txn]
	if h == nil {
		p.mu.Unlock()
		return &ReleaseReply{}, nil
	}
	phase, held := h.phase, h.token == ref.Token && p.table.Holds(&h.Holder)
	if phase == active {
		p.drop(h)
	}
	p.mu.Unlock()
	switch phase {
	case logging:
		return nil, errLogging
	case prepared:
		return &ReleaseReply{}, p.settle(ctx, group.Decide{Txn: ref.Txn})
	}
	// Under a leader that has been deposed, the locks had stopped keeping anyone out.
	return &ReleaseReply{held && p.confirm(ctx) == nil}, nil
}
