package datetime

import (
	"testing"

	"pgregory.net/rapid"
)

func TestTheCalendarAgreesWithGo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ts := rapid.Int64Range(-JulianEpoch*Day, endTimestampDate*Day-1).Draw(t, "timestamp")
		c, want := CivilTime(ts, 0), ToTime(ts)
		year, week := ISOWeek(c.Date())
		wantYear, wantWeek := want.ISOWeek()
		got := [...]int{c.Year, c.Month, c.Day, c.YearDay(), Weekday(c.Date()), year, week}
		if got != [...]int{want.Year(), int(want.Month()), want.Day(), want.YearDay(), int(want.Weekday()), wantYear, wantWeek} {
			t.Fatalf("%s gives %v", want, got)
		}
		if back, ok := c.Timestamp(0); !ok || back != ts {
			t.Fatalf("%v is %d, want %d", c, back, ts)
		}
	})
}

// FuzzZone checks that any zone that is accepted has a name that means it, and offsets of less than a week and a day.
func FuzzZone(f *testing.F) {
	for _, seed := range []string{"europe/paris", "-3.5", "interval '+05:30'", "<+03>-3", "CET-1CEST,M3.5.0,M10.5.0/3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, setting string) {
		zone, err := ParseZone(setting)
		if err != nil {
			return
		}
		again, err := ParseZone(zone.Name())
		if err != nil {
			t.Fatal(err)
		}
		summer := Civil{Year: 2020, Month: 7, Day: 1}
		if offset := zone.Offset(summer); offset != again.Offset(summer) || max(offset, -offset) > 8*86400 {
			t.Fatalf("%q has offset %d, and %q has %d", setting, offset, zone.Name(), again.Offset(summer))
		}
	})
}
