package notify

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// memoryBytes bounds the entries of one queue that a node keeps for its listeners.
const memoryBytes = 8 << 20

// Hub is a node's part in every queue. It is safe for concurrent use.
type Hub struct {
	db *txn.DB
	// memory is memoryBytes, except in tests.
	memory int

	mu      sync.Mutex
	watches map[Queue]*watch
	// lent says which slots are in use.
	lent []bool
}

// NewHub returns a hub with no listeners.
func NewHub(db *txn.DB) *Hub { return &Hub{db: db, memory: memoryBytes, watches: map[Queue]*watch{}} }

// Append adds an entry to a queue, in a transaction that is about to commit.
// Whatever the error, the caller must call done once the commit has succeeded or failed.
func (h *Hub) Append(ctx context.Context, tx *txn.Txn, q Queue, notifications []Notification) (done func(), err error) {
	slot := h.borrowSlot()
	done = func() { h.returnSlot(slot) }
	stored, err := json.Marshal(notifications)
	if err != nil {
		return done, err
	}
	if h.db.Version() < kv.Version2 {
		return done, q.appendNumbered(ctx, tx, stored)
	}
	// The slot's last borrower may still be undecided, if its outcome was lost. Then the lock waits for it.
	return done, tx.Replace(ctx, q.Family(), q.slotKey(h.db.Node(), slot), stored)
}

// borrowSlot returns the least free slot, since a poll looks at every key that was ever used.
func (h *Hub) borrowSlot() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	slot := slices.Index(h.lent, false)
	if slot < 0 {
		slot = len(h.lent)
		h.lent = append(h.lent, false)
	}
	h.lent[slot] = true
	return slot
}

func (h *Hub) returnSlot(slot int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lent[slot] = false
}

// Announce says that an entry has committed, so that this node's listeners need not wait for a poll.
func (h *Hub) Announce(q Queue, committed truetime.Timestamp) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if w := h.watches[q]; w != nil {
		w.announce(committed)
	}
}

// Now returns a position after every entry that has been acknowledged, and before every one that is yet to commit.
func (h *Hub) Now(ctx context.Context) (truetime.Timestamp, error) {
	now, err := h.db.Clock().Bounded(ctx)
	if err != nil {
		return 0, err
	}
	return now.Latest, h.db.Clock().WaitAfter(ctx, now.Latest)
}

// Listen follows a queue from a position on. Wake, which must not block, is called when there is something to deliver.
func (h *Hub) Listen(q Queue, since truetime.Timestamp, wake func()) *Listener {
	h.mu.Lock()
	defer h.mu.Unlock()
	w := h.watches[q]
	if w == nil {
		w = startWatch(h, q, since)
		h.watches[q] = w
	}
	l := &Listener{watch: w, wake: wake, heard: since}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.mu.listeners[l] = struct{}{}
	return l
}

// Close ends the listener's interest.
func (l *Listener) Close() {
	w := l.watch
	w.hub.mu.Lock()
	defer w.hub.mu.Unlock()
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.mu.listeners, l)
	if len(w.mu.listeners) == 0 {
		w.stop()
		delete(w.hub.watches, w.queue)
	}
}
