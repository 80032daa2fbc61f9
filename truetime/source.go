package truetime

import "time"

// A Source is a machine's timekeeping hardware.
type Source interface {
	// Elapsed reads an oscillator that nothing adjusts. The epoch changes when
	// the oscillator may have stood still, as in a suspend.
	Elapsed() (elapsed time.Duration, epoch uint64)
	// Wall reads the system's time of day, which may be wrong and may jump.
	Wall() time.Time
	// Nap sleeps for less than a few milliseconds, without rounding up to one.
	Nap(d time.Duration)
}

// A Reference is an outside authority on the time, such as chrony.
type Reference interface {
	// Bound returns how far the system's time of day may be from the true time.
	Bound() (time.Duration, error)
}
