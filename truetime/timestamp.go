package truetime

import (
	"math"
	"time"
)

// A Timestamp counts microseconds since the Unix epoch, so it survives a trip
// through timestamptz. Zero means "none".
type Timestamp int64

// Forever is later than every timestamp that a clock gives.
const Forever Timestamp = math.MaxInt64

// At returns the timestamp of t.
func At(t time.Time) Timestamp { return Timestamp(t.UnixMicro()) }

// Time returns t in UTC.
func (t Timestamp) Time() time.Time { return time.UnixMicro(int64(t)).UTC() }

// Add returns t+d. Forever stays Forever.
func (t Timestamp) Add(d time.Duration) Timestamp {
	if t == Forever {
		return t
	}
	return t + Timestamp(d.Microseconds())
}

// Sub returns t-u, saturating at the limits of a Duration.
func (t Timestamp) Sub(u Timestamp) time.Duration {
	const limit = math.MaxInt64 / Timestamp(time.Microsecond)
	return time.Duration(max(-limit, min(limit, t-u))) * time.Microsecond
}

func (t Timestamp) String() string { return t.Time().Format("2006-01-02 15:04:05.000000Z07") }

// An Interval holds the present moment. Latest is Forever while the clock has
// no majority of masters.
type Interval struct{ Earliest, Latest Timestamp }

// Bounded reports whether the interval has an upper end.
func (i Interval) Bounded() bool { return i.Latest != Forever }

// Epsilon is half the width of the interval.
func (i Interval) Epsilon() time.Duration { return i.Latest.Sub(i.Earliest) / 2 }
