package datetime

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// A token is one field of a date, a time or an interval, in lower case.
type token struct {
	kind tokenKind
	text string
}

type tokenKind uint8

const (
	numberToken tokenKind = iota // 12, 12.5, .5
	clockToken                   // 12:30:15.5
	dateToken                    // 2001-02-03, 03/feb/2001, america/new_york, est5edt
	wordToken                    // feb, pst, -infinity
	signedToken                  // +05:30, -1.5
)

// The faults of input, which describeFault turns into what the client sees.
var (
	errFormat       = errors.New("bad format")
	errFieldRange   = errors.New("field out of range")
	errOffsetRange  = errors.New("offset out of range")
	errIntervalPart = errors.New("interval field out of range")
)

func describeFault(err error, typeName, input string) error {
	switch err {
	case errFormat:
		return sqlerr.New(sqlerr.InvalidDatetimeFormat, `invalid input syntax for type %s: "%s"`, typeName, input)
	case errFieldRange:
		return sqlerr.New(sqlerr.DatetimeFieldOverflow, `date/time field value out of range: "%s"`, input)
	case errOffsetRange:
		return sqlerr.New(sqlerr.InvalidTimeZoneDisplacementValue, `time zone displacement out of range: "%s"`, input)
	case errIntervalPart:
		return sqlerr.New(sqlerr.IntervalFieldOverflow, `interval field value out of range: "%s"`, input)
	}
	return err
}

const (
	digits  = "0123456789"
	letters = "abcdefghijklmnopqrstuvwxyz"
	spaces  = " \t\n\r\v\f"
)

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c && c <= 'z' }

// at returns s[i], or 0 past the end.
func at(s string, i int) byte {
	if i < len(s) {
		return s[i]
	}
	return 0
}

// skip returns the first index from i of a byte that is not in set.
func skip(s string, i int, set string) int {
	for i < len(s) && strings.IndexByte(set, s[i]) >= 0 {
		i++
	}
	return i
}

// tokenize splits input at spaces and at punctuation that belongs to no field.
func tokenize(tokens []token, input string) ([]token, error) {
	const maxTokens = 25
	for s := strings.ToLower(input); s != ""; {
		var t token
		switch c := s[0]; {
		case isDigit(c):
			t = scanNumeric(s)
		case c == '.':
			t = token{numberToken, s[:skip(s, 1, digits)]}
		case isLetter(c):
			t = scanWord(s)
		case c == '+' || c == '-':
			if s = s[:1] + strings.TrimLeft(s[1:], spaces); isDigit(at(s, 1)) {
				t = token{signedToken, s[:skip(s, 1, digits+":.-")]}
			} else if t = (token{wordToken, s[:skip(s, 1, letters)]}); len(t.text) == 1 {
				return nil, errFormat
			}
		case c > '~' || c < ' ' && strings.IndexByte(spaces, c) < 0:
			return nil, errFormat
		default:
			s = s[1:]
			continue
		}
		if tokens = append(tokens, t); len(tokens) > maxTokens {
			return nil, errFormat
		}
		s = s[len(t.text):]
	}
	return tokens, nil
}

func scanNumeric(s string) token {
	i := skip(s, 0, digits)
	switch separator := s[i:min(i+1, len(s))]; separator {
	case ":":
		return token{clockToken, s[:skip(s, i, digits+":.")]}
	case "-", "/", ".":
		if !isDigit(at(s, i+1)) {
			return token{dateToken, s[:skip(s, i, digits+letters+separator)]}
		}
		if i = skip(s, i+1, digits); at(s, i) == separator[0] {
			return token{dateToken, s[:skip(s, i, digits+separator)]}
		} else if separator != "." {
			return token{dateToken, s[:i]}
		}
	}
	return token{numberToken, s[:i]}
}

func scanWord(s string) token {
	i := skip(s, 0, letters)
	next := at(s, i)
	_, isKeyword := keywords[s[:i]]
	if next == '-' || next == '/' || next == '.' || !isKeyword && (next == '+' || isDigit(next)) {
		return token{dateToken, s[:skip(s, i, digits+letters+"+-/_.:")]}
	}
	return token{wordToken, s[:i]}
}

// cutInt reads an optional sign and digits from the front of s. With no digits it reads nothing.
func cutInt(s string, bits int) (n int64, rest string, err error) {
	start := min(skip(s, 0, "+-"), 1)
	end := skip(s, start, digits)
	if end == start {
		return 0, s, nil
	}
	if n, err = strconv.ParseInt(s[:end], 10, bits); err != nil {
		return 0, "", errFieldRange
	}
	return n, s[end:], nil
}

// parseFraction reads a point and the digits after it.
func parseFraction(s string) (float64, error) {
	if at(s, 0) != '.' || skip(s, 1, digits) < len(s) {
		return 0, errFormat
	}
	return strconv.ParseFloat("0"+s, 64)
}

func parseFractionalSecond(s string) (int64, error) {
	f, err := parseFraction(s)
	return int64(math.RoundToEven(f * Second)), err
}

// clockFields is a time as written, before any check that it fits in a day.
type clockFields struct{ hour, minute, second, micro int64 }

// parseClock reads HH:MM, HH:MM:SS.F or MM:SS.F. With minuteFirst, two fields are MM:SS.
func parseClock(s string, minuteFirst bool) (c clockFields, err error) {
	if c.hour, s, err = cutInt(s, 64); err != nil {
		return c, err
	}
	if at(s, 0) != ':' {
		return c, errFormat
	}
	if c.minute, s, err = cutInt(s[1:], 32); err != nil {
		return c, err
	}
	if at(s, 0) == ':' {
		if c.second, s, err = cutInt(s[1:], 32); err != nil {
			return c, err
		}
	} else if s != "" || minuteFirst {
		c = clockFields{minute: c.hour, second: c.minute}
	}
	if s != "" {
		if c.micro, err = parseFractionalSecond(s); err != nil {
			return c, err
		}
	}
	if c.hour < 0 || c.minute < 0 || c.minute > 59 || c.second < 0 || c.second > 60 {
		return c, errFieldRange
	}
	return c, nil
}

// timeOfDay allows a leap second, and 24:00:00.
func (c clockFields) timeOfDay() (int64, bool) {
	clock := c.hour*Hour + c.minute*Minute + c.second*Second + c.micro
	return clock, c.hour <= 24 && c.minute <= 59 && c.second <= 60 && clock <= Day
}

// ParseOffset reads +HH, +HHMM or +HH:MM:SS.
func ParseOffset(s string) (int, error) {
	offset, err := parseOffset(s)
	return offset, describeFault(err, "numeric time zone", s)
}

func parseOffset(s string) (int, error) {
	if at(s, 0) != '+' && at(s, 0) != '-' {
		return 0, errFormat
	}
	var parts [3]int64
	rest := s
	for i := 0; i == 0 || i < len(parts) && at(rest, 0) == ':'; i++ {
		var err error
		if parts[i], rest, err = cutInt(rest[1:], 32); err != nil {
			return 0, errOffsetRange
		}
	}
	if rest == "" && len(s) > 3 && !strings.Contains(s, ":") {
		parts[0], parts[1] = parts[0]/100, parts[0]%100
	}
	if min(parts[0], parts[1], parts[2]) < 0 || parts[0] > 15 || parts[1] > 59 || parts[2] > 59 {
		return 0, errOffsetRange
	}
	if rest != "" {
		return 0, errFormat
	}
	offset := int(parts[0]*3600 + parts[1]*60 + parts[2])
	if s[0] == '-' {
		offset = -offset
	}
	return offset, nil
}
