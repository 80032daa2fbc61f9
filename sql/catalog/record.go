package catalog

import (
	"encoding/json"
	"strconv"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Class is a kind of name. Names of one class are unique within their parent.
type Class string

// The classes of name.
const (
	DatabaseName     Class = "d"
	RoleName         Class = "u"
	SchemaName       Class = "s"
	ExtensionName    Class = "e"
	RelationName     Class = "r"
	TypeName         Class = "t"
	ChangeStreamName Class = "w"
	PlacementName    Class = "p"
	FunctionName     Class = "f"
	// RegclassLiteral is only ever a Ref's: a relation named within a string.
	RegclassLiteral Class = "c"
)

// name is an entry of the name index.
type name struct {
	key string
	oid OID
}

const objectPrefix = "o/"

// EveryObject stands for every object's record when it is given to txn.Txn.Use.
const EveryObject = objectPrefix + "*"

func formatOID(oid OID) string { return strconv.FormatUint(uint64(oid), 10) }

// parseOID returns zero for a missing value.
func parseOID(s string) OID {
	oid, _ := strconv.ParseUint(s, 10, 32)
	return OID(oid)
}

// ObjectKey returns the schema key of an object's record.
func ObjectKey(oid OID) string { return objectPrefix + formatOID(oid) }

// NameKey returns the schema key of a name. It ends in a byte that no name
// holds, so that it is neither a prefix of another nor taken for a wildcard.
func NameKey(parent OID, class Class, name string) string {
	return membersPrefix(parent) + string(class) + "/" + name + "\x00"
}

func membersPrefix(parent OID) string { return "n/" + formatOID(parent) + "/" }

func overloadPrefix(schema OID, name string) string { return NameKey(schema, FunctionName, name) }

func dependentsPrefix(oid OID) string { return "d/" + formatOID(oid) + "/" }

// recordVersion rises only with a change that older releases must not read.
const recordVersion = 1

// record is the stored form of an object. One of its pointers is set.
type record struct {
	Version      int           `json:"v"`
	Database     *Database     `json:"database,omitempty"`
	Role         *Role         `json:"role,omitempty"`
	Schema       *Schema       `json:"schema,omitempty"`
	Extension    *Extension    `json:"extension,omitempty"`
	Table        *Table        `json:"table,omitempty"`
	Type         *Type         `json:"type,omitempty"`
	Function     *Function     `json:"function,omitempty"`
	ChangeStream *ChangeStream `json:"change_stream,omitempty"`
	Placement    *Placement    `json:"placement,omitempty"`
}

func encode(object Object) ([]byte, error) {
	r := record{Version: recordVersion}
	switch o := object.(type) {
	case *Database:
		r.Database = o
	case *Role:
		r.Role = o
	case *Schema:
		r.Schema = o
	case *Extension:
		r.Extension = o
	case *Table:
		r.Table = o
	case *Type:
		r.Type = o
	case *Function:
		r.Function = o
	case *ChangeStream:
		r.ChangeStream = o
	case *Placement:
		r.Placement = o
	}
	return json.Marshal(r)
}

func decode(data []byte) (Object, error) {
	var r record
	if err := json.Unmarshal(data, &r); err != nil {
		return nil, sqlerr.New(sqlerr.DataCorrupted, "unreadable catalog record: %v", err)
	}
	switch {
	case r.Version != recordVersion:
	case r.Database != nil:
		return r.Database, nil
	case r.Role != nil:
		return r.Role, nil
	case r.Schema != nil:
		return r.Schema, nil
	case r.Extension != nil:
		return r.Extension, nil
	case r.Table != nil:
		return r.Table, nil
	case r.Type != nil:
		return r.Type, nil
	case r.Function != nil:
		return r.Function, nil
	case r.ChangeStream != nil:
		return r.ChangeStream, nil
	case r.Placement != nil:
		return r.Placement, nil
	}
	return nil, sqlerr.New(sqlerr.DataCorrupted, "the catalog holds a record from a newer release (version %d)", r.Version)
}
