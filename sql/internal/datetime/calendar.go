package datetime

import (
	"math"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Units of time, in microseconds.
const (
	Second = 1_000_000
	Minute = 60 * Second
	Hour   = 60 * Minute
	Day    = 24 * Hour
)

// The infinite dates and timestamps.
const (
	DateNegInf, DatePosInf           = math.MinInt32, math.MaxInt32
	TimestampNegInf, TimestampPosInf = math.MinInt64, math.MaxInt64
)

const (
	// JulianEpoch is the Julian day number of 2000-01-01.
	JulianEpoch = 2451545
	// UnixEpochDays counts the days from 1970-01-01 to 2000-01-01.
	UnixEpochDays = 10957

	unixEpochSeconds = UnixEpochDays * 86400
	endDate          = 2147483494 - JulianEpoch // 5874898-01-01
	endTimestampDate = 109203528 - JulianEpoch  // 294277-01-01
	daysPer400Years  = 146097
)

// Civil is a moment as a calendar and a wall clock show it.
type Civil struct {
	Year, Month, Day int
	Clock            int64 // microseconds since midnight
}

// FloorDiv divides rounding down, so that the remainder is never negative.
func FloorDiv(x, y int64) (quotient, remainder int64) {
	quotient, remainder = x/y, x%y
	if remainder < 0 {
		return quotient - 1, remainder + y
	}
	return quotient, remainder
}

// DateOf returns the date of a year, a month from 1 to 12, and any day.
func DateOf(year, month, day int) int64 {
	// Counting from March puts the leap day last.
	if month -= 3; month < 0 {
		year, month = year-1, month+12
	}
	era, y := FloorDiv(int64(year)-2000, 400)
	return era*daysPer400Years + y*365 + y/4 - y/100 + int64((153*month+2)/5+day) + 59
}

// CivilDate is the reverse of DateOf.
func CivilDate(date int64) Civil {
	era, d := FloorDiv(date-60, daysPer400Years)
	y := (d - d/1460 + d/36524 - d/146096) / 365
	d -= y*365 + y/4 - y/100
	m := (5*d + 2) / 153
	c := Civil{Year: int(2000 + era*400 + y), Month: int(m) + 3, Day: int(d-(153*m+2)/5) + 1}
	if c.Month > 12 {
		c.Year, c.Month = c.Year+1, c.Month-12
	}
	return c
}

// CivilTime splits a finite timestamp, as seen at an offset from it.
func CivilTime(ts int64, offset int) Civil {
	date, clock := FloorDiv(ts+int64(offset)*Second, Day)
	c := CivilDate(date)
	c.Clock = clock
	return c
}

// Date returns c's date.
func (c Civil) Date() int64 { return DateOf(c.Year, c.Month, c.Day) }

// Timestamp is the reverse of CivilTime. It reports whether the result is in range.
func (c Civil) Timestamp(offset int) (int64, bool) {
	date := c.Date()
	if date < -JulianEpoch-2 || date > endTimestampDate+1 {
		return 0, false
	}
	ts := date*Day + c.Clock - int64(offset)*Second
	return ts, ValidTimestamp(ts)
}

// SplitClock returns the hours, minutes, seconds and microseconds in a span of time.
func SplitClock(clock int64) (hour, minute, second, micro int64) {
	return clock / Hour, clock % Hour / Minute, clock % Minute / Second, clock % Second
}

// Weekday returns 0 for Sunday to 6 for Saturday.
func Weekday(date int64) int {
	_, day := FloorDiv(date+6, 7)
	return int(day)
}

// YearDay returns the day of the year, from 1.
func (c Civil) YearDay() int { return int(c.Date()-DateOf(c.Year, 1, 1)) + 1 }

// ISOWeek returns the ISO 8601 year and week of a date.
func ISOWeek(date int64) (year, week int) {
	thursday := CivilDate(date - int64((Weekday(date)+6)%7) + 3)
	return thursday.Year, (thursday.YearDay() + 6) / 7
}

// ISOWeekStart returns the Monday of an ISO 8601 week.
func ISOWeekStart(year, week int) int64 {
	fourth := DateOf(year, 1, 4)
	return fourth - int64((Weekday(fourth)+6)%7) + int64(week-1)*7
}

// DaysInMonth returns the length of a month from 1 to 12.
func DaysInMonth(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return [...]int{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month-1]
}

// ValidDate reports whether a date is finite and in range.
func ValidDate(date int64) bool { return -JulianEpoch <= date && date < endDate }

// ValidTimestamp reports whether a timestamp is finite and in range.
func ValidTimestamp(ts int64) bool { return -JulianEpoch*Day <= ts && ts < endTimestampDate*Day }

// InfiniteDate reports whether a date is either infinity.
func InfiniteDate(date int64) bool { return date == DateNegInf || date == DatePosInf }

// InfiniteTimestamp reports whether a timestamp is either infinity.
func InfiniteTimestamp(ts int64) bool { return ts == TimestampNegInf || ts == TimestampPosInf }

// FromTime returns the timestamp of an instant.
func FromTime(t time.Time) int64 {
	return (t.Unix()-unixEpochSeconds)*Second + int64(t.Nanosecond()/1000)
}

// ToTime returns the instant of a finite timestamp.
func ToTime(ts int64) time.Time {
	seconds, micros := FloorDiv(ts, Second)
	return time.Unix(seconds+unixEpochSeconds, micros*1000).UTC()
}

// RoundMicros rounds half away from zero to a number of digits after the second.
func RoundMicros(micros int64, digits int) int64 {
	unit := [...]int64{1e6, 1e5, 1e4, 1e3, 100, 10, 1}[digits]
	if micros < 0 {
		return (micros - unit/2) / unit * unit
	}
	return (micros + unit/2) / unit * unit
}

// OutOfRange reports a result that its type cannot hold.
func OutOfRange(typeName string) error {
	return sqlerr.New(sqlerr.DatetimeFieldOverflow, "%s out of range", typeName)
}
