package sim

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// countCalls counts the calls of a method that cross the network from now on. With "" it counts all other frames.
func countCalls(u *Universe, counted string) *atomic.Int32 {
	calls := new(atomic.Int32)
	u.Network.Tap(func(_, _, method string) bool {
		if method == counted {
			calls.Add(1)
		}
		return false
	})
	return calls
}

func TestAMoveWaitsOutAnOpenTransactionWithoutHoldingUpOthers(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, tb := u.Machines[0], table(0)
		open := tb.begin(a, txn.Options{})
		must(t, open.Put(7, "open"))
		moved := make(chan error, 1)
		go func() { moved <- a.Process().Admin.Split(t.Context(), tb.span(), tb.key(5)) }()
		var waited time.Duration
		for range 300 {
			start := time.Now()
			tb.write(t, a, map[int]string{8: "other"})
			waited = max(waited, time.Since(start))
			time.Sleep(10 * time.Millisecond)
		}
		moves, err := u.Machines[1].Process().Admin.Moves(t.Context())
		if must(t, err); len(moves) != 1 || moves[0].Phase != txn.Waiting || waited > 50*time.Millisecond {
			t.Errorf("a writer waited %v behind %+v", waited, moves)
		}
		_, err = open.commit()
		must(t, err)
		must(t, <-moved)
		if got := tb.read(t, a, txn.Staleness{}); !slices.Equal(got, []string{"open", "other"}) || tb.groupOf(t, a, 7) == kv.FirstGroup {
			t.Errorf("after the move: %q", got)
		}
	})
}

func TestAMoveKeepsToItsRate(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		a, tb := u.Machines[0], table(0)
		configure(t, u, func(l *placement.Layout) { l.Limits.MoveRate = 1 << 20 })
		for key := range 40 {
			tb.write(t, a, map[int]string{key: padded(key, 100<<10)})
		}
		start := time.Now()
		if tb.split(t, a, 0); time.Since(start) < 3*time.Second || time.Since(start) > 5*time.Second {
			t.Errorf("4 MB took %v of virtual time", time.Since(start))
		}
	})
}

// The mover, and the leaders of the source, the destination and the meta group, each lose power at each of a move's calls.
func TestAMoveSurvivesADeathAtEveryStep(t *testing.T) {
	for victim := range 3 {
		for step, reached := int32(1), true; reached; step++ {
			Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
				tb, mover := table(0), u.Machines[2]
				tb.write(t, mover, map[int]string{1: "stays", 5: "old"})
				before := tb.write(t, mover, map[int]string{6: "gone"})
				tb.write(t, mover, map[int]string{5: "moves", 6: "too"})
				must(t, mover.Process().DB.Run(t.Context(), func(tx *txn.Txn) error { return tx.SetRetention(t.Context(), database+1, time.Second) }))

				var calls atomic.Int32
				u.Network.Tap(func(_, _, method string) bool {
					if slices.Contains([]string{"create-group", "stage", "export", "prepare", "commit", "decide"}, method) && calls.Add(1) == step {
						u.Machines[victim].Unplug()
					}
					return false
				})
				_ = mover.Use(func(p *Process) error { // it may fail, but must leave no trace if it does
					ctx, cancel := context.WithTimeout(p.Ctx, 20*time.Second)
					defer cancel()
					return p.Admin.Split(ctx, tb.span(), tb.key(5))
				})
				time.Sleep(3 * time.Second)
				reached = calls.Load() >= step
				u.Network.Heal()
				u.Machines[victim].Start()

				got := fmt.Sprint(tb.read(t, mover, txn.Staleness{}), tb.read(t, mover, txn.Staleness{Mode: txn.ReadTimestamp, Timestamp: before}))
				if got != "[stays moves too] [stays old gone]" {
					t.Errorf("machine %d died at call %d: %s", victim, step, got)
				}
				u.Await("only one group has the keys", func() bool { return holders(t, mover, tb) == 1 })
				u.CheckReplicas()
			})
		}
	}
}

// holders counts a machine's replicas that have versions of key 5 on, whether they own them or not.
func holders(t *testing.T, m *Machine, tb table) (count int) {
	for _, r := range m.Process().Node.Store.Replicas() {
		view, err := r.View(nil, truetime.Forever)
		must(t, err)
		span := tb.span()
		span.Start = tb.key(5)
		for range view.Versions(tb.family(), span, truetime.Forever) {
			count++
			break
		}
		must(t, view.Close())
	}
	return count
}
