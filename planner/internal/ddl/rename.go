package ddl

import (
	"errors"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func (c *command) rename(n *pg.RenameStmt) error {
	if n.Relation != nil {
		return c.renameInRelation(n)
	}
	if n.RenameType == pg.ObjectType_OBJECT_DOMCONSTRAINT {
		return c.renameDomainCheck(n)
	}
	if n.RenameType == pg.ObjectType_OBJECT_ROLE {
		return c.renameRole(n)
	}
	name := n.Object
	if name == nil {
		name = pg.MakeStrNode(n.Subname)
	}
	object, err := c.locateWhole(n.RenameType, name)
	if err != nil {
		return err
	}
	if d, ok := object.(*catalog.Database); ok {
		if d.OID == c.resolver().Database {
			return sqlerr.New(sqlerr.FeatureNotSupported, "current database cannot be renamed")
		}
		if err := c.checkCreatesDatabases(); err != nil {
			return err
		}
		if err := c.Vacate(d, false); err != nil {
			return err
		}
	}
	return c.move(object, object.Head().Parent, n.Newname)
}

// locateWhole finds the object of a generic ALTER.
func (c *command) locateWhole(kind pg.ObjectType, name *pg.Node) (catalog.Object, error) {
	found, err := c.locate(kind, name)
	if err != nil {
		return nil, err
	}
	if t := c.table(found.object); t != nil && t.Kind != catalog.Composite {
		return nil, sqlerr.New(sqlerr.WrongObjectType, "%s is a table's row type", t.Name).WithHint("Use ALTER TABLE instead.")
	}
	return c.Catalog().Object(found.object), nil
}

// move gives an object another name or another schema.
func (c *command) move(object catalog.Object, parent catalog.OID, name string) error {
	if err := c.checkFree(object, parent, name); err != nil {
		return err
	}
	// A new name takes the privilege to create.
	holder := c.Catalog().Object(parent)
	if s, _ := holder.(*catalog.Schema); holder != nil && (s == nil || s.TempNode == 0) && !c.Authority().Has(holder, catalog.PrivCreate) {
		return catalog.Denied(holder)
	}
	return edit(c, object, func(o catalog.Object) error {
		if t, ok := o.(*catalog.Table); ok {
			if err := renameWholeRows(t, name); err != nil {
				return err
			}
		}
		o.Head().Parent, o.Head().Name = parent, name
		return nil
	})
}

// renameWholeRows gives a table's new name to the checks that use its name for a row.
func renameWholeRows(t *catalog.Table, name string) (err error) {
	for _, k := range t.ConstraintsOf(catalog.Check) {
		err = errors.Join(err, respell(k.Check, false, func(tree *pg.Node) {
			parser.Each(tree, func(ref *pg.ColumnRef) {
				if isWholeRow(t, ref) {
					ref.Fields = []*pg.Node{pg.MakeStrNode(name), pg.MakeAStarNode()}
				}
			})
		}))
	}
	return err
}

func (c *command) checkFree(object catalog.Object, parent catalog.OID, name string) error {
	switch o := object.(type) {
	case *catalog.Database:
		return c.checkDatabaseName(name)
	case *catalog.Schema:
		return c.checkSchemaName(name)
	case *catalog.Function:
		if s := catalog.Get[*catalog.Schema](c.Catalog(), parent); c.overloadOf(o, s, name) != nil {
			return sqlerr.New(sqlerr.DuplicateFunction, `function %s already exists in schema "%s"`, name, s.Name)
		}
		return nil
	case *catalog.Table:
		if err := c.checkRelationName(parent, name); err != nil {
			return err
		}
		for _, ix := range o.NamedIndexes() {
			if err := c.checkRelationName(parent, ix.Name); err != nil && parent != o.Parent {
				return err
			}
		}
	}
	return c.checkTypeName(parent, name)
}

func (c *command) renameInRelation(n *pg.RenameStmt) error {
	kind := n.RenameType
	switch kind {
	case pg.ObjectType_OBJECT_COLUMN, pg.ObjectType_OBJECT_ATTRIBUTE, pg.ObjectType_OBJECT_TABCONSTRAINT,
		pg.ObjectType_OBJECT_TRIGGER, pg.ObjectType_OBJECT_INDEX:
		if kind = pg.ObjectType_OBJECT_TABLE; n.RenameType == pg.ObjectType_OBJECT_ATTRIBUTE {
			kind = pg.ObjectType_OBJECT_TYPE
		}
	case pg.ObjectType_OBJECT_RULE, pg.ObjectType_OBJECT_POLICY:
		return sqlerr.Unsupported("%s", objectTypeName(kind))
	}
	t, ix, err := c.alterable(n.Relation, kind)
	switch {
	case err != nil:
		return c.skip(n.MissingOk, err)
	case n.Subname == "" && ix == nil:
		return c.move(t, t.Parent, n.Newname)
	case n.Subname == "":
		return edit(c, t, func(t *catalog.Table) error { return c.renameIndex(t, t.Index(ix.OID), n.Newname) })
	case ix != nil || t.Kind == catalog.SequenceKind:
		return errNotA(n.Relation.Relname, "table")
	}
	part, err := partOf(t, n.RenameType, n.Subname)
	if err != nil {
		return err
	}
	if part.kind == aColumn {
		return c.renameColumn(t, n)
	}
	return edit(c, t, func(t *catalog.Table) error {
		if part.kind == aTrigger {
			err := checkTriggerName(t, n.Newname)
			t.Trigger(n.Subname).Name = n.Newname
			sortTriggers(t)
			return err
		}
		k := t.Constraint(n.Subname)
		if k.Index != 0 {
			return c.renameIndex(t, t.Index(k.Index), n.Newname)
		}
		err := checkConstraintName(t, n.Newname)
		k.Name = n.Newname
		return err
	})
}

// renameIndex renames an index along with its constraint.
func (c *command) renameIndex(t *catalog.Table, ix *catalog.Index, name string) error {
	if err := c.checkRelationName(t.Parent, name); err != nil {
		return err
	}
	ix.Name = name
	k := t.ConstraintOn(ix)
	if k == nil {
		return nil
	}
	err := checkConstraintName(t, name)
	k.Name = name
	return err
}

func (c *command) renameColumn(t *catalog.Table, n *pg.RenameStmt) error {
	if t.OfType != 0 {
		return sqlerr.New(sqlerr.WrongObjectType, "cannot rename column of typed table")
	}
	rename := func(a *alteration) error {
		return a.edit(func(t *catalog.Table) error { return setColumnName(t, n.Subname, n.Newname) })
	}
	if err := c.alter(t, rename); err != nil {
		return err
	}
	if err := c.alterTyped(t, n.Behavior, rename); err != nil {
		return err
	}
	return c.recheckUsers(t, false)
}

// setColumnName renames a column in its table's own expressions too.
func setColumnName(t *catalog.Table, old, name string) error {
	if err := checkColumnName(t, name); err != nil {
		return err
	}
	t.Column(old).Name = name
	for _, e := range slices.DeleteFunc(catalog.Exprs(t), func(e *catalog.Expr) bool { return e == t.Query }) {
		err := respell(e, false, func(tree *pg.Node) {
			parser.Each(tree, func(ref *pg.ColumnRef) {
				if last := ref.Fields[len(ref.Fields)-1].GetString_(); last.GetSval() == old {
					last.Sval = name
				}
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *command) renameDomainCheck(n *pg.RenameStmt) error {
	t, err := c.domain(typeNamed(n.Object.GetList().Items))
	if err != nil {
		return err
	}
	return edit(c, t, func(t *catalog.Type) error {
		k, err := domainCheck(t, n.Subname)
		if err != nil {
			return err
		}
		err = checkDomainCheckName(t, n.Newname)
		k.Name = n.Newname
		return err
	})
}

func (c *command) setSchema(n *pg.AlterObjectSchemaStmt) error {
	object, err := c.movable(n)
	if err != nil {
		return c.skip(n.MissingOk, err)
	}
	h := object.Head()
	to, err := c.creationSchema(&pg.RangeVar{Schemaname: n.Newschema, Relname: h.Name, Location: -1})
	if err != nil || to.OID == h.Parent {
		return err
	}
	if e, ok := object.(*catalog.Extension); ok {
		return edit(c, e, func(e *catalog.Extension) error { e.InSchema = to.OID; return nil })
	}
	if to.TempNode != 0 || catalog.Get[*catalog.Schema](c.Catalog(), h.Parent).TempNode != 0 {
		return sqlerr.New(sqlerr.FeatureNotSupported, "cannot move objects into or out of temporary schemas")
	}
	if t, ok := object.(*catalog.Table); ok {
		for _, s := range c.ownedSequences(t) {
			if err := c.move(s, to.OID, s.Name); err != nil {
				return err
			}
		}
	}
	return c.move(object, to.OID, h.Name)
}

func (c *command) movable(n *pg.AlterObjectSchemaStmt) (catalog.Object, error) {
	if n.Relation == nil {
		return c.locateWhole(n.ObjectType, n.Object)
	}
	t, ix, err := c.alterable(n.Relation, n.ObjectType)
	switch {
	case err != nil:
		return nil, err
	case ix != nil:
		return nil, sqlerr.New(sqlerr.WrongObjectType, `cannot change schema of index "%s"`, ix.Name)
	case t.Sequence != nil && t.Sequence.Table != 0:
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "cannot move an owned sequence into another schema")
	}
	return t, nil
}

func (c *command) comment(n *pg.CommentStmt) error {
	of, err := c.locate(n.Objtype, n.Object)
	if sqlerr.Is(err, sqlerr.UndefinedObject) && n.Objtype == pg.ObjectType_OBJECT_INDEX {
		sqlerr.From(err).Code = sqlerr.UndefinedTable
	}
	if err != nil {
		return err
	}
	if of.kind == anIndex {
		return c.commentOnIndex(c.table(of.object), of.part, n.Comment)
	}
	return edit(c, c.Catalog().Object(of.object), func(object catalog.Object) error {
		switch t, _ := object.(*catalog.Table); of.kind {
		case aColumn:
			t.ColumnByID(of.column).Comment = n.Comment
		case aConstraint:
			constraintOf(object, of.part).Comment = n.Comment
		case aTrigger:
			triggerOf(t, of.part).Comment = n.Comment
		default:
			object.Head().Comment = n.Comment
		}
		return nil
	})
}
