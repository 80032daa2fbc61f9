package deparse

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// AtomicBody spells the body of a function that was written as RETURN or BEGIN ATOMIC.
func (s Speller) AtomicBody(f *catalog.Function) string {
	s.Pretty = false
	statements, _ := parser.Parse(f.Atomic.SQL) // it was stored, so it parses
	text := "BEGIN ATOMIC\n"
	for _, statement := range statements {
		p, options := s.printerFor(f.Atomic)
		passParameters(f, options)
		query := statement.Node.GetSelectStmt()
		if _, err := bind.Bind(statement.Node, options); err != nil || query == nil {
			text += " " + s.requalified(statement.Node, f.Atomic) + ";\n"
			continue
		}
		if value := firstValue(query); len(statements) == 1 && !f.Procedure && parser.Same(statement.Node, parser.Select(value)) {
			p.expr(value, nil)
			return "RETURN " + string(p.out)
		}
		p.indent, p.routine = 1, f
		p.query(query, output{})
		text += string(p.out) + ";\n"
	}
	return text + "END"
}

func firstValue(query *pg.SelectStmt) *pg.Node {
	if len(query.TargetList) == 0 {
		return nil
	}
	return query.TargetList[0].GetResTarget().Val
}

// passParameters lets a body's statements see the function's parameters, by number and by name.
func passParameters(f *catalog.Function, options *bind.Options) {
	inputs := f.Inputs()
	options.Params, options.Precedence = nil, bind.ColumnFirst
	for _, p := range inputs {
		options.Params = append(options.Params, p.Type)
	}
	options.Variable = func(names []string) (*bind.Variable, error) {
		spelled := 1
		if len(names) > 1 && names[0] == f.Name {
			spelled = 2
		}
		i := slices.IndexFunc(inputs, func(p *catalog.Param) bool { return p.Name == names[spelled-1] })
		if i < 0 {
			return nil, nil
		}
		return &bind.Variable{Param: i, Type: inputs[i].Type, Mod: types.NoMod, Names: spelled}, nil
	}
}

// requalified spells a statement as it was written, but with each object's schema where the search path would not find it.
func (s Speller) requalified(statement *pg.Node, e *catalog.Expr) string {
	r := s.Options.Resolver
	schemaOf := func(class catalog.Class, schema, name string) string {
		for _, ref := range e.Refs {
			object := r.Catalog.Whole(ref.OID)
			if ref.Class != class || ref.Schema != schema || ref.Name != name || object == nil {
				continue
			}
			if h := object.Head(); strings.HasSuffix(r.Qualified(class, h.Parent, name), "."+types.QuoteIdent(name)) {
				return h.Schema
			}
		}
		return schema
	}
	qualify := func(class catalog.Class, names *[]*pg.Node) {
		if len(*names) != 1 {
			return
		}
		if schema := schemaOf(class, "", parser.Names(*names)[0]); schema != "" {
			*names = slices.Insert(*names, 0, pg.MakeStrNode(schema))
		}
	}
	statement = parser.Clone(statement)
	parser.Each(statement, func(v *pg.RangeVar) { v.Schemaname = schemaOf(catalog.RelationName, v.Schemaname, v.Relname) })
	parser.Each(statement, func(call *pg.FuncCall) { qualify(catalog.FunctionName, &call.Funcname) })
	parser.Each(statement, func(t *pg.TypeName) { qualify(catalog.TypeName, &t.Names) })
	text, _ := parser.Deparse(statement) // as it was when it was stored
	return text
}
