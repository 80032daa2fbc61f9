package notify

import (
	"context"
	"errors"
	"sort"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// pollInterval is how long a notification from another node may wait.
const pollInterval = 20 * time.Millisecond

// A window has every entry after since and up to until. An entry is never changed once it is in one.
type window struct {
	since, until truetime.Timestamp
	entries      []entry
	size         int
}

// add appends an entry, and drops the oldest for as long as they exceed limit.
func (w *window) add(e entry, limit int) {
	w.entries = append(w.entries, e)
	w.size += e.size
	for w.size > limit {
		w.since = w.entries[0].committed
		w.size -= w.entries[0].size
		w.entries = w.entries[1:]
	}
	if len(w.entries) == 0 {
		w.entries = nil // or its array would keep a huge entry alive
	}
}

// after returns the entries after a position that is not before w.since.
func (w *window) after(position truetime.Timestamp) []entry {
	return w.entries[sort.Search(len(w.entries), func(i int) bool { return w.entries[i].committed > position }):]
}

// A watch polls one queue for a node's listeners.
type watch struct {
	hub   *Hub
	queue Queue
	stop  context.CancelFunc
	// polling is a lock that can be waited for with a context. A poll takes no lock on any key.
	polling chan struct{}

	mu struct {
		sync.Mutex
		recent window
		// announced is the last commit on this node that is known to have notified.
		announced truetime.Timestamp
		listeners map[*Listener]struct{}
	}
}

func startWatch(h *Hub, q Queue, since truetime.Timestamp) *watch {
	ctx, stop := context.WithCancel(context.Background())
	w := &watch{hub: h, queue: q, stop: stop, polling: make(chan struct{}, 1)}
	w.mu.recent = window{since: since, until: since}
	w.mu.listeners = map[*Listener]struct{}{}
	go func() {
		for kv.Sleep(ctx, pollInterval) == nil {
			_ = w.poll(ctx, truetime.Forever) // one that fails is made again at the next tick
		}
	}()
	return w
}

func (w *watch) announce(committed truetime.Timestamp) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.mu.announced = max(w.mu.announced, committed)
	for l := range w.mu.listeners {
		l.wake()
	}
}

// progress returns how far the queue has been read, and how far it is known to have entries.
func (w *watch) progress() (read, announced truetime.Timestamp) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.mu.recent.until, w.mu.announced
}

// poll reads the queue up to the present, unless another poll has meanwhile gone as far as needed.
func (w *watch) poll(ctx context.Context, needed truetime.Timestamp) error {
	select {
	case w.polling <- struct{}{}:
		defer func() { <-w.polling }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	since, _ := w.progress()
	if since >= needed {
		return nil
	}
	now, err := w.hub.db.Clock().Bounded(ctx)
	if err != nil || now.Latest <= since {
		return err
	}
	news := window{since: since, until: now.Latest}
	err = w.queue.read(ctx, w.hub.db, since, news.until, func(e entry) { news.add(e, w.hub.memory) })
	if _, collected := errors.AsType[*txn.TooOldError](err); collected {
		// The node was cut off for longer than versions are kept. Each listener finds out what is left.
		news = window{since: news.until, until: news.until}
	} else if err != nil {
		return err
	}
	w.extend(news)
	return nil
}

// extend takes in what a poll has found.
func (w *watch) extend(news window) {
	w.mu.Lock()
	defer w.mu.Unlock()
	recent := &w.mu.recent
	gap := news.since > recent.until
	if gap || len(news.entries) > 0 {
		for l := range w.mu.listeners {
			// A listener that has heard everything moves past the quiet time, whose versions may be gone.
			if l.heard >= recent.since && len(recent.after(l.heard)) == 0 {
				l.heard = max(l.heard, recent.until)
			}
			l.wake()
		}
	}
	if gap {
		*recent = news
		return
	}
	for _, e := range news.entries {
		recent.add(e, w.hub.memory)
	}
	recent.until = news.until
}
