package datetime

import (
	"strconv"
	"time"
)

// AppendPadded appends n, with zeros before it to make up a number of digits.
func AppendPadded(dst []byte, n int64, digits int) []byte {
	magnitude := uint64(n)
	if n < 0 {
		dst, magnitude = append(dst, '-'), -magnitude
	}
	for rest := magnitude / 10; digits > 1; digits, rest = digits-1, rest/10 {
		if rest == 0 {
			dst = append(dst, '0')
		}
	}
	return strconv.AppendUint(dst, magnitude, 10)
}

// appendSeconds appends seconds, given in microseconds, with as much fraction as they have.
func appendSeconds(dst []byte, micros int64, digits int) []byte {
	micros = max(micros, -micros)
	dst = AppendPadded(dst, micros/Second, digits)
	if micros%Second == 0 {
		return dst
	}
	dst = AppendPadded(append(dst, '.'), micros%Second, 6)
	for dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}

// AppendClock appends a time of day, or the magnitude of a span of time, as HH:MM:SS.
func AppendClock(dst []byte, clock int64) []byte { return appendClock(dst, clock, 2) }

func appendClock(dst []byte, clock int64, hourDigits int) []byte {
	hour, minute, _, _ := SplitClock(clock)
	dst = append(AppendPadded(dst, max(hour, -hour), hourDigits), ':')
	dst = append(AppendPadded(dst, max(minute, -minute), 2), ':')
	return appendSeconds(dst, clock%Minute, 2)
}

// AppendOffset appends an offset from UTC as +HH, with minutes and seconds if it has them.
func AppendOffset(dst []byte, offset int) []byte { return appendOffset(dst, offset, false) }

func appendOffset(dst []byte, offset int, withMinutes bool) []byte {
	sign, n := byte('+'), int64(offset)
	if n < 0 {
		sign, n = '-', -n
	}
	dst = AppendPadded(append(dst, sign), n/3600, 2)
	if n%3600 != 0 || withMinutes {
		dst = AppendPadded(append(dst, ':'), n%3600/60, 2)
	}
	if n%60 != 0 {
		dst = AppendPadded(append(dst, ':'), n%60, 2)
	}
	return dst
}

// EraYear returns the year as it is counted within its era, AD or BC.
func (c Civil) EraYear() int { return max(c.Year, 1-c.Year) }

func appendCivilDate(dst []byte, c Civil, style DateStyle) []byte {
	first, second, separator := int64(c.Month), int64(c.Day), [...]byte{'-', '-', '/', '.', '-'}[style.Format]
	if style.Format == ISO || style.Format == XSD {
		dst = append(AppendPadded(dst, int64(c.EraYear()), 4), separator)
		return AppendPadded(append(AppendPadded(dst, first, 2), separator), second, 2)
	}
	if style.Format == German || style.Order == DMY {
		first, second = second, first
	}
	dst = append(AppendPadded(dst, first, 2), separator)
	dst = append(AppendPadded(dst, second, 2), separator)
	return AppendPadded(dst, int64(c.EraYear()), 4)
}

func appendEra(dst []byte, c Civil) []byte {
	if c.Year <= 0 {
		return append(dst, " BC"...)
	}
	return dst
}

func appendInfinity(dst []byte, sign int64) []byte {
	if sign < 0 {
		dst = append(dst, '-')
	}
	return append(dst, "infinity"...)
}

// AppendDate appends a date.
func AppendDate(dst []byte, date int64, style DateStyle) []byte {
	if InfiniteDate(date) {
		return appendInfinity(dst, date)
	}
	c := CivilDate(date)
	return appendEra(appendCivilDate(dst, c, style), c)
}

// AppendTimestamp appends a timestamp as seen in a zone, or with no zone if that is nil.
func AppendTimestamp(dst []byte, ts int64, zone *Zone, style DateStyle) []byte {
	if InfiniteTimestamp(ts) {
		return appendInfinity(dst, ts)
	}
	var abbreviation string
	var offset int
	if zone != nil {
		abbreviation, offset = zone.At(ts)
	}
	c := CivilTime(ts, offset)
	switch style.Format {
	case Postgres:
		dst = appendSpelledOut(dst, c, style.Order)
	case XSD:
		dst = AppendClock(append(appendCivilDate(dst, c, style), 'T'), c.Clock)
	default:
		dst = AppendClock(append(appendCivilDate(dst, c, style), ' '), c.Clock)
	}
	switch {
	case zone == nil:
	case style.Format == ISO || style.Format == XSD:
		dst = appendOffset(dst, offset, style.Format == XSD)
	default:
		dst = append(append(dst, ' '), abbreviation...)
	}
	return appendEra(dst, c)
}

func appendSpelledOut(dst []byte, c Civil, order FieldOrder) []byte {
	first, second := time.Month(c.Month).String()[:3], string(AppendPadded(nil, int64(c.Day), 2))
	if order == DMY {
		first, second = second, first
	}
	dst = append(dst, time.Weekday(Weekday(c.Date())).String()[:3]+" "+first+" "+second+" "...)
	return AppendPadded(append(AppendClock(dst, c.Clock), ' '), int64(c.EraYear()), 4)
}
