package datetime

import (
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Reader reads dates and times as a session's settings direct.
type Reader struct {
	Order FieldOrder
	Zone  *Zone
	Now   time.Time // what "now" and "today" mean
}

// Date reads a date. A time of day may follow, and is ignored.
func (r Reader) Date(s string) (int64, error) {
	d := decoder{Reader: r}
	if err := d.read(s); err != nil {
		return 0, describeFault(err, "date", s)
	}
	if d.seen&hasConstant != 0 {
		return [...]int64{DateNegInf, -UnixEpochDays, DatePosInf}[d.constant+1], nil
	}
	date := d.date.Date()
	if !ValidDate(date) {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, `date out of range: "%s"`, s)
	}
	return date, nil
}

// Timestamp reads a timestamp. Without withZone, a zone may follow, and is ignored.
func (r Reader) Timestamp(s string, withZone bool) (int64, error) {
	d := decoder{Reader: r}
	if err := d.read(s); err != nil {
		if withZone {
			return 0, describeFault(err, "timestamp with time zone", s)
		}
		return 0, describeFault(err, "timestamp", s)
	}
	if d.seen&hasConstant != 0 {
		return [...]int64{TimestampNegInf, -UnixEpochDays * Day, TimestampPosInf}[d.constant+1], nil
	}
	offset := 0
	if withZone {
		offset = d.offsetOf(d.date)
	}
	ts, ok := d.date.Timestamp(offset)
	if !ok {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, `timestamp out of range: "%s"`, s)
	}
	return ts, nil
}

// Time reads a time of day, and the offset that is given or implied. typeName is for errors.
func (r Reader) Time(s, typeName string) (clock int64, offset int, err error) {
	d := decoder{Reader: r, clockOnly: true}
	if err := d.read(s); err != nil {
		return 0, 0, describeFault(err, typeName, s)
	}
	c := d.date
	if d.seen&hasDate == 0 {
		c = r.today()
		c.Clock = d.date.Clock
	}
	return c.Clock, d.offsetOf(c), nil
}

func (r Reader) today() Civil {
	c, _ := r.Zone.Civil(FromTime(r.Now))
	return c
}

// fieldSet records which fields of a date have been read. None may come twice.
type fieldSet uint16

const (
	hasYear fieldSet = 1 << iota
	hasMonth
	hasDay
	hasYearDay
	hasHour
	hasMinute
	hasSecond
	hasZone
	hasDaylight
	hasMeridiem
	hasEra
	hasWeekday
	hasConstant

	hasDate  = hasYear | hasMonth | hasDay
	hasClock = hasHour | hasMinute | hasSecond
)

// decoder gathers the fields of one date or time, which may come in almost any order.
type decoder struct {
	Reader
	clockOnly bool // a time of day is wanted, so bare numbers are not dates

	seen     fieldSet
	date     Civil
	yearDay  int
	clock    clockFields
	zone     *Zone // nil if the offset was given as a number
	offset   int
	meridiem int
	constant int

	label         Unit // of the next number
	afterT        bool // the next field is a time
	bc, shortYear bool
	exactYear     bool // not as it was written, but worked out
	monthIsWord   bool
	zoneIsName    bool
}

func (d *decoder) offsetOf(c Civil) int {
	switch {
	case d.seen&hasZone == 0:
		return d.Zone.Offset(c)
	case d.zone != nil:
		return d.zone.Offset(c) + d.offset
	}
	return d.offset
}

func (d *decoder) claim(fields fieldSet, err error) error {
	if err == nil && d.seen&fields != 0 {
		return errFormat
	}
	d.seen |= fields
	return err
}

func (d *decoder) read(s string) error {
	var buf [8]token
	tokens, err := tokenize(buf[:0], s)
	if err != nil {
		return err
	}
	for i, t := range tokens {
		// A time of day may begin with a date, where what follows shows it to be one.
		leadsTime := i == 0 && len(tokens) > 1 && (tokens[len(tokens)-1].kind == dateToken || t.kind == dateToken && tokens[1].kind == clockToken)
		switch afterT := d.afterT; {
		case afterT && (t.kind == wordToken || t.kind == signedToken):
			err = errFormat
		case t.kind == clockToken:
			d.afterT = false
			err = d.claim(d.readClock(t.text))
		case t.kind == signedToken:
			err = d.claim(d.readOffset(t.text))
		case t.kind == wordToken:
			err = d.claim(d.readWord(t.text))
		case t.kind == dateToken:
			err = d.claim(d.readCompound(t.text, !d.clockOnly || leadsTime))
		default:
			err = d.claim(d.readNumeric(t.text, !d.clockOnly || leadsTime))
		}
		if err != nil {
			return err
		}
	}
	if d.afterT {
		return errFormat
	}
	return d.finish()
}

func (d *decoder) finish() error {
	if err := d.finishDate(); err != nil {
		return err
	}
	if d.seen&hasMeridiem != 0 {
		if d.clock.hour > 12 {
			return errFieldRange
		}
		d.clock.hour = d.clock.hour%12 + int64(d.meridiem)
	}
	var fits bool
	d.date.Clock, fits = d.clock.timeOfDay()
	someDate, wholeDate := d.seen&hasDate != 0, d.seen&hasDate == hasDate
	switch {
	case d.seen&hasConstant != 0 && !d.clockOnly:
	case d.clockOnly && !fits:
		return errFieldRange
	case d.clockOnly && (d.seen&hasClock != hasClock || d.seen&hasConstant != 0 || someDate && !wholeDate):
		return errFormat
	case d.clockOnly && d.zoneIsName && !wholeDate && !d.zone.Fixed():
		return errFormat
	case !d.clockOnly && !wholeDate:
		return errFormat
	case d.seen&hasDaylight != 0 && (d.seen&hasZone == 0 || d.zoneIsName):
		return errFormat
	}
	return nil
}

func (d *decoder) finishDate() error {
	c := &d.date
	switch {
	case d.seen&hasYear == 0 || d.exactYear:
	case d.shortYear && !d.bc:
		if c.Year += 1900; c.Year < 1970 {
			c.Year += 100
		}
	case c.Year <= 0:
		return errFieldRange
	case d.bc:
		c.Year = 1 - c.Year
	}
	if d.seen&hasYearDay != 0 {
		*c = CivilDate(DateOf(c.Year, 1, d.yearDay))
	}
	if d.seen&hasMonth != 0 && (c.Month < 1 || c.Month > 12) || d.seen&hasDay != 0 && (c.Day < 1 || c.Day > 31) ||
		d.seen&hasDate == hasDate && c.Day > DaysInMonth(c.Year, c.Month) {
		return errFieldRange
	}
	return nil
}
