package locks

import (
	"slices"

	"github.com/meridian-sql/meridian/kv/group"
)

// A waiter is a request in the queue.
type waiter struct {
	claim
	lock group.Lock
	// tentative is fixed when it joins the queue, so that the queue stays in order.
	tentative bool
	jumps     bool
	// done is closed once outcome is set.
	done    chan struct{}
	outcome error
}

// byTurn puts the oldest first, and tentative requests after all others.
func byTurn(a, b *waiter) int {
	switch {
	case a.tentative == b.tentative:
		return byAge(a.holder, b.holder)
	case a.tentative:
		return 1
	}
	return -1
}

// waiting returns the waiter that already stands for a request, or nil.
func (t *Table) waiting(want *waiter) *waiter {
	for _, w := range t.waiters {
		if w.claim == want.claim && w.lock.Family == want.lock.Family && w.lock.Span.Equal(want.lock.Span) {
			return w
		}
	}
	return nil
}

func (t *Table) enqueue(want waiter) *waiter {
	w := &want
	w.done = make(chan struct{})
	at, _ := slices.BinarySearchFunc(t.waiters, w, byTurn)
	t.waiters = slices.Insert(t.waiters, at, w)
	return w
}

func (t *Table) end(w *waiter, outcome error) {
	t.waiters = slices.DeleteFunc(t.waiters, func(other *waiter) bool { return other == w })
	w.outcome = outcome
	close(w.done)
}

// endWaits reports whether the holder had any.
func (t *Table) endWaits(h *Holder, outcome error) (ended bool) {
	for i := len(t.waiters) - 1; i >= 0; i-- {
		if w := t.waiters[i]; w.holder == h {
			t.end(w, outcome)
			ended = true
		}
	}
	return ended
}

// blockers returns the holders in w's way or, if there are none, the earlier waiters that it is queued behind.
func (t *Table) blockers(w *waiter) (found []*Holder, queued bool) {
	found = t.holdersAgainst(w)
	if len(found) > 0 || w.jumps {
		return found, false
	}
	for _, earlier := range t.waiters {
		if byTurn(earlier, w) >= 0 {
			break
		}
		meets := earlier.lock.Family.Meets(w.lock.Family) && earlier.lock.Span.Overlaps(w.lock.Span)
		if !meets || !earlier.conflicts(w.claim) {
			continue
		}
		// To queue behind one that waits for us would be a needless deadlock.
		if !slices.Contains(t.holdersAgainst(earlier), w.holder) {
			found = append(found, earlier.holder)
		}
	}
	return found, true
}

func (t *Table) blocked(w *waiter) error {
	blockers, queued := t.blockers(w)
	err := &BlockedError{Queued: queued}
	for _, other := range blockers {
		if other.Owner != w.holder.Owner && (other.Advisory || !other.pinned) {
			err.WaitsFor = append(err.WaitsFor, other.Owner)
		}
	}
	return err
}

// promote grants every waiter that nothing blocks any more.
func (t *Table) promote() {
	for i := 0; i < len(t.waiters); {
		w := t.waiters[i]
		switch blockers, queued := t.blockers(w); {
		case len(blockers) == 0:
			t.grant(w)
			t.end(w, nil)
		case queued && t.breakCycle(w): // it waits for others now than when it came
			i = 0
		default:
			i++
		}
	}
}

// breakCycle ends one wait on a cycle through w, and reports whether there was one.
func (t *Table) breakCycle(w *waiter) bool {
	cycle := t.pathTo(w.holder, w, map[*waiter]bool{})
	if cycle == nil {
		return false
	}
	for _, member := range cycle {
		if _, queued := t.blockers(member); queued {
			t.grant(member)
			t.end(member, nil)
			return true
		}
	}
	t.end(slices.MaxFunc(cycle, byExpendability), ErrDeadlock)
	return true
}

// byExpendability puts last the waiter that should give way on a cycle.
func byExpendability(a, b *waiter) int {
	switch {
	case a.holder.Yields == b.holder.Yields:
		return byTurn(a, b)
	case a.holder.Yields:
		return 1
	}
	return -1
}

// pathTo returns a chain of waits from w to a holder, or nil.
func (t *Table) pathTo(goal *Holder, w *waiter, seen map[*waiter]bool) []*waiter {
	seen[w] = true
	blockers, _ := t.blockers(w)
	for _, blocker := range blockers {
		if blocker == goal {
			return []*waiter{w}
		}
		for _, next := range t.waiters {
			if next.holder != blocker || seen[next] {
				continue
			}
			if path := t.pathTo(goal, next, seen); path != nil {
				return append(path, w)
			}
		}
	}
	return nil
}
