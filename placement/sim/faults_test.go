package sim

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/txn"
	"github.com/meridian-sql/meridian/txn/workload"
)

var (
	seeds     = flag.Int("seeds", 12, "how many seeded fault runs to make")
	firstSeed = flag.Uint64("first-seed", 1, "the seed of the first fault run")
)

const (
	faultsFor = 15 * time.Second
	tableKeys = 8
	// referenceBound is far above the network's delay, so that a missing commit wait shows.
	referenceBound = 10 * time.Millisecond
)

func TestFaults(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+uint64(*seeds); seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			options := Options{Seed: seed, Machines: 3 + int(seed%3), Regions: []string{"east", "west", "east", "west", "east"}, Reference: seed%2 == 0}
			Run(t, options, runFaults)
		})
	}
}

func runFaults(t *testing.T, u *Universe) {
	n := &nemesis{Universe: u, Rand: rand.New(rand.NewPCG(u.options.Seed, 2))}
	workloads := []workload.Workload{
		&workload.Bank{Accounts: tableKeys}, &workload.Register{Keys: tableKeys / 2}, &workload.Append{Keys: tableKeys}, &generations{},
	}
	if n.large = n.IntN(10) == 0; n.large {
		workloads = append(workloads, &bulk{})
	}
	n.tables = len(workloads)
	first := u.Machines[0].Process()
	for i, w := range workloads {
		must(t, first.DB.Run(first.Ctx, func(tx *txn.Txn) error { return w.Setup(&tableTx{tx, table(i), first.Ctx}) }))
	}
	must(t, first.DB.Run(first.Ctx, func(tx *txn.Txn) error { return tx.SetRetention(first.Ctx, database, time.Second) }))
	table(0).split(t, u.Machines[0], tableKeys/2)
	table(2).split(t, u.Machines[0], tableKeys/2)
	must(t, u.SetLayout(u.Machines[0], n.layout()))
	defer u.WatchClocks()()
	for _, m := range u.Machines {
		n.skew(m)
	}

	history := &workload.History{}
	stop := make(chan struct{})
	var running sync.WaitGroup
	for i, w := range workloads {
		var clients []workload.Client
		for _, m := range u.Machines {
			clients = append(clients, client{m, table(i), txn.Options{Eager: n.IntN(5) == 0, LockFirst: n.IntN(5) == 0}})
		}
		running.Go(func() { history.Run(t.Context(), w, clients, n.options.Seed<<8+uint64(i), 150*time.Millisecond, stop) })
	}
	for end := time.Now().Add(faultsFor); time.Now().Before(end); {
		n.strike()
		n.pause(1500 * time.Millisecond)
	}
	n.heal()
	time.Sleep(time.Second)
	close(stop)
	running.Wait()
	n.moves.Wait()
	u.Await("placement calms down", func() bool { return u.SetLayout(u.Machines[0], NewLayout()) == nil })

	defer func() { t.Log("the last error:", history.LastError) }()
	for i, w := range workloads {
		for _, m := range u.Machines {
			audit := history.Session(t.Context(), client{machine: m, table: table(i)}, 0, 0)
			u.Await(fmt.Sprint("an audit of table ", i, " succeeds at ", m.Addr), func() bool { return w.Audit(audit) })
		}
		if err := w.Check(); err != nil {
			t.Error(err)
		}
	}
	if err := history.Check(); err != nil {
		t.Error(err)
	}
	// Nothing may stay locked.
	for i := range workloads {
		tx := table(i).begin(u.Machines[0], txn.Options{})
		u.Await("a table can be locked", func() bool {
			defer tx.Restart()
			return tx.statement(func() error {
				return tx.LockSpan(tx.ctx, tx.family(), tx.span(), txn.Access{Lock: txn.Exclusive, Wait: txn.NoWait})
			}) == nil
		})
	}
	u.CheckReplicas()
	t.Logf("%d committed, %d failed, %d unknown", history.Committed, history.Failed, history.Unknown)
}

func TestPowerLossEverywhere(t *testing.T) {
	for _, machines := range []int{1, 3} {
		Run(t, Options{Machines: machines}, func(t *testing.T, u *Universe) {
			bank, history := &workload.Bank{Accounts: tableKeys}, &workload.History{}
			session := history.Session(t.Context(), client{machine: u.Machines[0]}, 1, 1)
			if _, ok := session.Transact(false, bank.Setup); !ok {
				t.Fatal(history.LastError)
			}
			for range 5 {
				for range 30 {
					bank.Step(session)
				}
				(&nemesis{Universe: u}).crashAll()
				u.Await("an audit succeeds", func() bool { return bank.Audit(session) })
				must(t, bank.Check())
			}
		})
	}
}

// A nemesis makes the faults.
type nemesis struct {
	*Universe
	*rand.Rand
	tables int
	// large says that some rows are.
	large bool
	moves sync.WaitGroup
}

func (n *nemesis) upTo(d time.Duration) time.Duration { return time.Duration(n.Int64N(int64(d))) }

func (n *nemesis) pause(most time.Duration) { time.Sleep(n.upTo(most)) }

func (n *nemesis) pick() *Machine { return n.Machines[n.IntN(len(n.Machines))] }

// skew gives a machine a clock that is wrong, but within what TrueTime assumes.
func (n *nemesis) skew(m *Machine) {
	m.Clock.SetDrift(n.Int64N(201) - 100)
	if !n.options.Reference {
		m.Clock.SetWall(n.upTo(4*time.Second)-2*time.Second, 0)
		return
	}
	m.Clock.SetWall(n.upTo(2*referenceBound)-referenceBound, referenceBound+n.upTo(referenceBound))
}

func (n *nemesis) heal() {
	n.Network.Heal()
	for _, m := range n.Machines {
		m.Glitch(0)
		m.Start()
	}
}

func (n *nemesis) crashAll() {
	for _, m := range n.Machines {
		m.Unplug()
	}
	for _, m := range n.Machines {
		m.Crash()
	}
	n.heal()
}

func (n *nemesis) strike() {
	m := n.pick()
	faults := []struct {
		name   string
		strike func()
	}{
		{"heal", n.heal}, {"heal", n.heal}, {"heal", n.heal},
		{"move", func() { n.move(m) }}, {"move", func() { n.move(m) }},
		{"step the clock", func() { n.skew(m) }},
		{"suspend", m.Clock.Suspend},
		{"disk error", func() { m.Glitch(1 + n.IntN(10)) }},
		{"isolate", func() { n.Isolate(m) }},
		{"cut one way", func() { n.Network.Cut(m, n.pick()) }},
		{"pause", func() { n.Network.Hold(m, n.upTo(4*time.Second)) }},
		{"storm", func() {
			n.Network.SetWeather(Weather{Loss: 0.05, Repeat: 0.1, Late: 0.05, Delay: Calm.Delay + n.upTo(2*time.Millisecond), LongDelay: 3 * time.Second})
		}},
		{"restart", func() { n.Network.Heal(); m.Stop(); m.Start() }},
		{"crash", func() {
			m.Doom(1 + n.IntN(8))
			n.pause(300 * time.Millisecond)
			m.Crash()
			if n.IntN(2) == 0 {
				m.Start()
			}
		}},
		{"crash all", func() {
			n.crashAll()
			time.Sleep(2 * time.Second)
		}},
		{"depose", func() { n.depose(m) }},
		{"change the policies", func() { n.reconfigure(m) }},
		{"drain or decommission", func() { n.dismiss(m) }},
	}
	fault := faults[n.IntN(len(faults))]
	n.log.Info(fault.name, "machine", m.Addr)
	fault.strike()
}

// move splits or merges in the background, so that other faults hit it.
func (n *nemesis) move(m *Machine) {
	tb, key, split := table(n.IntN(n.tables)), n.IntN(4)*tableKeys/4, n.IntN(3) > 0
	n.moves.Go(func() {
		_ = m.Use(func(p *Process) error { // a move that fails must only leave no trace
			ctx, cancel := context.WithTimeout(p.Ctx, 10*time.Second)
			defer cancel()
			if split {
				return p.Admin.Split(ctx, tb.span(), tb.key(key))
			}
			return p.Admin.Unsplit(ctx, tb.key(key))
		})
	})
}

// layout has limits so low that the driver is always splitting, merging, gathering and healing, and some random policies.
func (n *nemesis) layout() *placement.Layout {
	l := NewLayout()
	l.Limits = placement.Limits{GroupBytes: 2000 << n.IntN(4), SplitLoad: 30 << n.IntN(4), DeadAfter: 2 * time.Second, MergeAfter: time.Second}
	if n.large {
		l.Limits.GroupBytes = 4 << 20
	}
	l.Policies[1] = placement.Policy{Voters: 3 + 2*n.IntN(2), Leader: "west"}
	l.Policies[2] = placement.Policy{Voters: 3, Readers: n.IntN(2), Leader: "east"}
	for range n.IntN(3) {
		tb := table(n.IntN(n.tables))
		span := keys.Span{Start: tb.key(n.IntN(tableKeys)), End: tb.span().End}
		l.Rules = append(l.Rules, placement.Rule{Span: span, Policy: placement.PolicyID{Placement: uint32(1 + n.IntN(2))}})
	}
	// Each account goes where its balance says.
	l.Keyed = []placement.Keyed{{Family: table(0).family(), Span: table(0).span(), PolicyOf: func(row txn.Row) (placement.PolicyID, bool, error) {
		digit := row.Value[len(row.Value)-1] % 10
		return placement.PolicyID{Placement: uint32(digit)}, digit <= 2, nil
	}}}
	return l
}

func (n *nemesis) reconfigure(m *Machine) {
	layout := n.layout()
	n.moves.Go(func() { _ = n.SetLayout(m, layout) })
}

func (n *nemesis) dismiss(m *Machine) {
	node, duty := uint32(1+n.IntN(len(n.Machines))), placement.Duty(n.IntN(3))
	n.moves.Go(func() {
		_ = m.Use(func(p *Process) error { // it may well be refused
			ctx, cancel := context.WithTimeout(p.Ctx, 10*time.Second)
			defer cancel()
			return p.Admin.SetDuty(ctx, node, duty)
		})
	})
}

// depose makes a leader of data abdicate in the middle of its work.
func (n *nemesis) depose(m *Machine) {
	_ = m.Use(func(p *Process) error {
		for _, tenure := range p.Node.Store.Tenures() {
			if tenure.Group() != kv.MetaGroup {
				_ = tenure.Abdicate(p.Ctx, 0, group.Lease{})
			}
		}
		return nil
	})
}
