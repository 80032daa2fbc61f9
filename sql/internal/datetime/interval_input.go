package datetime

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ParseInterval reads an interval. The declared fields say what a bare number means.
func ParseInterval(s string, style IntervalStyle, fields Fields) (Interval, error) {
	var sum intervalSum
	err := sum.readTraditional(s, style, fields)
	if err == errFormat {
		sum = intervalSum{}
		err = sum.readISO(s)
	}
	if err == errFieldRange || err == nil && sum.overflow {
		err = errIntervalPart
	}
	if err != nil {
		return Interval{}, describeFault(err, "interval", s)
	}
	return NewInterval(sum.years*12+sum.months, sum.days, sum.micros)
}

// intervalSum adds up the quantities of an interval as they are read.
type intervalSum struct {
	years, months, days, micros int64
	overflow                    bool
}

func (s *intervalSum) accumulate(total *int64, n, scale int64) {
	product := n * scale
	sum := *total + product
	wide := total == &s.micros
	if product/scale != n || (sum > *total) != (product > 0) ||
		!wide && (product != int64(int32(product)) || sum != int64(int32(sum))) {
		s.overflow = true
	}
	*total = sum
}

// add adds whole + fraction of a unit. The fraction goes to the smaller parts.
func (s *intervalSum) add(unit Unit, whole int64, fraction float64) {
	addDays := func(days float64) {
		days, rest := math.Modf(days)
		s.accumulate(&s.days, int64(days), 1)
		s.add(Microseconds, 0, rest*Day)
	}
	switch {
	case unit.micros() != 0:
		s.accumulate(&s.micros, whole, unit.micros())
		micros, rest := math.Modf(fraction * float64(unit.micros()))
		s.accumulate(&s.micros, int64(micros+math.RoundToEven(rest)), 1)
	case unit == Days:
		s.accumulate(&s.days, whole, 1)
		addDays(fraction)
	case unit == Weeks:
		s.accumulate(&s.days, whole, 7)
		addDays(fraction * 7)
	case unit == Months:
		s.accumulate(&s.months, whole, 1)
		addDays(fraction * daysPerMonth)
	default:
		s.accumulate(&s.years, whole, unit.months()/12)
		s.accumulate(&s.months, int64(math.RoundToEven(fraction*float64(unit.months()))), 1)
	}
}

func (s *intervalSum) negate() {
	for _, part := range []*int64{&s.years, &s.months, &s.days, &s.micros} {
		n := *part
		*part = 0
		s.overflow = s.overflow || n == math.MinInt64
		s.accumulate(part, -n, 1)
	}
}

// readTraditional reads quantities and units from right to left, since a unit follows its quantity.
func (s *intervalSum) readTraditional(input string, style IntervalStyle, fields Fields) error {
	const secondUnits = 1<<Seconds | 1<<Milliseconds | 1<<Microseconds
	var buf [8]token
	tokens, err := tokenize(buf[:0], input)
	if err != nil {
		return err
	}
	signed := func(t token) bool { return t.text[0] == '-' || t.text[0] == '+' }
	// In the standard's spelling, a lone leading minus sign covers every field.
	allNegative := style == IntervalSQL && len(tokens) > 0 && tokens[0].text[0] == '-' && !slices.ContainsFunc(tokens[1:], signed)

	unit, ago, seen := fields.smallest(), false, 0
	for _, t := range slices.Backward(tokens) {
		var given int
		switch {
		case t.kind == wordToken && t.text == "ago":
			ago, unit = true, 0
		case t.kind == wordToken:
			if unit = ParseUnit(t.text); unit == 0 {
				return errFormat
			}
		case t.kind == clockToken || t.kind == signedToken && strings.Contains(t.text, ":"):
			err = s.readClock(t, allNegative, fields == FieldMinute|FieldSecond)
			unit, given = Days, secondUnits|1<<Minutes|1<<Hours
		default:
			var fractional bool
			unit, fractional, err = s.readQuantity(t.text, unit, allNegative)
			if given = 1 << unit; unit == Seconds && fractional {
				given = secondUnits
			} else if unit == Hours {
				unit = Days
			}
		}
		switch {
		case err != nil:
			return err
		case s.overflow:
			return errFieldRange
		case seen&given != 0:
			return errFormat
		}
		seen |= given
	}
	if seen == 0 {
		return errFormat
	}
	if ago {
		s.negate()
	}
	return nil
}

func (s *intervalSum) readClock(t token, negative, minuteFirst bool) error {
	c, err := parseClock(strings.TrimLeft(t.text, "+-"), minuteFirst)
	var clock intervalSum
	clock.add(Hours, c.hour, 0)
	clock.add(Microseconds, c.minute*Minute+c.second*Second+c.micro, 0)
	if t.kind == signedToken && (err != nil || clock.overflow) {
		return errFormat
	}
	if negative || t.text[0] == '-' {
		clock.negate()
	}
	s.micros, s.overflow = clock.micros, s.overflow || clock.overflow
	return err
}

// readQuantity reads 12, 1.5 or the standard's years and months, 1-6. It returns the unit used.
func (s *intervalSum) readQuantity(text string, unit Unit, negative bool) (_ Unit, fractional bool, err error) {
	whole, rest, err := cutInt(text, 64)
	if err != nil {
		return 0, false, err
	}
	sign := int64(1)
	if text[0] == '-' {
		sign = -1
	}
	var fraction float64
	if at(rest, 0) == '-' {
		months, rest, err := cutInt(rest[1:], 32)
		if err != nil || months < 0 || months > 11 || whole != int64(int32(whole)) {
			return 0, false, errFieldRange
		} else if rest != "" {
			return 0, false, errFormat
		}
		unit, whole = Months, whole*12+sign*months
	} else if rest != "" {
		if fraction, err = parseFraction(rest); err != nil {
			return 0, false, err
		}
	}
	if unit == 0 || unit == Quarters || unit > Millennia {
		return 0, false, errFormat
	}
	if negative && sign > 0 {
		whole, sign = -whole, -1
	}
	s.add(unit, whole, float64(sign)*fraction)
	return unit, fraction != 0, nil
}

var isoNumber = regexp.MustCompile(`^-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)

// readISO reads ISO 8601's P1Y2M3DT4H5M6S, P0001-02-03T04:05:06 or P00010203T040506.
func (s *intervalSum) readISO(input string) error {
	body, ok := strings.CutPrefix(input, "P")
	if !ok || body == "" {
		return errFormat
	}
	date, clock, _ := strings.Cut(body, "T")
	if err := s.readISOPart(date, "YMDW", []Unit{Years, Months, Days, Weeks}, '-', 8); err != nil {
		return err
	}
	return s.readISOPart(clock, "HMS", []Unit{Hours, Minutes, Seconds}, ':', 6)
}

func (s *intervalSum) readISOPart(text, designators string, units []Unit, separator byte, packedDigits int) error {
	designated, position := false, 0
	for text != "" {
		number := isoNumber.FindString(text)
		f, err := strconv.ParseFloat(number, 64)
		if err != nil {
			return errFormat
		} else if math.Abs(f) > 1e15 {
			return errFieldRange
		}
		wholePart, fraction := math.Modf(f)
		whole, next := int64(wholePart), at(text, len(number))
		text = text[min(len(number)+1, len(text)):]
		switch i := strings.IndexByte(designators, next); {
		case i >= 0 && position == 0:
			s.add(units[i], whole, fraction)
			designated = true
		case designated || position == 3 || next != 0 && (next != separator || text == ""):
			return errFormat
		case next == 0 && position == 0 && skip(strings.TrimPrefix(number, "-"), 0, digits) == packedDigits:
			s.add(units[0], whole/10000, 0)
			s.add(units[1], whole/100%100, 0)
			s.add(units[2], whole%100, fraction)
		default:
			s.add(units[position], whole, fraction)
			position++
		}
	}
	return nil
}
