package catalog

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Update returns the catalog of another version of the schema map. It parses
// only the records that differ, and those built from a type that does.
func (c *Catalog) Update(schema *txn.Schema) (*Catalog, error) {
	if c.schema == schema {
		return c, nil
	}
	c.copying.Lock()
	next := &Catalog{schema: schema, objects: c.objects.Copy(), wholes: c.wholes.Copy()}
	c.copying.Unlock()

	stale := map[OID]bool{}
	for key := range schema.Diff(c.schema) {
		if oid, ok := strings.CutPrefix(key, objectPrefix); ok {
			next.markStale(parseOID(oid), stale)
		}
	}
	for oid := range stale {
		if old, ok := next.objects.Delete(oid); ok {
			for _, part := range old.parts() {
				next.wholes.Delete(part)
			}
		}
	}
	l := linker{Catalog: next, unlinked: map[OID]bool{}}
	for oid := range stale {
		if err := l.load(oid); err != nil {
			return nil, err
		}
	}
	for oid := range l.unlinked {
		l.ensure(oid)
	}
	return next, l.err
}

// markStale marks an object and all that were built from it.
func (c *Catalog) markStale(oid OID, stale map[OID]bool) {
	if stale[oid] {
		return
	}
	stale[oid] = true
	if _, ok := c.Object(oid).(*Schema); ok {
		for _, member := range c.Members(oid) {
			c.markStale(member.Head().OID, stale)
		}
	}
	for _, dependent := range c.Dependents(oid) {
		if h := dependent.Head(); slices.Contains(h.keys, ObjectKey(oid)) {
			c.markStale(h.OID, stale)
		}
	}
}

// linker fills in the fields of objects that are not stored.
type linker struct {
	*Catalog
	unlinked map[OID]bool
	err      error
}

func (l *linker) load(oid OID) error {
	data := l.schema.Get(ObjectKey(oid))
	if data == nil {
		return nil
	}
	object, err := decode(data)
	if err != nil {
		return err
	}
	l.objects.Set(oid, object)
	for _, part := range object.parts() {
		l.wholes.Set(part, oid)
	}
	l.unlinked[oid] = true
	return nil
}

func (l *linker) ensure(oid OID) {
	if l.unlinked[oid] {
		delete(l.unlinked, oid)
		l.link(l.Object(oid))
	}
}

func (l *linker) link(object Object) {
	h := object.Head()
	h.keys, h.Database = []string{ObjectKey(h.OID)}, h.Parent
	if s := Get[*Schema](l.Catalog, h.Parent); s != nil {
		h.Schema, h.Database = s.Name, s.Parent
	}
	object.visit(visitor{typed: func(t *Typed) { l.linkType(h, t) }, expr: func(*Expr) {}, other: func(OID) {}})
	switch o := object.(type) {
	case *Table:
		l.linkMissing(o)
		o.linkRowType()
	case *Type:
		o.link()
	}
}

func (l *linker) linkType(user *Header, t *Typed) {
	if whole := l.Whole(t.TypeOID); whole != nil && !IsSystem(t.TypeOID) {
		l.ensure(whole.Head().OID)
		for _, key := range whole.Head().keys {
			if !slices.Contains(user.keys, key) {
				user.keys = append(user.keys, key)
			}
		}
	}
	if t.Type = l.TypeByOID(t.TypeOID); t.Type == nil {
		// A cascading drop passes through states in which a type is gone before its users.
		t.Type = types.Unknown
	} else if t.Collation != "" {
		collated, err := t.Type.Collate(t.Collation)
		if err != nil {
			l.err = err
			return
		}
		t.Type = collated
	}
}

func (l *linker) linkMissing(t *Table) {
	for _, c := range t.Columns {
		c.Missing = types.Null
		if c.StoredMissing == nil || c.Type == types.Unknown {
			continue
		}
		var err error
		if c.Missing, _, err = c.Type.DecodeValue(c.StoredMissing); err != nil {
			l.err = sqlerr.New(sqlerr.DataCorrupted, `unreadable default of column "%s" of "%s"`, c.Name, t.Name)
		}
	}
}

func (t *Table) linkRowType() {
	fields := make([]types.Field, len(t.Visible()))
	for i, c := range t.Visible() {
		fields[i] = types.Field{Name: c.Name, Type: c.Type, Mod: c.Mod, ID: uint32(c.ID)}
	}
	if t.RowTypeOID == 0 {
		t.RowType = types.RecordOf(fields)
		return
	}
	t.RowType = types.NewComposite(types.Identity{OID: t.RowTypeOID, ArrayOID: t.ArrayOID, Schema: t.Schema, Name: t.Name}, fields)
}

func (t *Type) link() {
	id := types.Identity{OID: t.OID, ArrayOID: t.ArrayOID, Schema: t.Schema, Name: t.Name}
	if t.Domain != nil {
		t.Type = types.NewDomain(id, t.Domain.Type, t.Domain.Mod)
		return
	}
	labels := make([]types.Label, len(t.Labels))
	for i, label := range t.Labels {
		labels[i] = types.Label{Name: label.Name, Key: string(label.Key)}
	}
	t.Type = types.NewEnum(id, labels)
}
