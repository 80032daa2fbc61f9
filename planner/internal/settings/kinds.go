package settings

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Definition describes a setting.
type Definition struct {
	Name, Default string
	Kind          string // pg_settings.vartype
	Unit          string
	Choices       []string
	ReadOnly      bool
	NoResetAll    bool
	// Privileged settings are for superusers to change.
	Privileged bool
	// System settings are the universe's, and only ALTER SYSTEM changes them.
	System bool
	// List settings take several values in SET, and Quoted ones take identifiers.
	List, Quoted bool

	check func(d *Definition, now *Values, value string) (string, error)
	// apply is given only values that check returned.
	apply func(v *Values, value string)
}

// Reported are the settings that the client is told of whenever they change.
var Reported []*Definition

var definitions = map[string]*Definition{}

func (d *Definition) key() string { return strings.ToLower(d.Name) }

func (d *Definition) invalid(value string) *sqlerr.Error {
	return sqlerr.Invalid(`invalid value for parameter "%s": "%s"`, d.Name, value)
}

func (d *Definition) reported() *Definition { Reported = append(Reported, d); return d }

func (d *Definition) readOnly() *Definition { d.ReadOnly = true; return d }

func (d *Definition) applied(apply func(*Values, string)) *Definition { d.apply = apply; return d }

// only refuses the values that are PostgreSQL's but not Meridian's.
func (d *Definition) only(supported ...string) *Definition {
	check := d.check
	d.check = func(d *Definition, now *Values, value string) (checked string, err error) {
		if checked = value; check != nil {
			checked, err = check(d, now, value)
		}
		if err == nil && !slices.Contains(supported, checked) {
			err = sqlerr.Unsupported("%s = '%s'", d.Name, checked)
		}
		return checked, err
	}
	return d
}

func text(name, initial string) *Definition {
	d := &Definition{Name: name, Default: initial, Kind: "string"}
	definitions[d.key()] = d
	return d
}

// ParseBool reads a Boolean as settings and options spell it.
func ParseBool(s string) (value, ok bool) {
	s = strings.ToLower(s)
	abbreviates := func(word string) bool { return s != "" && strings.HasPrefix(word, s) }
	value = abbreviates("true") || abbreviates("yes") || s == "on" || s == "1"
	return value, value || abbreviates("false") || abbreviates("no") || s == "of" || s == "off" || s == "0"
}

// OnOff spells a Boolean setting.
func OnOff(b bool) string {
	if b {
		return "on"
	}
	return "off"
}

func boolean(name, initial string) *Definition {
	d := text(name, initial)
	d.Kind = "bool"
	d.check = func(d *Definition, _ *Values, value string) (string, error) {
		b, ok := ParseBool(value)
		if !ok {
			return "", sqlerr.Invalid(`parameter "%s" requires a Boolean value`, d.Name)
		}
		return OnOff(b), nil
	}
	return d
}

func flag(name, initial string, field func(*Values) *bool) *Definition {
	return boolean(name, initial).applied(func(v *Values, value string) { *field(v) = value == "on" })
}

// enum defines a setting whose default is the first choice.
func enum(name string, choices ...string) *Definition {
	d := text(name, choices[0])
	d.Kind, d.Choices = "enum", choices
	d.check = func(d *Definition, _ *Values, value string) (string, error) {
		if b, ok := ParseBool(value); ok && slices.Contains(choices, "on") {
			return OnOff(b), nil
		}
		if lower := strings.ToLower(value); slices.Contains(choices, lower) {
			return lower, nil
		}
		return "", d.invalid(value).WithHint("Available values: %s.", strings.Join(choices, ", "))
	}
	return d
}

type unit struct {
	name string
	size float64
}

// units holds the units of each base unit, largest first.
var units = map[string][]unit{
	"ms": {{"d", 86400e3}, {"h", 3600e3}, {"min", 60e3}, {"s", 1e3}, {"ms", 1}, {"us", 1e-3}},
	"kB": {{"TB", 1 << 30}, {"GB", 1 << 20}, {"MB", 1 << 10}, {"kB", 1}, {"B", 1.0 / 1024}},
}

// Number returns a value of a numeric setting in its base unit.
func (d *Definition) Number(value string) (float64, bool) {
	digits, size := strings.TrimSpace(value), 1.0
	bare := strings.TrimRight(digits, "abcdefghijklmnopqrstuvwxyzBGMT")
	if i := slices.IndexFunc(units[d.Unit], func(u unit) bool { return u.name == digits[len(bare):] }); i >= 0 {
		digits, size = strings.TrimSpace(bare), units[d.Unit][i].size
	}
	n, err := strconv.ParseFloat(digits, 64)
	if n *= size; d.Kind == "integer" {
		n = math.RoundToEven(n)
	}
	return n, err == nil && !math.IsNaN(n)
}

func number(kind, name, initial, baseUnit string, least, most float64) *Definition {
	d := text(name, initial)
	d.Kind, d.Unit = kind, baseUnit
	spell := func(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
	d.check = func(d *Definition, _ *Values, value string) (string, error) {
		n, ok := d.Number(value)
		if !ok {
			return "", d.invalid(value)
		}
		if n < least || n > most {
			return "", sqlerr.Invalid(`%s is outside the valid range for parameter "%s" (%s .. %s)`, spell(n), d.Name, spell(least), spell(most))
		}
		for _, u := range units[d.Unit] {
			if n > 0 && math.Mod(n, u.size) == 0 {
				return spell(n/u.size) + u.name, nil
			}
		}
		return spell(n), nil
	}
	return d
}

func integer(name, initial, baseUnit string, least, most float64) *Definition {
	return number("integer", name, initial, baseUnit, least, most)
}

func timeout(name string, field func(*Values) *time.Duration) *Definition {
	d := integer(name, "0", "ms", 0, math.MaxInt32)
	return d.applied(func(v *Values, value string) {
		ms, _ := d.Number(value)
		*field(v) = time.Duration(ms) * time.Millisecond
	})
}

// parsed defines a setting from its parser, its spelling and its place in Values.
func parsed[T any](name, initial string, parse func(*Values, string) (T, error), spell func(T) string, field func(*Values) *T) *Definition {
	d := text(name, initial)
	d.check = func(_ *Definition, now *Values, value string) (string, error) {
		x, err := parse(now, value)
		if err != nil || spell == nil {
			return value, err
		}
		return spell(x), nil
	}
	return d.applied(func(v *Values, value string) { *field(v), _ = parse(v, value) })
}
