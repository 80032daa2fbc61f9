package sim

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/txn"
)

func TestADeadNodeIsReplacedAndFindsOutWhenItReturns(t *testing.T) {
	Run(t, Options{Machines: 4}, func(t *testing.T, u *Universe) {
		a, b, tb := u.Machines[0], u.Machines[1], table(0)
		configure(t, u, func(l *placement.Layout) { l.Limits.DeadAfter = 5 * time.Second })
		tb.write(t, a, map[int]string{1: "kept"})
		a.Crash()
		if g := settle(t, u)[0]; !slices.Equal(g.Voters, []uint32{2, 3, 4}) {
			t.Fatalf("the voters are %v", g.Voters)
		}
		if masters := b.Process().Node.Clock.Config(); !slices.Equal(masters.Masters, []uint32{2, 3, 4}) {
			t.Errorf("the time masters are %v", masters)
		}

		// The founder must not take its missing groups for those of a new universe.
		for range 2 {
			a.Crash()
			a.Start()
			u.Await("its old replicas are erased", func() bool { return len(a.Process().Node.Store.Replicas()) == 0 })
		}
		b.Crash()
		if g := settle(t, u)[0]; !slices.Equal(g.Voters, []uint32{1, 3, 4}) {
			t.Fatalf("the voters are %v", g.Voters)
		}
		b.Start()
		if got := tb.read(t, b, txn.Staleness{}); !slices.Equal(got, []string{"kept"}) {
			t.Errorf("got %q", got)
		}
		u.CheckReplicas()
	})
}

func TestDrainAndDecommission(t *testing.T) {
	Run(t, Options{Machines: 4}, func(t *testing.T, u *Universe) {
		a, d, tb := u.Machines[0], u.Machines[3], table(0)
		tb.write(t, a, map[int]string{1: "x", 5: "y"})
		tb.split(t, a, 2, 4, 6)
		admin := d.Process().Admin
		first := func() placement.NodeStatus {
			nodes, err := admin.Nodes(t.Context())
			must(t, err)
			return nodes[0]
		}
		must(t, admin.SetDuty(t.Context(), 1, placement.Draining))
		if settle(t, u); first().Leaders > 0 || first().Replicas == 0 || a.Process().Admin.Serves() {
			t.Errorf("drained, it is %+v", first())
		}
		a.Stop()
		a.Start()
		u.Await("a restart ends the drain", func() bool { return first().Duty == placement.Serving })

		must(t, admin.SetDuty(t.Context(), 1, placement.Leaving))
		if _, refused := errors.AsType[*placement.Refusal](admin.SetDuty(t.Context(), 2, placement.Leaving)); !refused {
			t.Error("two of four nodes may leave")
		}
		u.Await("it is gone", func() bool { return first().Duty.String() == "decommissioned" })
		a.Crash()
		u.Machines[1].Crash() // which the rest must survive at once
		tb.write(t, d, map[int]string{3: "z"})
		u.Machines[1].Start()
		a.Start()
		if err := a.Process().Admin.Register(t.Context()); err == nil {
			t.Error("it may start again")
		}
		u.CheckReplicas()
	})
}

func TestANodeThatWasDecommissionedInItsAbsenceErasesItsReplicas(t *testing.T) {
	Run(t, Options{Machines: 4}, func(t *testing.T, u *Universe) {
		admin, b := u.Machines[0].Process().Admin, u.Machines[1]
		u.Isolate(b)
		must(t, admin.SetDuty(t.Context(), 2, placement.Leaving))
		u.Await("it is gone", func() bool {
			nodes, err := admin.Nodes(t.Context())
			return err == nil && nodes[1].Duty.String() == "decommissioned"
		})
		if len(b.Process().Node.Store.Replicas()) == 0 {
			t.Fatal("it had no replicas")
		}
		u.Network.Heal()
		u.Await("its replicas are erased", func() bool { return len(b.Process().Node.Store.Replicas()) == 0 })
	})
}

func TestAUniverseOfOneMovesToAnotherNode(t *testing.T) {
	Run(t, Options{Machines: 2}, func(t *testing.T, u *Universe) {
		a, b, tb := u.Machines[0], u.Machines[1], table(0)
		tb.write(t, a, map[int]string{1: "x"})
		must(t, b.Process().Admin.SetDuty(t.Context(), 1, placement.Leaving))
		u.Await("it is gone", func() bool {
			nodes, err := b.Process().Admin.Nodes(t.Context())
			return err == nil && nodes[0].Duty.String() == "decommissioned"
		})
		a.Crash()
		b.Crash()
		b.Start()
		if got := tb.read(t, b, txn.Staleness{}); !slices.Equal(got, []string{"x"}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestAPolicySetsReplicasReadersAndLeader(t *testing.T) {
	Run(t, Options{Machines: 6, Regions: []string{"us", "us", "eu-west", "eu-north", "eu-north", "us"}}, func(t *testing.T, u *Universe) {
		tb, reader := table(0), u.Machines[5]
		tb.write(t, reader, map[int]string{1: "x"})
		configure(t, u, func(l *placement.Layout) {
			l.Policies[1] = placement.Policy{Voters: 3, Regions: []string{"eu-west", "eu-north"}, Readers: 1, ReaderRegions: []string{"us"}, Leader: "eu-west"}
			l.Rules = []placement.Rule{{Span: tb.span(), Policy: placement.PolicyID{Placement: 1}}}
		})
		g := settle(t, u)[1]
		if g.ID != tb.groupOf(t, reader, 1) || !slices.Equal(g.Voters, []uint32{3, 4, 5}) || len(g.Readers) != 1 || g.Leader != 3 {
			t.Fatalf("the group is %+v", g)
		}

		// Every node of the reader's region reads the past without leaving it.
		stale := txn.Staleness{Mode: txn.ExactStaleness, Age: 10 * time.Second}
		for _, m := range []*Machine{u.Machines[0], u.Machines[1], reader} {
			tb.read(t, m, stale)
			time.Sleep(100 * time.Millisecond)
			u.Network.Tap(func(from, to, method string) bool {
				if method == "scan" && from == m.Addr && to >= "c" && to <= "e" {
					t.Errorf("%s read from %s", from, to)
				}
				return false
			})
			if got := tb.read(t, m, stale); !slices.Equal(got, []string{"x"}) {
				t.Errorf("got %q", got)
			}
			u.Network.Heal()
		}
	})
}

func TestIdleGroupsSleepAndStillFailOver(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		const groups, window = 20, 16 * time.Second
		a, tb := u.Machines[0], table(0)
		frames := func() int32 {
			time.Sleep(window)
			counted := countCalls(u, "")
			time.Sleep(window)
			return counted.Load()
		}
		before := frames()
		for key := range groups {
			tb.split(t, a, groups-key)
		}
		// Awake, a group's heartbeats alone are 40 frames a second.
		if each := float64(frames()-before) / groups / window.Seconds(); each > 2 {
			t.Errorf("an idle group sends %.1f frames a second", each)
		}
		key := 1
		for u.Leader(tb.groupOf(t, a, key)) == u.Leader(kv.MetaGroup) {
			key++
		}
		u.Leader(tb.groupOf(t, a, key)).Crash()
		start := time.Now()
		if tb.write(t, a, map[int]string{key: "x"}); time.Since(start) > 3*time.Second {
			t.Errorf("the write took %v of virtual time", time.Since(start))
		}
	})
}
