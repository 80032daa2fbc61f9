package schema

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

type version struct {
	since  truetime.Timestamp
	schema *Schema
}

// A Mirror is a node's copy of the catalog.
type Mirror struct {
	node *kv.Node
	id   uint64
	// oldestRead reports the oldest snapshot that is open on this node.
	oldestRead func() truetime.Timestamp
	newest     atomic.Pointer[Schema]

	mu       sync.Mutex
	versions []version // oldest first, with no gaps
	past     *Schema   // the last one loaded from before those
	promise  Promise
	// used is the greatest timestamp handed out. The change in flux commits after usedBeforeFlux.
	used, usedBeforeFlux truetime.Timestamp
	commits              map[*Uses]struct{}
	changed              signal
}

// NewMirror returns a Mirror that has nothing until it is Run.
func NewMirror(node *kv.Node, oldestRead func() truetime.Timestamp) *Mirror {
	return &Mirror{node: node, id: rand.Uint64(), oldestRead: oldestRead, versions: []version{{}}, commits: map[*Uses]struct{}{}}
}

// Run keeps the Promise fresh until ctx ends, and then hands it back.
func (m *Mirror) Run(ctx context.Context) {
	var acked uint64
	for ctx.Err() == nil {
		promise, err := kv.CallLeader(ctx, m.node, kv.MetaGroup, Renew, m.request(acked))
		if err != nil {
			_ = kv.Sleep(ctx, renewEvery)
			continue
		}
		m.accept(promise)
		// A commit that is slow must not cost the node its Promise for other keys.
		wait, cancel := context.WithTimeout(ctx, renewEvery)
		if m.await(wait, m.drained) == nil {
			acked = promise.Round
		}
		cancel()
	}

	m.mu.Lock()
	m.promise.Expiry = 0
	idle := len(m.commits) == 0
	m.mu.Unlock()
	if idle {
		farewell := m.request(acked)
		farewell.Leaving = true
		ctx, cancel := context.WithTimeout(context.Background(), renewEvery)
		defer cancel()
		_, _ = kv.CallLeader(ctx, m.node, kv.MetaGroup, Renew, farewell) // if it is lost, the Promise expires
	}
}

func (m *Mirror) request(acked uint64) *RenewRequest {
	oldest := m.oldestRead()
	m.mu.Lock()
	defer m.mu.Unlock()
	return &RenewRequest{Mirror: m.id, Version: m.promise.Version, Seen: m.promise.Round, Acked: acked, Used: m.used, OldestRead: oldest}
}

func (m *Mirror) accept(promise *Promise) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, change := range promise.Changes {
		base := m.newest.Load()
		if promise.Whole {
			base, m.versions = &Schema{}, nil
		}
		next := apply(base, change.Entries)
		m.versions = append(m.versions[max(len(m.versions)-historyLen, 0):], version{change.Timestamp, next})
		m.newest.Store(next)
	}
	// A node that missed a round may have used timestamps under another announcement.
	// Those are within an earlier Promise or are reported, so the change commits after them too.
	if promise.Round != m.promise.Round {
		m.usedBeforeFlux = m.used
	}
	m.promise = *promise
	m.promise.Changes = nil
	m.changed.raise()
}

func (m *Mirror) drained() bool {
	for uses := range m.commits {
		if uses.Meet(m.promise.Flux) {
			return false
		}
	}
	return true
}

// await returns once ready, which is called under mu, is satisfied.
func (m *Mirror) await(ctx context.Context, ready func() bool) error {
	for {
		m.mu.Lock()
		if ready() {
			m.mu.Unlock()
			return nil
		}
		changed := m.changed.wait()
		m.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// Newest returns the last version heard of, which no Promise need cover.
func (m *Mirror) Newest() *Schema { return m.newest.Load() }

// OldestRead returns a timestamp at or before every snapshot that is open in the universe.
func (m *Mirror) OldestRead() truetime.Timestamp {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.promise.OldestRead
}

// At returns the catalog as of ts. It is certain to be right in the keys of uses.
func (m *Mirror) At(ctx context.Context, ts truetime.Timestamp, uses Uses) (found *Schema, err error) {
	err = m.await(ctx, func() bool {
		if ts >= m.promise.Expiry || ts > m.usedBeforeFlux && uses.Meet(m.promise.Flux) {
			return false
		}
		m.used = max(m.used, ts)
		for _, v := range slices.Backward(m.versions) {
			if v.since <= ts {
				found = v.schema
				break
			}
		}
		return true
	})
	if err != nil || found != nil {
		return found, err
	}
	return m.load(ctx, ts)
}

// load reads a version from before those in memory.
func (m *Mirror) load(ctx context.Context, ts truetime.Timestamp) (*Schema, error) {
	loaded := &Schema{}
	for scan := (storage.Scan{Family: keys.SchemaFamily, Spans: []keys.Span{keys.Database(0)}, Timestamp: ts}); len(scan.Spans) > 0; {
		rows, rest, err := m.node.Scan(ctx, scan)
		if err != nil {
			return nil, err
		}
		loaded.entries, scan.Spans = append(loaded.entries, entriesOf(rows)...), rest
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	// Plans are cached by the pointer.
	if m.past == nil || (Uses{{"*"}}).Changed(m.past, loaded) {
		m.past = loaded
	}
	return m.past, nil
}

// BeginCommit returns the newest catalog, and a deadline up to which it holds in the
// keys of uses. Until EndCommit no change to them is acknowledged.
func (m *Mirror) BeginCommit(ctx context.Context, uses *Uses) (newest *Schema, deadline truetime.Timestamp, err error) {
	// With less time than this, the commit had better wait for the next Promise.
	const margin = 100 * time.Millisecond
	err = m.await(ctx, func() bool {
		if m.node.Clock.Now().Latest.Add(margin) >= m.promise.Expiry || uses.Meet(m.promise.Flux) {
			return false
		}
		m.commits[uses] = struct{}{}
		newest, deadline = m.newest.Load(), m.promise.Expiry
		return true
	})
	return newest, deadline, err
}

// EndCommit follows BeginCommit, with the latest timestamp at which the transaction may have committed.
func (m *Mirror) EndCommit(uses *Uses, ts truetime.Timestamp) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.commits, uses)
	m.used = max(m.used, ts)
	if m.promise.Flux != nil {
		m.changed.raise()
	}
}
