package leader

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
)

const (
	sweepEvery = 200 * time.Millisecond
	// A holder's node is asked about it after askAfter of silence, and it expires after expireAfter.
	askAfter    = 400 * time.Millisecond
	expireAfter = 2 * time.Second
	// An advisory lock guards work that no commit will check, so it waits longer.
	advisoryExpireAfter = 10 * time.Second
	// outcomeLife is how long the outcome of a commit can be looked up.
	outcomeLife = 5 * time.Minute
)

// A chore is background work for one transaction or node.
type chore struct {
	name string
	txn  group.TxnID
}

// start runs a chore unless it is running. One that fails is started again by the next sweep. The caller holds mu.
func (p *participant) start(c chore, work func() error) {
	if p.mu.running[c] || p.ctx.Err() != nil {
		return
	}
	p.mu.running[c] = true
	p.chores.Go(func() {
		if err := work(); err != nil && p.ctx.Err() == nil {
			p.node.Log.Debug("chore failed", "chore", c.name, "txn", c.txn, "error", err)
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.mu.running, c)
	})
}

// sweep starts whatever is overdue.
func (p *participant) sweep() {
	p.mu.Lock()
	defer p.mu.Unlock()
	state := p.tenure.State()
	silent := map[uint32][]group.TxnID{}
	for id, h := range p.mu.holders {
		limit, silence := expireAfter, time.Since(h.heard)
		if h.Advisory {
			limit = advisoryExpireAfter
		}
		switch record := state.Prepared[id]; {
		case h.phase == logging:
		case h.phase == prepared && record == nil:
			p.drop(h) // whoever logged its outcome did not wait to see it applied
		case h.phase == prepared && record.Committed != 0:
			p.unstage(id)
		case silence > limit:
			p.expire(h, record)
		case silence > askAfter:
			silent[id.Node] = append(silent[id.Node], id)
		}
	}
	for node, ids := range silent {
		p.start(chore{"ask", group.TxnID{Node: node}}, func() error { return p.ask(node, ids) })
	}
	for id := range state.Staged {
		if p.mu.holders[id] == nil {
			p.start(chore{"discard", id}, func() error { return p.settle(p.ctx, group.Decide{Txn: id}) })
		}
	}
	for id, decision := range state.Decisions {
		if !p.mu.delivered[id] && p.mu.holders[id] == nil {
			p.startDelivery(decision)
		}
	}
	p.forget(state)
}

// ask is the keepalive. The leader asks, so a short transaction costs none.
func (p *participant) ask(node uint32, ids []group.TxnID) error {
	open, err := Alive.Call(p.ctx, p.node.Endpoint, node, &ids)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, id := range ids {
		if h := p.mu.holders[id]; h != nil && slices.Contains(*open, id) {
			h.heard = time.Now()
		} else if h != nil {
			h.heard = time.Time{}
		}
	}
	return nil
}

// expire ends a transaction that its node has left. The caller holds mu.
func (p *participant) expire(h *holder, record *group.Prepared) {
	if h.phase == active {
		p.drop(h)
		return
	}
	p.start(chore{"resolve", h.ID}, func() error {
		outcome := &Outcome{}
		if record.Coordinator != 0 {
			var err error
			if outcome, err = kv.CallLeader(p.ctx, p.node, record.Coordinator, resolve, &Ref{Group: record.Coordinator, Txn: record.DecidedBy}); err != nil {
				return err
			}
		}
		return p.settle(p.ctx, group.Decide{Txn: h.ID, Timestamp: outcome.Timestamp})
	})
}

// unstage applies a committed transaction's pieces, one log entry each. The caller holds mu.
func (p *participant) unstage(id group.TxnID) {
	p.start(chore{"unstage", id}, func() error {
		// Each is logged while the one before it is applied.
		awaitLast := func(context.Context) error { return nil }
		for piece := range p.tenure.State().Staged[id] {
			next, err := p.tenure.Propose(&group.Command{Unstage: &group.Stage{Txn: id, Piece: piece}})
			if err = cmp.Or(err, awaitLast(p.ctx)); err != nil {
				return err
			}
			awaitLast = next.Wait
		}
		if err := awaitLast(p.ctx); err != nil {
			return err
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		if h := p.mu.holders[id]; h != nil {
			p.drop(h)
		}
		return nil
	})
}

// deliver tells the participants of a commit, in the background.
func (p *participant) deliver(d *group.Decision) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.startDelivery(d)
}

func (p *participant) startDelivery(d *group.Decision) {
	p.start(chore{"deliver", d.Txn}, func() error {
		// A successor's lease begins after every commit wait and schema promise of its predecessors.
		if err := p.confirm(p.ctx); err != nil {
			return err
		}
		var calls errgroup.Group
		for _, id := range d.Participants {
			calls.Go(func() error {
				_, err := kv.CallLeader(p.ctx, p.node, id, decide, &decideRequest{id, group.Decide{Txn: d.Subject, Timestamp: d.Timestamp}})
				return err
			})
		}
		if err := calls.Wait(); err != nil {
			return err
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.mu.delivered[d.Txn] = true
		return nil
	})
}

// forget drops the records that nobody will ask for again. The caller holds mu.
func (p *participant) forget(state *group.State) {
	maps.DeleteFunc(p.mu.delivered, func(id group.TxnID, _ bool) bool { return state.Decisions[id] == nil })
	forget := &group.Forget{Decisions: slices.Collect(maps.Keys(p.mu.delivered))}
	if before := state.Closed.Add(-outcomeLife); before > state.Forgotten.Add(outcomeLife) {
		forget.Before = before
	}
	if len(forget.Decisions) > 0 || forget.Before != 0 {
		p.start(chore{name: "forget"}, func() error { return p.tenure.Run(p.ctx, &group.Command{Forget: forget}) })
	}
}
