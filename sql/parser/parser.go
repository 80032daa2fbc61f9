package parser

import (
	"errors"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser/internal/grammar"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Statement is one parsed statement.
type Statement struct {
	Node *pg.Node
	// Source is all the text that was parsed, which locations are offsets into.
	Source string
	// SQL is this statement's part of Source.
	SQL string
	// Own holds Meridian's own clauses, and is nil if there are none.
	Own *Clauses
}

// Parse parses any number of statements.
func Parse(text string) ([]*Statement, error) {
	if err := checkDepth(text); err != nil {
		return nil, err
	}
	standard, lifted, err := lift(text)
	if err != nil {
		return nil, err
	}
	tree, err := parseStandard(standard)
	if err != nil {
		return nil, err
	}
	statements := make([]*Statement, len(tree.Stmts))
	for i, raw := range tree.Stmts {
		start, end := int(raw.StmtLocation), len(text)
		if raw.StmtLen > 0 {
			end = start + int(raw.StmtLen)
		}
		s := &Statement{Node: raw.Stmt, Source: text, SQL: strings.TrimSpace(text[start:end])}
		for _, own := range lifted {
			if start <= own.start && own.start < end {
				own.attach(s)
			}
		}
		statements[i] = s
	}
	return statements, nil
}

// parseStandard parses text that has none of Meridian's clauses, as PostgreSQL 15 would.
func parseStandard(text string) (*pg.ParseResult, error) {
	d := respell(text)
	respelled := d.text()
	tree, err := grammar.Parse(respelled)
	if err != nil {
		failure := grammarError(err, respelled)
		failure.Message = d.revealIn(failure.Message)
		return nil, failure
	}
	d.reveal(tree)
	if d.oddParam {
		return tree, checkParams(tree, text)
	}
	return tree, nil
}

// ParseOne parses text that must be exactly one statement of PostgreSQL's.
func ParseOne(text string) (*pg.Node, error) {
	statements, err := Parse(text)
	if err != nil {
		return nil, err
	}
	if len(statements) != 1 || statements[0].Own != nil {
		return nil, sqlerr.Syntax("expected one statement")
	}
	return statements[0].Node, nil
}

// ParseExpr parses an expression. Its locations mean nothing.
func ParseExpr(text string) (*pg.Node, error) {
	node, err := ParseOne("SELECT (" + text + "\n)")
	if err != nil {
		return nil, withoutPosition(err)
	}
	if targets := node.GetSelectStmt().GetTargetList(); len(targets) == 1 {
		return targets[0].GetResTarget().Val, nil
	}
	return nil, sqlerr.Syntax("expected one expression")
}

// ParseTypeName parses the name of a type, with any modifiers and brackets.
func ParseTypeName(text string) (*pg.TypeName, error) {
	node, err := ParseOne("SELECT CAST(NULL AS " + text + "\n)")
	if err != nil {
		return nil, withoutPosition(err)
	}
	if targets := node.GetSelectStmt().GetTargetList(); len(targets) == 1 {
		if cast := targets[0].GetResTarget().Val.GetTypeCast(); cast.GetArg().GetAConst() != nil && !cast.TypeName.Setof {
			cast.TypeName.Location = -1
			return cast.TypeName, nil
		}
	}
	return nil, sqlerr.Syntax(`invalid type name "%s"`, text)
}

// SplitName divides a dotted name, as regclass reads it.
func SplitName(text string) ([]string, error) {
	parts, ok := SplitList(text, '.')
	if !ok || len(parts) == 0 {
		return nil, sqlerr.New(sqlerr.InvalidName, "invalid name syntax")
	}
	return parts, nil
}

// SplitList divides a list of identifiers, each either quoted or folded to lower case.
func SplitList(text string, separator byte) (names []string, ok bool) {
	s := NewScanner(text)
	if s.skipWhile(isSpace); s.pos == len(text) {
		return nil, true
	}
	for {
		t := Token{Kind: Word, Start: s.pos}
		if s.at(0) == '"' {
			t.Kind = QuotedWord
			s.skipQuoted('"', false)
		} else {
			s.skipWhile(func(c byte) bool { return c != separator && !isSpace(c) })
		}
		t.Text = text[t.Start:s.pos]
		if t.Text == "" || t.Kind == QuotedWord && strings.Count(t.Text, `"`)%2 != 0 {
			return nil, false
		}
		names = append(names, t.Name())
		if s.skipWhile(isSpace); s.at(0) != separator {
			return names, s.pos == len(text)
		}
		s.pos++
		s.skipWhile(isSpace)
	}
}

func withoutPosition(err error) error {
	e := sqlerr.From(err)
	e.Position = 0
	return e
}

// grammarCodes restores the SQLSTATEs that the C library drops, by a phrase of the message.
var grammarCodes = []struct {
	phrase string
	code   sqlerr.Code
}{
	{"syntax error", sqlerr.SyntaxError},
	{" at or near ", sqlerr.SyntaxError},
	{"LIMIT #,#", sqlerr.SyntaxError},
	{"not supported", sqlerr.FeatureNotSupported},
	{"no longer supported", sqlerr.FeatureNotSupported},
	{"not implemented", sqlerr.FeatureNotSupported},
	{"not yet implemented", sqlerr.FeatureNotSupported},
	{"constraints cannot be marked", sqlerr.FeatureNotSupported},
	{"is only supported for", sqlerr.FeatureNotSupported},
	{"current database cannot be changed", sqlerr.FeatureNotSupported},
	{"cannot include schema elements", sqlerr.FeatureNotSupported},
	{"frame ", sqlerr.WindowingError},
	{"precision for type float", sqlerr.InvalidParameterValue},
	{"column number must be", sqlerr.InvalidParameterValue},
	{"invalid Unicode escape", sqlerr.InvalidEscapeSequence},
	{"invalid byte sequence", sqlerr.CharacterNotInRepertoire},
	{"is reserved", sqlerr.ReservedName},
	{"cannot be used as a role name", sqlerr.ReservedName},
}

func grammarError(err error, text string) *sqlerr.Error {
	if errors.Is(err, grammar.ErrNoStack) {
		return sqlerr.New(sqlerr.OutOfMemory, "out of memory").WithDetail("There is %v.", err)
	}
	failure, ok := errors.AsType[*grammar.Error](err)
	if !ok {
		return sqlerr.New(sqlerr.StatementTooComplex, "the statement is too complex: %v", err)
	}
	e := sqlerr.Syntax("%s", failure.Message)
	for _, known := range grammarCodes {
		if strings.Contains(failure.Message, known.phrase) {
			e.Code = known.code
			break
		}
	}
	if failure.Position > 0 {
		e.Position = byteOffset(text, failure.Position-1) + 1
	}
	return e
}

func byteOffset(text string, characters int) int {
	for offset := range text {
		if characters == 0 {
			return offset
		}
		characters--
	}
	return len(text)
}
