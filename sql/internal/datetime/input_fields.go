package datetime

import "strings"

// Each method here reads one token, and returns the fields that it supplied.

func (d *decoder) readClock(s string) (fields fieldSet, err error) {
	if d.label != 0 {
		return 0, errFormat
	}
	if d.clock, err = parseClock(s, false); err != nil {
		return 0, err
	}
	if _, fits := d.clock.timeOfDay(); !fits {
		return 0, errFieldRange
	}
	return hasClock, nil
}

func (d *decoder) readOffset(s string) (fieldSet, error) {
	offset, err := parseOffset(s)
	d.offset += offset
	return hasZone, err
}

func (d *decoder) setClock(clock int64) {
	d.clock.hour, d.clock.minute, d.clock.second, d.clock.micro = SplitClock(clock)
}

func (d *decoder) readWord(word string) (fieldSet, error) {
	if a, ok := Abbreviations()[word]; ok {
		d.zone = a.Zone
		if a.DST || a.Zone.abbreviation != "" {
			d.seen |= hasDaylight // so that DST cannot follow
		}
		return hasZone, nil
	}
	switch k := keywords[word]; k.role {
	case monthName:
		if d.clockOnly {
			return 0, errFormat
		}
		return d.readMonthName(k.value), nil
	case weekdayName:
		if d.clockOnly {
			return 0, errFormat
		}
		return hasWeekday, nil
	case meridiem:
		d.meridiem = k.value
		return hasMeridiem, nil
	case era:
		d.bc = k.value == 1
		return hasEra, nil
	case label:
		d.label = Unit(k.value)
		return 0, nil
	case clockPrefix:
		if d.afterT = true; !d.clockOnly && d.seen&hasDate != hasDate {
			return 0, errFormat
		}
		return 0, nil
	case daylight:
		d.offset += 3600
		return hasDaylight, nil
	case noise:
		return 0, nil
	case relativeDay:
		d.date, d.exactYear = CivilDate(d.today().Date()+int64(k.value)), true
		return hasDate, nil
	case now:
		d.date, d.offset = d.Zone.Civil(FromTime(d.Now))
		d.setClock(d.date.Clock)
		return hasDate | hasClock | hasZone, nil
	case midnightUTC:
		return hasClock | hasZone, nil
	case constant:
		d.constant = k.value
		return hasConstant, nil
	}
	if d.zone, d.zoneIsName = LoadZone(word), true; d.zone == nil {
		return 0, errFormat
	}
	return hasZone, nil
}

func (d *decoder) readMonthName(month int) fieldSet {
	fields := hasMonth
	// In "8 Jan" the number was taken for a month, until now.
	if d.seen&(hasMonth|hasDay) == hasMonth && !d.monthIsWord && 1 <= d.date.Month && d.date.Month <= 31 {
		d.date.Day, fields = d.date.Month, hasDay
	}
	d.date.Month, d.monthIsWord = month, true
	return fields
}

// readCompound reads a token with punctuation in it: a date, a zone's name, or digits run into an offset.
func (d *decoder) readCompound(s string, mayBeDate bool) (fieldSet, error) {
	switch {
	case d.label == Julian:
		day, offset, err := cutInt(s, 32)
		if err != nil {
			return 0, err
		}
		d.date, d.exactYear, d.label = CivilDate(day-JulianEpoch), true, 0
		_, err = d.readOffset(offset)
		return hasDate | hasClock | hasZone, err
	case d.label != 0:
		return 0, errFormat
	case mayBeDate && !d.afterT && d.seen&(hasMonth|hasDay) != hasMonth|hasDay:
		return d.readDate(s)
	case !isDigit(s[0]) && !d.afterT:
		if d.zone, d.zoneIsName = LoadZone(s), true; d.zone == nil {
			return 0, errUnknownZone(s)
		}
		return hasZone, nil
	}
	d.afterT = false
	minus := strings.IndexByte(s, '-')
	if minus < 0 {
		return 0, errFormat
	}
	if _, err := d.readOffset(s[minus:]); err != nil {
		return 0, err
	}
	fields, err := d.readRunTogether(s[:minus], d.assumed())
	return fields | hasZone, err
}

// assumed returns the fields that digits cannot now be taken for.
func (d *decoder) assumed() fieldSet {
	if d.clockOnly {
		return d.seen | hasDate
	}
	return d.seen
}

// readDate reads a whole date with punctuation between its parts.
func (d *decoder) readDate(s string) (fieldSet, error) {
	var buf [4]string
	parts := buf[:0]
	for i := 0; i < len(s); {
		if i = skip(s, i, "+-/_.:"); i == len(s) {
			return 0, errFormat
		}
		end := max(skip(s, i, digits), skip(s, i, letters))
		parts, i = append(parts, s[i:end]), end+1
	}
	// A month's name is unambiguous, so it goes first.
	var found fieldSet
	for _, part := range parts {
		if k := keywords[part]; k.role == monthName && found == 0 {
			d.date.Month, found = k.value, hasMonth
		} else if isLetter(part[0]) && k.role != noise {
			return 0, errFormat
		}
	}
	monthIsWord := found != 0
	for _, part := range parts {
		if isLetter(part[0]) {
			continue
		}
		fields, err := d.readDatePart(part, d.seen|found, monthIsWord)
		if err != nil {
			return 0, err
		}
		if found&fields != 0 {
			return 0, errFormat
		}
		found |= fields
	}
	if (d.seen|found)&^(hasYearDay|hasZone|hasDaylight) != hasDate {
		return 0, errFormat
	}
	return found, nil
}

func (d *decoder) readNumeric(s string, mayBeDate bool) (fieldSet, error) {
	point := strings.IndexByte(s, '.')
	switch {
	case d.afterT:
		d.afterT = false
		return d.readRunTogether(s, d.seen|hasDate)
	case d.label != 0:
		return d.readLabelled(s)
	case point >= 0 && mayBeDate && d.seen&hasDate == 0:
		return d.readDate(s) // a year and a day of it
	case point > 2, point < 0 && d.clockOnly && len(s) > 4:
		return d.readRunTogether(s, d.assumed())
	case point >= 0 && d.clockOnly:
		return 0, errFormat
	case len(s) >= 6 && (d.seen&hasDate == 0 || d.seen&hasClock == 0):
		return d.readRunTogether(s, d.assumed())
	}
	return d.readDatePart(s, d.assumed(), d.monthIsWord)
}

// readLabelled reads a number that followed the letter of its unit.
func (d *decoder) readLabelled(s string) (fieldSet, error) {
	unit := d.label
	d.label = 0
	n, rest, err := cutInt(s, 32)
	var fraction float64
	if err == nil && rest != "" {
		if fraction, err = parseFraction(rest); unit != Julian && unit != Seconds {
			err = errFormat
		}
	}
	switch {
	case err != nil:
		return 0, err
	case unit == Years:
		d.date.Year = int(n)
		return hasYear, nil
	case unit == Months && d.seen&(hasMonth|hasHour) != hasMonth|hasHour:
		d.date.Month = int(n)
		return hasMonth, nil
	case unit == Days:
		d.date.Day = int(n)
		return hasDay, nil
	case unit == Hours:
		d.clock.hour = n
		return hasHour, nil
	case unit == Seconds:
		d.clock.second, d.clock.micro = n, int64(fraction*Second+0.5)
		return hasSecond, nil
	case unit == Julian:
		if d.date, d.exactYear = CivilDate(n-JulianEpoch), true; rest == "" {
			return hasDate, nil
		}
		d.setClock(int64(fraction * Day))
		return hasDate | hasClock, nil
	}
	d.clock.minute = n
	return hasMinute, nil
}

// readDatePart decides what a number is from those that came before it, and from DateStyle.
func (d *decoder) readDatePart(s string, seen fieldSet, monthIsWord bool) (fieldSet, error) {
	number, rest, err := cutInt(s, 32)
	if err == nil && rest == s {
		err = errFormat
	}
	if err == nil && rest != "" {
		d.clock.micro, err = parseFractionalSecond(rest)
	}
	if err != nil {
		return 0, err
	}
	n, long := int(number), len(s) >= 3
	var field fieldSet
	switch seen &= hasDate; {
	case seen == hasDate:
		return d.readRunTogether(s, d.seen|hasDate)
	case seen == hasYear && len(s) == 3 && 1 <= n && n <= 366:
		d.yearDay = n
		return hasYearDay | hasMonth | hasDay, nil
	case seen == hasYear|hasMonth && monthIsWord && long && d.shortYear:
		// What was taken for a year in "08-Jan-1999" was the day.
		d.date.Day, d.date.Year, d.shortYear = d.date.Year, n, false
		return hasDay, nil
	case (seen == 0 || seen == hasMonth && monthIsWord) && (long || d.Order == YMD), seen == hasMonth|hasDay:
		field = hasYear
	case seen == 0 && d.Order == DMY, seen&hasMonth != 0:
		field = hasDay
	case seen == hasYear|hasDay:
		return 0, errFormat
	default:
		field = hasMonth
	}
	switch field {
	case hasYear:
		d.date.Year, d.shortYear = n, !long
	case hasMonth:
		d.date.Month = n
	default:
		d.date.Day = n
	}
	return field, nil
}

// readRunTogether reads YYYYMMDD, YYMMDD, HHMMSS.F or HHMM.
func (d *decoder) readRunTogether(s string, seen fieldSet) (fieldSet, error) {
	pair := func(i int) int64 { return int64(s[i]-'0')*10 + int64(s[i+1]-'0') }
	end := skip(s, 0, digits)
	if end < len(s) {
		var err error
		if d.clock.micro, err = parseFractionalSecond(s[end:]); err != nil {
			return 0, err
		}
	} else if seen&hasDate != hasDate && end >= 6 {
		year, _, err := cutInt(s[:end-4], 32)
		d.date, d.shortYear = Civil{Year: int(year), Month: int(pair(end - 4)), Day: int(pair(end - 2))}, end == 6
		return hasDate, err
	}
	if seen&hasClock == hasClock || end != 4 && end != 6 {
		return 0, errFormat
	}
	if d.clock.hour, d.clock.minute = pair(0), pair(2); end == 6 {
		d.clock.second = pair(4)
	}
	return hasClock, nil
}
