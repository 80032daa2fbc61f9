package template

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var numberKeywords = spellings(", . 0 9 B C D EEEE FM G L MI PL PR RN SG SP S TH V")

// Number is a parsed pattern for numbers.
type Number struct {
	items []item
	has   map[string]bool // the keywords used, with D and G as . and ,

	whole, fraction int // the digits on each side of the point
	shift           int // the digits after V
	zerosFrom       int // the first whole digit that is shown even as a leading zero
	zerosTo         int // the digits up to here are shown even as trailing zeros
	signAt          int // the whole digits before S
}

// ParseNumberPattern reads a pattern.
func ParseNumberPattern(s string) (*Number, error) {
	p := &Number{has: map[string]bool{}, zerosFrom: len(s)}
	for s != "" {
		var word string
		if word, s = cutKeyword(s, numberKeywords...); word == "" {
			p.items, s = cutLiteral(p.items, s)
			continue
		}
		key := strings.ToUpper(word)
		if i := strings.Index("DG", key); i >= 0 {
			key = ".,"[i : i+1]
		}
		if err := p.check(key); err != nil {
			return nil, err
		}
		p.count(key)
		p.items, p.has[key] = append(p.items, item{key: key, text: word}), true
	}
	return p, nil
}

// incompatible lists the keywords that may not have come before another.
var incompatible = map[string]string{
	"9": "PR", "0": "PR", ".": ". V", "V": ".",
	"S": "S PL MI SG PR", "MI": "S", "PL": "S", "SG": "S", "PR": "S PL MI SG",
	"EEEE": "B FM S PL MI SG PR RN V",
}

func (p *Number) check(key string) error {
	for other := range strings.FieldsSeq(incompatible[key] + " EEEE") {
		if p.has[other] {
			return sqlerr.Syntax(`cannot use "%s" after "%s"`, key, other)
		}
	}
	return nil
}

func (p *Number) count(key string) {
	switch {
	case key == "S":
		p.signAt = p.whole + p.shift
	case key == "9" && p.has["V"]:
		p.shift++
	case key != "9" && key != "0":
	case p.has["."]:
		p.fraction++
	default:
		if key == "0" {
			p.zerosFrom = min(p.zerosFrom, p.whole)
		}
		p.whole++
	}
	if key == "0" {
		p.zerosTo = p.whole + p.fraction
	}
}

// placesSign reports whether a keyword puts the sign in a fixed column.
func (p *Number) placesSign() bool { return p.has["MI"] || p.has["PL"] || p.has["SG"] }
