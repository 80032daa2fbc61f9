package locks

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"testing"
	"time"
)

// free reports whether a lock is granted without a wait.
func (s scene) free(h *Holder, r Request) bool {
	s.Helper()
	err := s.table.Acquire(s.Context(), h, r)
	if err != nil && !errors.As(err, new(*BlockedError)) {
		s.Fatal(err)
	}
	return err == nil
}

func (s scene) expectFree(h *Holder, r Request, want bool) {
	s.Helper()
	if got := s.free(h, r); got != want {
		s.Errorf("%+v: granted is %t", r, got)
	}
}

func TestAWaiterKeepsItsPlaceBetweenCalls(t *testing.T) {
	stage(t, func(s scene, oldest, middle, youngest *Holder) {
		read := Request{Lock: lockOn("k", false)}
		write := Request{Lock: lockOn("k", true), Patience: time.Second, Stay: true}
		s.expectFree(middle, read, true)
		s.expectFree(oldest, write, false)
		s.expectFree(youngest, read, false)
		s.table.Release(middle)
		s.expectFree(youngest, read, false)
		s.expectFree(oldest, write, true)
	})
}

func TestAWithdrawnWaiterHoldsUpNobody(t *testing.T) {
	stage(t, func(s scene, oldest, middle, youngest *Holder) {
		s.expectFree(middle, Request{Lock: lockOn("k", false)}, true)
		s.expectFree(oldest, Request{Lock: lockOn("k", true), Patience: time.Second, Stay: true}, false)
		reader := s.request(youngest, "k", false, false)
		s.table.Withdraw(oldest)
		s.expect(reader, nil)
	})
}

func TestACycleThroughTheQueueAbortsNobody(t *testing.T) {
	stage(t, func(s scene, oldest, middle, youngest *Holder) {
		s.expect(s.request(middle, "a", false, false), nil)
		s.expect(s.request(youngest, "b", true, false), nil)
		writer := s.request(oldest, "a", true, false)
		queued := s.request(youngest, "a", false, false)
		closing := s.request(middle, "b", true, false)
		s.expect(queued, nil)
		s.table.Release(youngest)
		s.expect(closing, nil)
		s.table.Release(middle)
		s.expect(writer, nil)
	})
}

func TestRollbackDropsOnlyLaterLocks(t *testing.T) {
	stage(t, func(s scene, h, other, _ *Holder) {
		s.expectFree(h, Request{Lock: lockOn("a", false)}, true)
		s.expectFree(h, Request{Lock: lockOn("a", true), Mark: 1}, true)
		s.expectFree(h, Request{Lock: lockOn("b", true), Mark: 2}, true)
		s.table.RollbackTo(h, 1, 3)
		s.expectFree(other, Request{Lock: lockOn("a", false)}, true)
		s.expectFree(other, Request{Lock: lockOn("a", true)}, false)
		s.expectFree(other, Request{Lock: lockOn("b", true)}, true)

		// The network may deliver the rollback again, after the holder has gone on.
		s.expectFree(h, Request{Lock: lockOn("c", true), Mark: 3}, true)
		s.table.RollbackTo(h, 1, 3)
		s.expectFree(other, Request{Lock: lockOn("c", true)}, false)
	})
}

func TestTentativeLocksGiveWayUnlessTheyBecomeFirm(t *testing.T) {
	stage(t, func(s scene, reader, writer, other *Holder) {
		s.expectFree(reader, Request{Lock: lockOn("a", true), Tentative: true}, true)
		s.expectFree(writer, Request{Lock: lockOn("b", true), Tentative: true}, true)
		s.expectFree(writer, Request{Lock: lockOn("c", true)}, true)
		s.expectFree(other, Request{Lock: lockOn("a", true)}, false)
		s.expectFree(other, Request{Lock: lockOn("a", true), Patience: TentativeFor}, true)
		s.expectFree(other, Request{Lock: lockOn("b", true), Patience: TentativeFor}, false)
		if !s.table.Holds(reader) {
			s.Error("the reader was aborted")
		}
	})
}

func TestSingleKeysEscalateAroundOthersLocks(t *testing.T) {
	stage(t, func(s scene, loader, other, third *Holder) {
		const count, taken = 3 * MaxPoints, 2 * MaxPoints
		write := func(i int) Request {
			return Request{Lock: lockOn(string(binary.BigEndian.AppendUint32(nil, uint32(i))), true)}
		}
		s.expectFree(other, write(taken), true)
		for _, i := range rand.Perm(count) {
			s.expectFree(loader, write(i), i != taken)
		}
		if granted, _ := s.table.Locks(loader); len(granted) > MaxPoints+2 {
			s.Errorf("the loader has %d locks", len(granted))
		}
		s.table.Release(other)
		for i := range count {
			s.expectFree(third, write(i), i == taken)
		}
	})
}
