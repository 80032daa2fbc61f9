package planner

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// shapes spares the parser and the planner a client that writes its values into its statements.
type shapes struct {
	known map[string]*shape
	// Scratch space for parser.Abstract.
	key      []byte
	literals []parser.Literal
}

// A shape gets its template when it is seen for the second time. That may be nil.
type shape struct {
	made     bool
	template *statement.Template
}

// instance is a statement that has not been parsed, because a template stands for it.
type instance struct {
	template *statement.Template
	text     string
	literals []parser.Literal
}

func (in *instance) size() int {
	if in == nil {
		return 0
	}
	return len(in.text)
}

// instanceOf returns nil unless there is a template for a simple query.
func (s *Session) instanceOf(text string) *instance {
	c := &s.shapes
	if len(text) > maxParsedLen || s.parsed[text] != nil || types.CheckText(text) != nil {
		return nil
	}
	if c.key, c.literals = parser.Abstract(text, c.key[:0], c.literals[:0]); len(c.literals) == 0 {
		return nil
	}
	known := c.known[string(c.key)]
	if known == nil {
		if len(c.known) >= maxParsed || c.known == nil {
			c.known = map[string]*shape{}
		}
		c.known[string(c.key)] = &shape{}
		return nil
	}
	if !known.made {
		known.made = true
		if statements, err := s.parse(text, nil, false); err == nil && len(statements) == 1 {
			known.template = statement.NewTemplate(statements[0], c.literals)
		}
	}
	if known.template == nil || !known.template.Covers(c.literals) {
		return nil
	}
	return &instance{known.template, text, slices.Clone(c.literals)}
}

// instantiate gives a portal its arguments, within the statement's snapshot, or else a statement of its own.
func (s *Session) instantiate(p *portal) (err error) {
	in, suits := p.instance, false
	if p.prepared = in.template.Prepared; s.plan(p.prepared) == nil {
		p.args, suits = in.template.Args(s.env, in.literals)
	}
	if !suits {
		p.prepared, err = s.spellOut(in)
	}
	return err
}

func (s *Session) spellOut(in *instance) (*statement.Prepared, error) {
	statements, err := s.parse(in.text, nil, false)
	if err != nil {
		return in.template.Prepared, err
	}
	return statements[0], s.plan(statements[0])
}

// checkUnused finds a value that its column would refuse, in an UPDATE that met no row. It is an error all the same.
func (s *Session) checkUnused(p *portal) error {
	if p.result.Command != "UPDATE" || p.result.Count() > 0 {
		return nil
	}
	own, err := s.spellOut(p.instance)
	if err != nil {
		return err
	}
	return own.Plan.Failure()
}
