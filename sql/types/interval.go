package types

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Duration is the content of an interval.
type Duration = datetime.Interval

// NewInterval returns an interval.
func NewInterval(d Duration) Value { return pair(d.Micros, int64(d.Months)<<32|int64(uint32(d.Days))) }

// Interval returns an interval's content.
func (v Value) Interval() Duration {
	return Duration{Months: int32(v.b >> 32), Days: int32(v.b), Micros: v.a}
}

var intervalCodec codec

func init() {
	intervalCodec = codec{
		parse: func(_ *Type, env *Env, s string, mod int32) (Value, error) {
			fields, _ := splitIntervalMod(mod)
			d, err := datetime.ParseInterval(s, env.IntervalStyle, fields)
			return NewInterval(d), err
		},
		format: func(_ *Type, env *Env, dst []byte, v Value) []byte {
			return v.Interval().Append(dst, env.IntervalStyle)
		},
		recv: func(t *Type, _ *Env, b []byte) (Value, error) {
			if len(b) != int(t.Len) {
				return Null, errBinary(t)
			}
			be := binary.BigEndian
			return NewInterval(Duration{Micros: int64(be.Uint64(b)), Days: int32(be.Uint32(b[8:])), Months: int32(be.Uint32(b[12:]))}), nil
		},
		send: func(_ *Type, _ *Env, dst []byte, v Value) []byte {
			d := v.Interval()
			return appendInt32(appendInt32(binary.BigEndian.AppendUint64(dst, uint64(d.Micros)), int(d.Days)), int(d.Months))
		},
		stable: true,
		order: &ordering{
			compare: func(_ *Type, a, b Value) int { return a.Interval().Compare(b.Interval()) },
			appendKey: func(_ *Type, dst []byte, v Value) []byte {
				days, micros := v.Interval().Span()
				return appendKeyInt(appendKeyInt(dst, days), micros)
			},
			decodeKey: decodeIntervalKey,
			hash: func(v Value) uint64 {
				days, micros := v.Interval().Span()
				return uint64(days*datetime.Day + micros)
			},
			lossy: true,
		},
		modifiers: &modifiers{parse: parseIntervalMod, spell: spellIntervalMod, apply: applyIntervalMod},
	}
}

func decodeIntervalKey(_ *Type, r *keyReader) Value {
	clamp := func(n int64) int64 { return max(min(n, math.MaxInt32), math.MinInt32) }
	span, micros := r.int(), r.int()
	months := clamp(span / 30)
	days := clamp(span - 30*months)
	return NewInterval(Duration{Months: int32(months), Days: int32(days), Micros: (span-30*months-days)*datetime.Day + micros})
}

const anyPrecision = 0xffff

var intervalFieldNames = map[datetime.Fields]string{
	datetime.AllFields:                       "",
	datetime.FieldYear:                       " year",
	datetime.FieldMonth:                      " month",
	datetime.FieldDay:                        " day",
	datetime.FieldHour:                       " hour",
	datetime.FieldMinute:                     " minute",
	datetime.FieldSecond:                     " second",
	datetime.FieldYear | datetime.FieldMonth: " year to month",
	datetime.FieldDay | datetime.FieldHour:   " day to hour",

	datetime.FieldDay | datetime.FieldHour | datetime.FieldMinute:                        " day to minute",
	datetime.FieldDay | datetime.FieldHour | datetime.FieldMinute | datetime.FieldSecond: " day to second",
	datetime.FieldHour | datetime.FieldMinute:                                            " hour to minute",
	datetime.FieldHour | datetime.FieldMinute | datetime.FieldSecond:                     " hour to second",
	datetime.FieldMinute | datetime.FieldSecond:                                          " minute to second",
}

func splitIntervalMod(mod int32) (fields datetime.Fields, precision int) {
	return datetime.Fields(mod>>16) & datetime.AllFields, int(mod & anyPrecision)
}

// parseIntervalMod takes the grammar's mask of fields, and perhaps a precision.
func parseIntervalMod(_ *Type, args []int32) (int32, error) {
	fields := datetime.Fields(args[0])
	switch _, ok := intervalFieldNames[fields]; {
	case !ok || len(args) > 2:
		return 0, sqlerr.Invalid("invalid INTERVAL type modifier")
	case len(args) == 1 && fields == datetime.AllFields:
		return NoMod, nil
	case len(args) == 1:
		return args[0]<<16 | anyPrecision, nil
	case args[1] < 0:
		return 0, sqlerr.Invalid("INTERVAL(%d) precision must not be negative", args[1])
	}
	return args[0]<<16 | min(args[1], maxPrecision), nil
}

func spellIntervalMod(_ *Type, mod int32) string {
	fields, precision := splitIntervalMod(mod)
	if precision == anyPrecision {
		return "interval" + intervalFieldNames[fields]
	}
	return fmt.Sprintf("interval%s(%d)", intervalFieldNames[fields], precision)
}

func applyIntervalMod(_ *Type, v Value, mod int32, _ bool) (Value, error) {
	fields, precision := splitIntervalMod(mod)
	d := v.Interval().Restrict(fields)
	rounded := datetime.RoundMicros(d.Micros, min(precision, maxPrecision))
	if rounded != 0 && (rounded < 0) != (d.Micros < 0) {
		return Null, datetime.OutOfRange("interval")
	}
	d.Micros = rounded
	return NewInterval(d), nil
}
