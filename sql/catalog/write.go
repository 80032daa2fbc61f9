package catalog

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Clone returns a copy of a stored object that may be changed and then Put.
func Clone[T Object](c *Catalog, object T) T {
	data, err := encode(object)
	if err != nil {
		panic(err) // it was decoded from this form
	}
	clone, err := decode(data)
	if err != nil {
		panic(err)
	}
	c.Link(clone)
	return clone.(T)
}

// Link fills in the derived fields of an object that is not yet stored.
func (c *Catalog) Link(object Object) { (&linker{Catalog: c}).link(object) }

// Put stores an object, new or changed, in a transaction whose schema is c's
// version. It keeps the name index and the dependency graph, and checks nothing.
func (c *Catalog) Put(tx *txn.Txn, object Object) error {
	object.Head().Needs = c.needs(object)
	return c.Import(tx, object)
}

// Delete removes an object.
func (c *Catalog) Delete(tx *txn.Txn, oid OID) error {
	if err := tx.DeleteSchema(ObjectKey(oid)); err != nil {
		return err
	}
	return c.replace(tx, oid, nil)
}

// replace writes the entries of an object, and removes those that it no longer has.
func (c *Catalog) replace(tx *txn.Txn, oid OID, entries map[string]string) error {
	if old := c.Object(oid); old != nil {
		for key := range indexEntries(old) {
			if _, kept := entries[key]; kept {
				continue
			}
			if err := tx.DeleteSchema(key); err != nil {
				return err
			}
		}
	}
	for key, value := range entries {
		if string(c.schema.Get(key)) == value {
			continue
		}
		if err := tx.PutSchema(key, []byte(value)); err != nil {
			return err
		}
	}
	return nil
}

func indexEntries(object Object) map[string]string {
	entries := map[string]string{}
	for _, n := range object.names() {
		entries[n.key] = formatOID(n.oid)
	}
	for _, oid := range object.Head().Needs {
		entries[dependentsPrefix(oid)+formatOID(object.Head().OID)] = "n"
	}
	return entries
}

func (c *Catalog) needs(object Object) []OID {
	h := object.Head()
	var needs []OID
	need := func(oid OID) {
		if whole := c.Whole(oid); whole != nil && !IsSystem(oid) && whole.Head().OID != h.OID {
			needs = append(needs, whole.Head().OID)
		} else if t := types.ByOID(oid); t != nil && t.Extension != "" {
			needs = append(needs, c.Lookup(h.Database, ExtensionName, t.Extension))
		}
	}
	c.Link(object)
	need(h.Owner)
	h.ACL.visit(visitor{other: need})
	object.visit(visitor{
		other: need,
		typed: func(t *Typed) { need(t.TypeOID) },
		expr: func(x *Expr) {
			if x != nil {
				for _, ref := range x.Refs {
					need(ref.OID)
				}
			}
		},
	})
	slices.Sort(needs)
	return slices.Compact(needs)
}

// Extent returns the schema keys of an object and of the sets of its members
// and dependents. A transaction that uses them notices any addition to those.
func Extent(oid OID) []string {
	return []string{ObjectKey(oid), membersPrefix(oid) + "*", dependentsPrefix(oid) + "*"}
}
