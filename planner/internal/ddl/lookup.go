package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/regname"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

var relationKinds = map[pg.ObjectType]catalog.Kind{
	pg.ObjectType_OBJECT_TABLE: catalog.Ordinary, pg.ObjectType_OBJECT_VIEW: catalog.View,
	pg.ObjectType_OBJECT_MATVIEW: catalog.MaterializedView, pg.ObjectType_OBJECT_SEQUENCE: catalog.SequenceKind,
}

func objectTypeName(kind pg.ObjectType) string {
	return strings.ReplaceAll(strings.TrimPrefix(kind.String(), "OBJECT_"), "_", " ")
}

func errNotA(name, kind string) *sqlerr.Error {
	article := "a"
	if kind == "index" || kind == "enum" {
		article = "an"
	}
	return sqlerr.New(sqlerr.WrongObjectType, `"%s" is not %s %s`, name, article, kind)
}

// findRelation returns a user's relation, or the table of an index along with the index.
func (c *command) findRelation(v *pg.RangeVar) (*catalog.Table, *catalog.Index, error) {
	t, ix, err := c.findAnyRelation(v)
	t, err = owned(c, t, err)
	return t, ix, err
}

func (c *command) findAnyRelation(v *pg.RangeVar) (*catalog.Table, *catalog.Index, error) {
	r := c.resolver()
	if v.Schemaname != "" && v.Schemaname != "pg_temp" {
		if _, err := r.UsableSchema(v.Schemaname); err != nil {
			return nil, nil, err
		}
	}
	if t, ix := r.Catalog.Index(r.FindRelation(v.Schemaname, v.Relname)); ix != nil {
		return t, ix, nil
	}
	t, err := r.RangeVar(v)
	if err == nil && catalog.IsSystem(t.OID) {
		return nil, nil, errSystem(t.Name)
	}
	return t, nil, err
}

// relation returns a user's relation that is of one of some kinds.
func (c *command) relation(v *pg.RangeVar, kinds ...catalog.Kind) (*catalog.Table, error) {
	t, err := c.anyRelation(v, kinds...)
	return owned(c, t, err)
}

func (c *command) anyRelation(v *pg.RangeVar, kinds ...catalog.Kind) (*catalog.Table, error) {
	t, ix, err := c.findAnyRelation(v)
	if err == nil && (ix != nil || !slices.Contains(kinds, t.Kind)) {
		return nil, errNotA(v.Relname, kinds[0].String())
	}
	return t, err
}

// alterable finds the relation of an ALTER. ALTER TABLE serves for every kind but a composite type.
func (c *command) alterable(v *pg.RangeVar, objectType pg.ObjectType) (*catalog.Table, *catalog.Index, error) {
	t, ix, err := c.findRelation(v)
	switch kind, isRelation := relationKinds[objectType]; {
	case err != nil:
	case objectType == pg.ObjectType_OBJECT_INDEX && ix == nil:
		err = errNotA(v.Relname, "index")
	case objectType == pg.ObjectType_OBJECT_TYPE && t.Kind != catalog.Composite:
		err = errNotA(v.Relname, "composite type")
	case objectType != pg.ObjectType_OBJECT_TYPE && t.Kind == catalog.Composite:
		err = sqlerr.New(sqlerr.WrongObjectType, `"%s" is a composite type`, t.Name).WithHint("Use ALTER TYPE instead.")
	case objectType == pg.ObjectType_OBJECT_FOREIGN_TABLE:
		err = errNotA(v.Relname, "foreign table")
	case isRelation && kind != catalog.Ordinary && (ix != nil || t.Kind != kind):
		err = errNotA(v.Relname, kind.String())
	}
	return t, ix, err
}

// checkIdle refuses to change a table under one of the session's cursors or pending triggers.
func (c *command) checkIdle(t *catalog.Table, command string) error {
	if c.InUse(t.OID) {
		return sqlerr.New(sqlerr.ObjectInUse, `cannot %s "%s" because it is being used by active queries in this session`, command, t.Name)
	}
	if c.Context().Deferred.Pending(t.OID) {
		return sqlerr.New(sqlerr.ObjectInUse, `cannot %s "%s" because it has pending trigger events`, command, t.Name)
	}
	return nil
}

var systemColumns = []string{"tableoid", "ctid", "xmin", "xmax", "cmin", "cmax"}

func columnOf(t *catalog.Table, name string) (*catalog.Column, error) {
	if column := t.Column(name); column != nil {
		return column, nil
	}
	if t.Key != nil && slices.Contains(systemColumns, name) {
		return nil, sqlerr.Unsupported(`this use of system column "%s"`, name)
	}
	return nil, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, t.Name)
}

func columnIDs(t *catalog.Table, names []*pg.Node) ([]catalog.ColumnID, error) {
	var ids []catalog.ColumnID
	for _, name := range parser.Names(names) {
		column, err := columnOf(t, name)
		if err != nil {
			return nil, err
		}
		ids = append(ids, column.ID)
	}
	return ids, nil
}

func hasRepeat[T comparable](items []T) bool {
	for i, item := range items {
		if slices.Contains(items[:i], item) {
			return true
		}
	}
	return false
}

// userType returns the enum, domain or relation that defines a type.
func (c *command) userType(n *pg.TypeName) (catalog.Object, error) {
	object, err := c.anyUserType(n)
	return owned(c, object, err)
}

func (c *command) anyUserType(n *pg.TypeName) (catalog.Object, error) {
	t, _, err := c.resolver().TypeName(n)
	switch {
	case err != nil:
		return nil, err
	case catalog.IsSystem(t.OID):
		return nil, sqlerr.New(sqlerr.WrongObjectType, "type %s is built in", t)
	case t.Elem != nil:
		return nil, sqlerr.New(sqlerr.WrongObjectType, "cannot alter array type %s", t).WithHint("You can alter type %s, which will alter the array type as well.", t.Elem)
	}
	return c.Catalog().Whole(t.OID), nil
}

func typeNamed(names []*pg.Node) *pg.TypeName { return &pg.TypeName{Names: names, Location: -1} }

func (c *command) domain(n *pg.TypeName) (*catalog.Type, error) {
	object, err := c.userType(n)
	if t, ok := object.(*catalog.Type); err != nil || ok && t.Domain != nil {
		return t, err
	}
	return nil, errNotA(object.Head().Name, "domain")
}

func (c *command) function(n *pg.ObjectWithArgs, kind pg.ObjectType) (*catalog.Function, error) {
	f, err := c.anyFunction(n, kind)
	return owned(c, f, err)
}

func isRoutineOf(f *catalog.Function, kind pg.ObjectType) bool {
	return kind == pg.ObjectType_OBJECT_ROUTINE || f.Procedure == (kind == pg.ObjectType_OBJECT_PROCEDURE)
}

func (c *command) anyFunction(n *pg.ObjectWithArgs, kind pg.ObjectType) (*catalog.Function, error) {
	r := c.resolver()
	schema, name, err := r.Split(parser.Names(n.Objname))
	if err != nil {
		return nil, err
	}
	var args []*types.Type
	for _, arg := range n.Objargs {
		t, _, err := r.TypeName(arg.GetTypeName())
		if err != nil {
			return nil, err
		}
		args = append(args, t)
	}
	found := r.Functions(schema, name)
	if _, err := r.UsableSchema(schema); sqlerr.Is(err, sqlerr.InsufficientPrivilege) {
		return nil, err
	}
	found = slices.DeleteFunc(found, func(f *catalog.Function) bool {
		if n.ArgsUnspecified {
			return !isRoutineOf(f, kind)
		}
		return !regname.Takes(f.Inputs(), args) && (!f.Procedure || !regname.Takes(f.Params, args))
	})
	noun := strings.ToLower(objectTypeName(kind))
	switch {
	case len(found) == 0 && builtin.Lookup(name) != nil && n.ArgsUnspecified:
		return nil, errSystem(name)
	case len(found) == 0:
		return nil, sqlerr.New(sqlerr.UndefinedFunction, "%s %s(%s) does not exist", noun, name, regname.TypeList(args))
	case n.ArgsUnspecified && len(found) > 1:
		return nil, sqlerr.New(sqlerr.AmbiguousFunction, `%s name "%s" is not unique`, noun, name).
			WithHint("Specify the argument list to select the %s unambiguously.", noun)
	case !isRoutineOf(found[0], kind):
		return nil, sqlerr.New(sqlerr.WrongObjectType, "%s is not a %s", found[0].Signature(), noun)
	}
	r.Use(found[0])
	return found[0], nil
}

// locate finds what DROP, COMMENT or a generic ALTER names.
func (c *command) locate(kind pg.ObjectType, node *pg.Node) (target, error) {
	name := node.GetString_().GetSval()
	switch kind {
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_VIEW, pg.ObjectType_OBJECT_MATVIEW,
		pg.ObjectType_OBJECT_SEQUENCE, pg.ObjectType_OBJECT_INDEX:
		return c.locateRelation(kind, node.GetList().Items)
	case pg.ObjectType_OBJECT_COLUMN, pg.ObjectType_OBJECT_TABCONSTRAINT, pg.ObjectType_OBJECT_TRIGGER:
		return c.locateInTable(kind, node.GetList().Items)
	case pg.ObjectType_OBJECT_TYPE, pg.ObjectType_OBJECT_DOMAIN:
		n := node.GetTypeName()
		if n == nil {
			n = typeNamed(node.GetList().Items)
		}
		if kind == pg.ObjectType_OBJECT_DOMAIN {
			return wholeOf(c.domain(n))
		}
		return wholeOf(c.userType(n))
	case pg.ObjectType_OBJECT_DOMCONSTRAINT:
		items := node.GetList().Items
		t, err := c.domain(items[0].GetTypeName())
		if err != nil {
			return target{}, err
		}
		check, err := domainCheck(t, items[1].GetString_().Sval)
		if err != nil {
			return target{}, err
		}
		return target{object: t.OID, kind: aConstraint, part: check.OID}, nil
	case pg.ObjectType_OBJECT_FUNCTION, pg.ObjectType_OBJECT_PROCEDURE, pg.ObjectType_OBJECT_ROUTINE:
		return wholeOf(c.function(node.GetObjectWithArgs(), kind))
	case pg.ObjectType_OBJECT_SCHEMA:
		s, err := c.resolver().Schema(name)
		if err == nil && catalog.IsSystem(s.OID) {
			err = sqlerr.New(sqlerr.DependentObjectsStillExist, "schema %s is required by the database system", name)
		}
		return wholeOf(owned(c, s, err))
	case pg.ObjectType_OBJECT_ROLE:
		r, err := c.roleNamed(name)
		if err == nil {
			err = c.checkManages(r, "alter")
		}
		return wholeOf(r, err)
	case pg.ObjectType_OBJECT_DATABASE:
		return wholeOf(c.database(name))
	case pg.ObjectType_OBJECT_EXTENSION:
		r := c.resolver()
		if oid := r.Lookup(r.Database, catalog.ExtensionName, name); oid != 0 {
			return target{object: oid}, c.own(r.Catalog.Object(oid))
		}
		return target{}, sqlerr.New(sqlerr.UndefinedObject, `extension "%s" does not exist`, name)
	}
	return target{}, errNoSuchKind{sqlerr.Unsupported("%s", objectTypeName(kind))}
}

// errNoSuchKind is the refusal of a kind of object that cannot be created, so that none exists.
type errNoSuchKind struct{ error }

func (e errNoSuchKind) Unwrap() error { return e.error }

func wholeOf[T catalog.Object](object T, err error) (target, error) {
	if err != nil {
		return target{}, err
	}
	return target{object: object.Head().OID}, nil
}

func (c *command) locateRelation(kind pg.ObjectType, names []*pg.Node) (target, error) {
	v, err := c.rangeVar(names)
	if err != nil {
		return target{}, err
	}
	if kind != pg.ObjectType_OBJECT_INDEX {
		t, err := c.relation(v, relationKinds[kind])
		if sqlerr.Is(err, sqlerr.UndefinedTable) {
			err = sqlerr.New(sqlerr.UndefinedTable, `%s "%s" does not exist`, relationKinds[kind], v.Relname)
		}
		return wholeOf(t, err)
	}
	t, ix, err := c.alterable(v, kind)
	if sqlerr.Is(err, sqlerr.UndefinedTable) {
		err = sqlerr.New(sqlerr.UndefinedObject, `index "%s" does not exist`, v.Relname)
	}
	if err != nil {
		return target{}, err
	}
	return target{object: t.OID, kind: anIndex, part: ix.OID}, nil
}

// locateInTable finds the part of a table that the last of names is.
func (c *command) locateInTable(kind pg.ObjectType, names []*pg.Node) (target, error) {
	last := len(names) - 1
	if last == 0 {
		return target{}, sqlerr.Syntax("column name must be qualified")
	}
	v, err := c.rangeVar(names[:last])
	if err != nil {
		return target{}, err
	}
	t, err := c.relation(v, catalog.Ordinary, catalog.View, catalog.MaterializedView, catalog.Composite)
	if err != nil {
		return target{}, err
	}
	return partOf(t, kind, names[last].GetString_().Sval)
}

func partOf(t *catalog.Table, kind pg.ObjectType, name string) (target, error) {
	switch kind {
	case pg.ObjectType_OBJECT_TRIGGER:
		if trigger := t.Trigger(name); trigger != nil {
			return target{object: t.OID, kind: aTrigger, part: trigger.OID}, nil
		}
		return target{}, sqlerr.New(sqlerr.UndefinedObject, `trigger "%s" for table "%s" does not exist`, name, t.Name)
	case pg.ObjectType_OBJECT_TABCONSTRAINT:
		if constraint := t.Constraint(name); constraint != nil {
			return target{object: t.OID, kind: aConstraint, part: constraint.OID}, nil
		}
		return target{}, errNoConstraint(t, name)
	}
	column, err := columnOf(t, name)
	if err != nil {
		return target{}, err
	}
	return target{object: t.OID, kind: aColumn, column: column.ID}, nil
}

func errNoConstraint(t *catalog.Table, name string) error {
	return sqlerr.New(sqlerr.UndefinedObject, `constraint "%s" of relation "%s" does not exist`, name, t.Name)
}
