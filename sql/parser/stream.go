package parser

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// ChangeStream is CREATE, ALTER or DROP CHANGE STREAM.
type ChangeStream struct {
	Verb string // create, alter or drop
	Name string
	// Lenient is IF EXISTS or IF NOT EXISTS.
	Lenient bool
	// All and Tables are the FOR clause, which ALTER may leave out.
	All    bool
	Tables []*pg.RangeVar
	// Retention is the option retention_period, or empty.
	Retention string
	// Owner is that of OWNER TO.
	Owner string
}

// changeStream reads what follows CHANGE STREAM.
func (l *lifter) changeStream() {
	s := &ChangeStream{Verb: l.tokens[0].Name()}
	switch s.Verb {
	case "create":
		s.Lenient, s.Name = l.accept("if", "not", "exists"), l.name()
		l.expect("for")
		if l.streamTables(s); l.accept("with") {
			l.streamOptions(s)
		}
	case "alter":
		if s.Name = l.name(); l.accept("owner", "to") {
			s.Owner = l.name()
		} else if l.expect("set"); l.accept("for") {
			l.streamTables(s)
		} else {
			l.streamOptions(s)
		}
	default:
		s.Lenient, s.Name = l.accept("if", "exists"), l.name()
	}
	l.Stream = s
	l.wholeStatement()
}

func (l *lifter) streamTables(s *ChangeStream) {
	s.All = l.accept("all")
	for more := !s.All; more; more = l.accept(",") {
		if s.Tables = append(s.Tables, l.relation()); l.peek(0).Is("(") {
			l.fail(sqlerr.Unsupported("a change stream for only some of a table's columns"))
		}
	}
}

func (l *lifter) streamOptions(s *ChangeStream) {
	l.expect("(")
	for more := true; more; more = l.accept(",") {
		if option := l.peek(0); option.IsName() && option.Name() != "retention_period" {
			l.fail(sqlerr.Unsupported(`change stream option "%s"`, option.Name()))
		}
		l.name()
		l.expect("=")
		if value := l.peek(0); value.Kind != String || len(value.Text) <= len("''") {
			l.fail(UnexpectedToken(value))
			return
		}
		s.Retention = strings.Trim(l.peek(0).Text, "'")
		l.pos++
	}
	l.expect(")")
}
