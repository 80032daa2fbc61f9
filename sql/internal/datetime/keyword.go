package datetime

import (
	"strings"
	"time"
)

// A keyword is a word with a meaning in a date, other than the name of a zone.
type keyword struct {
	role  role
	value int
}

type role uint8

const (
	monthName   role = iota + 1
	weekdayName      // which is read and ignored
	meridiem         // the hours to add
	era              // 1 for BC
	label            // the Unit of the number that follows, as in J2451187
	clockPrefix      // the T of ISO 8601
	daylight
	noise
	relativeDay // the days from today
	now
	midnightUTC
	constant // the sign of an infinity, or 0 for the epoch
)

var keywords = func() map[string]keyword {
	words := map[string]keyword{
		"sept": {monthName, 9}, "tues": {weekdayName, 2}, "weds": {weekdayName, 3},
		"thur": {weekdayName, 4}, "thurs": {weekdayName, 4},
		"am": {meridiem, 0}, "pm": {meridiem, 12}, "ad": {era, 0}, "bc": {era, 1},
		"y": {label, int(Years)}, "m": {label, int(Months)}, "d": {label, int(Days)},
		"h": {label, int(Hours)}, "mm": {label, int(Minutes)}, "s": {label, int(Seconds)},
		"j": {label, int(Julian)}, "jd": {label, int(Julian)}, "julian": {label, int(Julian)},
		"t": {role: clockPrefix}, "dst": {role: daylight}, "at": {role: noise}, "on": {role: noise},
		"yesterday": {relativeDay, -1}, "today": {relativeDay, 0}, "tomorrow": {relativeDay, 1},
		"now": {role: now}, "allballs": {role: midnightUTC},
		"epoch": {constant, 0}, "infinity": {constant, 1}, "-infinity": {constant, -1},
	}
	add := func(name string, k keyword) {
		name = strings.ToLower(name)
		words[name], words[name[:3]] = k, k
	}
	for m := time.January; m <= time.December; m++ {
		add(m.String(), keyword{monthName, int(m)})
	}
	for d := time.Sunday; d <= time.Saturday; d++ {
		add(d.String(), keyword{weekdayName, int(d)})
	}
	return words
}()
