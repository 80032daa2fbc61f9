//go:build !linux

package truetime

import (
	"sync/atomic"
	"time"
)

// machine makes do with Go's monotonic clock, and takes any jump of the time of
// day for a suspend.
type machine struct {
	start    time.Time
	wallLead atomic.Int64
}

// Machine returns the Source of the machine that the process runs on.
func Machine() Source { return &machine{start: time.Now()} }

func (m *machine) Elapsed() (time.Duration, uint64) {
	now := time.Now()
	elapsed := now.Sub(m.start)
	lead := now.UnixNano() - m.start.UnixNano() - int64(elapsed)
	if time.Duration(lead-m.wallLead.Load()).Abs() > 100*time.Millisecond {
		m.wallLead.Store(lead)
	}
	return elapsed, uint64(m.wallLead.Load())
}

func (m *machine) Wall() time.Time { return time.Now() }

func (m *machine) Nap(d time.Duration) { time.Sleep(d) }
