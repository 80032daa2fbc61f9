package locks

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

func holders(n int) []*Holder {
	all := make([]*Holder, n)
	for i := range all {
		id := group.TxnID{Node: 1, Serial: uint64(i)}
		all[i] = &Holder{ID: id, Owner: id, Age: truetime.Timestamp(i)}
	}
	return all
}

func TestGrantsMatchTheRule(t *testing.T) {
	conflict := func(a, b group.Lock) bool {
		columns := a.Columns == 0 || b.Columns == 0 || a.Columns&b.Columns != 0
		return (!a.Blind || !b.Blind) && a.Family.Meets(b.Family) && a.Span.Overlaps(b.Span) && (a.Exclusive && b.Exclusive || (a.Exclusive || b.Exclusive) && columns)
	}
	rapid.Check(t, func(t *rapid.T) {
		table, all := NewTable(), holders(3)
		held := make([][]group.Lock, len(all))
		anyHolder := rapid.IntRange(0, len(all)-1)
		t.Repeat(map[string]func(*rapid.T){
			"acquire": func(t *rapid.T) {
				start := rapid.ByteRange(0, 12).Draw(t, "start")
				lock := group.Lock{
					Family: keys.Family(rapid.IntRange(1, 2).Draw(t, "family")), Span: keys.Point([]byte{start}),
					Exclusive: rapid.Bool().Draw(t, "exclusive"), Columns: rapid.Uint64Range(0, 3).Draw(t, "columns"),
				}
				lock.Blind = lock.Exclusive && rapid.Bool().Draw(t, "blind")
				if width := rapid.ByteRange(0, 4).Draw(t, "width"); width > 0 {
					lock.Span.End = []byte{start + width}
					lock.Family -= keys.Family(rapid.IntRange(0, 1).Draw(t, "perhaps all"))
				}
				i, free := anyHolder.Draw(t, "holder"), true
				for j := range held {
					free = free && (i == j || !slices.ContainsFunc(held[j], func(other group.Lock) bool { return conflict(lock, other) }))
				}
				if err := table.Acquire(t.Context(), all[i], Request{Lock: lock}); (err == nil) != free {
					t.Fatalf("%+v: %v, with %+v held", lock, err, held)
				} else if err == nil {
					held[i] = append(held[i], lock)
				}
			},
			"release": func(t *rapid.T) {
				i := anyHolder.Draw(t, "holder")
				table.Release(all[i])
				all[i], held[i] = holders(len(all))[i], nil
			},
		})
	})
}

// A scene runs each request in a goroutine of its own, and lets it get as far as it can.
type scene struct {
	*testing.T
	table *Table
}

func (s scene) request(h *Holder, key string, exclusive, eager bool) <-chan error {
	return s.ask(h, Request{Lock: lockOn(key, exclusive), Eager: eager, Patience: time.Hour})
}

func lockOn(key string, exclusive bool) group.Lock {
	return group.Lock{Family: 1, Span: keys.Point([]byte(key)), Exclusive: exclusive}
}

func (s scene) ask(h *Holder, r Request) <-chan error {
	result := make(chan error, 1)
	go func() { result <- s.table.Acquire(s.Context(), h, r) }()
	synctest.Wait()
	return result
}

var errWaiting = errors.New("still waiting")

func (s scene) expect(result <-chan error, want error) {
	s.Helper()
	synctest.Wait()
	got := errWaiting
	select {
	case got = <-result:
	default:
	}
	if !errors.Is(got, want) {
		s.Errorf("got %v, want %v", got, want)
	}
}

func stage(t *testing.T, play func(s scene, oldest, middle, youngest *Holder)) {
	synctest.Test(t, func(t *testing.T) {
		all := holders(3)
		play(scene{t, NewTable()}, all[0], all[1], all[2])
	})
}

func TestOldestWaiterGoesFirst(t *testing.T) {
	stage(t, func(s scene, oldest, middle, youngest *Holder) {
		s.expect(s.request(middle, "k", false, false), nil)
		writer := s.request(oldest, "k", true, false)
		// The lock is only shared, but a younger reader must not starve the writer.
		reader := s.request(youngest, "k", false, false)
		s.expect(reader, errWaiting)
		// The holder itself may pass the writer that waits for it.
		s.expect(s.request(middle, "k", true, false), nil)
		s.table.Release(middle)
		s.expect(writer, nil)
		s.expect(reader, errWaiting)
		s.table.Release(oldest)
		s.expect(reader, nil)
	})
}

func TestYoungestOnACycleGivesWay(t *testing.T) {
	stage(t, func(s scene, oldest, middle, youngest *Holder) {
		for key, h := range map[string]*Holder{"a": oldest, "b": middle, "c": youngest} {
			s.expect(s.request(h, key, true, false), nil)
		}
		victim, second := s.request(youngest, "a", true, false), s.request(middle, "c", true, false)
		first := s.request(oldest, "b", true, false)
		s.expect(victim, ErrDeadlock)
		s.table.Release(youngest)
		s.expect(second, nil)
		s.table.Release(middle)
		s.expect(first, nil)
	})
}

func TestEveryCycleIsBrokenAtOnce(t *testing.T) {
	stage(t, func(s scene, oldest, middle, youngest *Holder) {
		s.expect(s.request(oldest, "a", true, false), nil)
		var victims []<-chan error
		for _, h := range []*Holder{middle, youngest} {
			s.expect(s.request(h, "b", false, false), nil)
			victims = append(victims, s.request(h, "a", true, false))
		}
		winner := s.request(oldest, "b", true, false)
		for i, h := range []*Holder{middle, youngest} {
			s.expect(victims[i], ErrDeadlock)
			defer s.table.Release(h)
		}
		s.expect(winner, errWaiting)
	})
}

func TestEagerWoundsAllButThePinned(t *testing.T) {
	stage(t, func(s scene, oldest, middle, youngest *Holder) {
		s.expect(s.request(middle, "a", true, false), nil)
		s.expect(s.request(youngest, "b", true, false), nil)
		s.table.Pin(youngest)
		s.expect(s.request(oldest, "a", true, true), nil)
		s.expect(s.request(middle, "c", true, false), ErrReleased)
		behindPinned := s.request(oldest, "b", true, true)
		s.expect(behindPinned, errWaiting)
		s.table.Release(youngest)
		s.expect(behindPinned, nil)
	})
}
