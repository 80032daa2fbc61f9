package builtin

import (
	"math"
	"slices"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	const dateParams, clockParams = "year int4, month int4, mday int4", "hour int4, min int4, sec float8"
	Define("make_date(year int4, month int4, day int4) date", try3(makeDate))
	Define("make_time("+clockParams+") time", try3(makeTime))
	Define("make_timestamp("+dateParams+", "+clockParams+") timestamp", func(_ *env, args []value) (value, error) {
		return makeTimestamp(args, types.UTC)
	})
	Define("make_timestamptz("+dateParams+", "+clockParams+") timestamptz", func(e *env, args []value) (value, error) {
		return makeTimestamp(args, e.Zone)
	}).Stable()
	Define("make_timestamptz("+dateParams+", "+clockParams+", timezone text) timestamptz", func(_ *env, args []value) (value, error) {
		zone, err := offsetOrZone(args[6].Str())
		if err != nil {
			return null, err
		}
		return makeTimestamp(args, zone)
	}).Stable()
	Define("make_interval(years int4 = 0, months int4 = 0, weeks int4 = 0, days int4 = 0, hours int4 = 0, mins int4 = 0, secs float8 = 0) interval", makeInterval)
	Define("to_timestamp(float8) timestamptz", try1(fromEpoch))

	Define("age(timestamp, timestamp) interval", try2(func(a, b int64) (interval, error) { return age(a, b, types.UTC) }))
	Define("age(timestamptz, timestamptz) interval", in2(func(e *env, a, b int64) (interval, error) { return age(a, b, e.Zone) }))
	Define("age(timestamp) interval", in1(func(e *env, ts int64) (interval, error) { return ageToday(e, ts, types.UTC) })).Stable()
	Define("age(timestamptz) interval", in1(func(e *env, ts int64) (interval, error) { return ageToday(e, ts, e.Zone) })).Stable()

	for _, signature := range []string{"(T, T, T, T)", "(T, interval, T, interval)", "(T, T, T, interval)", "(T, interval, T, T)"} {
		each("time timestamp timestamptz", "overlaps"+signature+" bool", func(signature string, _ *types.Type) {
			DefineFor(signature, overlaps).CalledOnNull().Stable()
		})
	}
	DefineFor("overlaps(timetz, timetz, timetz, timetz) bool", overlaps).CalledOnNull()
}

func makeDate(year, month, day int) (int64, error) {
	astronomical := year
	if year < 0 {
		astronomical++
	}
	if year == 0 || month < 1 || month > 12 || day < 1 || day > datetime.DaysInMonth(astronomical, month) {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "date field value out of range: %d-%02d-%02d", year, month, day)
	}
	date := datetime.DateOf(astronomical, month, day)
	if !datetime.ValidDate(date) {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "date out of range: %d-%02d-%02d", year, month, day)
	}
	return date, nil
}

func makeTime(hour, minute int64, second float64) (int64, error) {
	micros := math.RoundToEven(second * datetime.Second)
	clock := hour*datetime.Hour + minute*datetime.Minute + int64(micros)
	if hour < 0 || hour > 24 || minute < 0 || minute > 59 || !(0 <= micros && micros <= datetime.Minute) || clock > datetime.Day {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "time field value out of range: %d:%02d:%02g", hour, minute, second)
	}
	return clock, nil
}

func makeTimestamp(args []value, zone *types.Zone) (value, error) {
	date, err := makeDate(intOf(args[0]), intOf(args[1]), intOf(args[2]))
	if err != nil {
		return null, err
	}
	c := datetime.CivilDate(date)
	if c.Clock, err = makeTime(args[3].Int(), args[4].Int(), args[5].Float()); err != nil {
		return null, err
	}
	ts, err := checkTimestamp(zone.Timestamp(c))
	return types.NewInt(ts), err
}

// offsetOrZone takes +02 to be east of Greenwich, as in a timestamp, and not west as POSIX does.
func offsetOrZone(name string) (*types.Zone, error) {
	offset, err := datetime.ParseOffset(name)
	switch {
	case err == nil:
		return datetime.FixedZone(name, offset), nil
	case name != "" && '0' <= name[0] && name[0] <= '9':
		return nil, sqlerr.Invalid(`invalid input syntax for type numeric time zone: "%s"`, name).
			WithHint(`Numeric time zones must have "-" or "+" as first character.`)
	case sqlerr.Is(err, sqlerr.InvalidTimeZoneDisplacementValue):
		return nil, sqlerr.Invalid(`numeric time zone "%s" out of range`, name)
	}
	return datetime.FindZone(name)
}

func makeInterval(_ *env, args []value) (value, error) {
	micros := math.RoundToEven(args[6].Float() * datetime.Second)
	clock, ok := mulInt(args[4].Int()*60+args[5].Int(), datetime.Minute)
	iv, err := datetime.NewInterval(args[0].Int()*12+args[1].Int(), args[2].Int()*7+args[3].Int(), clock)
	if err != nil || !ok || !(math.Abs(micros) < math.MaxInt64) {
		return null, datetime.OutOfRange("interval")
	}
	iv, err = iv.Add(interval{Micros: int64(micros)})
	return types.NewInterval(iv), err
}

func fromEpoch(seconds float64) (int64, error) {
	micros := math.RoundToEven((seconds - datetime.UnixEpochDays*86400) * datetime.Second)
	switch {
	case math.IsNaN(seconds):
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "timestamp cannot be NaN")
	case math.IsInf(seconds, 1):
		return datetime.TimestampPosInf, nil
	case math.IsInf(seconds, -1):
		return datetime.TimestampNegInf, nil
	}
	return checkTimestamp(int64(micros), math.Abs(micros) < math.MaxInt64 && datetime.ValidTimestamp(int64(micros)))
}

func age(a, b int64, zone *types.Zone) (interval, error) {
	if datetime.InfiniteTimestamp(a) || datetime.InfiniteTimestamp(b) {
		return interval{}, datetime.OutOfRange("timestamp")
	}
	x, _ := zone.Civil(a)
	y, _ := zone.Civil(b)
	return datetime.Age(x, y, a < b), nil
}

func ageToday(e *env, ts int64, zone *types.Zone) (interval, error) {
	today, err := midnight(dateOf(datetime.FromTime(e.TxnTime), e.Zone), zone)
	if err != nil {
		return interval{}, err
	}
	return age(today, ts, zone)
}

// overlaps is (a, b) OVERLAPS (c, d), where a period's end may be given as its length.
func overlaps(c *Call) Body {
	t := c.Params[0]
	plus, _ := ResolveOperator("+", t, types.Interval) // which every type of time has
	add := plus.Body()
	return func(e *env, args []value) (_ value, err error) {
		p := slices.Clone(args)
		for i := 0; i < len(p); i += 2 {
			if c.Params[i+1] == types.Interval && p[i].IsNull() {
				p[i+1] = null
			} else if c.Params[i+1] == types.Interval && !p[i+1].IsNull() {
				if p[i+1], err = add(e, args[i:i+2]); err != nil {
					return null, err
				}
			}
			slices.SortFunc(p[i:i+2], t.Compare) // a NULL end sorts last
		}
		order := t.Compare(p[0], p[2])
		if order > 0 {
			p = []value{p[2], p[3], p[0], p[1]}
		}
		switch {
		case p[2].IsNull() || p[1].IsNull():
			return null, nil
		case order != 0 && t.Compare(p[2], p[1]) < 0:
			return types.NewBool(true), nil
		case p[3].IsNull():
			return null, nil
		}
		return types.NewBool(order == 0), nil
	}
}
