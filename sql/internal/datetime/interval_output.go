package datetime

import "strconv"

// Append appends the interval in a style.
func (iv Interval) Append(dst []byte, style IntervalStyle) []byte {
	switch style {
	case IntervalSQL:
		return iv.appendSQL(dst)
	case IntervalISO:
		return iv.appendISO(dst)
	case IntervalVerbose:
		return iv.appendVerbose(dst)
	}
	return iv.appendPostgres(dst)
}

// parts returns the years, months, days, hours and minutes.
func (iv Interval) parts() [5]int64 {
	hours, minutes, _, _ := SplitClock(iv.Micros)
	return [...]int64{int64(iv.Months / 12), int64(iv.Months % 12), int64(iv.Days), hours, minutes}
}

var partNames = [...]string{" year", " mon", " day", " hour", " min"}

func appendCount(dst []byte, n int64, unit string) []byte {
	dst = append(strconv.AppendInt(dst, n, 10), unit...)
	if n != 1 {
		dst = append(dst, 's')
	}
	return dst
}

// appendPostgres writes -1 years +2 days 03:04:05, with a plus sign only after a negative part.
func (iv Interval) appendPostgres(dst []byte) []byte {
	var previous int64
	separate := func(n int64) {
		if previous != 0 {
			dst = append(dst, ' ')
		}
		if previous < 0 && n > 0 {
			dst = append(dst, '+')
		}
		previous = n
	}
	parts := iv.parts()
	for i, n := range parts[:3] {
		if n != 0 {
			separate(n)
			dst = appendCount(dst, n, partNames[i])
		}
	}
	if iv.Micros == 0 && previous != 0 {
		return dst
	}
	if separate(iv.Micros); iv.Micros < 0 {
		dst = append(dst, '-')
	}
	return AppendClock(dst, iv.Micros)
}

// appendVerbose writes @ 1 year -2 days ago, where the first part is always positive.
func (iv Interval) appendVerbose(dst []byte) []byte {
	if iv == (Interval{}) {
		return append(dst, "@ 0"...)
	}
	var sign int64
	signed := func(n int64) int64 {
		if sign == 0 {
			sign = n / max(n, -n)
		}
		return n * sign
	}
	dst = append(dst, '@')
	for i, n := range iv.parts() {
		if n != 0 {
			dst = appendCount(append(dst, ' '), signed(n), partNames[i])
		}
	}
	if micros := iv.Micros % Minute; micros != 0 {
		if dst = append(dst, ' '); signed(micros) < 0 {
			dst = append(dst, '-')
		}
		dst = append(appendSeconds(dst, micros, 1), " sec"...)
		if micros != Second && micros != -Second {
			dst = append(dst, 's')
		}
	}
	if sign < 0 {
		dst = append(dst, " ago"...)
	}
	return dst
}

// appendSQL writes 1-2 or 3 4:05:06, or both with every sign where the standard has no spelling.
func (iv Interval) appendSQL(dst []byte) []byte {
	months, days := int64(iv.Months), int64(iv.Days)
	negative, positive := months < 0 || days < 0 || iv.Micros < 0, months > 0 || days > 0 || iv.Micros > 0
	mixed := negative && positive || months != 0 && (days != 0 || iv.Micros != 0)
	if !negative && !positive {
		return append(dst, '0')
	}
	sign := func(n int64) {
		switch {
		case mixed && n < 0:
			dst = append(dst, '-')
		case mixed:
			dst = append(dst, '+')
		}
	}
	if negative && !mixed {
		dst = append(dst, '-')
	}
	if months != 0 || mixed {
		sign(months)
		months = max(months, -months)
		dst = strconv.AppendInt(append(strconv.AppendInt(dst, months/12, 10), '-'), months%12, 10)
		if !mixed {
			return dst
		}
		dst = append(dst, ' ')
	}
	if days != 0 || mixed {
		sign(days)
		dst = append(strconv.AppendInt(dst, max(days, -days), 10), ' ')
	}
	sign(iv.Micros)
	return appendClock(dst, iv.Micros, 1)
}

// appendISO writes P1Y2M3DT4H5M6S.
func (iv Interval) appendISO(dst []byte) []byte {
	if iv == (Interval{}) {
		return append(dst, "PT0S"...)
	}
	dst = append(dst, 'P')
	for i, n := range iv.parts() {
		if i == 3 && iv.Micros != 0 {
			dst = append(dst, 'T')
		}
		if n != 0 {
			dst = append(strconv.AppendInt(dst, n, 10), "YMDHM"[i])
		}
	}
	micros := iv.Micros % Minute
	if micros < 0 {
		dst = append(dst, '-')
	}
	if micros != 0 {
		dst = append(appendSeconds(dst, micros, 1), 'S')
	}
	return dst
}
