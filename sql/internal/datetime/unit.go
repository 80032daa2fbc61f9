package datetime

// Unit is a field of a date, a time or an interval.
type Unit uint8

// The units. Those after Millennia are not lengths, and can only be extracted.
const (
	Microseconds Unit = iota + 1
	Milliseconds
	Seconds
	Minutes
	Hours
	Days
	Weeks
	Months
	Quarters
	Years
	Decades
	Centuries
	Millennia
	Epoch
	DayOfWeek
	ISODayOfWeek
	DayOfYear
	ISOYear
	Julian
	ZoneOffset
	ZoneHour
	ZoneMinute
)

var unitNames = func() map[string]Unit {
	names := map[string]Unit{}
	for unit, spellings := range map[Unit][]string{
		Microseconds: {"us", "usec", "usecs", "usecond", "useconds", "microsecon"},
		Milliseconds: {"ms", "msec", "msecs", "msecond", "mseconds", "millisecon"},
		Seconds:      {"s", "sec", "secs", "second", "seconds"},
		Minutes:      {"m", "min", "mins", "minute", "minutes"},
		Hours:        {"h", "hr", "hrs", "hour", "hours"},
		Days:         {"d", "day", "days"},
		Weeks:        {"w", "week", "weeks"},
		Months:       {"mon", "mons", "month", "months"},
		Quarters:     {"qtr", "quarter"},
		Years:        {"y", "yr", "yrs", "year", "years"},
		Decades:      {"dec", "decs", "decade", "decades"},
		Centuries:    {"c", "cent", "century", "centuries"},
		Millennia:    {"mil", "mils", "millennia", "millennium"},
		Epoch:        {"epoch"},
		DayOfWeek:    {"dow"},
		ISODayOfWeek: {"isodow"},
		DayOfYear:    {"doy"},
		ISOYear:      {"isoyear"},
		Julian:       {"j", "jd", "julian"},
		ZoneOffset:   {"timezone"},
		ZoneHour:     {"timezone_h"},
		ZoneMinute:   {"timezone_m"},
	} {
		for _, name := range spellings {
			names[name] = unit
		}
	}
	return names
}()

// ParseUnit returns the unit that a word in lower case names, or 0. Only ten letters count.
func ParseUnit(word string) Unit { return unitNames[word[:min(len(word), 10)]] }

// micros returns the length of a unit up to Hours, and 0 for others.
func (u Unit) micros() int64 {
	if u > Hours {
		return 0
	}
	return [...]int64{0, 1, 1000, Second, Minute, Hour}[u]
}

// months returns the length of a unit from Months to Millennia, and 0 for others.
func (u Unit) months() int64 {
	if u < Months || u > Millennia {
		return 0
	}
	return [...]int64{1, 3, 12, 120, 1200, 12000}[u-Months]
}

// Truncate drops whatever is less significant than a unit, if that is a length of time.
func (c Civil) Truncate(unit Unit) (Civil, bool) {
	year := int64(c.Year)
	switch {
	case unit.micros() != 0:
		c.Clock -= c.Clock % unit.micros()
		return c, true
	case unit == Days:
		return Civil{Year: c.Year, Month: c.Month, Day: c.Day}, true
	case unit == Weeks:
		return CivilDate(ISOWeekStart(ISOWeek(c.Date()))), true
	case unit == Months || unit == Quarters || unit == Years:
		return Civil{Year: c.Year, Month: c.Month - (c.Month-1)%int(unit.months()), Day: 1}, true
	case unit == Decades:
		_, excess := FloorDiv(year, 10)
		return Civil{Year: int(year - excess), Month: 1, Day: 1}, true
	case unit == Centuries || unit == Millennia: // which begin with a year ending in 1
		_, excess := FloorDiv(year-1, unit.months()/12)
		return Civil{Year: int(year - excess), Month: 1, Day: 1}, true
	}
	return c, false
}
