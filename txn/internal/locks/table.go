package locks

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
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
	points           []*point
	sets             []*spanSet
	pinned, released bool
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
}

func (*BlockedError) Error() string { return "the lock is in use" }

type waiter struct {
	claim
	lock group.Lock
	done chan error
}

// A Table is one leader's locks.
type Table struct {
	mu      sync.Mutex
	granted index
	waiters []*waiter // oldest first
}

// NewTable returns an empty table.
func NewTable() *Table { return &Table{granted: newIndex()} }

// Acquire takes a lock, waiting for at most patience.
func (t *Table) Acquire(ctx context.Context, h *Holder, lock group.Lock, eager bool, patience time.Duration) error {
	w, err := t.request(waiter{claim: claimOf(h, lock), lock: lock}, eager, patience > 0)
	if w == nil {
		return err
	}
	timeout := time.NewTimer(patience)
	defer timeout.Stop()
	select {
	case err := <-w.done:
		return err
	case <-timeout.C:
	case <-ctx.Done():
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !slices.Contains(t.waiters, w) {
		return <-w.done
	}
	blockers, _ := t.blockers(w)
	t.end(w, blocked(h, blockers))
	t.promote()
	return cmp.Or(context.Cause(ctx), <-w.done)
}

// request grants a lock, refuses it, or returns its place in the queue.
func (t *Table) request(want waiter, eager, wait bool) (*waiter, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h := want.holder
	if h.released {
		return nil, ErrReleased
	}
	if eager && wait {
		for _, other := range t.granted.holders(want.claim, want.lock.Family, want.lock.Span) {
			if !other.pinned && byAge(h, other) < 0 {
				t.release(other)
				defer t.promote()
			}
		}
	}
	blockers, _ := t.blockers(&want)
	if len(blockers) == 0 {
		t.granted.grant(want.claim, want.lock.Family, want.lock.Span)
		return nil, nil
	}
	if !wait {
		return nil, blocked(h, blockers)
	}
	w := &waiter{want.claim, want.lock, make(chan error, 1)}
	at, _ := slices.BinarySearchFunc(t.waiters, w, func(a, b *waiter) int { return byAge(a.holder, b.holder) })
	t.waiters = slices.Insert(t.waiters, at, w)
	// One wait can close several cycles.
	for slices.Contains(t.waiters, w) && t.breakCycle(w) {
		t.promote()
	}
	return w, nil
}

// breakCycle ends the youngest wait on a cycle through w, and reports whether there was one.
func (t *Table) breakCycle(w *waiter) bool {
	victim := t.cycleThrough(w, w, map[*waiter]bool{})
	if victim != nil {
		t.end(victim, ErrDeadlock)
	}
	return victim != nil
}

func blocked(h *Holder, blockers []*Holder) error {
	err := &BlockedError{}
	for _, other := range blockers {
		if other.Owner != h.Owner && (other.Advisory || !other.pinned) {
			err.WaitsFor = append(err.WaitsFor, other.Owner)
		}
	}
	return err
}

// blockers returns the holders in w's way or, if there are none, the older waiters that it is queued behind.
func (t *Table) blockers(w *waiter) (found []*Holder, queued bool) {
	if found = t.granted.holders(w.claim, w.lock.Family, w.lock.Span); len(found) > 0 {
		return found, false
	}
	for _, older := range t.waiters {
		if byAge(older.holder, w.holder) >= 0 {
			break
		}
		if !older.conflicts(w.claim) || !older.lock.Family.Meets(w.lock.Family) || !older.lock.Span.Overlaps(w.lock.Span) {
			continue
		}
		// To queue behind one that waits for us would be a needless deadlock.
		if !slices.Contains(t.granted.holders(older.claim, older.lock.Family, older.lock.Span), w.holder) {
			found = append(found, older.holder)
		}
	}
	return found, true
}

// cycleThrough looks for a chain of waits from w back to origin, and returns the youngest on it.
func (t *Table) cycleThrough(origin, w *waiter, seen map[*waiter]bool) *waiter {
	seen[w] = true
	blockers, _ := t.blockers(w)
	for _, blocker := range blockers {
		if blocker == origin.holder {
			return w
		}
		for _, next := range t.waiters {
			if next.holder != blocker || seen[next] {
				continue
			}
			if victim := t.cycleThrough(origin, next, seen); victim != nil {
				if !victim.holder.Yields && (w.holder.Yields || byAge(w.holder, victim.holder) > 0) {
					return w
				}
				return victim
			}
		}
	}
	return nil
}

func (t *Table) end(w *waiter, err error) {
	t.waiters = slices.DeleteFunc(t.waiters, func(other *waiter) bool { return other == w })
	w.done <- err
}

// promote grants every waiter that nothing blocks any more.
func (t *Table) promote() {
	for i := 0; i < len(t.waiters); {
		w := t.waiters[i]
		switch blockers, queued := t.blockers(w); {
		case len(blockers) == 0:
			t.granted.grant(w.claim, w.lock.Family, w.lock.Span)
			t.end(w, nil)
		case queued && t.breakCycle(w): // it waits for others now than when it came
			i = 0
		default:
			i++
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
	t.granted.revoke(h)
	t.waiters = slices.DeleteFunc(t.waiters, func(w *waiter) bool {
		if w.holder == h {
			w.done <- ErrReleased
		}
		return w.holder == h
	})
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
	return !h.released
}

// Restore gives a prepared transaction the locks that it had under an earlier leader.
func (t *Table) Restore(h *Holder, locks []group.Lock) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h.pinned = true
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
