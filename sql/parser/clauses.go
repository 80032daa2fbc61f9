package parser

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// BitReversedOption is the name of the sequence option that BIT_REVERSED_POSITIVE becomes.
const BitReversedOption = "bit_reversed_positive"

// Clauses are the parts of a statement that PostgreSQL's grammar lacks.
type Clauses struct {
	// PrimaryKey is Spanner's native key, written after the columns of CREATE TABLE.
	PrimaryKey []KeyPart
	Interleave *Interleave
	// Alter is the relation or database of an ALTER that is wholly Meridian's, whose Node is then a SELECT.
	Alter *pg.RangeVar
	// Split is SPLIT AT or UNSPLIT AT the VALUES that the Node holds.
	Split, Unsplit bool
	SetPlacement   *SetPlacement
	PlacementKey   *PlacementKey
	// TTL leaves the Node of DROP TTL as it is, since that may mean a column.
	TTL       *TTL
	Placement *Placement
	// Stream is a statement about a change stream, whose Node is then an empty SELECT.
	Stream *ChangeStream

	start       int
	bitReversed []int32 // locations
}

// KeyPart is a column of a native primary key.
type KeyPart struct {
	Column string
	Desc   bool
}

// Interleave is an INTERLEAVE IN clause.
type Interleave struct {
	Parent   *pg.RangeVar
	Enforced bool // IN PARENT
	Cascade  bool
}

func (c *Clauses) attach(s *Statement) {
	if c.PrimaryKey != nil || c.Interleave != nil || c.Alter != nil || c.Stream != nil || c.Placement != nil || c.PlacementKey != nil || c.TTL != nil {
		s.Own = c
	}
	if c.bitReversed != nil {
		Each(s.Node, func(option *pg.DefElem) {
			if slices.Contains(c.bitReversed, option.Location) {
				option.Defname = BitReversedOption
			}
		})
	}
}

// lift returns text without Meridian's clauses, and those clauses.
func lift(text string) (string, []*Clauses, error) {
	if s := NewScanner(text); !isAny(s.Next(), "create", "alter", "drop") && !strings.Contains(strings.TrimRight(text, "; \r\n"), ";") {
		return text, nil, nil
	}
	var (
		out    []byte
		lifted []*Clauses
	)
	for s := NewScanner(text); ; {
		t := s.Next()
		var tokens []Token
		for wanted := isAny(t, "create", "alter", "drop"); t.Kind != EOF && !t.Is(";"); t = s.Next() {
			if wanted {
				tokens = append(tokens, t)
			}
		}
		if tokens != nil {
			if out == nil {
				out = []byte(text)
			}
			l := lifter{tokens: append(tokens, t), out: out, Clauses: &Clauses{start: tokens[0].Start}}
			if l.statement(); l.err != nil {
				return "", nil, l.err
			}
			lifted = append(lifted, l.Clauses)
		}
		if t.Kind == EOF {
			break
		}
	}
	if out != nil {
		text = string(out)
	}
	return text, lifted, nil
}

// lifter reads one statement. Its last token is the semicolon or EOF.
type lifter struct {
	*Clauses
	tokens []Token
	pos    int
	out    []byte
	err    error
}

func (l *lifter) peek(n int) Token { return l.tokens[min(l.pos+n, len(l.tokens)-1)] }

func (l *lifter) done() bool { return l.pos >= len(l.tokens)-1 || l.err != nil }

// accept consumes a sequence of keywords and symbols, or nothing.
func (l *lifter) accept(texts ...string) bool {
	for i, text := range texts {
		if !l.peek(i).Is(text) {
			return false
		}
	}
	l.pos += len(texts)
	return true
}

func (l *lifter) expect(texts ...string) {
	for _, text := range texts {
		if !l.accept(text) {
			l.fail(UnexpectedToken(l.peek(0)))
		}
	}
}

func (l *lifter) fail(err *sqlerr.Error) {
	if l.err == nil {
		l.err = err.At(int32(l.peek(0).Start))
	}
}

// UnexpectedToken returns the syntax error for a token.
func UnexpectedToken(t Token) *sqlerr.Error {
	if t.Kind == EOF {
		return sqlerr.Syntax("syntax error at end of input")
	}
	return sqlerr.Syntax(`syntax error at or near "%s"`, t.Text)
}

func (l *lifter) name() string {
	t := l.peek(0)
	if !t.IsName() {
		l.fail(UnexpectedToken(t))
		return ""
	}
	l.pos++
	return t.Name()
}

func (l *lifter) relation() *pg.RangeVar {
	v := &pg.RangeVar{Location: int32(l.peek(0).Start), Relname: l.name()}
	for v.Catalogname == "" && l.accept(".") {
		v.Catalogname, v.Schemaname, v.Relname = v.Schemaname, v.Relname, l.name()
	}
	return v
}

// replace overwrites the tokens from one up to the present with text, padded to their length.
func (l *lifter) replace(from int, text string) {
	if l.err != nil {
		return
	}
	span := l.out[l.tokens[from].Start:l.tokens[l.pos-1].End()]
	for i := copy(span, text); i < len(span); i++ {
		span[i] = ' '
	}
}

// skip passes a token, or a whole pair of parentheses.
func (l *lifter) skip() {
	for depth := 0; !l.done(); {
		if l.peek(0).Is("(") {
			depth++
		} else if l.peek(0).Is(")") {
			depth--
		}
		if l.pos++; depth <= 0 {
			return
		}
	}
}

func (l *lifter) statement() {
	create := l.peek(0).Is("create")
	for l.pos++; isAny(l.peek(0), "global", "local", "temp", "temporary", "unlogged", "unique"); {
		l.pos++
	}
	switch {
	case l.accept("placement"):
		l.placement()
	case l.accept("change", "stream"):
		l.changeStream()
	case l.tokens[0].Is("drop"):
	case l.accept("sequence"):
		l.sequenceOptions(l.pos + 1)
	case create && l.accept("table"):
		l.identityOptions()
		l.createTable()
	case create && l.accept("index"):
		l.createIndex()
	case !create && l.accept("table"):
		l.identityOptions()
		l.alter()
	case !create && (l.accept("index") || l.accept("database")):
		l.alter()
	}
}

// sequenceOptions has the grammar read BIT_REVERSED_POSITIVE as an option that it knows.
func (l *lifter) sequenceOptions(from int) {
	for _, t := range l.tokens[min(from, len(l.tokens)):] {
		if t.Is(BitReversedOption) {
			copy(l.out[t.Start:], "LOGGED"+strings.Repeat(" ", len(t.Text)-len("LOGGED")))
			l.bitReversed = append(l.bitReversed, int32(t.Start))
		}
	}
}

func (l *lifter) identityOptions() {
	if i := slices.IndexFunc(l.tokens, func(t Token) bool { return t.Is("identity") }); i >= 0 {
		l.sequenceOptions(i)
	}
}

func (l *lifter) createTable() {
	l.accept("if", "not", "exists")
	for l.peek(0).IsName() && l.peek(1).Is(".") {
		l.pos += 2
	}
	if l.pos++; !l.accept("(") {
		return
	}
	for element := l.pos; !l.done() && !l.accept(")"); {
		if l.peek(-1).Is(",") {
			element = l.pos
		}
		switch {
		case l.pos > element+1 && l.accept("placement", "key"):
			l.placementKey(l.tokens[element])
		case l.peek(0).Is(",") && l.peek(1).Is(")") && l.peek(2).Is("primary"):
			l.pos++
			l.replace(l.pos-1, "")
		default:
			l.skip()
		}
	}
	for !l.done() && !l.peek(0).Is("as") {
		switch from := l.pos; {
		case l.PrimaryKey == nil && l.accept("primary", "key"):
			l.primaryKey()
			l.replace(from, "")
		case l.ttl("add"):
			l.replace(from, "")
		case !l.interleaveClause():
			l.skip()
		}
	}
}

func (l *lifter) primaryKey() {
	l.expect("(")
	for more := true; more; more = l.accept(",") {
		part := KeyPart{Column: l.name(), Desc: l.accept("desc")}
		if !part.Desc {
			l.accept("asc")
		}
		l.PrimaryKey = append(l.PrimaryKey, part)
	}
	l.expect(")")
}

func (l *lifter) createIndex() {
	for !l.done() {
		// In a predicate, "interleave IN (" is an ordinary test of a column.
		if l.peek(2).Is("(") || !l.interleaveClause() {
			l.skip()
		}
	}
}

func (l *lifter) interleaveClause() bool {
	from := l.pos
	if l.Interleave != nil || !l.accept("interleave", "in") && !l.accept(",", "interleave", "in") {
		return false
	}
	l.interleave()
	l.replace(from, "")
	return true
}

func (l *lifter) interleave() {
	in := &Interleave{}
	// A table may itself be called parent.
	in.Enforced = l.peek(1).IsName() && !isAny(l.peek(1), "where", "with") && l.accept("parent")
	in.Parent = l.relation()
	if in.Enforced && l.accept("on", "delete") {
		if in.Cascade = l.accept("cascade"); !in.Cascade {
			l.expect("no", "action")
		}
	}
	l.Interleave = in
}

func (l *lifter) alter() {
	database := l.peek(-1).Is("database")
	l.accept("only")
	if !l.peek(0).IsName() {
		return
	}
	relation := l.relation()
	switch {
	case l.accept("set", "interleave", "in"):
		l.Alter = relation
		l.interleave()
		l.wholeStatement()
	case l.accept("split", "at"), l.accept("unsplit", "at"):
		l.Alter, l.Split, l.Unsplit = relation, true, l.peek(-2).Is("unsplit")
		l.replace(0, "")
		l.expect("values")
	case l.accept("set", "placement"):
		l.Alter = relation
		l.setPlacement(database)
	case l.alterTTL(), l.alterPlacementKey():
		l.Alter = relation
		l.wholeStatement()
	case l.accept("drop", "ttl") && l.done():
		l.Alter, l.TTL = relation, &TTL{Verb: "drop"}
	}
}
