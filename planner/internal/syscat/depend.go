package syscat

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/deparse"
	"github.com/meridian-sql/meridian/planner/internal/routine"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// address identifies an object as pg_depend and pg_description do.
type address struct {
	class, oid catalog.OID
	column     int
}

func init() {
	defineTable(2608, 10051, "pg_depend", "classid oid, objid oid, objsubid int4, refclassid oid, refobjid oid, refobjsubid int4, deptype char", fillDepend)
	defineTable(2609, 10041, "pg_description", "objoid oid, classoid oid, objsubid int4, description text", func(db *database, add func(row)) {
		for _, object := range db.objects() {
			visitComments(db.Catalog, object, func(a address, comment string) {
				add(row{"objoid": oid(a.oid), "classoid": oid(a.class), "objsubid": integer(a.column), "description": text(comment)})
			})
		}
	})
	defineTable(2396, 10062, "pg_shdescription", "objoid oid, classoid oid, description text", func(db *database, add func(row)) {
		for object := range catalog.All[catalog.Object](db.Catalog, 0) {
			visitComments(db.Catalog, object, func(a address, comment string) {
				add(row{"objoid": oid(a.oid), "classoid": oid(a.class), "description": text(comment)})
			})
		}
	})

	describe := func(env *types.Env, id catalog.OID, matches func(address) bool) (found types.Value, _ error) {
		if whole := resolverOf(env).Catalog.Whole(id); whole != nil {
			visitComments(resolverOf(env).Catalog, whole, func(a address, comment string) {
				if a.oid == id && matches(a) {
					found = text(comment)
				}
			})
		}
		return found, nil
	}
	inCatalog := func(env *types.Env, args []types.Value) (types.Value, error) {
		return describe(env, args[0].OID(), func(a address) bool {
			return a.column == 0 && (len(args) == 1 || a.class == resolverOf(env).Lookup(catalog.PgCatalog, catalog.RelationName, args[1].Str()))
		})
	}
	builtin.Define("obj_description(oid) text", inCatalog).Stable()
	builtin.Define("obj_description(oid, name) text", inCatalog).Stable()
	builtin.Define("shobj_description(oid, name) text", inCatalog).Stable()
	builtin.Define("col_description(oid, int4) text", func(env *types.Env, args []types.Value) (types.Value, error) {
		return describe(env, args[0].OID(), func(a address) bool { return a.class == pgClass && int64(a.column) == args[1].Int() })
	}).Stable()
}

func (db *database) objects() (objects []catalog.Object) {
	for _, s := range listedSchemas() {
		objects = append(objects, s)
	}
	for object := range catalog.All[catalog.Object](db.Catalog, db.oid) {
		objects = append(objects, object)
	}
	return objects
}

func addressOf(object catalog.Object) address {
	a := address{oid: object.Head().OID}
	switch object.(type) {
	case *catalog.Table:
		a.class = pgClass
	case *catalog.Type:
		a.class = pgType
	case *catalog.Function:
		a.class = pgProc
	case *catalog.Schema:
		a.class = pgNamespace
	case *catalog.Extension:
		// PL/pgSQL is part of the system, which pg_dump tells by its OID.
		a.class, a.oid = pgExtension, either(object.Head().Name == "plpgsql", plpgsqlExtension, a.oid)
	case *catalog.Database:
		a.class = pgDatabase
	case *catalog.Role:
		a.class = pgAuthID
	}
	return a
}

// visitComments reports the comments on an object and on its parts.
func visitComments(all *catalog.Catalog, object catalog.Object, visit func(address, string)) {
	report := func(a address, comment string) {
		if comment != "" {
			visit(a, comment)
		}
	}
	for _, c := range constraintsOf(object) {
		report(address{pgConstraint, c.OID, 0}, c.Comment)
	}
	t, ok := object.(*catalog.Table)
	if ok && t.Kind == catalog.Composite {
		report(address{pgType, t.RowTypeOID, 0}, t.Comment)
	} else if report(addressOf(object), object.Head().Comment); !ok {
		return
	}
	for _, c := range t.Columns {
		report(address{pgClass, t.OID, c.ID}, c.Comment)
	}
	for _, ix := range t.NamedIndexes() {
		comment := ix.Comment
		for _, clause := range deparse.Clauses(all, t, ix) {
			comment += either(comment == "", "", "\n") + catalog.ClauseMark + clause
		}
		report(address{pgClass, ix.OID, 0}, comment)
	}
	for _, tr := range t.Triggers {
		report(address{pgTrigger, tr.OID, 0}, tr.Comment)
	}
}

// dependencies writes the rows of pg_depend.
type dependencies struct {
	*database
	add func(row)
}

// The kinds of dependency: one that blocks a drop, one that is dropped along, and a part.
const (
	normal    = "n"
	automatic = "a"
	internal  = "i"
)

func (d dependencies) edge(from, to address, kind string) {
	if !catalog.IsSystem(to.oid) || to.class == pgNamespace && to.oid != catalog.PgCatalog {
		d.add(row{
			"classid": oid(from.class), "objid": oid(from.oid), "objsubid": integer(from.column),
			"refclassid": oid(to.class), "refobjid": oid(to.oid), "refobjsubid": integer(to.column), "deptype": letter(kind),
		})
	}
}

func (d dependencies) onType(from address, t catalog.Typed) {
	d.edge(from, address{pgType, t.TypeOID, 0}, normal)
}

func (d dependencies) onExpr(from address, e *catalog.Expr) {
	if e == nil {
		return
	}
	classes := map[catalog.Class]catalog.OID{
		catalog.RelationName: pgClass, catalog.RegclassLiteral: pgClass, catalog.TypeName: pgType, catalog.FunctionName: pgProc,
	}
	for _, ref := range e.Refs {
		whole := true
		for _, c := range ref.Columns {
			if c.Used {
				d.edge(from, address{pgClass, ref.OID, c.ID}, normal)
				whole = false
			}
		}
		if whole {
			d.edge(from, address{classes[ref.Class], ref.OID, 0}, normal)
		}
	}
}

func (d dependencies) onColumns(from address, table catalog.OID, columns []catalog.ColumnID, kind string) {
	for _, id := range columns {
		d.edge(from, address{pgClass, table, id}, kind)
	}
}

func fillDepend(db *database, add func(row)) {
	d := dependencies{db, add}
	for object := range catalog.All[catalog.Object](db.Catalog, db.oid) {
		self := addressOf(object)
		if object.Head().Schema != "" {
			d.edge(self, address{pgNamespace, object.Head().Parent, 0}, normal)
		}
		switch o := object.(type) {
		case *catalog.Table:
			d.ofTable(o)
		case *catalog.Extension:
			d.ofExtension(o)
		case *catalog.Function:
			d.onType(self, o.Result)
			d.onExpr(self, o.Atomic)
			for _, p := range o.Params {
				d.onType(self, p.Typed)
				d.onExpr(self, p.Default)
			}
		case *catalog.Type:
			if d.edge(address{pgType, o.ArrayOID, 0}, self, internal); o.Domain != nil {
				d.onType(self, o.Domain.Typed)
				d.onExpr(self, o.Domain.Default)
			}
			for _, c := range constraintsOf(o) {
				d.edge(address{pgConstraint, c.OID, 0}, self, automatic)
				d.onExpr(address{pgConstraint, c.OID, 0}, c.Check)
			}
		}
	}
}

func (d dependencies) ofExtension(e *catalog.Extension) {
	const member = "e"
	d.edge(addressOf(e), address{pgNamespace, e.InSchema, 0}, normal)
	for _, f := range builtin.All() {
		if f.Extension == e.Name {
			d.edge(address{pgProc, f.OID, 0}, addressOf(e), member)
		}
	}
	for _, t := range types.Builtins() {
		if t.Extension == e.Name {
			d.edge(address{pgType, t.OID, 0}, addressOf(e), member)
		}
	}
}

// afterKeyOf makes an interleaved index need its parent's primary key, so that a dump restores that first.
func (d dependencies) afterKeyOf(ix *catalog.Index, parent catalog.OID) {
	from := address{pgClass, ix.OID, 0}
	if t, _ := d.Index(ix.OID); t.ConstraintOn(ix) != nil {
		from = address{pgConstraint, t.ConstraintOn(ix).OID, 0}
	}
	d.edge(from, address{pgConstraint, d.Table(parent).PrimaryKey().OID, 0}, normal)
}

// groupedKeys returns the primary keys that a view's GROUP BY relies on, which a dump must restore before the view.
// No name in the query records them, so it is bound again.
func (d dependencies) groupedKeys(query *catalog.Expr) []catalog.OID {
	tree, err := query.Select()
	groups := false
	parser.Each(tree, func(s *pg.SelectStmt) { groups = groups || s.GroupClause != nil })
	if err != nil || !groups {
		return nil
	}
	names := d.Resolver(catalog.Scope{Database: d.oid}).Within(query)
	bound, err := bind.Bind(tree, &bind.Options{Resolver: names, Env: types.NewEnv(), Function: routine.Callable})
	if err != nil {
		return nil // as for a literal of a reg* type, which only a session can read
	}
	return bound.GroupedKeys
}

func (d dependencies) ofTable(t *catalog.Table) {
	self, rowType := addressOf(t), address{pgType, t.RowTypeOID, 0}
	if t.Kind == catalog.Composite {
		d.edge(self, rowType, internal)
	} else if t.RowTypeOID != 0 {
		d.edge(rowType, self, internal)
	}
	d.edge(address{pgType, t.ArrayOID, 0}, rowType, internal)
	if s := t.Sequence; s != nil && s.Table != 0 {
		d.edge(self, address{pgClass, s.Table, s.Column}, either(d.Table(s.Table).ColumnByID(s.Column).Sequence == t.OID, internal, automatic))
	}
	if t.Interleave != nil {
		d.afterKeyOf(t.Key, t.Interleave.Parent)
	}
	if of := d.Table(t.OfType); of != nil {
		d.edge(self, address{pgType, of.RowTypeOID, 0}, normal)
	}
	if t.Query != nil {
		d.edge(address{pgRewrite, t.OID, 0}, self, internal)
		d.onExpr(address{pgRewrite, t.OID, 0}, t.Query)
		for _, key := range d.groupedKeys(t.Query) {
			d.edge(address{pgRewrite, t.OID, 0}, address{pgConstraint, key, 0}, normal)
		}
	}
	for _, c := range t.Visible() {
		d.onType(address{pgClass, t.OID, c.ID}, c.Typed)
		if e := either(c.Default != nil, c.Default, c.Generated); e != nil {
			d.edge(address{pgAttrDef, defaultOID(t, c), 0}, address{pgClass, t.OID, c.ID}, either(c.Default != nil, automatic, internal))
			d.onExpr(address{pgAttrDef, defaultOID(t, c), 0}, e)
		}
	}
	for _, ix := range t.NamedIndexes() {
		index := address{pgClass, ix.OID, 0}
		if ix.InterleavedIn != 0 {
			d.afterKeyOf(ix, ix.InterleavedIn)
		}
		if c := t.ConstraintOn(ix); c != nil {
			d.edge(index, address{pgConstraint, c.OID, 0}, internal)
			continue
		}
		for _, k := range ix.Keys {
			d.edge(index, address{pgClass, t.OID, k.Column}, automatic)
			d.onExpr(index, k.Expr)
		}
	}
	for _, c := range t.Constraints {
		constraint := address{pgConstraint, c.OID, 0}
		d.onColumns(constraint, t.OID, c.Columns, automatic)
		if d.onExpr(constraint, c.Check); c.References != nil {
			d.onColumns(constraint, c.References.Table, c.References.Columns, normal)
			d.edge(constraint, address{pgClass, c.References.Index, 0}, normal)
		}
	}
	for _, tr := range t.Triggers {
		d.edge(address{pgTrigger, tr.OID, 0}, self, automatic)
		d.edge(address{pgTrigger, tr.OID, 0}, address{pgProc, tr.Function, 0}, normal)
	}
}
