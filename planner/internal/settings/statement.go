package settings

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Read returns the setting that a SET or RESET clause names, and the value that it gives it.
func (s *Set) Read(n *pg.VariableSetStmt) (*Definition, string, error) {
	d, err := Lookup(n.Name)
	if err != nil {
		return nil, "", err
	}
	switch {
	case n.Kind == pg.VariableSetKind_VAR_SET_CURRENT:
		value, err := s.Get(n.Name)
		return d, value, err
	case n.Kind != pg.VariableSetKind_VAR_SET_VALUE:
		return d, s.Initial(d), nil
	case len(n.Args) > 1 && !d.List:
		return nil, "", sqlerr.Invalid("SET %s takes only one argument", n.Name)
	}
	words := make([]string, len(n.Args))
	for i, arg := range n.Args {
		if cast := arg.GetTypeCast(); cast != nil { // SET TIME ZONE INTERVAL '...'
			text, _ := parser.Constant(cast.Arg)
			return d, "INTERVAL '" + text + "'", nil
		}
		word, ok := parser.Constant(arg)
		if !ok {
			return nil, "", sqlerr.Syntax("SET %s takes only constants", n.Name)
		}
		if words[i] = word; d.Quoted {
			words[i] = types.QuoteIdent(word)
		}
	}
	return d, strings.Join(words, ", "), nil
}

// Override puts a function's settings in force until restore is called, which it must be even after an error.
func (s *Set) Override(values map[string]string) (restore func(), err error) {
	mark := s.Mark()
	for name, value := range values {
		var d *Definition
		if d, err = Lookup(name); err == nil {
			err = s.Assign(d, value, true)
		}
		if err != nil {
			break
		}
	}
	own := s.Mark()
	return func() {
		// What the function set for itself is undone. Its other changes stay.
		later := slices.Clone(s.log[own:])
		s.RollbackTo(mark)
		for _, c := range later {
			if _, overridden := values[s.nameOf(c.key)]; !c.local || !overridden {
				c.before, _ = s.Get(c.key)
				s.log = append(s.log, c)
				s.store(c.key, c.after)
			}
		}
	}, err
}

func (s *Set) nameOf(key string) string {
	if d := definitions[key]; d != nil {
		return d.Name
	}
	return key
}
