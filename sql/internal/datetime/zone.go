package datetime

import (
	_ "embed"
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // a node needs no zoneinfo of its own

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Zone is a set of rules for the offset from UTC.
type Zone struct {
	name     string
	location *time.Location
	// abbreviation is set for a name like MSK, whose meaning has changed with
	// the history of its location.
	abbreviation string
}

// UTC is the default zone.
var UTC = &Zone{name: "UTC", location: time.UTC}

// FixedZone returns a zone whose offset never changes.
func FixedZone(name string, offset int) *Zone {
	return &Zone{name: name, location: time.FixedZone(name, offset)}
}

// Name returns the zone as SHOW TimeZone spells it.
func (z *Zone) Name() string { return z.name }

// At returns the abbreviation and the offset in force at a timestamp.
func (z *Zone) At(ts int64) (abbreviation string, offset int) {
	t := ToTime(ts).In(z.location)
	if z.abbreviation != "" {
		t = z.nearestUse(t)
	}
	return t.Zone()
}

// IsDST reports whether daylight saving is in force at a timestamp.
func (z *Zone) IsDST(ts int64) bool { return ToTime(ts).In(z.location).IsDST() }

// Civil splits a finite timestamp as a clock in the zone shows it.
func (z *Zone) Civil(ts int64) (c Civil, offset int) {
	_, offset = z.At(ts)
	return CivilTime(ts, offset), offset
}

// Offset returns the offset of a local time. One that a transition skips
// takes the offset before it, and one that is repeated the offset after it.
func (z *Zone) Offset(c Civil) int {
	local := (c.Date()+UnixEpochDays)*86400 + c.Clock/Second
	t := time.Unix(local-86400, 0).In(z.location)
	if _, end := t.ZoneBounds(); !end.IsZero() {
		if _, after := end.Zone(); local-int64(after) >= end.Unix() {
			t = end
		}
	}
	_, offset := t.Zone()
	if z.abbreviation != "" {
		_, offset = z.nearestUse(time.Unix(local-int64(offset), 0).In(z.location)).Zone()
	}
	return offset
}

// Timestamp returns the instant of a local time, and whether it is in range.
func (z *Zone) Timestamp(c Civil) (int64, bool) { return c.Timestamp(z.Offset(c)) }

// Fixed reports whether the zone has only ever had one offset.
func (z *Zone) Fixed() bool {
	start, end := ToTime(0).In(z.location).ZoneBounds()
	return start.IsZero() && end.IsZero()
}

// nearestUse returns the last time up to t at which the zone's abbreviation
// was in use, or else the first after it, or else t.
func (z *Zone) nearestUse(t time.Time) time.Time {
	const maxTransitions = 400
	for _, backwards := range []bool{true, false} {
		u := t
		for range maxTransitions {
			if name, _ := u.Zone(); name == z.abbreviation {
				return u
			}
			start, end := u.ZoneBounds()
			if backwards && start.IsZero() || !backwards && end.IsZero() {
				break
			}
			if u = end; backwards {
				u = start.Add(-time.Second)
			}
		}
	}
	return t
}

var (
	//go:embed zones.txt
	zoneNames string
	//go:embed abbreviations.txt
	abbreviationTable string
)

// ZoneNames lists the zones of the IANA database.
func ZoneNames() []string { return strings.Fields(zoneNames) }

// namedZones maps names in lower case to loaders, which yield nil for a zone that this Go release lacks.
var namedZones = sync.OnceValue(func() map[string]func() *Zone {
	zones := map[string]func() *Zone{}
	for _, name := range ZoneNames() {
		zones[strings.ToLower(name)] = sync.OnceValue(func() *Zone {
			location, err := time.LoadLocation(name)
			if err != nil {
				return nil
			}
			return &Zone{name: name, location: location}
		})
	}
	return zones
})

// Abbreviation is a short name for an offset, such as PST.
type Abbreviation struct {
	Zone *Zone
	DST  bool
}

// Abbreviations maps names in lower case to their meanings.
var Abbreviations = sync.OnceValue(func() map[string]Abbreviation {
	table := map[string]Abbreviation{}
	for line := range strings.Lines(abbreviationTable) {
		f := strings.Fields(line) // a name, an offset or a zone, and perhaps "dst"
		if offset, err := strconv.Atoi(f[1]); err == nil {
			table[strings.ToLower(f[0])] = Abbreviation{Zone: FixedZone(f[0], offset), DST: len(f) > 2}
		} else if zone := LoadZone(f[1]); zone != nil {
			table[strings.ToLower(f[0])] = Abbreviation{Zone: &Zone{name: f[0], location: zone.location, abbreviation: f[0]}}
		}
	}
	return table
})

// LoadZone finds an IANA zone in any case, or reads a POSIX rule. It returns nil for anything else.
func LoadZone(name string) *Zone {
	if load := namedZones()[strings.ToLower(name)]; load != nil {
		return load()
	}
	return posixZone(strings.ToUpper(name))
}

// FindZone is LoadZone that tries abbreviations first, as AT TIME ZONE does.
func FindZone(name string) (*Zone, error) {
	if a, ok := Abbreviations()[strings.ToLower(name)]; ok {
		return a.Zone, nil
	}
	if zone := LoadZone(name); zone != nil {
		return zone, nil
	}
	return nil, errUnknownZone(name)
}

func errUnknownZone(name string) error { return sqlerr.Invalid(`time zone "%s" not recognized`, name) }

// ParseZone reads the TimeZone setting: a zone, hours east of Greenwich, or INTERVAL '...'.
func ParseZone(setting string) (*Zone, error) {
	const maxOffset = 168 * 3600
	seconds, err := strconv.ParseFloat(setting, 64)
	seconds *= 3600
	if quoted, ok := strings.CutPrefix(strings.ToLower(setting), "interval"); ok {
		var iv Interval
		iv, err = ParseInterval(strings.Trim(quoted, " '"), IntervalPostgres, AllFields)
		if seconds = float64(iv.Micros / Second); iv.Months != 0 || iv.Days != 0 {
			seconds = math.NaN()
		}
	}
	if err == nil && math.Abs(seconds) < maxOffset {
		offset := int(seconds)
		east, west := AppendOffset(nil, offset), AppendOffset(nil, -offset)
		if offset == 0 {
			west[0] = '-'
		}
		return &Zone{name: fmt.Sprintf("<%s>%s", east, west), location: time.FixedZone(string(east), offset)}, nil
	}
	if zone := LoadZone(setting); zone != nil && err != nil {
		return zone, nil
	}
	return nil, sqlerr.Invalid(`invalid value for parameter "TimeZone": "%s"`, setting)
}

const (
	posixName   = `(<[^>]*>|[^0-9,+<-]*)`
	posixOffset = `[+-]?\d{1,3}(?::[0-5]?\d){0,2}`
	posixDate   = `,(?:M\d\d?\.[1-5]\.[0-6]|J?\d{1,3})(?:/` + posixOffset + `)?`
)

var posixRule = regexp.MustCompile(`^` + posixName + `(` + posixOffset + `)` + posixName + `(` + posixOffset + `)?((?:` + posixDate + `){2})?$`)

// posixZone reads a rule such as CET-1CEST,M3.5.0,M10.5.0/3, whose offsets are west of Greenwich.
func posixZone(rule string) *Zone {
	m := posixRule.FindStringSubmatch(rule)
	if m == nil {
		return nil
	}
	standard, daylight := strings.Trim(m[1], "<>"), strings.Trim(m[3], "<>")
	west := 0
	for i, part := range strings.Split(strings.TrimLeft(m[2], "+-"), ":") {
		n, _ := strconv.Atoi(part) // digits, by the pattern
		west += n * [...]int{3600, 60, 1}[i]
	}
	if west >= 168*3600 || daylight == "" && m[4]+m[5] != "" {
		return nil
	}
	if m[2][0] == '-' {
		west = -west
	}
	if daylight == "" {
		return &Zone{name: rule, location: time.FixedZone(standard, -west)}
	}
	location, err := time.LoadLocationFromTZData(rule, ruleOnlyZoneFile("<"+standard+">"+m[2]+"<"+daylight+">"+m[4]+m[5]))
	if err != nil {
		return nil
	}
	return &Zone{name: rule, location: location}
}

// ruleOnlyZoneFile wraps a POSIX rule in a TZif file, the only way that package time takes one.
func ruleOnlyZoneFile(rule string) []byte {
	block := append([]byte("TZif2"), make([]byte, 15+4*4)...)
	block = binary.BigEndian.AppendUint32(block, 1) // one local time type,
	block = binary.BigEndian.AppendUint32(block, 1) // with an empty name
	block = append(block, make([]byte, 6+1)...)
	return fmt.Appendf(nil, "%s%s\n%s\n", block, block, rule)
}
