package builtin

import (
	"context"
	"math"
	"time"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

type interval = datetime.Interval

func init() {
	defineClocks()
	defineTimeCasts()
	defineDateArithmetic()
	defineIntervalArithmetic()
	defineZoneConversions()
}

func defineClocks() {
	Define("now() timestamptz", func(e *env, _ []value) (value, error) { return types.NewTimestamp(e.TxnTime), nil }).
		Stable().alias("transaction_timestamp")
	Define("statement_timestamp() timestamptz", func(e *env, _ []value) (value, error) { return types.NewTimestamp(e.StmtTime), nil }).Stable()
	Define("clock_timestamp() timestamptz", func(e *env, _ []value) (value, error) { return types.NewTimestamp(e.Clock()), nil }).Volatile()
	Define("timeofday() text", func(e *env, _ []value) (value, error) {
		now := e.Clock()
		local := now.In(time.FixedZone(e.Zone.At(datetime.FromTime(now))))
		return types.NewText(local.Format("Mon Jan 02 15:04:05.000000 2006 MST")), nil
	}).Volatile()

	Define("pg_sleep(float8) void", in1(sleep)).Volatile()
	Define("pg_sleep_for(interval) void", in1(func(e *env, iv interval) (value, error) { return sleep(e, intervalEpoch(iv).Float64()) })).Volatile()
	Define("pg_sleep_until(timestamptz) void", in1(func(e *env, until value) (value, error) {
		return sleep(e, until.Time().Sub(e.Clock()).Seconds())
	})).Volatile()
}

func sleep(e *env, seconds float64) (value, error) {
	const forever = 1 << 32
	if !(seconds > 0) {
		return types.VoidValue, nil
	}
	select {
	case <-time.After(time.Duration(min(seconds, forever) * float64(time.Second))):
		return types.VoidValue, nil
	case <-e.Context.Done():
		return null, context.Cause(e.Context)
	}
}

func defineTimeCasts() {
	inZone := func(convert func(int64, *types.Zone) (int64, error)) converter {
		return func(e *env, v value) (value, error) {
			result, err := convert(v.Int(), e.Zone)
			return types.NewInt(result), err
		}
	}
	cast("date", "timestamp", Implicit, byTry(func(date int64) (int64, error) { return midnight(date, types.UTC) }))
	stableCast("date", "timestamptz", Implicit, inZone(midnight))
	stableCast("timestamp", "timestamptz", Implicit, inZone(fromLocal))
	stableCast("timestamptz", "timestamp", Assignment, inZone(toLocal))
	cast("timestamp", "date", Assignment, by(func(ts int64) int64 { return dateOf(ts, types.UTC) }))
	stableCast("timestamptz", "date", Assignment, func(e *env, v value) (value, error) { return types.NewInt(dateOf(v.Int(), e.Zone)), nil })
	cast("timestamp", "time", Assignment, by(func(ts int64) value { return dropOffset(clockOf(ts, types.UTC)) }))
	stableCast("timestamptz", "time", Assignment, func(e *env, v value) (value, error) { return dropOffset(clockOf(v.Int(), e.Zone)), nil })
	stableCast("timestamptz", "timetz", Assignment, func(e *env, v value) (value, error) { return clockOf(v.Int(), e.Zone), nil })
	cast("timetz", "time", Assignment, by(dropOffset))
	stableCast("time", "timetz", Implicit, func(e *env, v value) (value, error) {
		today, _ := e.Zone.Civil(datetime.FromTime(e.TxnTime))
		today.Clock = v.Int()
		return types.NewTimeTZ(v.Int(), e.Zone.Offset(today)), nil
	})
	cast("time", "interval", Implicit, by(func(clock int64) interval { return interval{Micros: clock} }))
	cast("interval", "time", Assignment, by(func(iv interval) int64 { return wrapClock(iv.Micros) }))
}

func checkTimestamp(ts int64, ok bool) (int64, error) {
	if !ok {
		return 0, datetime.OutOfRange("timestamp")
	}
	return ts, nil
}

// midnight returns the timestamp at which a date begins.
func midnight(date int64, zone *types.Zone) (int64, error) {
	switch date {
	case datetime.DateNegInf:
		return datetime.TimestampNegInf, nil
	case datetime.DatePosInf:
		return datetime.TimestampPosInf, nil
	}
	return checkTimestamp(zone.Timestamp(datetime.CivilDate(date)))
}

func fromLocal(ts int64, zone *types.Zone) (int64, error) {
	if datetime.InfiniteTimestamp(ts) {
		return ts, nil
	}
	return checkTimestamp(zone.Timestamp(datetime.CivilTime(ts, 0)))
}

func toLocal(ts int64, zone *types.Zone) (int64, error) {
	if datetime.InfiniteTimestamp(ts) {
		return ts, nil
	}
	c, _ := zone.Civil(ts)
	return checkTimestamp(c.Timestamp(0))
}

func dateOf(ts int64, zone *types.Zone) int64 {
	if datetime.InfiniteTimestamp(ts) {
		return max(min(ts, datetime.DatePosInf), datetime.DateNegInf)
	}
	c, _ := zone.Civil(ts)
	return c.Date()
}

// clockOf returns the timetz of a timestamp, which is NULL for an infinity.
func clockOf(ts int64, zone *types.Zone) value {
	if datetime.InfiniteTimestamp(ts) {
		return null
	}
	c, offset := zone.Civil(ts)
	return types.NewTimeTZ(c.Clock, offset)
}

func dropOffset(v value) value {
	if v.IsNull() {
		return null
	}
	clock, _ := v.TimeTZ()
	return types.NewInt(clock)
}

func wrapClock(micros int64) int64 {
	_, clock := datetime.FloorDiv(micros, datetime.Day)
	return clock
}

// commutative adds an operator, and its like with the operands exchanged.
func commutative(left, name, right, result string, volatility Volatility, body Body) {
	operator(left+" "+name+" "+right+" -> "+result, body).Volatility = volatility
	operator(right+" "+name+" "+left+" -> "+result, swapped(body)).Volatility = volatility
}

func defineDateArithmetic() {
	commutative("date", "+", "int4", "date", Immutable, try2(addDays))
	operator("date - int4 -> date", try2(func(date, days int64) (int64, error) { return addDays(date, -days) }))
	operator("date - date -> int4", try2(func(a, b int64) (int64, error) {
		if datetime.InfiniteDate(a) || datetime.InfiniteDate(b) {
			return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "cannot subtract infinite dates")
		}
		return a - b, nil
	}))
	atClock := try2(func(date int64, v value) (int64, error) {
		clock, offset := v.TimeTZ()
		return addToDate(date, interval{Micros: clock - int64(offset)*datetime.Second})
	})
	commutative("date", "+", "time", "timestamp", Immutable, atClock)
	commutative("date", "+", "timetz", "timestamptz", Immutable, atClock)
	Define("timestamp(date, time) timestamp", atClock)
	Define("timestamptz(date, timetz) timestamptz", atClock)

	shift := func(from, to string, volatility Volatility, add func(e *env, v value, iv interval) (value, error)) {
		commutative(from, "+", "interval", to, volatility, in2(add))
		operator(from+" - interval -> "+to, in2(func(e *env, v value, iv interval) (value, error) {
			opposite, err := iv.Neg()
			if err != nil {
				return null, err
			}
			return add(e, v, opposite)
		})).Volatility = volatility
	}
	asValue := checked[int64]()
	shift("date", "timestamp", Immutable, func(_ *env, v value, iv interval) (value, error) { return asValue(addToDate(v.Int(), iv)) })
	shift("timestamp", "timestamp", Immutable, func(_ *env, v value, iv interval) (value, error) { return asValue(iv.AddTo(v.Int(), types.UTC)) })
	shift("timestamptz", "timestamptz", Stable, func(e *env, v value, iv interval) (value, error) { return asValue(iv.AddTo(v.Int(), e.Zone)) })
	each("time timetz", "T", func(name string, _ *types.Type) {
		shift(name, name, Immutable, func(_ *env, v value, iv interval) (value, error) {
			clock, offset := v.TimeTZ() // a time is a timetz with no offset
			return types.NewTimeTZ(wrapClock(clock+wrapClock(iv.Micros)), offset), nil
		})
	})
	operator("time - time -> interval", of2(func(a, b int64) interval { return interval{Micros: a - b} }))
	each("timestamp timestamptz", "T - T -> interval", func(signature string, _ *types.Type) { operator(signature, try2(elapsed)) })

	Define("isfinite(date) bool", negated(of1(datetime.InfiniteDate)))
	Define("isfinite(timestamp) bool", negated(of1(datetime.InfiniteTimestamp)))
	Define("isfinite(timestamptz) bool", negated(of1(datetime.InfiniteTimestamp)))
	Define("isfinite(interval) bool", constant(types.NewBool(true)))
}

func addDays(date, days int64) (int64, error) {
	if datetime.InfiniteDate(date) {
		return date, nil
	} else if !datetime.ValidDate(date + days) {
		return 0, datetime.OutOfRange("date")
	}
	return date + days, nil
}

func addToDate(date int64, iv interval) (int64, error) {
	ts, err := midnight(date, types.UTC)
	if err != nil {
		return 0, err
	}
	return iv.AddTo(ts, types.UTC)
}

func elapsed(a, b int64) (interval, error) {
	if datetime.InfiniteTimestamp(a) || datetime.InfiniteTimestamp(b) {
		return interval{}, sqlerr.New(sqlerr.DatetimeFieldOverflow, "cannot subtract infinite timestamps")
	}
	iv, err := interval{Micros: a}.Sub(interval{Micros: b})
	if err != nil {
		return iv, err
	}
	return iv.JustifyHours()
}

func defineIntervalArithmetic() {
	operator("interval + interval -> interval", try2(interval.Add))
	operator("interval - interval -> interval", try2(interval.Sub))
	operator("- interval -> interval", try1(interval.Neg))
	commutative("interval", "*", "float8", "interval", Immutable, try2(interval.Mul))
	operator("interval / float8 -> interval", try2(interval.Div))
	Define("justify_hours(interval) interval", try1(interval.JustifyHours))
	Define("justify_days(interval) interval", try1(interval.JustifyDays))
	Define("justify_interval(interval) interval", try1(interval.Justify))
}

// defineZoneConversions adds the forms of AT TIME ZONE.
func defineZoneConversions() {
	for _, by := range []struct {
		name string
		find func(value) (*types.Zone, error)
	}{
		{"text", func(v value) (*types.Zone, error) { return datetime.FindZone(v.Str()) }},
		{"interval", offsetZone},
	} {
		define := func(from, to string, convert func(e *env, v value, zone *types.Zone) (value, error)) *Func {
			return Define("timezone("+by.name+", "+from+") "+to, func(e *env, args []value) (value, error) {
				zone, err := by.find(args[0])
				if err != nil {
					return null, err
				}
				return convert(e, args[1], zone)
			})
		}
		asValue := checked[int64]()
		define("timestamptz", "timestamp", func(_ *env, v value, zone *types.Zone) (value, error) { return asValue(toLocal(v.Int(), zone)) })
		define("timestamp", "timestamptz", func(_ *env, v value, zone *types.Zone) (value, error) { return asValue(fromLocal(v.Int(), zone)) })
		define("timetz", "timetz", func(e *env, v value, zone *types.Zone) (value, error) {
			clock, old := v.TimeTZ()
			_, offset := zone.At(datetime.FromTime(e.TxnTime))
			return types.NewTimeTZ(wrapClock(clock+int64(offset-old)*datetime.Second), offset), nil
		}).Stable()
	}
}

func offsetZone(v value) (*types.Zone, error) {
	iv := v.Interval()
	if iv.Months != 0 || iv.Days != 0 || math.Abs(float64(iv.Micros)) > 7*datetime.Day {
		return nil, sqlerr.Invalid(`interval time zone "%s" must not include months or days`, iv.Append(nil, datetime.IntervalPostgres))
	}
	return datetime.FixedZone("", int(iv.Micros/datetime.Second)), nil
}
