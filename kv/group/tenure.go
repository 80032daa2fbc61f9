package group

import (
	"context"
	"time"

	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
)

const (
	// leaseLength bounds how long a group is without a leader after one dies.
	leaseLength = 2 * time.Second
	renewTicks  = 10
	// A group that has been unused for idleTicks renews only that often, which
	// still moves its followers' safe time. Its next request waits for one log write.
	idleTicks = 160
	// Idle groups renew in idleShifts batches, each of which shares its syncs.
	idleShifts = 8
)

// A Tenure is one replica's unbroken time as leader. It begins once the replica has
// applied everything that earlier leaders committed. Its fields are under Replica.mu.
type Tenure struct {
	*Replica
	term uint64
	done chan struct{}

	// The lease is from start, the end of the one before, up to end.
	start, end truetime.Timestamp
	// greatest is the greatest timestamp assigned or promised not to be: the paper's s_max.
	greatest truetime.Timestamp
	// leaving is set once the lease is being given up.
	leaving bool

	proposals []*Proposal // not yet applied, in log order
	renewal   *Proposal
	// The ticks of the last request, write, renewal and bounded reading of the clock.
	usedAt, stampedAt, renewedAt, timedAt int
	// heardAt has the tick of each replica's last message.
	heardAt map[uint64]int
}

// A Proposal is a Command on its way through the log.
type Proposal struct {
	// Timestamp is what Stamp assigned.
	Timestamp truetime.Timestamp
	command   *Command
	index     uint64
	done      chan struct{}
	err       error
}

// Wait returns once the command has been applied here. NotLeader leaves open whether it ever will be.
func (p *Proposal) Wait(ctx context.Context) error {
	select {
	case <-p.done:
		return p.err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// beginTenure starts a Tenure if it is time for one. The caller holds mu.
func (r *Replica) beginTenure() {
	state := r.State()
	if r.mu.leader != r.id || state.AppliedTerm != r.mu.term || r.mu.ticks < r.mu.restUntil || r.store.stopping.Load() {
		return
	}
	t := &Tenure{Replica: r, term: r.mu.term, done: make(chan struct{}), start: state.LeaseEnd, usedAt: r.mu.ticks, timedAt: r.mu.ticks}
	t.greatest, t.heardAt = max(state.LeaseEnd, state.Closed), map[uint64]int{}
	r.mu.tenure, r.mu.changedAt = t, r.mu.ticks
	t.renew()
	r.notify()
}

// Tenure returns the replica's Tenure, or fails with NotLeader.
func (r *Replica) Tenure() (*Tenure, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.mu.tenure == nil {
		return nil, r.notLeader()
	}
	return r.mu.tenure, nil
}

// Done is closed when the Tenure ends.
func (t *Tenure) Done() <-chan struct{} { return t.done }

func (t *Tenure) finish() {
	t.mu.tenure = nil
	for _, p := range t.proposals {
		p.err = t.notLeader()
		close(p.done)
	}
	t.proposals = nil
	close(t.done)
	t.notify()
}

func (t *Tenure) idle() bool { return t.mu.ticks-t.usedAt > idleTicks }

// renewAt returns the tick of the next renewal.
func (t *Tenure) renewAt() int {
	if !t.idle() {
		return t.renewedAt + renewTicks
	}
	shift := int(t.group%idleShifts) * idleTicks / idleShifts
	return t.renewedAt + idleTicks - (t.renewedAt+shift)%idleTicks
}

func (t *Tenure) tick() {
	if t.mu.ticks >= t.renewAt() || t.end == 0 {
		t.renew()
	}
	t.checkClock()
	t.notify() // for whoever waits for the clock
}

// checkClock passes leadership on while this node has no time. It can serve nothing, though raft sees no fault.
func (t *Tenure) checkClock() {
	if t.mu.ticks%renewTicks != 0 {
		return
	}
	if t.store.clock.Now().Bounded() {
		t.timedAt = t.mu.ticks
	} else if t.mu.ticks-t.timedAt > 2*electionTicks {
		t.timedAt = t.mu.ticks
		t.offerLeadership(0)
	}
}

// renew proposes a longer lease. Its entry also carries the minimum next timestamp.
func (t *Tenure) renew() {
	now := t.store.clock.Now()
	if t.renewal != nil || t.leaving || !now.Bounded() {
		return
	}
	var ts truetime.Timestamp
	if t.holds(now) {
		t.greatest = max(t.greatest, now.Latest)
		ts = t.greatest
	}
	cmd := &Command{Lease: &Lease{End: now.Latest.Add(leaseLength)}}
	if p, err := t.propose(cmd, encodeEntry(cmd), ts); err == nil {
		t.renewal, t.renewedAt = p, t.mu.ticks
	}
}

// committed extends the lease as soon as its entry is committed, so that a backlog
// at the applier cannot cost the leader its lease.
func (t *Tenure) committed(index uint64) {
	if p := t.renewal; p != nil && p.index <= index {
		t.end, t.renewal = max(t.end, p.command.Lease.End), nil
		t.notify()
	}
}

func (t *Tenure) applied(index uint64) {
	for len(t.proposals) > 0 && t.proposals[0].index <= index {
		p := t.proposals[0]
		t.proposals[0], t.proposals = nil, t.proposals[1:]
		close(p.done)
		if lease := p.command.Lease; lease != nil && lease.Release {
			t.mu.restUntil = t.mu.ticks + electionTicks
			t.finish()
		}
	}
}

func (t *Tenure) holds(now truetime.Interval) bool {
	return now.Earliest > t.start && now.Latest < t.end
}

// use notes a request. It fails if the Tenure takes no more.
func (t *Tenure) use() error {
	if t.mu.tenure != t || t.leaving {
		return t.notLeader()
	}
	t.usedAt = t.mu.ticks
	t.wake(0)
	return nil
}

// reaches reports whether the lease goes beyond ts, and asks for a longer one if not.
func (t *Tenure) reaches(ts truetime.Timestamp) bool {
	if ts >= t.end && (t.renewedAt < t.mu.ticks || t.end == 0) {
		t.renew()
	}
	return ts < t.end
}

// withLease calls act under mu at a moment when this is certainly the only leader.
func (t *Tenure) withLease(ctx context.Context, act func(now truetime.Interval) (bool, error)) error {
	if err := t.store.clock.WaitAfter(ctx, t.start); err != nil {
		return err
	}
	return t.await(ctx, func() (bool, error) {
		if err := t.use(); err != nil {
			return false, err
		}
		if now := t.store.clock.Now(); t.reaches(now.Latest) {
			return act(now)
		}
		return false, nil
	})
}

// Lease returns once this is certainly the only leader, and says until when it will be.
func (t *Tenure) Lease(ctx context.Context) (end truetime.Timestamp, err error) {
	err = t.withLease(ctx, func(truetime.Interval) (bool, error) {
		end = t.end
		return true, nil
	})
	return end, err
}

// Stamp proposes a command with a timestamp that is at least floor, later than any
// assigned before and not in the past. It fails with Aborted if that would be after
// deadline. After any error the command has not been proposed.
func (t *Tenure) Stamp(ctx context.Context, cmd *Command, floor, deadline truetime.Timestamp) (p *Proposal, err error) {
	data := encodeEntry(cmd)
	err = t.withLease(ctx, func(now truetime.Interval) (bool, error) {
		t.stampedAt = t.mu.ticks
		ts := max(now.Latest, t.greatest+1, floor)
		if ts > deadline {
			return false, rpc.Errorf(rpc.Aborted, "the commit came too late for its schema")
		}
		if !t.reaches(ts) {
			return false, nil
		}
		t.greatest = ts
		p, err = t.propose(cmd, data, ts)
		return true, err
	})
	return p, err
}

// Run takes a command that needs no timestamp through the log.
func (t *Tenure) Run(ctx context.Context, cmd *Command) error {
	p, err := t.Propose(cmd)
	if err != nil {
		return err
	}
	return p.Wait(ctx)
}

// Propose is Run without the wait. Commands are applied in the order proposed.
func (t *Tenure) Propose(cmd *Command) (*Proposal, error) {
	data := encodeEntry(cmd)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.mu.tenure != t || t.leaving {
		return nil, t.notLeader()
	}
	return t.propose(cmd, data, 0)
}

func (t *Tenure) propose(cmd *Command, data []byte, ts truetime.Timestamp) (*Proposal, error) {
	// Raft may have news that ends the Tenure.
	if t.advance(); t.mu.tenure != t {
		return nil, t.notLeader()
	}
	stampEntry(data, ts)
	if err := t.mu.raft.Propose(data); err != nil {
		return nil, t.notLeader()
	}
	t.advance()
	t.wake(0)
	t.countWrites(cmd.writes())
	p := &Proposal{Timestamp: ts, command: cmd, index: t.mu.lastIndex, done: make(chan struct{})}
	t.proposals = append(t.proposals, p)
	return p, nil
}

// Abdicate ends the Tenure and passes leadership to the best placed other voter,
// or to the one on the given node. The lease is cut short at the greatest timestamp
// used, or at last.End if that is later, and the successor waits that out.
func (t *Tenure) Abdicate(ctx context.Context, node uint32, last Lease) error {
	t.mu.Lock()
	var p *Proposal
	err := t.use()
	if err == nil {
		cmd := &Command{Lease: &Lease{End: max(t.greatest, last.End), Release: true, Promised: last.Promised}}
		p, err = t.propose(cmd, encodeEntry(cmd), 0)
		t.leaving = err == nil
	}
	t.mu.Unlock()
	if err != nil {
		return err
	}
	if err := p.Wait(ctx); err != nil {
		return err
	}
	return t.transfer(ctx, node)
}
