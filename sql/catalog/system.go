package catalog

import "github.com/meridian-sql/meridian/sql/types"

// systemSchemas are in every database, and are not stored.
var systemSchemas = []*Schema{
	{Header: Header{OID: PgCatalog, Name: "pg_catalog", Owner: PostgresRole, ACL: openSchema, Comment: "system catalog schema"}},
	{Header: Header{OID: InformationSchema, Name: "information_schema", Owner: PostgresRole, ACL: openSchema}},
	{Header: Header{OID: MeridianSchema, Name: "meridian", Owner: PostgresRole, ACL: openSchema}},
	{Header: Header{OID: SpannerSchema, Name: "spanner", Owner: PostgresRole, ACL: openSchema}},
}

var openSchema = SchemaSecurable.InitialACL(PostgresRole).With(Grant{Public, PostgresRole, PrivUsage, 0})

// The system relations. Init functions fill these, and they are read-only afterwards.
var (
	systemTables []*Table
	systemByName = map[string]*Table{}
	systemByOID  = map[OID]*Table{} // by row type too
)

// SystemSchemas returns the schemas that every database has.
func SystemSchemas() []*Schema { return systemSchemas }

// SystemTables returns the relations of the system schemas.
func SystemTables() []*Table { return systemTables }

// IsSystem reports whether oid is built in.
func IsSystem(oid OID) bool { return oid < types.FirstUserOID }

// DefineSystem adds a relation to a system schema, from an init function. The
// caller sets OID, Parent, Name, each column's Name and Typed, and optionally
// RowTypeOID. With a Query the relation is a view, and otherwise Virtual.
// Everyone may read it, except in schema meridian, where that takes pg_read_all_stats.
func DefineSystem(t *Table) *Table {
	t.Kind, t.Owner, t.Schema = Virtual, PostgresRole, systemSchema(t.Parent).Name
	if t.ReadableBy(Public); t.Parent == MeridianSchema {
		t.ReadableBy(ReadAllStats)
	}
	if t.Query != nil {
		t.Kind = View
	}
	for i, c := range t.Columns {
		c.ID = i + 1
	}
	t.LastColumn = len(t.Columns)
	t.linkRowType()
	systemTables = append(systemTables, t)
	systemByName[NameKey(t.Parent, RelationName, t.Name)] = t
	systemByOID[t.OID] = t
	if t.RowTypeOID != 0 {
		systemByOID[t.RowTypeOID] = t
	}
	return t
}

// ReadableBy says, from an init function, which roles besides superusers may read a system relation.
func (t *Table) ReadableBy(roles ...OID) {
	t.ACL = TableSecurable.InitialACL(PostgresRole)
	for _, role := range roles {
		t.ACL = t.ACL.With(Grant{role, PostgresRole, PrivSelect, 0})
	}
}

func systemSchema(oid OID) *Schema {
	return find(systemSchemas, func(s *Schema) bool { return s.OID == oid })
}
