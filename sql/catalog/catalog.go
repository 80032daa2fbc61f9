package catalog

import (
	"bytes"
	"iter"
	"strings"
	"sync"

	"github.com/tidwall/btree"

	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Catalog is one version of every object in the universe. It is immutable and
// safe for concurrent use. Lookups return nil for what does not exist.
type Catalog struct {
	schema  *txn.Schema
	objects *btree.Map[OID, Object]
	// wholes maps each part to the object that it is in.
	wholes *btree.Map[OID, OID]
	// copying orders calls of btree's Copy, which writes to the tree it copies.
	copying sync.Mutex
	// authorities maps a role and a database to their *Authority.
	authorities sync.Map
}

// Empty returns the catalog to call the first Update on.
func Empty() *Catalog {
	return &Catalog{objects: new(btree.Map[OID, Object]), wholes: new(btree.Map[OID, OID])}
}

// Version returns the version of the schema map that c was built from.
func (c *Catalog) Version() *txn.Schema { return c.schema }

// Agrees reports whether the schema keys have the same values in c and other.
func (c *Catalog) Agrees(other *Catalog, schemaKeys []string) bool {
	if c.schema == other.schema {
		return true
	}
	for _, key := range schemaKeys {
		prefix, wild := strings.CutSuffix(key, "*")
		if wild && (!c.within(other, prefix) || !other.within(c, prefix)) {
			return false
		}
		if !bytes.Equal(c.schema.Get(key), other.schema.Get(key)) {
			return false
		}
	}
	return true
}

// within reports whether other has each of c's entries under prefix.
func (c *Catalog) within(other *Catalog, prefix string) bool {
	for key, value := range c.schema.All(prefix) {
		if !bytes.Equal(value, other.schema.Get(key)) {
			return false
		}
	}
	return true
}

// Object returns the object with this OID.
func (c *Catalog) Object(oid OID) Object {
	if o, ok := c.objects.Get(oid); ok {
		return o
	}
	if s := systemSchema(oid); s != nil {
		return s
	}
	if t := systemByOID[oid]; t != nil && t.OID == oid {
		return t
	}
	if r := systemRole(oid); r != nil {
		return r
	}
	return nil
}

// Whole returns the object that oid identifies or is a part of: the table of an
// index, a constraint, a trigger or a row type, or the type of an array.
func (c *Catalog) Whole(oid OID) Object {
	if whole, ok := c.wholes.Get(oid); ok {
		oid = whole
	} else if t := systemByOID[oid]; t != nil {
		return t
	}
	return c.Object(oid)
}

// Get returns the object with this OID if it is a T.
func Get[T Object](c *Catalog, oid OID) T {
	o, _ := c.Object(oid).(T)
	return o
}

// All yields the stored objects that are a T, by rising OID. They are those of
// one database, or with database zero the databases and roles themselves.
func All[T Object](c *Catalog, database OID) iter.Seq[T] {
	return func(yield func(T) bool) {
		c.objects.Scan(func(_ OID, object Object) bool {
			o, ok := object.(T)
			return !ok || object.Head().Database != database || yield(o)
		})
	}
}

// Table returns a relation.
func (c *Catalog) Table(oid OID) *Table { return Get[*Table](c, oid) }

// Index returns an index and its table.
func (c *Catalog) Index(oid OID) (*Table, *Index) {
	if t, ok := c.Whole(oid).(*Table); ok {
		if ix := t.Index(oid); ix != nil {
			return t, ix
		}
	}
	return nil, nil
}

// TypeByOID returns any type.
func (c *Catalog) TypeByOID(oid OID) *types.Type {
	if t := types.ByOID(oid); t != nil {
		return t
	}
	var t *types.Type
	switch o := c.Whole(oid).(type) {
	case *Table:
		t = o.RowType
	case *Type:
		t = o.Type
	}
	if t != nil && t.OID != oid {
		t = t.Array
	}
	if t == nil || t.OID != oid {
		return nil
	}
	return t
}

// Lookup returns the OID that a name means, or zero.
func (c *Catalog) Lookup(parent OID, class Class, name string) OID {
	return c.lookup(NameKey(parent, class, name))
}

func (c *Catalog) lookup(key string) OID {
	if t := systemByName[key]; t != nil {
		return t.OID
	}
	if c.schema == nil {
		return 0 // the empty catalog
	}
	return parseOID(string(c.schema.Get(key)))
}

// Database returns the database with this name.
func (c *Catalog) Database(name string) *Database {
	return Get[*Database](c, c.Lookup(0, DatabaseName, name))
}

// Overloads returns the functions of one name in a schema.
func (c *Catalog) Overloads(schema OID, name string) []*Function {
	var functions []*Function
	for _, oid := range c.schema.All(overloadPrefix(schema, name)) {
		functions = append(functions, Get[*Function](c, parseOID(string(oid))))
	}
	return functions
}

// Members returns the objects directly within a schema or a database.
func (c *Catalog) Members(parent OID) []Object {
	var members []Object
	for _, oid := range c.schema.All(membersPrefix(parent)) {
		if o := c.Object(parseOID(string(oid))); o != nil {
			members = append(members, o)
		}
	}
	return members
}

// Dependents returns the other objects that need this one or a part of it.
func (c *Catalog) Dependents(oid OID) []Object {
	var dependents []Object
	prefix := dependentsPrefix(oid)
	for key := range c.schema.All(prefix) {
		if o := c.Object(parseOID(key[len(prefix):])); o != nil {
			dependents = append(dependents, o)
		}
	}
	return dependents
}

// IncomingKey is a foreign key seen from the table that it refers to.
type IncomingKey struct {
	From       *Table
	Constraint *Constraint
}

// IncomingKeys returns the foreign keys that refer to t.
func (c *Catalog) IncomingKeys(t *Table) []IncomingKey {
	var incoming []IncomingKey
	for _, oid := range t.ReferencedBy {
		from := c.Table(oid)
		for _, fk := range from.ConstraintsOf(ForeignKey) {
			if fk.References.Table == t.OID {
				incoming = append(incoming, IncomingKey{from, fk})
			}
		}
	}
	return incoming
}
