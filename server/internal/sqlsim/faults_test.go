package sqlsim

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/placement/sim"
	"github.com/meridian-sql/meridian/txn/workload"
)

const equalTimestamps = "commits at the timestamp of another"

func TestFaults(t *testing.T) {
	probe.Enable()
	counts := map[string]int64{equalTimestamps: 0}
	seeds := sim.Seeds(len(themes))
	audited := 0
	for _, seed := range seeds {
		p := planOf(seed)
		t.Run(fmt.Sprintf("%s/seed%d", p.theme, seed), func(t *testing.T) {
			t.Log(p)
			simulate(t, p, func(r *run) {
				r.work()
				r.audit()
				r.tally(counts)
				audited++
			})
		})
	}
	maps.Copy(counts, probe.Counts())
	// Three rounds of the themes hold one in which they are as they are written, and so does the first alone.
	complete := audited == len(seeds) && (audited >= 3*len(themes) || seeds[0] <= 1 && audited >= len(themes))
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%8d %s", counts[name], name)
		if counts[name] == 0 && complete {
			t.Errorf("no run reached this: %s", name)
		}
	}
}

func TestInvariantsCanFail(t *testing.T) {
	p := &plan{climate: calm, machines: 1, levels: []workload.Level{workload.Serializable}}
	for _, theme := range themes {
		p.loads = append(p.loads, theme.load(p))
	}
	simulate(t, p, func(r *run) {
		s := r.newSession("breach", r.universe.Machines[0])
		defer s.hangUp()
		for _, l := range r.loads {
			for _, rule := range l.invariants {
				rule.judge(s, s.insist(rule.query))
				s.insist("BEGIN; " + rule.breach)
				if len(s.insist(rule.query).rows) == 0 {
					r.fail("%s: it goes unnoticed when %s", l.name, rule.broken)
				}
				s.insist("ROLLBACK")
			}
		}
	})
}

// makeFaults makes the faults of the run's climate, and heals them.
func (r *run) makeFaults() {
	n := sim.NewNemesis(r.universe)
	move := sim.Fault{Name: "move", Strike: func(m *sim.Machine) { r.move(n, m) }}
	limits := sim.Fault{Name: "lower the limits", Strike: func(m *sim.Machine) { r.lowerLimits(n, m) }}
	switch r.climate {
	case calm:
		time.Sleep(quietFor)
	case shifting:
		depose := sim.Fault{Name: "depose", Strike: n.Depose}
		n.Torment([]sim.Fault{move, move, depose, depose, limits}, quietFor, 700*time.Millisecond)
	case stormy:
		// Clocks that move in steps are there to agree.
		for _, m := range r.universe.Machines {
			if r.grain == 0 {
				n.Skew(m)
			}
		}
		n.Torment(append(n.Failures(), move, move, limits), stormFor, 1500*time.Millisecond)
		n.Heal()
		n.Wait()
		time.Sleep(time.Second)
	}
}

func (at split) statement(verb string) string {
	return fmt.Sprintf("ALTER TABLE %s %s AT VALUES (%d)", at.table, verb, at.key)
}

// move splits or merges the groups of a table.
func (r *run) move(n *sim.Nemesis, m *sim.Machine) {
	splits := r.loads[n.IntN(len(r.loads))].splits
	verb := []string{"SPLIT", "SPLIT", "UNSPLIT"}[n.IntN(3)]
	r.operate(m, splits[n.IntN(len(splits))].statement(verb))
}

// lowerLimits keeps the driver splitting, merging or healing.
func (r *run) lowerLimits(n *sim.Nemesis, m *sim.Machine) {
	limits := []string{"split_load = 10", "merge_after = '1s'", "dead_after = '2s'"}
	r.operate(m, "ALTER SYSTEM SET meridian."+limits[n.IntN(len(limits))])
}

// operate runs an operator's statement in the background, so that later faults hit it.
func (r *run) operate(m *sim.Machine, sql string) {
	s := r.newSession("operator", m)
	r.clients.Go(func() {
		defer s.hangUp()
		s.autocommit(workload.Serializable, func(a *attempt) { a.exec(sql) })
	})
}

// awaitBalance lets the driver spread new groups and their leaders, since a calm run must lose no locks to a handover.
func (r *run) awaitBalance() {
	// The driver leaves a group alone for 5 s after a change, and looks once a second.
	const settledAfter = 7 * time.Second
	p := r.universe.Machines[0].Process()
	var last string
	changed := time.Now()
	r.universe.Await("the groups stay where they are", func() bool {
		time.Sleep(time.Second)
		groups, err := p.Admin.Groups(p.Ctx)
		places := ""
		for _, g := range groups {
			places += fmt.Sprintln(g.ID, g.Leader, g.Voters)
		}
		if err != nil || places != last {
			last = places
			changed = time.Now()
		}
		return time.Since(changed) >= settledAfter
	})
}
