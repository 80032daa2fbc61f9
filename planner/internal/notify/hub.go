package notify

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/txn"
)

// pollInterval is how long a notification from another node may wait.
const pollInterval = 20 * time.Millisecond

// Hub watches the queues that a node's sessions listen to. It is safe for concurrent use.
type Hub struct {
	db      *txn.DB
	mu      sync.Mutex
	watches map[Queue]*watch
}

type watch struct {
	stop      context.CancelFunc
	last      atomic.Uint64
	listeners map[*Listener]struct{}
}

// Listener is one session's interest in a queue.
type Listener struct {
	hub   *Hub
	queue Queue
	watch *watch
	wake  func()
}

// NewHub returns a hub with no listeners.
func NewHub(db *txn.DB) *Hub { return &Hub{db: db, watches: map[Queue]*watch{}} }

// Listen has wake, which must not block, called whenever a queue grows.
func (h *Hub) Listen(q Queue, wake func()) *Listener {
	h.mu.Lock()
	defer h.mu.Unlock()
	w := h.watches[q]
	if w == nil {
		ctx, stop := context.WithCancel(context.Background())
		w = &watch{stop: stop, listeners: map[*Listener]struct{}{}}
		h.watches[q] = w
		go h.poll(ctx, q)
	}
	l := &Listener{h, q, w, wake}
	w.listeners[l] = struct{}{}
	return l
}

func (h *Hub) poll(ctx context.Context, q Queue) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval):
		}
		// A read that fails is made again at the next tick.
		if last, err := q.Last(ctx, h.db); err == nil {
			h.Announce(q, last)
		}
	}
}

// Announce says that an entry has committed.
func (h *Hub) Announce(q Queue, entry uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if w := h.watches[q]; w != nil && entry > w.last.Load() {
		w.last.Store(entry)
		for l := range w.listeners {
			l.wake()
		}
	}
}

// Last returns the latest entry that the node knows of.
func (l *Listener) Last() uint64 { return l.watch.last.Load() }

// Close ends the interest.
func (l *Listener) Close() {
	l.hub.mu.Lock()
	defer l.hub.mu.Unlock()
	if delete(l.watch.listeners, l); len(l.watch.listeners) == 0 {
		l.watch.stop()
		delete(l.hub.watches, l.queue)
	}
}
