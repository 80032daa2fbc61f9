package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
)

// respellDependents changes the text of each stored expression that names an object.
func (c *command) respellDependents(oid catalog.OID, change func(e *catalog.Expr, tree *pg.Node)) error {
	if err := c.tx.Use(c.ctx, catalog.Extent(oid)); err != nil {
		return err
	}
	names := func(e *catalog.Expr) bool {
		return slices.ContainsFunc(e.Refs, func(ref *catalog.Ref) bool { return ref.OID == oid })
	}
	for _, dependent := range c.Catalog().Dependents(oid) {
		if !slices.ContainsFunc(catalog.Exprs(dependent), names) {
			continue
		}
		err := edit(c, dependent, func(object catalog.Object) error {
			t, _ := object.(*catalog.Table)
			f, _ := object.(*catalog.Function)
			for _, e := range catalog.Exprs(object) {
				if !names(e) || f != nil && e == f.Atomic {
					continue
				}
				refs := e.Refs
				// Its Refs keep the old text right, so text that cannot be spelled anew just stays.
				if old := e.SQL; respell(e, t != nil && e == t.Query, func(tree *pg.Node) { change(e, tree) }) != nil {
					e.SQL, e.Refs = old, refs
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// followRename puts an object's new name into the expressions that use it. They
// would keep their meaning without, but the catalog shows their text.
func (c *command) followRename(oid catalog.OID) error {
	h := c.Catalog().Object(oid).Head()
	return c.respellDependents(oid, func(e *catalog.Expr, tree *pg.Node) {
		refs := slices.Clone(e.Refs)
		for i, old := range refs {
			if old.OID != oid {
				continue
			}
			now := *old
			now.Name = h.Name
			if old.Class == catalog.RegclassLiteral {
				now.Name = c.resolver().Qualified(catalog.RelationName, h.Parent, h.Name)
			} else if path := c.resolver().ExplicitPath(); old.Schema != "" || !slices.ContainsFunc(path, func(s *catalog.Schema) bool { return s.OID == h.Parent }) {
				now.Schema = h.Schema
			}
			clash := slices.ContainsFunc(refs, func(ref *catalog.Ref) bool {
				sameName := func(other *catalog.Ref) bool { return ref.Schema == other.Schema && ref.Name == other.Name }
				return ref.OID != oid && ref.Class == old.Class && (sameName(old) || sameName(&now))
			})
			if !clash && respellName(tree, old, &now) {
				refs[i] = &now
			}
		}
		e.Refs = refs
	})
}

// respellName replaces one name with another throughout a tree, unless that could change its meaning.
func respellName(tree *pg.Node, old, now *catalog.Ref) bool {
	replace := func(names *[]*pg.Node) {
		if slices.Equal(parser.Names(*names), refParts(old)) {
			*names = nil
			for _, part := range refParts(now) {
				*names = append(*names, pg.MakeStrNode(part))
			}
		}
	}
	switch old.Class {
	case catalog.RegclassLiteral:
		catalog.EachRegclass(tree, func(literal *pg.String) {
			if literal.Sval == old.Name {
				literal.Sval = now.Name
			}
		})
		return true
	case catalog.RelationName:
		return respellRelation(tree, old, now)
	}
	// A call or a cast lends its name to a column of a query, which may be referred to by it.
	if tree.GetSelectStmt() != nil {
		return false
	}
	if old.Class == catalog.TypeName {
		parser.Each(tree, func(t *pg.TypeName) { replace(&t.Names) })
	} else {
		parser.Each(tree, func(call *pg.FuncCall) { replace(&call.Funcname) })
	}
	return true
}

func refParts(ref *catalog.Ref) []string {
	if ref.Schema == "" {
		return []string{ref.Name}
	}
	return []string{ref.Schema, ref.Name}
}

// respellRelation keeps the old name as an alias, for the columns that are qualified with it.
func respellRelation(tree *pg.Node, old, now *catalog.Ref) bool {
	safe := true
	parser.Each(tree, func(cte *pg.CommonTableExpr) { safe = safe && cte.Ctename != old.Name && cte.Ctename != now.Name })
	parser.Each(tree, func(ref *pg.ColumnRef) { safe = safe && len(ref.Fields) < 3 })
	parser.Each(tree, func(*pg.LockingClause) { safe = false })
	parser.Each(tree, func(v *pg.RangeVar) {
		if safe && v.Schemaname == old.Schema && v.Relname == old.Name {
			if v.Schemaname, v.Relname = now.Schema, now.Name; v.Alias == nil && old.Name != now.Name {
				v.Alias = &pg.Alias{Aliasname: old.Name}
			}
		}
	})
	return safe
}
