package truetime

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Config names the nodes whose master clocks count.
type Config struct {
	Version uint64   `cbor:"1,keyasint"`
	Masters []uint32 `cbor:"2,keyasint"`
	// Next is the set that will replace Masters. While it is not empty both count.
	Next []uint32 `cbor:"3,keyasint,omitempty"`
}

// polled returns every node whose master counts here.
func (v *view) polled() []uint32 {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(v.config.Masters, v.config.Next, v.neighbours))))
}

// State is what a Clock keeps on disk.
type State struct {
	Config Config `cbor:"1,keyasint"`
	// Ceiling is beyond anything that a node can have concluded from this master's answers.
	Ceiling Timestamp `cbor:"2,keyasint"`
}

// Options are what a Clock is made from.
type Options struct {
	Node   uint32
	Source Source
	// Reference, if set, selects reference mode.
	Reference Reference
	// State is what Save was last given, or a new universe's Config.
	State State
	// Save makes a State durable.
	Save func(State) error
	// Poll calls Answer on another node.
	Poll func(ctx context.Context, node uint32, config Config) (Reading, error)
	// Alone reports that the universe has no other node, so nobody holds samples of this one.
	Alone func() bool
	Log   *slog.Logger
}

// ErrStopped is returned by waits on a Clock that has stopped.
var ErrStopped = errors.New("the clock has stopped")

// Clock is a node's TrueTime daemon and its master clock.
type Clock struct {
	opts    Options
	view    atomic.Pointer[view]
	stopped chan struct{}
	kick    chan struct{}
	// configSeen is the newest Config heard of, which the daemon saves and then adopts.
	configSeen atomic.Pointer[Config]
	// shown is the greatest reading of the master so far, and passed the greatest Earliest waited for.
	shown, passed atomic.Int64
	mu            sync.Mutex // serialises changes to view
}

// A view is everything that a reading of the clock depends on.
type view struct {
	epoch  uint64
	config Config
	master master
	peers  []peer
	// neighbours, in reference mode, are masters near this node that narrow what the others say.
	neighbours []uint32
	evicted    bool // this node's oscillator is not to be trusted
}

// A peer is another node's master.
type peer struct {
	node          uint32
	sample        sample
	configVersion uint64
	suspectUntil  time.Duration // it contradicted an earlier sample
	// Its time of day was wall at the local moment wallAt.
	wall   nanos
	wallAt time.Duration
}

// New returns a Clock, which is unbounded until Run has found a majority.
func New(opts Options) *Clock {
	c := &Clock{opts: opts, stopped: make(chan struct{}), kick: make(chan struct{}, 1)}
	now, epoch := opts.Source.Elapsed()
	c.view.Store(&view{epoch: epoch, config: opts.State.Config, master: restarted(opts.State.Ceiling, now)})
	c.configSeen.Store(&opts.State.Config)
	return c
}

// Now returns an interval that holds the present moment.
func (c *Clock) Now() Interval {
	v := c.view.Load()
	now, epoch := c.opts.Source.Elapsed()
	if epoch != v.epoch || v.evicted {
		return Interval{0, Forever}
	}
	own := c.readMaster(v, now)
	b := v.agreed(v.config.Masters, c.opts.Node, own, now)
	if len(v.config.Next) > 0 {
		next := v.agreed(v.config.Next, c.opts.Node, own, now)
		b = bounds{min(b.lo, next.lo), max(b.hi, next.hi)}
	}
	if !b.known() {
		return Interval{0, Forever}
	}
	if len(v.neighbours) > 0 {
		near := v.agreed(v.neighbours, c.opts.Node, own, now)
		if both := (bounds{max(b.lo, near.lo), min(b.hi, near.hi)}); both.lo <= both.hi {
			b = both
		}
	}
	return Interval{Timestamp(b.lo / 1000), Timestamp(b.hi / 1000)}
}

// SetNeighbours names an odd number of nodes, this one included, whose round trips are short. In
// reference mode they too bound the true time, so a far majority of masters need not widen ε.
func (c *Clock) SetNeighbours(nodes []uint32) {
	if c.opts.Reference != nil && !slices.Equal(nodes, c.view.Load().neighbours) {
		c.update(func(v *view, _ time.Duration) { v.neighbours = nodes })
	}
}

// readMaster never goes back, even for a reader that was held up between two
// views whose rates differ.
func (c *Clock) readMaster(v *view, now time.Duration) bounds {
	b := v.master.at(now)
	if b.known() && !v.master.reference {
		b.lo = raise(&c.shown, b.lo)
		b.hi = b.lo
	}
	return b
}

// raise sets mark to at least n, and returns it.
func raise(mark *atomic.Int64, n int64) int64 {
	for {
		if old := mark.Load(); old >= n || mark.CompareAndSwap(old, n) {
			return max(old, n)
		}
	}
}

func (v *view) agreed(masters []uint32, self uint32, own bounds, now time.Duration) bounds {
	var space [7]bounds
	clocks := space[:0]
	for _, node := range masters {
		if node == self {
			clocks = append(clocks, own)
		} else {
			clocks = append(clocks, v.peer(node).at(now))
		}
	}
	return agree(clocks)
}

var noPeer peer

func (v *view) peer(node uint32) *peer {
	for i := range v.peers {
		if v.peers[i].node == node {
			return &v.peers[i]
		}
	}
	return &noPeer
}

func (p *peer) at(now time.Duration) bounds {
	if now < p.suspectUntil {
		return unbounded
	}
	return p.sample.at(now)
}

// After reports whether t has certainly passed.
func (c *Clock) After(t Timestamp) bool { return c.Now().Earliest > t }

// Before reports whether t has certainly not arrived.
func (c *Clock) Before(t Timestamp) bool { return c.Now().Latest < t }

// Bounded returns Now, once a majority of the masters give it an upper end.
func (c *Clock) Bounded(ctx context.Context) (Interval, error) {
	for {
		if now := c.Now(); now.Bounded() {
			return now, nil
		}
		if err := c.sleep(ctx, 5*time.Millisecond); err != nil {
			return Interval{}, err
		}
	}
}

// WaitAfter returns once t has certainly passed. It is the paper's commit wait.
func (c *Clock) WaitAfter(ctx context.Context, t Timestamp) error {
	// Go's timers fire up to a millisecond late, so the end of a wait is a nap.
	const coarse = 2 * time.Millisecond
	for Timestamp(c.passed.Load()) <= t {
		now, err := c.Bounded(ctx)
		if err != nil || Timestamp(raise(&c.passed, int64(now.Earliest))) > t {
			return err
		}
		if left := t.Sub(now.Earliest); left < coarse {
			c.opts.Source.Nap(left + time.Microsecond)
		} else if err := c.sleep(ctx, min(left-coarse/2, pollEvery)); err != nil {
			return err
		}
	}
	return nil
}

func (c *Clock) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-c.stopped:
		return ErrStopped
	}
}

// update replaces the view with a changed copy.
func (c *Clock) update(change func(v *view, now time.Duration)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	v := *c.view.Load()
	v.peers = slices.Clone(v.peers)
	now, epoch := c.opts.Source.Elapsed()
	if epoch != v.epoch {
		v = view{epoch: epoch, config: v.config, neighbours: v.neighbours, master: v.master.silenced(now)}
	}
	change(&v, now)
	c.view.Store(&v)
}
