package template

import (
	"strconv"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// slot is a quantity that a pattern can supply.
type slot uint8

const (
	slotYear slot = iota
	slotCentury
	slotBC
	slotMonth
	slotDay
	slotYearDay
	slotWeekday // 1 for Sunday
	slotMonthWeek
	slotWeek
	slotJulian
	slotHour
	slotPM
	slotMinute
	slotSecond
	slotDaySecond
	slotMilli
	slotMicro
	slotZoneHour
	slotZoneMinute
	slotQuarter // read and ignored
	slots
)

// calendar is how a field counts dates. One pattern cannot use both ways.
type calendar uint8

const (
	eitherCalendar calendar = iota
	gregorian
	isoWeeks
)

// numericFields describes the keywords that are read as plain numbers.
var numericFields = map[string]struct {
	slot     slot
	width    int
	calendar calendar
}{
	"YYYY": {slotYear, 4, gregorian}, "YYY": {slotYear, 3, gregorian}, "YY": {slotYear, 2, gregorian}, "Y": {slotYear, 1, gregorian},
	"IYYY": {slotYear, 4, isoWeeks}, "IYY": {slotYear, 3, isoWeeks}, "IY": {slotYear, 2, isoWeeks}, "I": {slotYear, 1, isoWeeks},
	"MM": {slotMonth, 2, gregorian}, "DD": {slotDay, 2, gregorian}, "DDD": {slotYearDay, 3, gregorian}, "IDDD": {slotYearDay, 3, isoWeeks},
	"D": {slotWeekday, 1, gregorian}, "ID": {slotWeekday, 1, isoWeeks}, "W": {slotMonthWeek, 1, gregorian},
	"WW": {slotWeek, 2, gregorian}, "IW": {slotWeek, 2, isoWeeks},
	"CC": {slotCentury, 2, 0}, "J": {slotJulian, 1, 0}, "Q": {slotQuarter, 1, 0},
	"HH12": {slotHour, 2, 0}, "HH24": {slotHour, 2, 0}, "MI": {slotMinute, 2, 0}, "SS": {slotSecond, 2, 0}, "SSSS": {slotDaySecond, 4, 0},
	"MS": {slotMilli, 3, 0}, "US": {slotMicro, 6, 0}, "FF1": {slotMicro, 1, 0}, "FF2": {slotMicro, 2, 0}, "FF3": {slotMicro, 3, 0},
	"FF4": {slotMicro, 4, 0}, "FF5": {slotMicro, 5, 0}, "FF6": {slotMicro, 6, 0},
	"TZH": {slotZoneHour, 2, 0}, "TZM": {slotZoneMinute, 2, 0},
}

// timeReader gathers the fields of a date from text. A field that is 0 counts as not given.
type timeReader struct {
	input, rest string
	values      [slots]int
	calendar    calendar
	exact       bool // FX: spaces and separators count
	skipped     int  // characters passed over beyond those that the pattern has
	twelveHour  bool
	yearDigits  int
	zoneSign    int
	precision   int
}

func errTimeFormat(format string, args ...any) error {
	return sqlerr.New(sqlerr.InvalidDatetimeFormat, format, args...)
}

const spaces = " \t\n\r\v\f"

func isSeparator(c byte) bool {
	return ' ' < c && c < 0x7f && !isDigit(c) && (c|0x20 < 'a' || c|0x20 > 'z')
}

func isGap(c byte) bool { return isSeparator(c) || strings.IndexByte(spaces, c) >= 0 }

func (r *timeReader) skipSpaces() {
	if trimmed := strings.TrimLeft(r.rest, spaces); !r.exact {
		r.rest, r.skipped = trimmed, r.skipped+len(r.rest)-len(trimmed)
	}
}

func (r *timeReader) read(items []item) error {
	for i, it := range items {
		if r.rest == "" {
			break
		}
		if r.exact = r.exact || it.key == "FX"; it.key != "" || i == 0 {
			r.skipSpaces()
		}
		switch gap := it.key == "" && !it.quoted && isGap(it.text[0]); {
		case it.key != "":
			// A number that is run into the next has just the width of its keyword.
			bounded := i+1 < len(items) && it.ordinal == "" && !it.fill && startsWithDigit(items[i+1])
			if err := r.readField(it, bounded); err != nil {
				return err
			}
			r.skipped = 0
			r.skipSpaces()
		case r.exact:
			r.rest = skipChar(r.rest)
		case gap && isGap(first(r.rest)):
			r.rest = r.rest[1:]
		case gap || r.skipped > 0:
			r.skipped--
		default:
			r.rest = skipChar(r.rest)
		}
	}
	return nil
}

func startsWithDigit(it item) bool {
	_, numeric := numericFields[it.key]
	return numeric && it.key != "TZH" || it.key == "Y,YYY" || it.key == "" && isDigit(it.text[0])
}

func (r *timeReader) set(it item, s slot, c calendar, n int) error {
	switch {
	case c != eitherCalendar && r.calendar != eitherCalendar && c != r.calendar:
		return errTimeFormat("invalid combination of date conventions")
	case r.values[s] != 0 && r.values[s] != n && s != slotQuarter:
		return errTimeFormat(`conflicting values for "%s" field in formatting string`, it.text)
	}
	r.values[s], r.calendar = n, max(c, r.calendar)
	return nil
}

func (r *timeReader) readField(it item, bounded bool) error {
	abbreviated := func(name string) string {
		if it.key == "MON" || it.key == "DY" {
			return name[:3]
		}
		return name
	}
	switch it.key {
	case "FX":
		return nil
	case "TZ", "OF":
		return sqlerr.New(sqlerr.FeatureNotSupported, `formatting field "%s" is only supported in to_char`, it.text)
	case "AM", "A.M.":
		r.twelveHour = true
		return r.readName(it, slotPM, eitherCalendar, 0, 1, func(i int) string { return "AP"[i:i+1] + it.key[1:] })
	case "AD", "A.D.":
		return r.readName(it, slotBC, eitherCalendar, 0, 1, func(i int) string {
			return [...]string{it.key, strings.NewReplacer("A", "B", "D", "C").Replace(it.key)}[i]
		})
	case "MONTH", "MON":
		return r.readName(it, slotMonth, gregorian, 1, 12, func(i int) string { return abbreviated(time.Month(i).String()) })
	case "RM":
		return r.readName(it, slotMonth, gregorian, 1, 12, roman)
	case "DAY", "DY":
		return r.readName(it, slotWeekday, eitherCalendar, 1, 7, func(i int) string { return abbreviated(time.Weekday(i - 1).String()) })
	case "Y,YYY":
		return r.readThousands(it)
	case "TZH":
		r.readZoneSign()
	}
	return r.readNumber(it, bounded)
}

// readName takes the longest of the names that fits.
func (r *timeReader) readName(it item, s slot, c calendar, low, high int, name func(int) string) error {
	found, length := 0, 0
	for i := low; i <= high; i++ {
		if n := len(name(i)); n > length && n <= len(r.rest) && strings.EqualFold(r.rest[:n], name(i)) {
			found, length = i, n
		}
	}
	if length == 0 {
		word, _, _ := strings.Cut(r.rest, " ")
		return errTimeFormat(`invalid value "%s" for "%s"`, word, it.text)
	}
	r.rest = r.rest[length:]
	return r.set(it, s, c, found)
}

func (r *timeReader) readZoneSign() {
	// A minus sign may already have been passed over as a separator.
	skippedMinus := r.skipped > 0 && strings.HasSuffix(r.input[:len(r.input)-len(r.rest)], "-")
	sign, rest := cutKeyword(r.rest, "+", "-", " ")
	if r.rest, r.zoneSign = rest, 1; sign == "-" || sign == "" && skippedMinus {
		r.zoneSign = -1
	}
}

// leadingInteger returns the optional sign and the digits that s begins with.
func leadingInteger(s string) string {
	_, digits := cutKeyword(s, "+", "-")
	return s[:len(s)-len(strings.TrimLeft(digits, "0123456789"))]
}

func (r *timeReader) readThousands(it item) error {
	thousands := leadingInteger(r.rest)
	rest, hasComma := strings.CutPrefix(r.rest[len(thousands):], ",")
	units := leadingInteger(rest[:min(3, len(rest))])
	high, highErr := strconv.ParseInt(thousands, 10, 20)
	low, lowErr := strconv.Atoi(units)
	if !hasComma || highErr != nil || lowErr != nil {
		return errTimeFormat(`invalid input string for "Y,YYY"`)
	}
	r.rest, r.yearDigits = rest[len(units):], 4
	r.skipOrdinal(it)
	return r.set(it, slotYear, gregorian, int(high)*1000+low)
}

func (r *timeReader) skipOrdinal(it item) {
	if it.ordinal != "" {
		r.rest = skipChar(skipChar(r.rest))
	}
}

func (r *timeReader) readNumber(it item, bounded bool) error {
	field, start := numericFields[it.key], len(r.rest)
	r.rest = strings.TrimLeft(r.rest, spaces)
	if bounded && len(r.rest) < field.width {
		return errTimeFormat(`source string too short for "%s" formatting field`, it.text)
	}
	shown := r.rest[:min(field.width, len(r.rest))]
	text := leadingInteger(r.rest)
	if bounded {
		text = leadingInteger(shown)
	}
	parsed, err := strconv.ParseInt(text, 10, 32)
	switch {
	case err != nil && parsed == 0 || bounded && text != shown:
		return errTimeFormat(`invalid value "%s" for "%s"`, shown, it.text)
	case err != nil:
		return sqlerr.New(sqlerr.DatetimeFieldOverflow, `value for "%s" in source string is out of range`, it.text)
	}
	r.rest = r.rest[len(text):]
	n, used := int(parsed), start-len(r.rest)
	switch {
	case field.slot == slotYear:
		if r.yearDigits = max(field.width, 2); field.width < 4 && used < 4 {
			n = nearestYear(n)
		}
	case field.slot == slotMilli:
		n *= int(powerOf10(max(3-used, 0)))
	case field.slot == slotMicro:
		if n *= int(powerOf10(max(6-used, 0))); it.key != "US" {
			r.precision = field.width
		}
	case it.key == "ID":
		n = n%7 + 1
	case it.key == "HH12":
		r.twelveHour = true
	case it.key == "TZM" && r.zoneSign == 0:
		r.zoneSign = 1
	}
	r.skipOrdinal(it)
	return r.set(it, field.slot, field.calendar, n)
}

// nearestYear completes a year of fewer than four digits, to be near 2020.
func nearestYear(year int) int {
	switch {
	case year < 70 || 100 <= year && year < 520:
		return year + 2000
	case year < 100:
		return year + 1900
	}
	return year + 1000
}
