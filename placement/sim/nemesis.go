package sim

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/placement"
)

// referenceBound is far above the network's delay, so that a missing commit wait shows.
const referenceBound = 10 * time.Millisecond

// A Nemesis makes faults, as the universe's seed decides. It belongs to one goroutine.
type Nemesis struct {
	*Universe
	*rand.Rand
	background sync.WaitGroup
}

// A Fault is something that can be done to a machine, or through it.
type Fault struct {
	Name   string
	Strike func(*Machine)
}

// NewNemesis returns the universe's nemesis.
func NewNemesis(u *Universe) *Nemesis {
	return &Nemesis{Universe: u, Rand: rand.New(rand.NewPCG(u.options.Seed, 2))}
}

// Failures returns the faults of machines and of the network, and enough healing for work to get done between them.
func (n *Nemesis) Failures() []Fault {
	heal := Fault{"heal", func(*Machine) { n.Heal() }}
	return []Fault{
		heal, heal, heal,
		{"step the clock", n.Skew},
		{"suspend", func(m *Machine) { m.Clock.Suspend() }},
		{"disk error", func(m *Machine) { m.Glitch(1 + n.IntN(10)) }},
		{"isolate", n.Isolate},
		{"cut one way", func(m *Machine) { n.Network.Cut(m, n.pick()) }},
		{"pause", func(m *Machine) { n.Network.Hold(m, n.upTo(4*time.Second)) }},
		{"storm", func(*Machine) { n.storm() }},
		{"restart", n.restart},
		{"crash", n.crash},
		{"crash all", func(*Machine) {
			n.CrashAll()
			time.Sleep(2 * time.Second)
		}},
		{"depose", n.Depose},
		{"drain or decommission", n.dismiss},
	}
}

// Torment strikes with some of the faults for a time, with a random pause of up to pause after each.
func (n *Nemesis) Torment(faults []Fault, duration, pause time.Duration) {
	for end := time.Now().Add(duration); time.Now().Before(end); {
		m := n.pick()
		fault := faults[n.IntN(len(faults))]
		n.log.Info(fault.Name, "machine", m.Addr)
		fault.Strike(m)
		time.Sleep(n.upTo(pause))
	}
}

// Go does some work on a machine in the background, so that later faults hit it. Work that fails
// must only leave no trace, so its error is dropped.
func (n *Nemesis) Go(m *Machine, work func(context.Context, *Process) error) {
	n.background.Go(func() {
		_ = m.Use(func(p *Process) error {
			ctx, cancel := context.WithTimeout(p.Ctx, 10*time.Second)
			defer cancel()
			return work(ctx, p)
		})
	})
}

// Wait waits for the work that Go began.
func (n *Nemesis) Wait() { n.background.Wait() }

func (n *Nemesis) upTo(d time.Duration) time.Duration { return time.Duration(n.Int64N(int64(d))) }

func (n *Nemesis) pick() *Machine { return n.Machines[n.IntN(len(n.Machines))] }

// Skew gives a machine a clock that is wrong, but within what TrueTime assumes.
func (n *Nemesis) Skew(m *Machine) {
	m.Clock.SetDrift(n.Int64N(201) - 100)
	if !n.options.Reference {
		m.Clock.SetWall(n.upTo(4*time.Second)-2*time.Second, 0)
		return
	}
	m.Clock.SetWall(n.upTo(2*referenceBound)-referenceBound, referenceBound+n.upTo(referenceBound))
}

// Heal mends the network and the disks, and starts every machine that is down.
func (n *Nemesis) Heal() {
	n.Network.Heal()
	for _, m := range n.Machines {
		m.Glitch(0)
		m.Start()
	}
}

// CrashAll cuts the power everywhere at one moment, and then heals.
func (n *Nemesis) CrashAll() {
	for _, m := range n.Machines {
		m.Unplug()
	}
	for _, m := range n.Machines {
		m.Crash()
	}
	n.Heal()
}

func (n *Nemesis) storm() {
	delay := Calm.Delay + n.upTo(2*time.Millisecond)
	n.Network.SetWeather(Weather{Loss: 0.05, Repeat: 0.1, Late: 0.05, Delay: delay, LongDelay: 3 * time.Second})
}

func (n *Nemesis) restart(m *Machine) {
	n.Network.Heal()
	m.Stop()
	m.Start()
}

func (n *Nemesis) crash(m *Machine) {
	m.Doom(1 + n.IntN(8))
	time.Sleep(n.upTo(300 * time.Millisecond))
	m.Crash()
	if n.IntN(2) == 0 {
		m.Start()
	}
}

func (n *Nemesis) dismiss(m *Machine) {
	node := uint32(1 + n.IntN(len(n.Machines)))
	duty := placement.Duty(n.IntN(3))
	n.Go(m, func(ctx context.Context, p *Process) error { return p.Admin.SetDuty(ctx, node, duty) })
}

// Depose makes a leader of data abdicate in the middle of its work.
func (n *Nemesis) Depose(m *Machine) {
	_ = m.Use(func(p *Process) error {
		for _, tenure := range p.Node.Store.Tenures() {
			if tenure.Group() != kv.MetaGroup {
				_ = tenure.Abdicate(p.Ctx, 0, group.Lease{})
			}
		}
		return nil
	})
}
