package sim

import (
	"testing"
	"time"

	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

func now(m *Machine) truetime.Interval { return m.Process().Node.Clock.Now() }

func expectEpsilon(t *testing.T, when string, most time.Duration, machines ...*Machine) {
	t.Helper()
	for _, m := range machines {
		if got := now(m).Epsilon(); got > most {
			t.Errorf("%s: ε on %s is %v, above %v", when, m.Addr, got, most)
		}
	}
}

func TestEnsemble(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		a := u.Machines[0]
		expectEpsilon(t, "alone", 0, a)
		b, c := u.Add(), u.Add()
		defer u.WatchClocks()()
		a.Clock.SetDrift(100)
		b.Clock.SetDrift(-100)
		c.Clock.SetWall(time.Hour, 0)
		u.AwaitReplication()
		time.Sleep(20 * time.Second)
		const tight = 400 * time.Microsecond
		expectEpsilon(t, "with three masters", tight, a, b, c)

		a.Crash()
		for range 30 {
			time.Sleep(100 * time.Millisecond)
			expectEpsilon(t, "with one dead", tight, b, c)
		}
		b.Crash()
		time.Sleep(2 * time.Second)
		if now(c).Bounded() {
			t.Error("the clock guesses without a majority")
		}

		// Masters that come back with the time of day set back follow the survivor.
		for _, m := range []*Machine{a, b} {
			m.Clock.SetWall(-time.Hour, 0)
			m.Start()
		}
		time.Sleep(10 * time.Second)
		expectEpsilon(t, "after restarts", tight, a, b, c)
	})
}

func TestRestartNeverGoesBack(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		m := u.Machines[0]
		for _, end := range []func(){m.Crash, m.Stop} {
			before := table(0).write(t, m, map[int]string{1: "x"})
			end()
			m.Clock.SetWall(-time.Hour, 0)
			m.Start()
			if got, err := m.Process().Node.Clock.Bounded(t.Context()); err != nil || got.Earliest <= before {
				t.Errorf("the clock reads %v, %v after %v", got, err, before)
			}
		}
	})
}

func TestDriftingClockIsEvicted(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, b, c := u.Machines[0], u.Machines[1], u.Machines[2]
		a.Clock.SetDrift(50_000)
		time.Sleep(time.Second)
		defer u.WatchClocks()()
		for range 100 {
			if time.Sleep(100 * time.Millisecond); now(a).Bounded() {
				t.Fatal("a clock that runs 5% fast is trusted")
			}
		}
		expectEpsilon(t, "the others", time.Millisecond, b, c)
		// It led every group, and the others must take over.
		table(0).write(t, b, map[int]string{1: "x"})

		a.Clock.SetDrift(0)
		time.Sleep(15 * time.Second)
		if got := table(0).read(t, a, txn.Staleness{}); len(got) != 1 {
			t.Errorf("once mended it read %q", got)
		}
	})
}

func TestLiarIsOutvoted(t *testing.T) {
	Run(t, Options{Machines: 3, Reference: true}, func(t *testing.T, u *Universe) {
		defer u.WatchClocks()()
		truth := newClock()
		for _, m := range u.Machines {
			m.Clock.SetWall(0, time.Millisecond)
		}
		u.Machines[2].Clock.SetWall(time.Minute, time.Millisecond)
		for range 100 {
			time.Sleep(100 * time.Millisecond)
			for _, m := range u.Machines {
				if got, want := now(m), truetime.At(truth.Wall()); !got.Bounded() || want < got.Earliest || want > got.Latest {
					t.Fatalf("%s reads %v at %v", m.Addr, got, want)
				}
			}
		}
		expectEpsilon(t, "with a liar", 2*time.Millisecond, u.Machines...)
	})
}

func TestReferenceModeKeepsEpsilonSmallAcrossRegions(t *testing.T) {
	Run(t, Options{Machines: 5, Regions: []string{"home", "far", "further", "home", "home"}, Reference: true}, func(t *testing.T, u *Universe) {
		defer u.WatchClocks()()
		for _, m := range u.Machines {
			m.Clock.SetWall(0, time.Millisecond)
		}
		u.Network.Separate(u.Machines, 70*time.Millisecond)
		// One neighbour lies, by less than a far master could tell.
		u.Machines[4].Clock.SetWall(20*time.Millisecond, time.Millisecond)
		time.Sleep(10 * time.Second)
		for _, m := range u.Machines {
			now, truth := m.Process().Node.Clock.Now(), truetime.At(u.Machines[0].Clock.Wall())
			if now.Earliest > truth || now.Latest < truth || m.region == "home" != (now.Epsilon() < 2*time.Millisecond) {
				t.Errorf("in %s it is %+v at %v", m.region, now, truth)
			}
		}
	})
}
