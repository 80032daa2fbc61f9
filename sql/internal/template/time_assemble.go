package template

import (
	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// ParseTime reads a time as to_timestamp and to_date do. The zone is nil unless the text gives one.
func ParseTime(text, pattern string) (c datetime.Civil, zone *datetime.Zone, err error) {
	r := timeReader{input: text, rest: text, precision: 6}
	if err := r.read(parseTimePattern(pattern)); err != nil {
		return c, nil, err
	}
	if c, err = r.date(); err != nil {
		return c, nil, err
	}
	if c.Clock, err = r.clock(); err != nil || r.zoneSign == 0 {
		return c, nil, err
	}
	hour, minute := r.values[slotZoneHour], r.values[slotZoneMinute]
	if hour < 0 || hour > 15 || minute < 0 || minute > 59 {
		return c, nil, sqlerr.New(sqlerr.InvalidTimeZoneDisplacementValue, `time zone displacement out of range: "%s"`, text)
	}
	return c, datetime.FixedZone("", r.zoneSign*(hour*3600+minute*60)), nil
}

func (r *timeReader) errRange() error {
	return sqlerr.New(sqlerr.DatetimeFieldOverflow, `date/time field value out of range: "%s"`, r.input)
}

func (r *timeReader) clock() (int64, error) {
	given := func(s slot, otherwise int) int {
		if r.values[s] != 0 {
			return r.values[s]
		}
		return otherwise
	}
	total := r.values[slotDaySecond]
	hour, minute, second := given(slotHour, total/3600), given(slotMinute, total/60%60), given(slotSecond, total%60)
	micro := r.values[slotMilli]*1000 + r.values[slotMicro]
	if r.twelveHour {
		if hour < 1 || hour > 12 {
			return 0, errTimeFormat(`hour "%d" is invalid for the 12-hour clock`, hour)
		}
		hour = hour%12 + 12*r.values[slotPM]
	}
	if min(hour, minute, second, micro) < 0 || hour > 23 || minute > 59 || second > 59 || micro >= datetime.Second {
		return 0, r.errRange()
	}
	return datetime.RoundMicros(int64(hour*3600+minute*60+second)*datetime.Second+int64(micro), r.precision), nil
}

// year combines the year, the century and the era.
func (r *timeReader) year() int {
	year, century := r.values[slotYear], r.values[slotCentury]
	if r.values[slotBC] != 0 {
		century = -century
	}
	switch within := year % 100; {
	case year != 0 && (century == 0 || r.yearDigits > 2):
		if r.values[slotBC] != 0 {
			year = -year
		}
		if year < 0 {
			year++
		}
		return year
	case century == 0:
		return 0
	case year == 0 && century > 0:
		return (century-1)*100 + 1
	case within == 0 && century > 0:
		return century * 100
	case within == 0:
		return century*100 + 1
	case century > 0:
		return (century-1)*100 + within
	default:
		return (century+1)*100 - within + 1
	}
}

func (r *timeReader) date() (datetime.Civil, error) {
	v := &r.values
	c, yearDay := datetime.Civil{Year: r.year(), Month: 1, Day: 1}, v[slotYearDay]
	if v[slotJulian] != 0 {
		c = datetime.CivilDate(int64(v[slotJulian] - datetime.JulianEpoch))
	}
	if v[slotWeek] != 0 && r.calendar == isoWeeks {
		monday := datetime.ISOWeekStart(c.Year, v[slotWeek])
		if c = datetime.CivilDate(monday); v[slotWeekday] != 0 {
			c = datetime.CivilDate(monday + int64(v[slotWeekday]+5)%7)
		}
	} else if v[slotWeek] != 0 {
		yearDay = (v[slotWeek]-1)*7 + 1
	}
	if v[slotMonthWeek] != 0 {
		c.Day = (v[slotMonthWeek]-1)*7 + 1
	} else if v[slotDay] != 0 {
		c.Day = v[slotDay]
	}
	if v[slotMonth] != 0 {
		c.Month = v[slotMonth]
	}
	switch counted := datetime.CivilDate(datetime.DateOf(c.Year, 1, yearDay)); {
	case yearDay == 0 || c.Month > 1 && c.Day > 1:
	case c.Year == 0 && v[slotBC] == 0:
		return c, errTimeFormat("cannot calculate day of year without year information")
	case r.calendar == isoWeeks:
		c = datetime.CivilDate(datetime.ISOWeekStart(c.Year, 1) + int64(yearDay-1))
	case counted.Year != c.Year:
		return c, r.errRange()
	case c.Month > 1:
		c.Day = counted.Day
	case c.Day > 1:
		c.Month = counted.Month
	default:
		c = counted
	}
	if c.Month < 1 || c.Month > 12 || c.Day < 1 || c.Day > datetime.DaysInMonth(c.Year, c.Month) {
		return c, r.errRange()
	}
	return c, nil
}
