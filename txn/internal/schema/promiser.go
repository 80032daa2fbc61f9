package schema

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

const (
	// renewEvery is how long a Renew waits when there is no news.
	renewEvery = 250 * time.Millisecond
	// historyLen is how many changes are kept in memory.
	historyLen = 64
	// readersFor is how long the open reads of a silent node are protected.
	readersFor = time.Minute
)

// Renew asks the meta group's leader for a Promise.
const Renew rpc.Method[RenewRequest, Promise] = "promise"

// RenewRequest is the request of Renew.
type RenewRequest struct {
	// Mirror is new each time that a node starts.
	Mirror  uint64
	Version truetime.Timestamp
	// Seen is the Round of the last Promise, and Acked that of the last one acted on.
	Seen, Acked uint64
	// Used is the greatest timestamp that the node has read or committed at.
	Used truetime.Timestamp
	// OldestRead is at or before every snapshot that is open on the node.
	OldestRead truetime.Timestamp
	// Leaving hands the Promise back.
	Leaving bool
}

// A Promise says that until Expiry the catalog is Version, but for the keys in Flux.
type Promise struct {
	// Round rises with each announcement and publication.
	Round   uint64
	Version truetime.Timestamp
	Expiry  truetime.Timestamp
	Flux    []string
	// Changes lead up from the version asked with or, if Whole, from nothing.
	Changes []Change
	Whole   bool
	// OldestRead is at or before every snapshot that is open anywhere.
	OldestRead truetime.Timestamp
}

// A Change is what one commit did to the catalog.
type Change struct {
	Timestamp truetime.Timestamp
	Entries   []Entry
}

// A Promiser makes the Promises of one Tenure of the meta group.
type Promiser struct {
	tenure *group.Tenure
	clock  *truetime.Clock
	began  time.Time

	mu      sync.Mutex
	schema  *Schema
	history []Change // the last is the present version; the first only marks where the rest begin
	// The rounds of a Tenure count up from a random one, so that no acknowledgement
	// of another Tenure's is taken for its own.
	firstRound, round uint64
	flux              []string
	mirrors           map[uint64]*promisee
	news, acks        signal
	closed            bool
}

type promisee struct {
	acked                    uint64
	expiry, used, oldestRead truetime.Timestamp
}

// NewPromiser loads the catalog.
func NewPromiser(tenure *group.Tenure, clock *truetime.Clock) (*Promiser, error) {
	scan := storage.Scan{Family: keys.SchemaFamily, Spans: []keys.Span{keys.Database(0)}, Timestamp: truetime.Forever}
	view, err := tenure.View(scan.Spans, scan.Timestamp)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	version := truetime.Timestamp(1) // a Mirror that has nothing has version zero
	for {
		page := view.Scan(&scan)
		entries, version = append(entries, entriesOf(page.Rows)...), max(version, page.Newest)
		if page.Last == nil {
			break
		}
		scan.Spans = storage.Beyond(scan.Spans, page.Last, false)
	}
	p := &Promiser{tenure: tenure, clock: clock, began: time.Now(), schema: &Schema{entries: entries}}
	p.history, p.mirrors = []Change{{Timestamp: version}}, map[uint64]*promisee{}
	p.firstRound = rand.Uint64()>>1 + 1
	p.round = p.firstRound
	return p, view.Close()
}

// Renew serves the method of that name.
func (p *Promiser) Renew(ctx context.Context, req *RenewRequest) (*Promise, error) {
	if news := p.note(req); req.Leaving {
		return &Promise{}, nil
	} else if news != nil {
		select {
		case <-news:
		case <-time.After(renewEvery):
		case <-p.tenure.Done():
		case <-ctx.Done():
		}
	}
	end, err := p.tenure.Lease(ctx)
	if err != nil {
		return nil, err
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	m := p.mirrors[req.Mirror]
	if p.closed || m == nil {
		return nil, rpc.Errorf(rpc.NotLeader, "the meta group is changing its leader")
	}
	m.expiry = max(m.expiry, end)
	promise := &Promise{Round: p.round, Version: p.version(), Expiry: end, Flux: p.flux, OldestRead: p.oldestRead(end)}
	if i := slices.IndexFunc(p.history, func(c Change) bool { return c.Timestamp == req.Version }); i >= 0 {
		promise.Changes = p.history[i+1:]
	} else {
		promise.Changes, promise.Whole = []Change{{p.version(), p.schema.entries}}, true
	}
	return promise, nil
}

func (p *Promiser) version() truetime.Timestamp { return p.history[len(p.history)-1].Timestamp }

// note records what a node reports. If there is no news for it, it returns what to wait on.
func (p *Promiser) note(req *RenewRequest) <-chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	m := p.mirrors[req.Mirror]
	if m == nil {
		m = &promisee{}
		p.mirrors[req.Mirror] = m
	}
	m.used, m.oldestRead = max(m.used, req.Used), req.OldestRead
	if p.firstRound <= req.Acked && req.Acked <= p.round {
		m.acked = max(m.acked, req.Acked)
	}
	if req.Leaving {
		m.acked, m.expiry = ^uint64(0), m.used
	}
	p.acks.raise()
	if req.Seen != p.round {
		return nil
	}
	return p.news.wait()
}

// oldestRead is zero until every live node has had time to report.
func (p *Promiser) oldestRead(now truetime.Timestamp) truetime.Timestamp {
	maps.DeleteFunc(p.mirrors, func(_ uint64, m *promisee) bool { return m.expiry != 0 && m.expiry.Add(readersFor) < now })
	if time.Since(p.began) < 5*time.Second {
		return 0
	}
	oldest := truetime.Forever
	for _, m := range p.mirrors {
		oldest = min(oldest, m.oldestRead)
	}
	return oldest
}

// Close makes no more Promises, and returns when the last one expires.
func (p *Promiser) Close() (expiry truetime.Timestamp) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	for _, m := range p.mirrors {
		expiry = max(expiry, m.expiry)
	}
	return expiry
}

// An Announcement is a change that is about to commit. A nil one changes nothing.
type Announcement struct {
	promiser *Promiser
	entries  []Entry
	floor    truetime.Timestamp
}

// Announce tells every node which keys some writes change. It returns nil if there are none, as in every group but the meta group.
func (p *Promiser) Announce(ctx context.Context, writes storage.Mutations) (*Announcement, error) {
	if p == nil {
		return nil, nil
	}
	var entries []Entry
	var flux []string
	for m := range writes.All() {
		if m.Family == keys.SchemaFamily {
			entries, flux = append(entries, Entry{keys.MetaName(m.Key), m.Value}), append(flux, keys.MetaName(m.Key))
		}
	}
	if entries == nil {
		return nil, nil
	}
	// Those who hold an earlier leader's Promises are not known here.
	if err := p.clock.WaitAfter(ctx, p.tenure.State().Promised); err != nil {
		return nil, err
	}
	slices.Sort(flux)
	a := &Announcement{promiser: p, entries: entries}
	var err error
	if a.floor, err = p.spread(ctx, func() { p.flux = flux }); err != nil {
		a.End(false)
		return nil, err
	}
	return a, nil
}

// Floor is the least timestamp at which the change may commit.
func (a *Announcement) Floor() truetime.Timestamp {
	if a == nil {
		return 0
	}
	return a.floor + 1
}

// Publish tells every node of the change, whose commit wait is over.
func (a *Announcement) Publish(ctx context.Context, ts truetime.Timestamp) error {
	if a == nil {
		return nil
	}
	p := a.promiser
	_, err := p.spread(ctx, func() {
		p.schema, p.flux = apply(p.schema, a.entries), nil
		p.history = append(slices.Clip(p.history[max(len(p.history)-historyLen, 0):]), Change{ts, a.entries})
	})
	return err
}

// End follows every Announce. If the change was never proposed it frees the keys.
// If it was, and was not published, its fate is unknown and no more can be promised.
func (a *Announcement) End(proposed bool) {
	if a == nil {
		return
	}
	p := a.promiser
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.flux != nil {
		p.flux, p.closed = nil, p.closed || proposed
		p.round++
		p.news.raise()
	}
}

// spread starts a new round, and waits until each node has acknowledged it or has no
// Promise from before it. It returns the greatest timestamp that they used.
func (p *Promiser) spread(ctx context.Context, change func()) (used truetime.Timestamp, err error) {
	p.mu.Lock()
	change()
	p.round++
	p.news.raise()
	round, earlier := p.round, map[*promisee]truetime.Timestamp{}
	for _, m := range p.mirrors {
		earlier[m] = m.expiry
	}
	for {
		now := p.clock.Now()
		for m, expiry := range earlier {
			if m.acked >= round {
				used = max(used, m.used)
				delete(earlier, m)
			} else if now.Earliest > expiry {
				delete(earlier, m)
			}
		}
		acks := p.acks.wait()
		p.mu.Unlock()
		if len(earlier) == 0 {
			return used, nil
		}
		select {
		case <-acks:
		case <-time.After(10 * time.Millisecond):
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
		p.mu.Lock()
	}
}

// A signal wakes everyone who waits on it. Its owner's lock covers it.
type signal struct{ ch chan struct{} }

func (s *signal) wait() <-chan struct{} {
	if s.ch == nil {
		s.ch = make(chan struct{})
	}
	return s.ch
}

func (s *signal) raise() {
	if s.ch != nil {
		close(s.ch)
		s.ch = nil
	}
}
