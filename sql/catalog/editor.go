package catalog

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Editor changes the catalog within a transaction that has begun to write. It
// keeps the name index and the dependency graph, and checks nothing else.
type Editor struct {
	// Catalog is the version with every change so far.
	*Catalog
	tx *txn.Txn
}

// Edit returns an editor. The catalog c may be of any version.
func Edit(c *Catalog, tx *txn.Txn) (*Editor, error) {
	e := &Editor{Catalog: c, tx: tx}
	return e, e.Refresh()
}

// Refresh takes in changes that were not made through e.
func (e *Editor) Refresh() error {
	next, err := e.Update(e.tx.Schema())
	if err == nil {
		e.Catalog = next
	}
	return err
}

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

// Put stores an object, new or changed. The caller keeps its own copy.
func (e *Editor) Put(object Object) error {
	h := object.Head()
	h.Needs = e.needs(object)
	data, err := encode(object)
	if err != nil {
		return err
	}
	entries := indexEntries(object)
	entries[ObjectKey(h.OID)] = string(data)
	return e.replace(h.OID, entries)
}

// Delete removes an object.
func (e *Editor) Delete(oid OID) error {
	if err := e.tx.DeleteSchema(ObjectKey(oid)); err != nil {
		return err
	}
	return e.replace(oid, nil)
}

// replace writes the entries of an object, and removes those that it no longer has.
func (e *Editor) replace(oid OID, entries map[string]string) error {
	if old := e.Object(oid); old != nil {
		for key := range indexEntries(old) {
			if _, kept := entries[key]; kept {
				continue
			}
			if err := e.tx.DeleteSchema(key); err != nil {
				return err
			}
		}
	}
	for key, value := range entries {
		if string(e.schema.Get(key)) == value {
			continue
		}
		if err := e.tx.PutSchema(key, []byte(value)); err != nil {
			return err
		}
	}
	return e.Refresh()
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

func (e *Editor) needs(object Object) []OID {
	h := object.Head()
	var needs []OID
	need := func(oid OID) {
		if whole := e.Whole(oid); whole != nil && !IsSystem(oid) && whole.Head().OID != h.OID {
			needs = append(needs, whole.Head().OID)
		} else if t := types.ByOID(oid); t != nil && t.Extension != "" {
			needs = append(needs, e.Lookup(h.Database, ExtensionName, t.Extension))
		}
	}
	e.Link(object)
	need(h.Owner)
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

// Freeze makes the transaction depend on an object, and on the sets of its
// members and dependents, so that none can be added behind its back.
func (e *Editor) Freeze(ctx context.Context, oid OID) error {
	return e.tx.Use(ctx, []string{ObjectKey(oid), membersPrefix(oid) + "*", dependentsPrefix(oid) + "*"})
}
