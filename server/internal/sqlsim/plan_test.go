package sqlsim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/meridian-sql/meridian/txn/workload"
)

// A climate says what faults a run has.
type climate string

const (
	// calm has none, so more is promised.
	calm climate = "calm"
	// shifting moves keys and leaders, while machines and the network are sound.
	shifting climate = "shifting"
	// stormy adds every failure of the simulator's.
	stormy climate = "stormy"
)

// A theme is the part of a plan that is not left to chance, so that a few seeds in a row cover everything.
type theme struct {
	name    string
	load    func(*plan) *load
	climate climate
	// alone says that the universe has one machine, whose clock has no uncertainty and moves in steps.
	alone bool
	// solo keeps other workloads out of the run.
	solo bool
}

var themes = []theme{
	{name: "lists", load: lists, climate: stormy},
	{name: "pairs", load: pairs, climate: calm, alone: true},
	{name: "families", load: families, climate: stormy},
	{name: "replays", load: replays, climate: shifting},
	{name: "crowd", load: crowd, climate: calm, solo: true},
	{name: "ledger", load: ledger, climate: stormy},
	{name: "wards", load: wards, climate: shifting},
	{name: "migrations", load: migrations, climate: stormy},
	{name: "beacon", load: beacon, climate: calm, solo: true},
	{name: "notices", load: notices, climate: stormy},
	{name: "seats", load: seats, climate: calm},
	{name: "vault", load: vault, climate: shifting},
	{name: "counters", load: counters, climate: calm},
	{name: "jobs", load: jobs, climate: shifting},
}

// companions are the workloads that join a theme's own. Lists can find the most, and so come most often.
var companions = []func(*plan) *load{
	lists, lists, lists, lists, pairs, families, replays, ledger, wards, migrations, notices, seats, counters, jobs,
}

// A plan is all that a seed decides before the run.
type plan struct {
	seed     uint64
	theme    string
	climate  climate
	machines int
	levels   []workload.Level
	// reference selects TrueTime's reference mode, and grain is the step of the clocks.
	reference bool
	grain     time.Duration
	// eager says that some sessions lock by the paper's rules.
	eager bool
	loads []*load
}

func planOf(seed uint64) *plan {
	random := rand.New(rand.NewPCG(seed, 3))
	round := seed / uint64(len(themes))
	theme := themes[seed%uint64(len(themes))]
	p := &plan{seed: seed, theme: theme.name, climate: theme.climate}
	p.machines = []int{1, 3, 3, 3, 3, 3, 4, 5}[random.IntN(8)]
	if theme.alone {
		p.machines = 1
	} else if theme.solo {
		p.machines = 3
	}
	// The first of every few rounds of the themes is as they are written, and in the rest they meet other weather.
	if round%3 != 0 && random.IntN(3) > 0 {
		p.climate = []climate{calm, shifting, stormy, stormy, stormy}[random.IntN(5)]
		p.machines = max(p.machines, 3)
	}
	p.levels = []workload.Level{workload.Serializable, workload.RepeatableRead, workload.ReadCommitted}
	if only := random.IntN(2 * len(p.levels)); only < len(p.levels) && round > 0 {
		p.levels = p.levels[only:][:1]
	}
	p.reference = random.IntN(3) == 0 && !theme.alone
	if (random.IntN(2) == 0 || theme.alone) && !theme.solo {
		p.grain = time.Millisecond
	}
	p.eager = random.IntN(5) == 0 && !theme.solo

	p.loads = []*load{theme.load(p)}
	for !theme.solo && len(p.loads) < 2 {
		companion := companions[random.IntN(len(companions))](p)
		if companion.name != theme.name {
			p.loads = append(p.loads, companion)
		}
	}
	return p
}

func (p *plan) String() string {
	var names []string
	for _, l := range p.loads {
		names = append(names, l.name)
	}
	return fmt.Sprintf("%v, %s, %d machines, %v, reference clocks %v, grain %v, eager %v",
		names, p.climate, p.machines, p.levels, p.reference, p.grain, p.eager)
}
