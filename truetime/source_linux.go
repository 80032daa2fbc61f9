package truetime

/*
#include <time.h>

static long long read_clock(clockid_t id) {
	struct timespec t;
	return clock_gettime(id, &t) == 0 ? t.tv_sec * 1000000000LL + t.tv_nsec : -1;
}
*/
import "C"

import (
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// suspendSlack is the least jump of the boot clock that counts as a suspend.
const suspendSlack = 20 * time.Millisecond

// machine reads CLOCK_MONOTONIC_RAW, since NTP slews Go's monotonic clock far
// beyond any drift bound.
type machine struct {
	start     time.Time
	wallLead  atomic.Int64 // how far the time of day has jumped ahead of Go's monotonic clock
	suspended atomic.Int64
}

// Machine returns the Source of the machine that the process runs on.
func Machine() Source { return &machine{start: time.Now()} }

func (m *machine) Elapsed() (time.Duration, uint64) {
	raw := readClock(C.CLOCK_MONOTONIC_RAW)
	// A suspend makes the time of day jump, which is cheap to see. Only then is
	// the boot clock asked whether it was one.
	now := time.Now()
	lead := now.UnixNano() - m.start.UnixNano() - int64(now.Sub(m.start))
	if time.Duration(lead-m.wallLead.Load()).Abs() > suspendSlack {
		asleep := readClock(C.CLOCK_BOOTTIME) - readClock(C.CLOCK_MONOTONIC)
		if asleep-time.Duration(m.suspended.Load()) > suspendSlack {
			m.suspended.Store(int64(asleep))
		}
		m.wallLead.Store(lead)
	}
	return raw, uint64(m.suspended.Load())
}

func (m *machine) Wall() time.Time { return time.Now() }

func (m *machine) Nap(d time.Duration) {
	// The kernel may add this much to any sleep.
	const timerSlack = 50 * time.Microsecond
	if d <= timerSlack {
		runtime.Gosched()
		return
	}
	request := unix.NsecToTimespec(int64(d - timerSlack))
	_ = unix.Nanosleep(&request, nil) // the caller reads the clock again, so waking early is harmless
}

// readClock goes through the C library, which reads a clock without entering the kernel.
func readClock(id C.clockid_t) time.Duration {
	nanos := C.read_clock(id)
	if nanos < 0 {
		panic("truetime: clock_gettime failed")
	}
	return time.Duration(nanos)
}
