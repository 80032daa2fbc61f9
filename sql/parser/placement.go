package parser

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Placement is CREATE, ALTER or DROP PLACEMENT.
type Placement struct {
	Verb string // create, alter or drop
	Name string
	// Lenient is IF EXISTS or IF NOT EXISTS.
	Lenient bool
	Options []Option
}

// Option is a name with the text of a literal.
type Option struct {
	Name, Value string
	Location    int32
}

// SetPlacement is SET PLACEMENT, of a database or a table.
type SetPlacement struct {
	Name     string
	Database bool
	// Ranged says that the statement's Node holds the two rows of FOR VALUES FROM ... TO.
	Ranged bool
}

// PlacementKey marks a column as the PLACEMENT KEY, or with Drop unmarks it.
type PlacementKey struct {
	Column string
	Drop   bool
}

// TTL is a table's rule for deleting old rows.
type TTL struct {
	Verb             string // add, alter or drop
	Interval, Column string
}

// placement reads what follows PLACEMENT.
func (l *lifter) placement() {
	p := &Placement{Verb: l.tokens[0].Name()}
	switch p.Verb {
	case "create":
		if p.Lenient, p.Name = l.accept("if", "not", "exists"), l.name(); l.accept("with") {
			p.Options = l.options()
		}
	case "alter":
		p.Name = l.name()
		l.expect("set")
		p.Options = l.options()
	default:
		p.Lenient, p.Name = l.accept("if", "exists"), l.name()
	}
	l.Placement = p
	l.wholeStatement()
}

// wholeStatement ends a statement that is wholly Meridian's, and leaves the grammar an empty SELECT.
func (l *lifter) wholeStatement() {
	if !l.done() {
		l.fail(UnexpectedToken(l.peek(0)))
	}
	l.replace(0, "SELECT")
}

func (l *lifter) options() (options []Option) {
	l.expect("(")
	for more := true; more; more = l.accept(",") {
		option := Option{Location: int32(l.peek(0).Start), Name: l.name()}
		l.expect("=")
		if l.accept("-") {
			option.Value = "-"
		}
		option.Value += l.literal()
		options = append(options, option)
	}
	l.expect(")")
	return options
}

// literal reads a string or a number.
func (l *lifter) literal() string {
	t := l.peek(0)
	if t.Kind == String || t.Kind == Number {
		if expr, err := ParseExpr(t.Text); err == nil {
			if text, ok := Constant(expr); ok {
				l.pos++
				return text
			}
		}
	}
	l.fail(UnexpectedToken(t))
	return ""
}

// setPlacement reads what follows SET PLACEMENT.
func (l *lifter) setPlacement(database bool) {
	l.SetPlacement = &SetPlacement{Name: l.name(), Database: database}
	if database || !l.accept("for") {
		l.wholeStatement()
		return
	}
	l.SetPlacement.Ranged = true
	l.replace(0, "")
	l.expect("values")
	for _, bound := range []struct{ keyword, replacement string }{{"from", ""}, {"to", ","}} {
		l.expect(bound.keyword)
		l.replace(l.pos-1, bound.replacement)
		if !l.peek(0).Is("(") {
			l.fail(UnexpectedToken(l.peek(0)))
		}
		l.skip()
	}
	if !l.done() {
		l.fail(UnexpectedToken(l.peek(0)))
	}
}

// placementKey lifts the words from the definition of a column.
func (l *lifter) placementKey(column Token) {
	if l.PlacementKey != nil {
		l.fail(sqlerr.New(sqlerr.InvalidTableDefinition, "a table can have only one placement key"))
	}
	l.PlacementKey = &PlacementKey{Column: column.Name()}
	l.replace(l.pos-2, "")
}

// alterPlacementKey reads ALTER [COLUMN] c SET or DROP PLACEMENT KEY, or nothing.
func (l *lifter) alterPlacementKey() bool {
	from := l.pos
	if l.accept("alter", "column") || l.accept("alter") {
		column := l.peek(0)
		if l.pos++; column.IsName() && (l.accept("set", "placement", "key") || l.accept("drop", "placement", "key")) {
			l.PlacementKey = &PlacementKey{Column: column.Name(), Drop: l.peek(-3).Is("drop")}
			return true
		}
	}
	l.pos = from
	return false
}

// ttl reads a TTL in either of Spanner's spellings, or nothing. A column may be called ttl, and be an interval.
func (l *lifter) ttl(verb string) bool {
	switch {
	case l.TTL != nil:
		return false
	case l.peek(2).Kind == String && l.accept("ttl", "interval"):
		l.TTL = &TTL{Verb: verb, Interval: l.literal()}
		l.expect("on")
		l.TTL.Column = l.name()
	case l.accept(",", "row", "deletion", "policy"):
		l.expect("(", "older_than", "(")
		l.TTL = &TTL{Verb: verb, Column: l.name()}
		l.expect(",", "interval")
		l.TTL.Interval = l.literal() + " days"
		l.expect("day", ")", ")")
	default:
		return false
	}
	return true
}

// alterTTL reads ADD or ALTER TTL, or nothing.
func (l *lifter) alterTTL() bool {
	from, verb := l.pos, strings.ToLower(l.peek(0).Text)
	if (l.accept("add") || l.accept("alter")) && l.ttl(verb) {
		return true
	}
	l.pos = from
	return false
}
