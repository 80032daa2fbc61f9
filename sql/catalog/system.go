package catalog

import "github.com/meridian-sql/meridian/sql/types"

// systemSchemas are in every database, and are not stored.
var systemSchemas = []*Schema{
	{Header: Header{OID: PgCatalog, Name: "pg_catalog", Owner: PostgresRole, Comment: "system catalog schema"}},
	{Header: Header{OID: InformationSchema, Name: "information_schema", Owner: PostgresRole}},
	{Header: Header{OID: MeridianSchema, Name: "meridian", Owner: PostgresRole}},
	{Header: Header{OID: SpannerSchema, Name: "spanner", Owner: PostgresRole}},
}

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
func DefineSystem(t *Table) *Table {
	t.Kind, t.Owner, t.Schema = Virtual, PostgresRole, systemSchema(t.Parent).Name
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

func systemSchema(oid OID) *Schema {
	return find(systemSchemas, func(s *Schema) bool { return s.OID == oid })
}
