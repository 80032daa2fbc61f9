package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// recording returns options under which the binder notes in e what each name meant.
func (c *command) recording(e *catalog.Expr) *bind.Options {
	o := c.options()
	o.Resolver = o.Resolver.Recording(&e.Refs)
	return o
}

// define checks an expression, and returns it in the form to store.
func (c *command) define(node *pg.Node, site bind.Site) (*catalog.Expr, *query.Expression, error) {
	e := &catalog.Expr{}
	bound, err := query.PrepareExpr(node, site, c.recording(e))
	if err != nil {
		return nil, nil, err
	}
	node = parser.Clone(node)
	pinLiterals(node, bound.Literals, e)
	if site.Table != nil && site.Clause != bind.InTriggerWhen {
		// Without its qualifier a column survives the renaming of its table.
		parser.Each(node, func(ref *pg.ColumnRef) {
			if names := parser.Names(ref.Fields); site.Table.Column(names[len(names)-1]) != nil {
				ref.Fields = ref.Fields[len(names)-1:]
			}
		})
	}
	if err := c.pinRelations(node, e); err != nil {
		return nil, nil, err
	}
	e.SQL, err = parser.DeparseExpr(node)
	return e, bound, err
}

// pinLiterals fixes the meaning of dates and times, lest an index hold different
// rows for each time zone. A literal of a user's type gets a cast, by which it is
// found when a label is renamed.
func pinLiterals(tree *pg.Node, literals map[int32]bind.Literal, e *catalog.Expr) {
	cast := map[*pg.Node]bool{}
	parser.Each(tree, func(node *pg.Node) {
		cast[node.GetTypeCast().GetArg()] = true
		constant := node.GetAConst()
		literal, ok := literals[constant.GetLocation()]
		if !ok || constant.GetSval() == nil {
			return
		}
		if constant.GetSval().Sval = literal.Text; cast[node] || catalog.IsSystem(literal.Type.OID) {
			return
		}
		t, name := literal.Type, &pg.TypeName{Typemod: -1}
		if t.Elem != nil {
			t, name.ArrayBounds = t.Elem, []*pg.Node{pg.MakeIntNode(-1)}
		}
		name.Names = []*pg.Node{pg.MakeStrNode(t.Schema), pg.MakeStrNode(t.Name)}
		e.Refs = append(e.Refs, &catalog.Ref{Class: catalog.TypeName, Schema: t.Schema, Name: t.Name, OID: t.OID})
		inner := &pg.Node{Node: node.Node}
		node.Node, cast[inner] = &pg.Node_TypeCast{TypeCast: &pg.TypeCast{Arg: inner, TypeName: name}}, true
	})
}

// pinRelations notes the relations that a tree names within strings, as nextval('s') does.
func (c *command) pinRelations(tree *pg.Node, e *catalog.Expr) (err error) {
	parser.Each(tree, func(call *pg.FuncCall) {
		names := parser.Names(call.Funcname)
		if slices.Contains([]string{"nextval", "currval", "setval"}, names[len(names)-1]) && len(call.Args) > 0 && call.Args[0].GetAConst().GetSval() != nil {
			regclass := &pg.TypeName{Names: []*pg.Node{pg.MakeStrNode("regclass")}, Typemod: -1}
			call.Args[0] = &pg.Node{Node: &pg.Node_TypeCast{TypeCast: &pg.TypeCast{Arg: call.Args[0], TypeName: regclass}}}
		}
	})
	catalog.EachRegclass(tree, func(literal *pg.String) {
		v, failure := types.RegClass.Parse(c.Env(), literal.Sval, types.NoMod)
		if failure != nil {
			err = failure
			return
		}
		e.Refs = append(e.Refs, &catalog.Ref{Class: catalog.RegclassLiteral, Name: literal.Sval, OID: v.OID()})
	})
	return err
}

// defineDefault is define for the default of a column, a domain or a parameter. It returns nil for NULL.
func (c *command) defineDefault(node *pg.Node, name string, as catalog.Typed) (*catalog.Expr, error) {
	if node == nil || node.GetAConst().GetIsnull() && as.Type.Kind != types.KindDomain {
		return nil, nil
	}
	e, _, err := c.define(node, bind.Site{Clause: bind.InDefault, As: as.Type, Mod: as.Mod, Column: name})
	literal, base := node.GetAConst().GetSval(), as.Type.Base()
	if err != nil || literal == nil || base.IsReg() || base.Kind == types.KindPseudo {
		return e, err
	}
	// A literal is read now, under the present settings, and stored as PostgreSQL shows it.
	mod := types.NoMod
	if base == types.Interval {
		// Its modifier says what a bare number counts.
		_, mod = as.Type.BaseMod(as.Mod)
	}
	v, err := base.Parse(c.Env(), literal.Sval, mod)
	if err != nil {
		return nil, err
	}
	plain := types.NewEnv()
	plain.Host = c.Env().Host
	typeName := base.Format(mod)
	if !catalog.IsSystem(base.OID) {
		typeName, _ = c.RegName(types.RegType, base.OID)
	}
	text := types.QuoteLiteral(base.Text(plain, v)) + "::" + typeName
	if node, err = parser.ParseExpr(text); err != nil {
		return nil, err
	}
	if e, _, err = c.define(node, bind.Site{Clause: bind.InDefault}); err == nil {
		e.SQL = text
	}
	return e, err
}

// prepare binds a stored expression.
func (c *command) prepare(e *catalog.Expr, site bind.Site) (*query.Expression, error) {
	tree, err := e.Tree()
	if err != nil {
		return nil, err
	}
	o := c.options()
	o.Resolver = o.Resolver.Within(e)
	bound, err := query.PrepareExpr(tree, site, o)
	if err != nil {
		e := sqlerr.From(err)
		e.Position = 0 // it is not in the client's text
		return nil, e
	}
	return bound, nil
}

// columnsIn returns the columns of t that one of its expressions, which may be nil, reads.
func columnsIn(t *catalog.Table, e *catalog.Expr) (ids []catalog.ColumnID) {
	if e == nil {
		return nil
	}
	tree, _ := e.Tree() // it was parsed before it was stored
	parser.Each(tree, func(ref *pg.ColumnRef) {
		names := parser.Names(ref.Fields)
		if column := t.Column(names[len(names)-1]); column != nil && !slices.Contains(ids, column.ID) {
			ids = append(ids, column.ID)
		}
	})
	return ids
}

// isWholeRow reports whether a reference is to a row of t, as t or t.* is.
func isWholeRow(t *catalog.Table, ref *pg.ColumnRef) bool {
	names := parser.Names(ref.Fields)
	if last := len(names) - 1; last > 0 {
		return names[last] == "" && names[last-1] == t.Name
	}
	return names[0] == t.Name && t.Column(t.Name) == nil
}

// readsWholeRow is for what is stored from an expression, and so would go stale when a column is added.
func readsWholeRow(t *catalog.Table, tree *pg.Node) (found bool) {
	parser.Each(tree, func(ref *pg.ColumnRef) { found = found || isWholeRow(t, ref) })
	return found
}

// respell changes the text of an expression that is about to be stored.
func respell(e *catalog.Expr, isQuery bool, change func(tree *pg.Node)) error {
	parse, deparse := parser.ParseExpr, parser.DeparseExpr
	if isQuery {
		parse, deparse = parser.ParseOne, parser.Deparse
	}
	tree, err := parse(e.SQL)
	if err != nil {
		return err
	}
	changed := parser.Clone(tree)
	if change(changed); parser.Same(tree, changed) {
		return nil
	}
	e.SQL, err = deparse(changed)
	return err
}

func copyExpr(e *catalog.Expr) *catalog.Expr {
	if e == nil {
		return nil
	}
	return &catalog.Expr{SQL: e.SQL, Refs: e.Refs}
}
