package ddl

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// OIDs hands out the numbers of objects and families, none twice. It is safe for concurrent use.
type OIDs struct {
	db        *txn.DB
	mu        sync.Mutex
	next, end uint64
}

const oidBlock = 256

// NewOIDs returns a node's source of OIDs.
func NewOIDs(db *txn.DB) *OIDs { return &OIDs{db: db} }

// take fills in each of oids.
func (o *OIDs) take(ctx context.Context, oids ...*catalog.OID) error {
	for len(oids) > 0 {
		o.mu.Lock()
		for ; len(oids) > 0 && o.next < o.end; oids = oids[1:] {
			*oids[0] = catalog.OID(o.next)
			o.next++
		}
		o.mu.Unlock()
		if len(oids) == 0 {
			break
		}
		first, err := o.db.Reserve(ctx, "oid", oidBlock)
		if err != nil {
			return err
		}
		if first += uint64(types.FirstUserOID); first+oidBlock > math.MaxInt32 {
			return sqlerr.New(sqlerr.ProgramLimitExceeded, "the universe has run out of OIDs")
		}
		o.mu.Lock()
		o.next, o.end = first, first+oidBlock
		o.mu.Unlock()
	}
	return nil
}

func (c *command) assign(oids ...*catalog.OID) error { return c.OIDs().take(c.ctx, oids...) }

func (c *command) newFamily() (keys.Family, error) {
	var id catalog.OID
	err := c.assign(&id)
	return keys.Family(id), err
}

// giveFamily points an index at a family that is new and empty.
func (c *command) giveFamily(ix *catalog.Index) (err error) {
	if ix.Family, err = c.newFamily(); err == nil {
		c.tx.CreateFamily(ix.Family)
	}
	return err
}

// header returns the header of a new object, which the current user owns.
func (c *command) header(parent catalog.OID, name string) (catalog.Header, error) {
	owner, err := c.currentRole()
	if err != nil {
		return catalog.Header{}, err
	}
	h := catalog.Header{Name: name, Parent: parent, Owner: owner.OID}
	return h, c.assign(&h.OID)
}

func (c *command) table(oid catalog.OID) *catalog.Table { return c.Catalog().Table(oid) }

// edit changes a stored object.
func edit[T catalog.Object](c *command, object T, change func(T) error) error {
	h := object.Head()
	if catalog.IsSystem(h.OID) && h.OID != catalog.PostgresDatabase && h.OID != catalog.PostgresRole {
		return errSystem(h.Name)
	}
	// The caller's copy may be from before an earlier step of the statement.
	clone := catalog.Clone(c.Catalog(), c.Catalog().Object(h.OID).(T))
	if err := change(clone); err != nil {
		return err
	}
	return c.put(clone)
}

func errSystem(name string) error {
	return sqlerr.New(sqlerr.InsufficientPrivilege, `permission denied: "%s" is a system catalog`, name)
}

// put stores an object. For a table it also tells those that it refers to, and retires the families it has left.
func (c *command) put(object catalog.Object) error {
	if err := c.checkNewTypes(object); err != nil {
		return err
	}
	if c.Catalog().Object(object.Head().OID) == nil {
		c.giveDefaultACL(object)
	}
	c.written = append(c.written, object.Head().OID)
	t, ok := object.(*catalog.Table)
	if !ok {
		return c.Catalog().Put(c.tx, object)
	}
	old := c.table(t.OID)
	t.ReferencedBy = setMember(t.ReferencedBy, t.OID, slices.Contains(referenced(t), t.OID))
	if err := c.Catalog().Put(c.tx, t); err != nil {
		return err
	}
	return c.settle(t.OID, old, t)
}

// remove deletes an object, whatever depends on it.
func (c *command) remove(object catalog.Object) error {
	oid := object.Head().OID
	old := c.table(oid)
	if err := c.Catalog().Delete(c.tx, oid); err != nil {
		return err
	}
	return c.settle(oid, old, nil)
}

// settle follows a table's change from old to now. Either may be nil.
func (c *command) settle(oid catalog.OID, old, now *catalog.Table) error {
	for _, other := range slices.Concat(referenced(old), referenced(now), parents(old), parents(now)) {
		t := c.table(other)
		if t == nil || other == oid {
			continue
		}
		refers, child := slices.Contains(referenced(now), other), slices.Contains(parents(now), other)
		if refers == slices.Contains(t.ReferencedBy, oid) && child == slices.Contains(t.Children, oid) {
			continue
		}
		t = catalog.Clone(c.Catalog(), t)
		t.ReferencedBy, t.Children = setMember(t.ReferencedBy, oid, refers), setMember(t.Children, oid, child)
		if err := c.Catalog().Put(c.tx, t); err != nil {
			return err
		}
	}
	for _, family := range families(old) {
		if !slices.Contains(families(now), family) {
			if err := c.retire(old, family); err != nil {
				return err
			}
		}
	}
	return nil
}

// retire has a family collected. It stays readable until the transaction ends.
func (c *command) retire(t *catalog.Table, family keys.Family) error {
	if t.Sequence != nil {
		if len(c.retiredCounters) == 0 {
			c.AfterCommit(func(ctx context.Context) error {
				c.Sequences().Forget(ctx, c.retiredCounters)
				return nil
			})
		}
		c.retiredCounters = append(c.retiredCounters, family)
	}
	return c.tx.DropFamily(c.ctx, t.Database, family)
}

func setMember(set []catalog.OID, oid catalog.OID, member bool) []catalog.OID {
	if member == slices.Contains(set, oid) {
		return set
	}
	if member {
		return append(set, oid)
	}
	return slices.DeleteFunc(set, func(o catalog.OID) bool { return o == oid })
}

func referenced(t *catalog.Table) (tables []catalog.OID) {
	if t != nil {
		for _, key := range t.ConstraintsOf(catalog.ForeignKey) {
			tables = append(tables, key.References.Table)
		}
	}
	return tables
}

func parents(t *catalog.Table) []catalog.OID {
	if t == nil || t.Interleave == nil {
		return nil
	}
	return []catalog.OID{t.Interleave.Parent}
}

// stored returns the indexes that hold data, the table's own rows first.
func stored(t *catalog.Table) []*catalog.Index {
	if t == nil || t.Key == nil {
		return nil
	}
	return append([]*catalog.Index{t.Key}, t.Indexes...)
}

func families(t *catalog.Table) (all []keys.Family) {
	for _, ix := range stored(t) {
		all = append(all, ix.Family)
	}
	if t != nil && t.Sequence != nil {
		all = append(all, t.Sequence.Family)
	}
	return all
}
