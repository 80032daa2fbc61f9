package datetime

import (
	"cmp"
	"math"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Interval is a span of time. Its parts stay apart because months and days vary in length.
type Interval struct {
	Months, Days int32
	Micros       int64
}

// daysPerMonth is what comparisons and fractions take a month to be.
const daysPerMonth = 30

// NewInterval returns an interval, or an error if a part is out of range.
func NewInterval(months, days, micros int64) (Interval, error) {
	if months != int64(int32(months)) || days != int64(int32(days)) {
		return Interval{}, OutOfRange("interval")
	}
	return Interval{Months: int32(months), Days: int32(days), Micros: micros}, nil
}

// Span returns the length by which intervals compare: whole days, and less than a day more.
func (iv Interval) Span() (days, micros int64) {
	days, micros = FloorDiv(iv.Micros, Day)
	return days + int64(iv.Months)*daysPerMonth + int64(iv.Days), micros
}

// Compare orders intervals by Span.
func (iv Interval) Compare(other Interval) int {
	days, micros := iv.Span()
	otherDays, otherMicros := other.Span()
	return cmp.Or(cmp.Compare(days, otherDays), cmp.Compare(micros, otherMicros))
}

// Add returns the sum of two intervals.
func (iv Interval) Add(other Interval) (Interval, error) {
	micros := iv.Micros + other.Micros
	if (micros > iv.Micros) != (other.Micros > 0) {
		return Interval{}, OutOfRange("interval")
	}
	return NewInterval(int64(iv.Months)+int64(other.Months), int64(iv.Days)+int64(other.Days), micros)
}

// Sub returns the difference of two intervals.
func (iv Interval) Sub(other Interval) (Interval, error) {
	micros := iv.Micros - other.Micros
	if (micros < iv.Micros) != (other.Micros > 0) {
		return Interval{}, OutOfRange("interval")
	}
	return NewInterval(int64(iv.Months)-int64(other.Months), int64(iv.Days)-int64(other.Days), micros)
}

// Neg returns the opposite interval.
func (iv Interval) Neg() (Interval, error) { return Interval{}.Sub(iv) }

// Mul multiplies each part, and passes fractions of months and days down.
func (iv Interval) Mul(factor float64) (Interval, error) {
	return iv.scale(func(part float64) float64 { return part * factor })
}

// Div is Mul by the reciprocal.
func (iv Interval) Div(divisor float64) (Interval, error) {
	if divisor == 0 {
		return Interval{}, sqlerr.New(sqlerr.DivisionByZero, "division by zero")
	}
	return iv.scale(func(part float64) float64 { return part / divisor })
}

func (iv Interval) scale(by func(float64) float64) (Interval, error) {
	toMicro := func(f float64) float64 { return math.RoundToEven(f*1e6) / 1e6 }
	months, monthFraction := math.Modf(by(float64(iv.Months)))
	days, dayFraction := math.Modf(by(float64(iv.Days)))
	moreDays, moreFraction := math.Modf(toMicro(monthFraction * daysPerMonth))
	seconds := toMicro((dayFraction + moreFraction) * 86400)
	carry := math.Trunc(seconds / 86400)
	micros := math.RoundToEven(by(float64(iv.Micros)) + (seconds-carry*86400)*Second)
	if !(math.Abs(months) < 1<<32 && math.Abs(days) < 1<<32 && micros >= math.MinInt64 && micros < math.MaxInt64) {
		return Interval{}, OutOfRange("interval")
	}
	return NewInterval(int64(months), int64(days+moreDays+carry), int64(micros))
}

// carry moves whole units from low to high, and leaves the two with one sign.
func carry(high, low, unit int64) (int64, int64) {
	high, low = high+low/unit, low%unit
	switch {
	case high > 0 && low < 0:
		return high - 1, low + unit
	case high < 0 && low > 0:
		return high + 1, low - unit
	}
	return high, low
}

// JustifyHours turns each 24 hours into a day.
func (iv Interval) JustifyHours() (Interval, error) {
	days, micros := carry(int64(iv.Days), iv.Micros, Day)
	return NewInterval(int64(iv.Months), days, micros)
}

// JustifyDays turns each 30 days into a month.
func (iv Interval) JustifyDays() (Interval, error) {
	months, days := carry(int64(iv.Months), int64(iv.Days), daysPerMonth)
	return NewInterval(months, days, iv.Micros)
}

// Justify does both, and leaves all parts with one sign.
func (iv Interval) Justify() (Interval, error) {
	days, micros := carry(int64(iv.Months)*daysPerMonth+int64(iv.Days), iv.Micros, Day)
	return NewInterval(days/daysPerMonth, days%daysPerMonth, micros)
}

// AddTo adds the interval to a timestamp. Months and days are those of the zone's calendar.
func (iv Interval) AddTo(ts int64, zone *Zone) (int64, error) {
	if InfiniteTimestamp(ts) {
		return ts, nil
	}
	ok := true
	if iv.Months != 0 {
		c, _ := zone.Civil(ts)
		years, month := FloorDiv(int64(c.Month-1)+int64(iv.Months), 12)
		c.Year, c.Month = c.Year+int(years), int(month)+1
		c.Day = min(c.Day, DaysInMonth(c.Year, c.Month))
		ts, ok = zone.Timestamp(c)
	}
	if ok && iv.Days != 0 {
		c, _ := zone.Civil(ts)
		c.Day += int(iv.Days)
		ts, ok = zone.Timestamp(c)
	}
	sum := ts + iv.Micros
	if !ok || (sum > ts) != (iv.Micros > 0) || !ValidTimestamp(sum) {
		return 0, OutOfRange("timestamp")
	}
	return sum, nil
}

// Age returns a - b in years, months and days of the calendar.
func Age(a, b Civil, negative bool) Interval {
	sign := 1
	if negative {
		a, b, sign = b, a, -1
	}
	borrowed, micros := FloorDiv(a.Clock-b.Clock, Day)
	months, days := (a.Year-b.Year)*12+a.Month-b.Month, a.Day-b.Day+int(borrowed)
	for days < 0 {
		months, days = months-1, days+DaysInMonth(b.Year, b.Month)
	}
	return Interval{Months: int32(sign * months), Days: int32(sign * days), Micros: int64(sign) * micros}
}

// Fields is the set of units that an interval type is declared with, as in
// DAY TO SECOND. The bits are those of PostgreSQL's type modifier.
type Fields int32

// The units that a declaration can name.
const (
	FieldMonth  Fields = 1 << 1
	FieldYear   Fields = 1 << 2
	FieldDay    Fields = 1 << 3
	FieldHour   Fields = 1 << 10
	FieldMinute Fields = 1 << 11
	FieldSecond Fields = 1 << 12
	AllFields   Fields = 0x7fff
)

// smallest returns the least significant unit in f.
func (f Fields) smallest() Unit {
	switch {
	case f&FieldSecond != 0:
		return Seconds
	case f&FieldMinute != 0:
		return Minutes
	case f&FieldHour != 0:
		return Hours
	case f&FieldDay != 0:
		return Days
	case f&FieldMonth != 0:
		return Months
	}
	return Years
}

// Restrict drops whatever is less significant than all of the fields.
func (iv Interval) Restrict(f Fields) Interval {
	if unit := f.smallest(); unit != Seconds {
		iv, _ = iv.Truncate(unit)
	}
	return iv
}

// Truncate drops whatever is less significant than a unit, if that makes sense of an interval.
func (iv Interval) Truncate(unit Unit) (Interval, bool) {
	switch {
	case unit.months() != 0:
		return Interval{Months: iv.Months - iv.Months%int32(unit.months())}, true
	case unit == Days:
		iv.Micros = 0
	case unit.micros() != 0:
		iv.Micros -= iv.Micros % unit.micros()
	default:
		return iv, false
	}
	return iv, true
}
