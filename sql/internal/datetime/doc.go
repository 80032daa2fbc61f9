// Package datetime is PostgreSQL's calendar: time zones, intervals, and every
// spelling of a date or a time that it reads or writes.
//
// A date counts days, and a timestamp microseconds, from 2000-01-01 in the
// proleptic Gregorian calendar; the extreme integers stand for the infinities.
// Years are astronomical, so 1 BC is year 0. Offsets are seconds east of Greenwich.
package datetime
