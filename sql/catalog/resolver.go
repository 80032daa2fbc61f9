package catalog

import (
	"maps"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Scope is what the meaning of a name depends on, besides the catalog.
type Scope struct {
	Database OID
	// SearchPath is the setting, with "$user" replaced.
	SearchPath []string
	// TempSchema names the session's temporary schema, which need not exist yet.
	TempSchema string
	// Closed lists the schemas that the current role lacks USAGE on. No name is found in them.
	Closed []OID
}

// Resolver looks up names for one statement. A schema argument is empty for a
// name that was not qualified. It is not safe for concurrent use.
type Resolver struct {
	Catalog *Catalog
	Scope
	used map[string]struct{}
	path []*Schema // computed on first use

	// within holds the names of the stored expression being bound, if there is one.
	within *Expr
	// refs, if not nil, gathers the names of an expression that is to be stored.
	refs *[]*Ref
}

// Resolver returns a resolver that has used no keys yet.
func (c *Catalog) Resolver(scope Scope) *Resolver {
	return &Resolver{Catalog: c, Scope: scope, used: map[string]struct{}{ObjectKey(scope.Database): {}}}
}

// Keys returns the schema keys that the answers so far rest on.
func (r *Resolver) Keys() []string { return slices.Sorted(maps.Keys(r.used)) }

// Within returns the resolver to bind a stored expression with. Its keys count
// towards r's. A relation that it finds by name has the column names that the
// expression knows, so take the target of a write from TableByOID.
func (r *Resolver) Within(e *Expr) *Resolver {
	inner := *r
	inner.within, inner.refs = e, nil
	return &inner
}

// Recording returns a resolver that notes in refs what each name meant.
func (r *Resolver) Recording(refs *[]*Ref) *Resolver {
	inner := *r
	inner.refs = refs
	return &inner
}

// Use adds an object to those that the statement rests on.
func (r *Resolver) Use(object Object) {
	for _, key := range object.Head().keys {
		r.used[key] = struct{}{}
	}
}

// Lookup is Catalog.Lookup that remembers the key.
func (r *Resolver) Lookup(parent OID, class Class, name string) OID {
	key := NameKey(parent, class, name)
	if systemSchema(parent) == nil {
		r.used[key] = struct{}{}
	}
	return r.Catalog.lookup(key)
}

// FindSchema returns a schema, or nil.
func (r *Resolver) FindSchema(name string) *Schema {
	if s := find(systemSchemas, func(s *Schema) bool { return s.Name == name }); s != nil {
		return s
	}
	if name == "pg_temp" {
		name = r.TempSchema
	}
	return Get[*Schema](r.Catalog, r.Lookup(r.Database, SchemaName, name))
}

// Schema returns a schema, or 3F000.
func (r *Resolver) Schema(name string) (*Schema, error) {
	if s := r.FindSchema(name); s != nil {
		return s, nil
	}
	return nil, sqlerr.New(sqlerr.InvalidSchemaName, `schema "%s" does not exist`, name)
}

// UsableSchema is Schema that fails with 42501 for one that is closed.
func (r *Resolver) UsableSchema(name string) (*Schema, error) {
	if err := r.checkOpen(name); err != nil {
		return nil, err
	}
	return r.Schema(name)
}

func (r *Resolver) checkOpen(schema string) error {
	if s := r.FindSchema(schema); s != nil && slices.Contains(r.Closed, s.OID) {
		return Denied(s)
	}
	return nil
}

// Path returns the schemas that are searched, the implicit ones too.
func (r *Resolver) Path() []*Schema {
	if r.path == nil {
		var implicit []string
		for _, name := range []string{"pg_temp", "pg_catalog"} {
			if !slices.Contains(r.SearchPath, name) {
				implicit = append(implicit, name)
			}
		}
		r.path = r.existing(append(implicit, r.SearchPath...))
	}
	return r.path
}

// ExplicitPath returns the schemas of the search path that exist.
func (r *Resolver) ExplicitPath() []*Schema { return r.existing(r.SearchPath) }

func (r *Resolver) existing(names []string) []*Schema {
	var schemas []*Schema
	for _, name := range names {
		if s := r.FindSchema(name); s != nil && !slices.Contains(schemas, s) && !slices.Contains(r.Closed, s.OID) {
			schemas = append(schemas, s)
		}
	}
	return schemas
}

func (r *Resolver) searched(schema string) []*Schema {
	if schema == "" {
		return r.Path()
	}
	return r.existing([]string{schema})
}

// Split takes the parts of a dotted name, and checks the database if there is one.
func (r *Resolver) Split(parts []string) (schema, name string, err error) {
	switch len(parts) {
	case 1:
		return "", parts[0], nil
	case 2:
		return parts[0], parts[1], nil
	case 3:
		if db := Get[*Database](r.Catalog, r.Database); db != nil && db.Name == parts[0] {
			return parts[1], parts[2], nil
		}
		return "", "", sqlerr.New(sqlerr.FeatureNotSupported, "cross-database references are not implemented: %s", strings.Join(parts, "."))
	}
	return "", "", sqlerr.Syntax("improper qualified name (too many dotted names): %s", strings.Join(parts, "."))
}

// pinned returns what the stored expression being bound meant by a name.
func (r *Resolver) pinned(class Class, schema, name string) []*Ref {
	if r.within == nil {
		return nil
	}
	return filter(r.within.Refs, func(ref *Ref) bool { return ref.Class == class && ref.Schema == schema && ref.Name == name })
}

func (r *Resolver) record(ref *Ref) {
	same := func(old *Ref) bool { return old.OID == ref.OID && old.Schema == ref.Schema && old.Name == ref.Name }
	if r.refs != nil && !slices.ContainsFunc(*r.refs, same) {
		*r.refs = append(*r.refs, ref)
	}
}

// FindRelation returns the OID of a relation or an index, or zero.
func (r *Resolver) FindRelation(schema, name string) OID {
	for _, s := range r.searched(schema) {
		if oid := r.Lookup(s.OID, RelationName, name); oid != 0 {
			r.Use(r.Catalog.Whole(oid))
			return oid
		}
	}
	return 0
}

// Table returns a relation of any kind, or 42P01.
func (r *Resolver) Table(schema, name string) (*Table, error) {
	if refs := r.pinned(RelationName, schema, name); refs != nil {
		if t := r.TableByOID(refs[0].OID); t != nil {
			return t.asKnownTo(refs[0]), nil
		}
	}
	oid := r.FindRelation(schema, name)
	if oid == 0 {
		if err := r.checkOpen(schema); err != nil {
			return nil, err
		}
		return nil, sqlerr.New(sqlerr.UndefinedTable, `relation "%s" does not exist`, dotted(schema, name))
	}
	t := r.Catalog.Table(oid)
	if t == nil {
		return nil, sqlerr.New(sqlerr.WrongObjectType, `"%s" is an index`, name)
	}
	r.recordTable(schema, name, t)
	return t, nil
}

func (r *Resolver) recordTable(schema, name string, t *Table) {
	if r.refs != nil {
		ref := &Ref{Class: RelationName, Schema: schema, Name: name, OID: t.OID}
		for _, c := range t.Visible() {
			ref.Columns = append(ref.Columns, RefColumn{ID: c.ID, Name: c.Name})
		}
		r.record(ref)
	}
}

// TableOf is Table for the relation whose row type is t, when an expression
// takes such a row apart. It returns nil for any other type.
func (r *Resolver) TableOf(t *types.Type) *Table {
	table, ok := r.Catalog.Whole(t.OID).(*Table)
	if !ok || table.RowTypeOID != t.OID || IsSystem(table.OID) {
		return nil
	}
	if r.within != nil {
		if ref := find(r.within.Refs, func(ref *Ref) bool { return ref.Class == RelationName && ref.OID == table.OID }); ref != nil {
			return table.asKnownTo(ref)
		}
	}
	r.recordTable("", "", table)
	return table
}

// TableByOID returns a relation, or nil.
func (r *Resolver) TableByOID(oid OID) *Table {
	t := r.Catalog.Table(oid)
	if t != nil {
		r.Use(t)
	}
	return t
}

// IncomingKeys returns the foreign keys that refer to t.
func (r *Resolver) IncomingKeys(t *Table) []IncomingKey {
	incoming := r.Catalog.IncomingKeys(t)
	for _, key := range incoming {
		r.Use(key.From)
	}
	return incoming
}

// UseColumn notes that the statement reads a column of a relation that Table
// returned. A view keeps such a column from being dropped.
func (r *Resolver) UseColumn(table OID, column ColumnID) {
	if r.refs == nil {
		return
	}
	for _, ref := range *r.refs {
		for i := range ref.Columns {
			if ref.OID == table && ref.Columns[i].ID == column {
				ref.Columns[i].Used = true
			}
		}
	}
}

// Functions returns the users' functions and procedures with a name, in the order of the search path.
func (r *Resolver) Functions(schema, name string) []*Function {
	var functions []*Function
	if r.within != nil {
		for _, ref := range r.pinned(FunctionName, schema, name) {
			if f := Get[*Function](r.Catalog, ref.OID); f != nil {
				functions = append(functions, f)
			}
		}
		return functions
	}
	for _, s := range r.searched(schema) {
		if !IsSystem(s.OID) && (s.TempNode == 0 || schema != "") {
			r.used[overloadPrefix(s.OID, name)+"*"] = struct{}{}
			functions = append(functions, r.Catalog.Overloads(s.OID, name)...)
		}
	}
	return functions
}

// UseFunction notes which of Functions a call chose. It ignores a built-in.
func (r *Resolver) UseFunction(schema, name string, oid OID) {
	if f := Get[*Function](r.Catalog, oid); f != nil {
		r.Use(f)
		r.record(&Ref{Class: FunctionName, Schema: schema, Name: name, OID: oid})
	}
}

// Installed reports whether the database has an extension.
func (r *Resolver) Installed(extension string) bool {
	return r.Lookup(r.Database, ExtensionName, extension) != 0
}

// Qualified spells the name of a relation or a type as SQL, with its schema
// only if the search path would not find it.
func (r *Resolver) Qualified(class Class, schema OID, name string) string {
	for _, s := range r.Path() {
		if s.OID == schema {
			return types.QuoteIdent(name)
		}
		if r.Lookup(s.OID, class, name) != 0 || class == TypeName && s.OID == PgCatalog && types.ByName(name) != nil {
			break
		}
	}
	return types.QuoteIdent(r.Catalog.Object(schema).Head().Name) + "." + types.QuoteIdent(name)
}

func dotted(schema, name string) string {
	if schema == "" {
		return name
	}
	return schema + "." + name
}
