package types

import "slices"

// OID identifies a type or any other catalog object.
type OID = uint32

// FirstUserOID is the least OID of an object that a user creates.
const FirstUserOID OID = 16384

// Kind is pg_type.typtype.
type Kind byte

// The kinds of type. An array is a base type with an Elem.
const (
	KindBase      Kind = 'b'
	KindComposite Kind = 'c'
	KindDomain    Kind = 'd'
	KindEnum      Kind = 'e'
	KindPseudo    Kind = 'p'
)

// Category is pg_type.typcategory, which guides the choice among overloads.
type Category byte

// The categories of type.
const (
	CategoryArray     Category = 'A'
	CategoryBoolean   Category = 'B'
	CategoryComposite Category = 'C'
	CategoryDateTime  Category = 'D'
	CategoryEnum      Category = 'E'
	CategoryNetwork   Category = 'I'
	CategoryNumeric   Category = 'N'
	CategoryPseudo    Category = 'P'
	CategoryString    Category = 'S'
	CategoryTimespan  Category = 'T'
	CategoryUser      Category = 'U'
	CategoryBitString Category = 'V'
	CategoryUnknown   Category = 'X'
	CategoryInternal  Category = 'Z'
)

// Type describes a SQL type. Built-in types are singletons, but the catalog
// builds a user's type anew for each of its versions: compare those by OID.
type Type struct {
	OID       OID
	Name      string // as in pg_type: int4, _text
	Schema    string
	Kind      Kind
	Category  Category
	Preferred bool
	Len       int16 // pg_type.typlen: -1 if it varies
	// Extension names the extension that must be installed for the type to be visible.
	Extension string

	Elem  *Type // of an array; nil for a domain over an array, so ask Base first
	Array *Type // the array of this type, if there is one

	// Over and OverMod are what a domain was declared over, perhaps another domain.
	Over    *Type
	OverMod int32

	// Collation is set by [Type.Collate], whose result is Over the plain type.
	Collation string

	Labels []Label // of an enum, in order
	Fields []Field // of a composite, or of a record whose fields are known

	sqlName string // as the standard spells it, where that differs from Name
	*codec
}

// Field is an attribute of a composite type or a record.
type Field struct {
	Name string
	Type *Type
	Mod  int32
	// ID tags the field in stored values, so that attributes may be added and
	// dropped. IDs rise with position and are never reused. Zero means the field's position plus one.
	ID uint32
}

// Label is one value of an enum.
type Label struct {
	Name string
	// Key is what values hold and sort by. It never changes: see [LabelKeyBetween].
	Key string
}

// Identity is what the catalog assigns to a user's type.
type Identity struct {
	OID, ArrayOID OID
	Schema, Name  string
}

func (id Identity) define(t Type) *Type {
	t.OID, t.Schema, t.Name = id.OID, id.Schema, id.Name
	return t.withArray(id.ArrayOID)
}

func (t *Type) withArray(oid OID) *Type {
	if oid != 0 {
		t.Array = &Type{
			OID: oid, Name: "_" + t.Name, Schema: t.Schema, Extension: t.Extension,
			Kind: KindBase, Category: CategoryArray, Len: -1, Elem: t, codec: &arrayCodec,
		}
	}
	return t
}

// NewEnum returns an enum, with its array type in Array.
func NewEnum(id Identity, labels []Label) *Type {
	return id.define(Type{Kind: KindEnum, Category: CategoryEnum, Len: 4, Labels: labels, codec: &enumCodec})
}

// NewDomain returns a domain, with its array type in Array. Its constraints
// are expressions, and so are left to [Host.CheckDomain].
func NewDomain(id Identity, over *Type, mod int32) *Type {
	return id.define(Type{Kind: KindDomain, Category: over.Category, Len: over.Len, Over: over, OverMod: mod, codec: over.codec})
}

// NewComposite returns a composite type or a table's row type, with its array type in Array.
func NewComposite(id Identity, fields []Field) *Type {
	return id.define(Type{Kind: KindComposite, Category: CategoryComposite, Len: -1, Fields: fields, codec: &recordCodec})
}

// RecordOf returns the type record, with its fields known.
func RecordOf(fields []Field) *Type {
	t := *Record
	t.Fields = append([]Field{}, fields...)
	return t.withArray(Record.Array.OID)
}

// Is reports whether t and u are the same type.
func (t *Type) Is(u *Type) bool { return t.OID == u.OID }

// Base returns t with all domains and collations removed.
func (t *Type) Base() *Type {
	for t.Over != nil {
		t = t.Over
	}
	return t
}

// BaseMod is Base that also returns the modifier in force: mod, unless t is a domain.
func (t *Type) BaseMod(mod int32) (*Type, int32) {
	for t.Over != nil {
		if t.Kind == KindDomain {
			mod = t.OverMod
		}
		t = t.Over
	}
	return t, mod
}

// IsArray reports whether t is an array or a domain over one.
func (t *Type) IsArray() bool { return t.Base().Elem != nil }

// IsRow reports whether t is record, a composite or a domain over one.
func (t *Type) IsRow() bool { return t.codec == &recordCodec }

// IsInteger reports whether t is int2, int4, int8 or a domain over one.
func (t *Type) IsInteger() bool { t = t.Base(); return t == Int2 || t == Int4 || t == Int8 }

// Collatable reports whether t takes a COLLATE clause.
func (t *Type) Collatable() bool {
	if t = t.Base(); t.Elem != nil {
		return t.Elem.Collatable()
	}
	return t.Category == CategoryString
}

// FieldIndex returns the position of the named field, or -1.
func (t *Type) FieldIndex(name string) int {
	return slices.IndexFunc(t.Base().Fields, func(f Field) bool { return f.Name == name })
}

// String returns the type's name as error messages spell it.
func (t *Type) String() string {
	switch {
	case t.sqlName != "":
		return t.sqlName
	case t.Elem != nil:
		return t.Elem.String() + "[]"
	case t.OID < FirstUserOID:
		return t.Name
	}
	return QuoteIdent(t.Name)
}
