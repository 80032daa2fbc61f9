package probe

import "sync/atomic"

// A Probe counts the passes through one path.
type Probe struct {
	name string
	hits atomic.Int64
}

var (
	enabled atomic.Bool
	// probes grows only while packages are initialised.
	probes []*Probe
)

// New declares a probe. It is for the initialiser of a package's variable.
func New(name string) *Probe {
	p := &Probe{name: name}
	probes = append(probes, p)
	return p
}

// Hit counts one pass.
func (p *Probe) Hit() {
	if enabled.Load() {
		p.hits.Add(1)
	}
}

// Enable starts the counting.
func Enable() { enabled.Store(true) }

// Counts returns the hits of every probe in the program, by name. Probes that share a name are added up.
func Counts() map[string]int64 {
	counts := map[string]int64{}
	for _, p := range probes {
		counts[p.name] += p.hits.Load()
	}
	return counts
}
