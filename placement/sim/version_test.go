package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/placement"
)

func restartAs(m *Machine, newest int) {
	m.Crash()
	m.Newest = newest
	m.Start()
}

// expectVersion lets the driver have many rounds, and then looks at each of some machines.
func expectVersion(t *testing.T, when string, want int, machines ...*Machine) {
	t.Helper()
	time.Sleep(20 * time.Second)
	for _, m := range machines {
		if got := m.Process().DB.Version(); got != want {
			t.Fatalf("%s, machine %s is at version %d, not %d", when, m.Addr, got, want)
		}
	}
}

func TestANewUniverseHasTheNewestVersion(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		for _, m := range []*Machine{u.Machines[0], u.Add()} {
			if got := m.Process().DB.Version(); got != kv.NewestVersion {
				t.Errorf("machine %s begins at version %d", m.Addr, got)
			}
		}
	})
}

func TestTheVersionRisesOnceEveryMemberRunsIt(t *testing.T) {
	Run(t, Options{Machines: 4, Newest: kv.Version1}, func(t *testing.T, u *Universe) {
		a, b, c, d := u.Machines[0], u.Machines[1], u.Machines[2], u.Machines[3]
		for _, m := range []*Machine{a, b, c} {
			restartAs(m, kv.Version2)
		}
		expectVersion(t, "with one old node", kv.Version1, a, b, c, d)
		d.Crash()
		expectVersion(t, "with the old node down", kv.Version1, a, b, c)
		must(t, a.Process().Admin.SetDuty(t.Context(), 4, placement.Leaving))
		expectVersion(t, "with the old node decommissioned", kv.Version2, a, b, c)

		// No node needs another to remember it.
		for _, m := range u.Machines {
			m.Crash()
		}
		b.Start()
		if got := b.Process().DB.Version(); got != kv.Version2 {
			t.Errorf("after a power cut the version is %d", got)
		}
	})
}

func TestTheRiseSurvivesADeathAtEveryStep(t *testing.T) {
	for victim := range 3 {
		for sync := 1; sync <= 12; sync++ {
			Run(t, Options{Machines: 3, Newest: kv.Version1}, func(t *testing.T, u *Universe) {
				for _, m := range u.Machines[:2] {
					restartAs(m, kv.Version2)
				}
				armed := make(chan struct{}, 1)
				armed <- struct{}{}
				u.Network.Tap(func(_, _, method string) bool {
					if method == "format" {
						select {
						case <-armed:
							u.Machines[victim].Doom(sync)
						default:
						}
					}
					return false
				})
				restartAs(u.Machines[2], kv.Version2)
				u.Await("the rise begins", func() bool { return len(armed) == 0 })
				time.Sleep(3 * time.Second)
				restartAs(u.Machines[victim], kv.Version2)
				u.Await("every node is at version 2", func() bool {
					behind := func(m *Machine) bool { return m.Process().DB.Version() != kv.Version2 }
					return !slices.ContainsFunc(u.Machines, behind)
				})
			})
		}
	}
}
