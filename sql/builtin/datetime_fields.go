package builtin

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	each("date time timetz timestamp timestamptz interval", "(text, T)", func(params string, t *types.Type) {
		exact := Define("extract"+params+" numeric", in2(func(e *env, unit string, v value) (value, error) { return extract(e, t, unit, v) }))
		rough := Define("date_part"+params+" float8", in2(func(e *env, unit string, v value) (value, error) { return datePart(e, t, unit, v) }))
		if t == types.TimestampTZ {
			exact.Stable()
			rough.Stable()
		}
	})
	Define("date_trunc(text, timestamp) timestamp", try2(func(unit string, ts int64) (int64, error) {
		return truncate(types.Timestamp, unit, ts, types.UTC)
	}))
	Define("date_trunc(text, timestamptz) timestamptz", in2(func(e *env, unit string, ts int64) (int64, error) {
		return truncate(types.TimestampTZ, unit, ts, e.Zone)
	})).Stable()
	Define("date_trunc(text, timestamptz, text) timestamptz", try3(func(unit string, ts int64, name string) (int64, error) {
		zone, err := datetime.FindZone(name)
		if err != nil {
			return 0, err
		}
		return truncate(types.TimestampTZ, unit, ts, zone)
	})).Stable()
	Define("date_trunc(text, interval) interval", try2(func(unit string, iv interval) (interval, error) {
		iv, ok := iv.Truncate(parseUnit(unit))
		if !ok {
			return iv, errUnit(types.Interval, unit)
		}
		return iv, nil
	}))
	each("timestamp timestamptz", "date_bin(interval, T, T) T", func(signature string, _ *types.Type) { Define(signature, try3(dateBin)) })
}

func parseUnit(name string) datetime.Unit { return datetime.ParseUnit(strings.ToLower(name)) }

func errUnit(t *types.Type, name string) error {
	if parseUnit(name) == 0 {
		return sqlerr.Invalid(`unit "%s" not recognized for type %s`, strings.ToLower(name), t)
	}
	return sqlerr.New(sqlerr.FeatureNotSupported, `unit "%s" not supported for type %s`, strings.ToLower(name), t)
}

func datePart(e *env, t *types.Type, unit string, v value) (value, error) {
	if t == types.Date {
		ts, err := midnight(v.Int(), types.UTC)
		if err != nil {
			return null, err
		}
		t, v = types.Timestamp, types.NewInt(ts)
	}
	field, err := extract(e, t, unit, v)
	if field.IsNull() {
		return null, err
	}
	return types.NewFloat(field.Numeric().Float64()), nil
}

func extract(e *env, t *types.Type, name string, v value) (value, error) {
	var field number
	var ok bool
	switch unit := parseUnit(name); {
	case t == types.Interval:
		field, ok = intervalField(unit, v.Interval())
	case t == types.Time || t == types.TimeTZ:
		clock, offset := v.TimeTZ()
		field, ok = clockField(unit, clock)
		if unit == datetime.Epoch {
			field, ok = decimal.New(clock-int64(offset)*datetime.Second, 6), true
		} else if !ok && t == types.TimeTZ {
			field, ok = offsetField(unit, offset)
		}
	case t == types.Date && datetime.InfiniteDate(v.Int()) || datetime.InfiniteTimestamp(v.Int()):
		return infiniteField(t, name, v.Int())
	case t == types.Date:
		field, ok = dateField(unit, v.Int())
	case t == types.Timestamp:
		field, ok = timestampField(unit, v.Int(), 0)
	default:
		_, offset := e.Zone.At(v.Int())
		if field, ok = timestampField(unit, v.Int(), offset); !ok {
			field, ok = offsetField(unit, offset)
		}
	}
	if !ok {
		return null, errUnit(t, name)
	}
	return types.NewNumeric(field), nil
}

// infiniteField is infinite for a field that only grows, and NULL for one that cycles.
func infiniteField(t *types.Type, name string, sign int64) (value, error) {
	unit := parseUnit(name)
	if _, ofDates := dateField(unit, 0); unit == 0 || t == types.Date && !ofDates {
		return null, errUnit(t, name)
	}
	switch unit {
	case datetime.Years, datetime.Decades, datetime.Centuries, datetime.Millennia, datetime.Julian, datetime.ISOYear, datetime.Epoch:
		return types.NewNumeric(decimal.Special(decimal.PosInf).Mul(decimal.FromInt(sign))), nil
	}
	return null, nil
}

func whole[T int | int32 | int64](n T) (number, bool) { return decimal.FromInt(int64(n)), true }

func clockField(unit datetime.Unit, clock int64) (number, bool) {
	switch unit {
	case datetime.Microseconds:
		return whole(clock % datetime.Minute)
	case datetime.Milliseconds:
		return decimal.New(clock%datetime.Minute, 3), true
	case datetime.Seconds:
		return decimal.New(clock%datetime.Minute, 6), true
	case datetime.Minutes:
		return whole(clock / datetime.Minute % 60)
	case datetime.Hours:
		return whole(clock / datetime.Hour)
	}
	return number{}, false
}

func offsetField(unit datetime.Unit, offset int) (number, bool) {
	switch unit {
	case datetime.ZoneOffset:
		return whole(offset)
	case datetime.ZoneHour:
		return whole(offset / 3600)
	case datetime.ZoneMinute:
		return whole(offset / 60 % 60)
	}
	return number{}, false
}

// ordinal numbers the period of a given length that a year is in. There is no period 0.
func ordinal(year, length int) int {
	if year > 0 {
		return (year + length - 1) / length
	}
	return -((length - year) / length)
}

func dateField(unit datetime.Unit, date int64) (number, bool) {
	switch c := datetime.CivilDate(date); unit {
	case datetime.Days:
		return whole(c.Day)
	case datetime.Months:
		return whole(c.Month)
	case datetime.Quarters:
		return whole((c.Month + 2) / 3)
	case datetime.Years:
		return whole(ordinal(c.Year, 1))
	case datetime.Decades:
		decade, _ := datetime.FloorDiv(int64(c.Year), 10)
		return whole(decade)
	case datetime.Centuries:
		return whole(ordinal(c.Year, 100))
	case datetime.Millennia:
		return whole(ordinal(c.Year, 1000))
	case datetime.Weeks:
		_, week := datetime.ISOWeek(date)
		return whole(week)
	case datetime.ISOYear:
		year, _ := datetime.ISOWeek(date)
		return whole(ordinal(year, 1))
	case datetime.DayOfWeek:
		return whole(datetime.Weekday(date))
	case datetime.ISODayOfWeek:
		return whole((datetime.Weekday(date)+6)%7 + 1)
	case datetime.DayOfYear:
		return whole(c.YearDay())
	case datetime.Julian:
		return whole(date + datetime.JulianEpoch)
	case datetime.Epoch:
		return whole((date + datetime.UnixEpochDays) * 86400)
	}
	return number{}, false
}

func timestampField(unit datetime.Unit, ts int64, offset int) (number, bool) {
	date, clock := datetime.FloorDiv(ts+int64(offset)*datetime.Second, datetime.Day)
	switch unit {
	case datetime.Epoch:
		return decimal.New(ts, 6).Add(decimal.FromInt(datetime.UnixEpochDays * 86400)), true
	case datetime.Julian:
		fraction, _ := decimal.FromInt(clock).Div(decimal.FromInt(datetime.Day)) // not by zero
		return fraction.Add(decimal.FromInt(date + datetime.JulianEpoch)), true
	}
	if field, ok := clockField(unit, clock); ok {
		return field, true
	}
	return dateField(unit, date)
}

func intervalField(unit datetime.Unit, iv interval) (number, bool) {
	switch unit {
	case datetime.Days:
		return whole(iv.Days)
	case datetime.Months:
		return whole(iv.Months % 12)
	case datetime.Quarters:
		return whole(iv.Months%12/3 + 1)
	case datetime.Years:
		return whole(iv.Months / 12)
	case datetime.Decades:
		return whole(iv.Months / 120)
	case datetime.Centuries:
		return whole(iv.Months / 1200)
	case datetime.Millennia:
		return whole(iv.Months / 12000)
	case datetime.Epoch:
		return intervalEpoch(iv), true
	}
	return clockField(unit, iv.Micros)
}

// intervalEpoch counts seconds, with 365.25 days to a year and 30 to a month.
func intervalEpoch(iv interval) number {
	quarterDays := 1461*int64(iv.Months/12) + 120*int64(iv.Months%12) + 4*int64(iv.Days)
	return decimal.New(iv.Micros, 6).Add(decimal.FromInt(quarterDays * 86400 / 4))
}

func truncate(t *types.Type, name string, ts int64, zone *types.Zone) (int64, error) {
	if datetime.InfiniteTimestamp(ts) {
		return ts, nil
	}
	unit := parseUnit(name)
	c, offset := zone.Civil(ts)
	c, ok := c.Truncate(unit)
	if !ok {
		return 0, errUnit(t, name)
	}
	if unit >= datetime.Days {
		offset = zone.Offset(c)
	}
	return checkTimestamp(c.Timestamp(offset))
}

func dateBin(stride interval, ts, origin int64) (int64, error) {
	width, ok := mulInt(int64(stride.Days), datetime.Day)
	switch width += stride.Micros; {
	case datetime.InfiniteTimestamp(ts):
		return ts, nil
	case datetime.InfiniteTimestamp(origin):
		return 0, datetime.OutOfRange("origin")
	case stride.Months != 0:
		return 0, sqlerr.New(sqlerr.FeatureNotSupported, "timestamps cannot be binned into intervals containing months or years")
	case !ok || (ts-origin < ts) != (origin > 0):
		return 0, datetime.OutOfRange("interval")
	case width <= 0:
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "stride must be greater than zero")
	}
	_, excess := datetime.FloorDiv(ts-origin, width)
	return checkTimestamp(ts-excess, datetime.ValidTimestamp(ts-excess))
}
