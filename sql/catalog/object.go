package catalog

import "github.com/meridian-sql/meridian/sql/types"

// OID identifies an object, or a part of one such as an index or a row type.
type OID = types.OID

// The objects that exist from the start.
const (
	PostgresDatabase OID = 5
	PostgresRole     OID = 10

	PgCatalog         OID = 11
	InformationSchema OID = 13000
	MeridianSchema    OID = 9100
	SpannerSchema     OID = 9101
)

// Object is a *Database, *Role, *Schema, *Extension, *Table, *Type, *Function, *ChangeStream or *Placement.
type Object interface {
	Head() *Header
	// names lists the name keys that the object holds.
	names() []name
	// parts lists the OIDs within the object.
	parts() []OID
	// visit reports the types, expressions and other objects that the object refers to.
	visit(v visitor)
}

type visitor struct {
	typed func(*Typed)
	expr  func(*Expr) // the argument may be nil
	other func(OID)   // the argument may be zero
}

// Exprs returns the expressions that an object holds.
func Exprs(object Object) []*Expr {
	var exprs []*Expr
	object.visit(visitor{typed: func(*Typed) {}, other: func(OID) {}, expr: func(e *Expr) {
		if e != nil {
			exprs = append(exprs, e)
		}
	}})
	return exprs
}

// TypesOf returns the types that an object is declared with.
func TypesOf(object Object) (oids []OID) {
	object.visit(visitor{typed: func(t *Typed) { oids = append(oids, t.TypeOID) }, other: func(OID) {}, expr: func(*Expr) {}})
	return oids
}

// Header is what every object has.
type Header struct {
	OID  OID    `json:"oid"`
	Name string `json:"name"`
	// Parent is the schema that holds the object, the database of a schema or an
	// extension, and zero for a database or a role.
	Parent  OID    `json:"parent,omitempty"`
	Owner   OID    `json:"owner,omitempty"`
	Comment string `json:"comment,omitempty"`
	// Needs lists the objects that this one depends on. Put keeps it.
	Needs []OID `json:"needs,omitempty"`
	// ACL is nil while the object has its initial privileges, and empty if all have been revoked.
	ACL ACL `json:"acl,omitzero"`

	// Schema is the name of Parent, where that is a schema.
	Schema string `json:"-"`
	// Database is the database that holds the object, and its id in keys.
	Database OID `json:"-"`

	// keys are the records that the parsed object was built from: its own and its types'.
	keys []string
}

// Head implements Object.
func (h *Header) Head() *Header { return h }

func (h *Header) parts() []OID { return nil }

func (h *Header) visit(visitor) {}

func (h *Header) named(class Class) name { return name{NameKey(h.Parent, class, h.Name), h.OID} }

// Database is a database.
type Database struct {
	Header
	// Settings are those of ALTER DATABASE SET.
	Settings map[string]string `json:"settings,omitempty"`
	// Placement is zero for the default.
	Placement OID `json:"placement,omitempty"`
	// Restoring, unless zero, is the id of the restore that has yet to fill the database.
	Restoring   int64       `json:"restoring,omitempty"`
	DefaultACLs DefaultACLs `json:"default_acls,omitempty"`
	// ConnectionLimit is nil where there is none.
	ConnectionLimit *int `json:"connection_limit,omitempty"`
}

func (d *Database) visit(v visitor) {
	d.DefaultACLs.visit(v)
	v.other(d.Placement)
}

func (d *Database) names() []name { return []name{d.named(DatabaseName)} }

// Schema is a namespace within a database.
type Schema struct {
	Header
	// TempNode is the node of the session whose temporary schema this is, or zero.
	TempNode    uint32      `json:"temp_node,omitempty"`
	DefaultACLs DefaultACLs `json:"default_acls,omitempty"`
}

func (s *Schema) visit(v visitor) { s.DefaultACLs.visit(v) }

func (s *Schema) names() []name { return []name{s.named(SchemaName)} }

// Extension is an extension installed in a database.
type Extension struct {
	Header
	Version  string `json:"version"`
	InSchema OID    `json:"in_schema"`
}

func (e *Extension) names() []name { return []name{e.named(ExtensionName)} }

func (e *Extension) visit(v visitor) { v.other(e.InSchema) }

// Typed is a use of a type.
type Typed struct {
	Type      *types.Type `json:"-"` // with Collation applied
	TypeOID   OID         `json:"type"`
	Mod       int32       `json:"mod"`
	Collation string      `json:"collation,omitempty"`
}

// TypeOf returns a use of t, with any collation that t has.
func TypeOf(t *types.Type, mod int32) Typed {
	return Typed{Type: t, TypeOID: t.OID, Mod: mod, Collation: t.Collation}
}

// Type is an enum or a domain. A composite type is a Table.
type Type struct {
	Header
	ArrayOID OID     `json:"array_oid"`
	Labels   []Label `json:"labels,omitempty"`
	Domain   *Domain `json:"domain,omitempty"` // nil for an enum

	Type *types.Type `json:"-"`
}

// Label is a value of an enum.
type Label struct {
	OID  OID    `json:"oid"`
	Name string `json:"name"`
	Key  []byte `json:"key"`
}

// Domain is what a domain adds to its type. Its checks call the value VALUE.
type Domain struct {
	Typed
	NotNull bool          `json:"not_null,omitempty"`
	Default *Expr         `json:"default,omitempty"`
	Checks  []*Constraint `json:"checks,omitempty"`
}

func (t *Type) names() []name { return []name{t.named(TypeName)} }

func (t *Type) parts() []OID {
	parts := []OID{t.ArrayOID}
	if t.Domain != nil {
		for _, c := range t.Domain.Checks {
			parts = append(parts, c.OID)
		}
	}
	return parts
}

func (t *Type) visit(v visitor) {
	if d := t.Domain; d != nil {
		v.typed(&d.Typed)
		v.expr(d.Default)
		for _, c := range d.Checks {
			v.expr(c.Check)
		}
	}
}
