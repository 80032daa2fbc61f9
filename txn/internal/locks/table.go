package locks

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/truetime"
)

// A Holder is a transaction as the table knows it.
type Holder struct {
	ID group.TxnID
	// Owner is who to ask what the transaction waits for in other tables.
	Owner group.TxnID
	// Age is when the transaction first began. The lower wins.
	Age truetime.Timestamp
	// Advisory holders of one Owner do not conflict.
	Advisory bool
	// Yields marks background work, which gives way on a cycle whatever its age.
	Yields bool

	// The rest is under Table.mu.

	// points are in the order granted, and pointCounts is nil until there are many.
	points           []heldPoint
	pointCounts      map[keys.Family]int
	sets             []*spanSet
	pinned, released bool
	// mark is the latest of its savepoints that the table has heard of.
	mark uint32
	// firm is set by the first request that is not tentative. Until then, since is when its present locks began.
	firm  bool
	since time.Time
}

func byAge(a, b *Holder) int {
	return cmp.Or(cmp.Compare(a.Age, b.Age), cmp.Compare(a.ID.Node, b.ID.Node), cmp.Compare(a.ID.Serial, b.ID.Serial))
}

var (
	// ErrReleased says that the holder has no locks, and can take none.
	ErrReleased = errors.New("its locks were taken by an older transaction, or had expired")
	// ErrDeadlock says that the holder is the youngest on a cycle of waits. It keeps its locks.
	ErrDeadlock = errors.New("deadlock with an older transaction")
)

// A BlockedError says that a lock is still in use.
type BlockedError struct {
	// WaitsFor are the owners of the transactions in the way that may be waiting themselves.
	WaitsFor []group.TxnID
	// Queued says that they do not hold the lock, and are only ahead in the queue.
	Queued bool
}

func (*BlockedError) Error() string { return "the lock is in use" }

// A Request is a lock and the way to wait for it.
type Request struct {
	group.Lock
	// Mark numbers the holder's latest savepoint, for RollbackTo.
	Mark uint32
	// Eager wounds the younger holders in the way.
	Eager bool
	// Tentative is for a lock that may be taken away again.
	Tentative bool
	// Patience bounds the wait. With Stay the request keeps its place beyond that, until it is granted or withdrawn.
	Patience time.Duration
	Stay     bool
	// Jump passes those who are only ahead in the queue.
	Jump bool
	// Intent marks a lock under which nothing is written. A Probe waits only
	// for locks that are not, and is granted nothing.
	Intent, Probe bool
}

var placeKept = probe.New("place kept in a lock queue")

// A Table is one leader's locks.
type Table struct {
	mu      sync.Mutex
	granted index
	waiters []*waiter // in the order of byTurn
}

// NewTable returns an empty table.
func NewTable() *Table { return &Table{granted: newIndex()} }

// Acquire takes a lock. Asking again for one that is being waited for goes on with that wait.
func (t *Table) Acquire(ctx context.Context, h *Holder, r Request) error {
	w, err := t.request(h, &r)
	if w == nil {
		return err
	}
	timeout := time.NewTimer(r.Patience)
	defer timeout.Stop()
	select {
	case <-w.done:
		return w.outcome
	case <-timeout.C:
	case <-ctx.Done():
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.evictTentative(w)
	if !slices.Contains(t.waiters, w) {
		return w.outcome
	}
	err = t.blocked(w)
	if !r.Stay || ctx.Err() != nil {
		t.end(w, err)
		t.promote()
	} else {
		placeKept.Hit()
	}
	return cmp.Or(context.Cause(ctx), err)
}

// request grants a lock, refuses it, or returns its place in the queue.
func (t *Table) request(h *Holder, r *Request) (*waiter, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if h.released {
		return nil, ErrReleased
	}
	h.mark = max(h.mark, r.Mark)
	h.firm = h.firm || !r.Tentative
	want := waiter{claim: claimOf(h, r.Lock), lock: r.Lock, tentative: !h.firm, jumps: r.Jump}
	want.intent, want.probe = r.Intent, r.Probe
	if r.Eager && r.Patience > 0 {
		t.wound(&want)
	}
	blockers, _ := t.blockers(&want)
	if slices.ContainsFunc(blockers, (*Holder).overstays) {
		t.evictTentative(&want)
		blockers, _ = t.blockers(&want)
	}
	w := t.waiting(&want)
	switch {
	case len(blockers) == 0:
		t.grant(&want)
		if w != nil {
			t.end(w, nil)
		}
		return nil, nil
	case r.Patience <= 0:
		return nil, t.blocked(&want)
	case w == nil:
		w = t.enqueue(want)
	}
	// One wait can close several cycles.
	for slices.Contains(t.waiters, w) && t.breakCycle(w) {
		t.promote()
	}
	return w, nil
}

func (t *Table) grant(w *waiter) {
	if w.probe {
		return
	}
	if h := w.holder; !h.firm && h.since.IsZero() {
		h.since = time.Now()
	}
	t.granted.grant(w.claim, w.lock.Family, w.lock.Span)
}

func (t *Table) holdersAgainst(w *waiter) []*Holder {
	return t.granted.holders(w.claim, w.lock.Family, w.lock.Span)
}

// wound releases the younger holders in w's way.
func (t *Table) wound(w *waiter) {
	for _, other := range t.holdersAgainst(w) {
		if !other.pinned && byAge(w.holder, other) < 0 {
			t.release(other)
			defer t.promote()
		}
	}
}

// TentativeFor is how long tentative locks may keep another transaction waiting.
const TentativeFor = 500 * time.Millisecond

func (h *Holder) overstays() bool {
	return !h.firm && !h.since.IsZero() && time.Since(h.since) >= TentativeFor
}

// evictTentative takes their locks from the tentative holders in w's way that have had their time.
func (t *Table) evictTentative(w *waiter) {
	for _, other := range t.holdersAgainst(w) {
		if other.overstays() {
			t.granted.revoke(other, 0)
			other.since = time.Time{}
			defer t.promote()
		}
	}
}

// Release drops all of a holder's locks and waits, for good.
func (t *Table) Release(h *Holder) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.release(h)
	t.promote()
}

func (t *Table) release(h *Holder) {
	h.released = true
	t.granted.revoke(h, 0)
	t.endWaits(h, ErrReleased)
}

// Withdraw ends a holder's waits.
func (t *Table) Withdraw(h *Holder) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.endWaits(h, &BlockedError{}) {
		t.promote()
	}
}

// RollbackTo drops the locks granted under a mark or a later one. Next is a mark that the holder has not used yet,
// so a request that arrives twice cannot drop the locks that were taken in between.
func (t *Table) RollbackTo(h *Holder, mark, next uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if h.mark < next && !h.pinned {
		h.mark = next
		t.granted.revoke(h, mark)
		t.promote()
	}
}

// Holds reports whether the holder still has every lock that it took.
func (t *Table) Holds(h *Holder) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return !h.released
}

// Pin is Holds, and also shields the holder from wounds from now on.
func (t *Table) Pin(h *Holder) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	h.pinned = true
	h.firm = true
	if t.endWaits(h, &BlockedError{}) {
		t.promote()
	}
	return !h.released
}

// Restore gives a prepared transaction the locks that it had under an earlier leader.
func (t *Table) Restore(h *Holder, locks []group.Lock) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h.pinned = true
	h.firm = true
	for _, lock := range locks {
		t.granted.grant(claimOf(h, lock), lock.Family, lock.Span)
	}
}

// Locks lists what a holder has, and what it waits for.
func (t *Table) Locks(h *Holder) (granted, wanted []group.Lock) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, w := range t.waiters {
		if w.holder == h {
			wanted = append(wanted, w.lock)
		}
	}
	return h.locks(), wanted
}
