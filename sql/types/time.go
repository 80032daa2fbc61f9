package types

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

type (
	// Zone is a time zone.
	Zone = datetime.Zone
	// DateStyle is the setting of that name. The zero DateStyle is "ISO, MDY".
	DateStyle = datetime.DateStyle
	// IntervalStyle is the setting of that name. The zero IntervalStyle is "postgres".
	IntervalStyle = datetime.IntervalStyle
)

// UTC is the default time zone.
var UTC = datetime.UTC

// ParseZone reads the TimeZone setting: a zone's name, hours east of Greenwich, or INTERVAL '...'.
func ParseZone(setting string) (*Zone, error) { return datetime.ParseZone(setting) }

// ParseDateStyle reads the DateStyle setting. A half that it does not mention stays as it is in current.
func ParseDateStyle(setting string, current DateStyle) (DateStyle, error) {
	return datetime.ParseDateStyle(setting, current)
}

// ParseIntervalStyle reads the IntervalStyle setting.
func ParseIntervalStyle(setting string) (IntervalStyle, error) {
	return datetime.ParseIntervalStyle(setting)
}

// NewTimestamp returns the timestamptz of an instant.
func NewTimestamp(t time.Time) Value { return NewInt(datetime.FromTime(t)) }

// Time returns the instant of a timestamptz.
func (v Value) Time() time.Time { return datetime.ToTime(v.a) }

// NewTimeTZ returns a timetz from microseconds since midnight and seconds east of Greenwich.
func NewTimeTZ(clock int64, offset int) Value { return pair(clock, int64(offset)) }

// TimeTZ is the reverse of NewTimeTZ.
func (v Value) TimeTZ() (clock int64, offset int) { return v.a, int(v.b) }

func (env *Env) reader() datetime.Reader {
	return datetime.Reader{Order: env.DateStyle.Order, Zone: env.Zone, Now: env.TxnTime}
}

var dateCodec, timeCodec, timeTZCodec, timestampCodec, timestampTZCodec codec

// maxPrecision is the most digits that may follow a second.
const maxPrecision = 6

func init() {
	precision := &modifiers{parse: parsePrecision, spell: spellPrecision, apply: applyPrecision}
	dateCodec = codec{
		parse: func(_ *Type, env *Env, s string, _ int32) (Value, error) {
			date, err := env.reader().Date(s)
			return NewInt(date), err
		},
		format: func(_ *Type, env *Env, dst []byte, v Value) []byte {
			return datetime.AppendDate(dst, v.a, env.DateStyle)
		},
		recv: recvInRange(func(d int64) bool { return datetime.ValidDate(d) || datetime.InfiniteDate(d) }),
		send: sendInt, order: &intOrder, stable: true,
	}
	timeCodec = codec{
		parse: func(_ *Type, env *Env, s string, _ int32) (Value, error) {
			clock, _, err := env.reader().Time(s, "time")
			return NewInt(clock), err
		},
		format: func(_ *Type, _ *Env, dst []byte, v Value) []byte { return datetime.AppendClock(dst, v.a) },
		recv:   recvInRange(validClock),
		send:   sendInt, order: &intOrder, stable: true, modifiers: precision,
	}
	timeTZCodec = codec{
		parse: func(t *Type, env *Env, s string, _ int32) (Value, error) {
			clock, offset, err := env.reader().Time(s, t.String())
			return NewTimeTZ(clock, offset), err
		},
		format: func(_ *Type, _ *Env, dst []byte, v Value) []byte {
			return datetime.AppendOffset(datetime.AppendClock(dst, v.a), int(v.b))
		},
		recv: recvTimeTZ,
		send: func(_ *Type, _ *Env, dst []byte, v Value) []byte {
			return appendInt32(binary.BigEndian.AppendUint64(dst, uint64(v.a)), int(-v.b))
		},
		order: &timeTZOrder, stable: true, modifiers: precision,
	}
	timestampCodec = codec{
		parse: func(t *Type, env *Env, s string, _ int32) (Value, error) {
			ts, err := env.reader().Timestamp(s, t == TimestampTZ)
			return NewInt(ts), err
		},
		format: func(_ *Type, env *Env, dst []byte, v Value) []byte {
			return datetime.AppendTimestamp(dst, v.a, nil, env.DateStyle)
		},
		recv: recvInRange(func(ts int64) bool { return datetime.ValidTimestamp(ts) || datetime.InfiniteTimestamp(ts) }),
		send: sendInt, order: &intOrder, stable: true, modifiers: precision,
	}
	timestampTZCodec = timestampCodec
	timestampTZCodec.format = func(_ *Type, env *Env, dst []byte, v Value) []byte {
		return datetime.AppendTimestamp(dst, v.a, env.Zone, env.DateStyle)
	}
}

// timeTZOrder sorts by the time at Greenwich, and then from east to west.
var timeTZOrder = ordering{
	compare: func(_ *Type, x, y Value) int {
		return cmp.Or(cmp.Compare(x.a-x.b*datetime.Second, y.a-y.b*datetime.Second), cmp.Compare(y.b, x.b))
	},
	appendKey: func(_ *Type, dst []byte, v Value) []byte {
		return appendKeyInt(appendKeyInt(dst, v.a-v.b*datetime.Second), -v.b)
	},
	decodeKey: func(_ *Type, r *keyReader) Value {
		utc, west := r.int(), r.int()
		return pair(utc-west*datetime.Second, -west)
	},
}

func validClock(clock int64) bool { return 0 <= clock && clock <= datetime.Day }

func recvInRange(valid func(int64) bool) func(*Type, *Env, []byte) (Value, error) {
	return func(t *Type, env *Env, b []byte) (Value, error) {
		v, err := recvInt(t, env, b)
		if err == nil && !valid(v.a) {
			err = datetime.OutOfRange(strings.TrimSuffix(t.Name, "tz"))
		}
		return v, err
	}
}

func recvTimeTZ(t *Type, _ *Env, b []byte) (Value, error) {
	const maxOffset = 16 * 3600
	if len(b) != int(t.Len) {
		return Null, errBinary(t)
	}
	clock, west := int64(binary.BigEndian.Uint64(b)), int(int32(binary.BigEndian.Uint32(b[8:])))
	if !validClock(clock) || max(west, -west) >= maxOffset {
		return Null, datetime.OutOfRange("time")
	}
	return NewTimeTZ(clock, -west), nil
}

func parsePrecision(t *Type, args []int32) (int32, error) {
	switch {
	case len(args) > 1:
		return 0, sqlerr.Invalid("invalid type modifier")
	case args[0] < 0:
		return 0, sqlerr.Invalid("%s precision must not be negative", strings.ToUpper(spellPrecision(t, args[0])))
	}
	return min(args[0], maxPrecision), nil
}

func spellPrecision(t *Type, mod int32) string {
	return strings.Replace(t.String(), " ", fmt.Sprintf("(%d) ", mod), 1)
}

func applyPrecision(_ *Type, v Value, mod int32, _ bool) (Value, error) {
	if !datetime.InfiniteTimestamp(v.a) {
		v.a = datetime.RoundMicros(v.a, int(min(mod, maxPrecision)))
	}
	return v, nil
}
