package template

import (
	"fmt"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var timeKeywords = append(spellings(`A.D. A.M. AD AM B.C. BC CC DAY DDD DD DY`), append([]string{"Day", "Dy", "Month", "Mon"}, spellings(`
	D FF1 FF2 FF3 FF4 FF5 FF6 FX HH24 HH12 HH IDDD ID IW IYYY IYY IY I J MI MM MONTH MON MS OF P.M. PM Q RM
	SSSSS SSSS SS TZH TZM TZ US WW W Y,YYY YYYY YYY YY Y`)...)...)

// synonyms maps keywords to the one that stands for them here.
var synonyms = map[string]string{"PM": "AM", "P.M.": "A.M.", "BC": "AD", "B.C.": "A.D.", "HH": "HH12", "SSSSS": "SSSS"}

func parseTimePattern(s string) (items []item) {
	for s != "" {
		var prefix, word string
		prefix, s = cutKeyword(s, "FM", "fm", "TM", "tm")
		if word, s = cutKeyword(s, timeKeywords...); word == "" {
			if s != "" {
				items, s = cutLiteral(items, s)
			}
			continue
		}
		it := item{key: strings.ToUpper(word), text: word}
		if key, ok := synonyms[it.key]; ok {
			it.key = key
		}
		it.fill = strings.EqualFold(prefix, "FM") || prefix != "" && (it.key == "DAY" || it.key == "MONTH")
		if it.ordinal, s = cutKeyword(s, "TH", "th"); it.ordinal == "" {
			s = strings.TrimPrefix(s, "SP")
		}
		items = append(items, it)
	}
	return items
}

// Moment is what to_char is given: a time and its zone, or an interval, any of whose fields may be 0 or negative.
type Moment struct {
	datetime.Civil
	Offset       int
	Abbreviation string
	IsInterval   bool
}

// FormatTime is to_char of a timestamp or an interval.
func FormatTime(m Moment, pattern string) (string, error) {
	var out strings.Builder
	for _, it := range parseTimePattern(pattern) {
		if m.IsInterval && strings.Contains(" AD A.D. D ID DAY DY MON MONTH OF TZ TZH TZM ", " "+it.key+" ") {
			return "", sqlerr.New(sqlerr.InvalidDatetimeFormat, "invalid format specification for an interval value").
				WithHint("Intervals are not tied to specific calendar dates.")
		}
		text := m.digits(it)
		if text == "" {
			text = m.words(it)
		} else if it.ordinal != "" {
			text += ordinalSuffix(it.ordinal, text)
		}
		out.WriteString(text)
	}
	return out.String(), nil
}

// digits spells a numeric field, and returns "" for any other.
func (m Moment) digits(it item) string {
	padded := func(n, width int) string {
		if it.fill {
			width = 1
		}
		return string(datetime.AppendPadded(nil, int64(n), width))
	}
	hour, minute, second, micro := datetime.SplitClock(m.Clock)
	date, year, yearDay := m.Date(), m.Year, (m.Year*12+m.Month)*30+m.Day
	isoYear, isoWeek := datetime.ISOWeek(date)
	shownISOYear := isoYear
	if !m.IsInterval {
		year, shownISOYear, yearDay = m.EraYear(), max(isoYear, 1-isoYear), m.YearDay()
	}
	switch it.key {
	case "HH12":
		if hour%12 == 0 {
			return "12"
		}
		return padded(int(hour%12), 2)
	case "HH24":
		return padded(int(hour), 2)
	case "MI":
		return padded(int(minute), 2)
	case "SS":
		return padded(int(second), 2)
	case "MS":
		return fmt.Sprintf("%03d", micro/1000)
	case "US":
		return fmt.Sprintf("%06d", micro)
	case "FF1", "FF2", "FF3", "FF4", "FF5", "FF6":
		return fmt.Sprintf("%0*d", int(it.key[2]-'0'), micro/powerOf10(int('6'-it.key[2])))
	case "SSSS":
		return fmt.Sprint(m.Clock / datetime.Second)
	case "MM":
		return padded(m.Month, 2)
	case "DD":
		return padded(m.Day, 2)
	case "DDD":
		return padded(yearDay, 3)
	case "IDDD":
		return padded(int(date-datetime.ISOWeekStart(isoYear, 1))+1, 3)
	case "D":
		return padded(datetime.Weekday(date)+1, 1)
	case "ID":
		return padded((datetime.Weekday(date)+6)%7+1, 1)
	case "W":
		return padded((m.Day-1)/7+1, 1)
	case "WW":
		return padded((yearDay-1)/7+1, 2)
	case "IW":
		return padded(isoWeek, 2)
	case "Q":
		if m.Month == 0 {
			return ""
		}
		return padded((m.Month-1)/3+1, 1)
	case "J":
		return fmt.Sprint(date + datetime.JulianEpoch)
	case "CC":
		return padded(m.century(), 2)
	case "Y,YYY":
		return fmt.Sprintf("%d,%03d", year/1000, year%1000)
	case "YYYY":
		return padded(year, 4)
	case "IYYY":
		return padded(shownISOYear, 4)
	case "YYY", "YY", "Y":
		return padded(year%int(powerOf10(len(it.key))), len(it.key))
	case "IYY", "IY", "I":
		return padded(shownISOYear%int(powerOf10(len(it.key))), len(it.key))
	}
	return ""
}

func powerOf10(n int) int64 { return [...]int64{1, 10, 100, 1e3, 1e4, 1e5, 1e6}[n] }

func (m Moment) century() int {
	switch {
	case m.IsInterval:
		return m.Year / 100
	case m.Year > 0:
		return (m.Year-1)/100 + 1
	}
	return m.Year/100 - 1
}

func (m Moment) words(it item) string {
	padded := func(word string, width int) string {
		if it.fill {
			width = 0
		}
		return fmt.Sprintf("%-*s", width, inCaseOf(it.text, word))
	}
	either := func(second bool, words ...string) string {
		if second {
			words = words[1:]
		}
		return inCaseOf(it.text, words[0])
	}
	afternoon, offset := m.Clock%datetime.Day >= 12*datetime.Hour, max(m.Offset, -m.Offset)
	switch it.key {
	case "":
		return it.text
	case "AM":
		return either(afternoon, "AM", "PM")
	case "A.M.":
		return either(afternoon, "A.M.", "P.M.")
	case "AD":
		return either(m.Year <= 0, "AD", "BC")
	case "A.D.":
		return either(m.Year <= 0, "A.D.", "B.C.")
	case "MONTH":
		return padded(time.Month(m.Month).String(), 9)
	case "MON":
		return padded(time.Month(m.Month).String()[:3], 0)
	case "DAY":
		return padded(time.Weekday(datetime.Weekday(m.Date())).String(), 9)
	case "DY":
		return padded(time.Weekday(datetime.Weekday(m.Date())).String()[:3], 0)
	case "RM":
		if months := m.Year*12 + m.Month; m.IsInterval && months == 0 {
			return ""
		} else if m.IsInterval && months < 0 {
			return padded(roman((m.Month+12)%12+1), 4)
		}
		return padded(roman((m.Month+11)%12+1), 4)
	case "TZ":
		return inCaseOf(it.text, m.Abbreviation)
	case "TZH":
		return either(m.Offset < 0, "+", "-") + fmt.Sprintf("%02d", offset/3600)
	case "TZM":
		return fmt.Sprintf("%02d", offset%3600/60)
	case "OF":
		text := string(datetime.AppendOffset(nil, m.Offset/60*60))
		if it.fill && text[1] == '0' {
			return text[:1] + text[2:]
		}
		return text
	}
	return ""
}
