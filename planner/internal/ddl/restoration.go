package ddl

import (
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/layout"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// A Restoration is a backup whose catalog has been committed, with its databases closed until their rows are in.
type Restoration struct {
	// id marks the databases, so that a restore which was superseded leaves them alone.
	id int64
	// numbers maps the backup's OIDs and families to the new ones.
	numbers map[catalog.OID]catalog.OID
	// databases holds, for each, what it had before. That is nothing for a new one.
	databases map[catalog.OID][]catalog.Object
	// added are the new objects that belong to no database.
	added []catalog.OID
}

// Renumber returns what an OID of the backup has become, or zero if it named nothing there.
func (r *Restoration) Renumber(oid catalog.OID) catalog.OID {
	if catalog.IsSystem(oid) {
		return oid
	}
	return r.numbers[oid]
}

// BeginRestore stores the objects of a backup, which came from catalog.Decode, under new OIDs.
func BeginRestore(s Session, objects []catalog.Object) (*Restoration, error) {
	r := &Restoration{numbers: map[catalog.OID]catalog.OID{}, databases: map[catalog.OID][]catalog.Object{}}
	return r, restoring(s, func(c *command) (err error) {
		if r.id, err = c.Context().DB.UniqueID(c.ctx); err != nil {
			return err
		}
		if objects, err = r.makeRoom(c, objects); err != nil {
			return err
		}
		if err := r.renumber(c, objects); err != nil {
			return err
		}
		for _, object := range objects {
			if d, ok := object.(*catalog.Database); ok {
				d.Restoring = r.id
			} else if object.Head().Parent == 0 {
				r.added = append(r.added, object.Head().OID)
			}
			if p, ok := object.(*catalog.Placement); ok {
				c.warnIfUnmet(`placement "`+p.Name+`"`, layout.Policy(p))
			}
		}
		return c.importAll(objects)
	})
}

func restoring(s Session, work func(*command) error) error {
	if err := s.BeginWrites("a restore"); err != nil {
		return err
	}
	return within(s, func(c *command) error {
		if err := c.tx.Use(c.ctx, catalog.Extent(0)); err != nil {
			return err
		}
		return work(c)
	})
}

// makeRoom settles each name that the universe has already, and returns the objects that are still to be stored.
func (r *Restoration) makeRoom(c *command, objects []catalog.Object) (wanted []catalog.Object, err error) {
	for _, object := range objects {
		h := object.Head()
		var existing catalog.Object
		if _, isDatabase := object.(*catalog.Database); h.Parent == 0 {
			if existing = c.Catalog().Namesake(object); !isDatabase && catalog.IsSystem(h.OID) {
				existing = c.Catalog().Object(h.OID)
			}
		}
		if existing != nil {
			r.numbers[h.OID] = existing.Head().OID
		}
		switch existing := existing.(type) {
		case nil:
			wanted = append(wanted, object)
		case *catalog.Database:
			if r.databases[existing.OID], err = c.takeOver(existing); err != nil {
				return nil, err
			}
			wanted = append(wanted, object)
		default:
			c.notice(`%s "%s" exists already, and keeps its present definition`, catalog.KindOf(existing), existing.Head().Name)
		}
	}
	return wanted, nil
}

// takeOver empties a database that holds nothing of a user's, and returns what to put back if the restore fails.
func (c *command) takeOver(d *catalog.Database) (before []catalog.Object, err error) {
	before = append(c.lastingMembers(d), d)
	if d.Restoring != 0 {
		c.notice(`database "%s" holds an unfinished restore, which this one replaces`, d.Name)
		d = catalog.Clone(c.Catalog(), d)
		d.Restoring = 0
		if before, err = withContents(c.ctx, d, c.OIDs()); err != nil {
			return nil, err
		}
		return before, c.empty(d)
	}
	for _, object := range before[:len(before)-1] {
		_, isStream := object.(*catalog.ChangeStream)
		if h := object.Head(); isStream || h.Name != "public" && h.Name != "plpgsql" || len(c.Catalog().Members(h.OID)) > 0 {
			return nil, sqlerr.New(sqlerr.DuplicateDatabase, `database "%s" already exists and is not empty`, d.Name).
				WithHint("Drop it first, or restore it alone under another name.")
		}
	}
	c.notice(`database "%s" is empty, and takes the contents and settings of the backup`, d.Name)
	return before, c.empty(d)
}

// lastingMembers leaves out the temporary schemas, which their sessions will drop.
func (c *command) lastingMembers(d *catalog.Database) []catalog.Object {
	return slices.DeleteFunc(c.Catalog().Members(d.OID), func(member catalog.Object) bool {
		schema, ok := member.(*catalog.Schema)
		return ok && schema.TempNode != 0
	})
}

func (c *command) empty(d *catalog.Database) error {
	cat := c.Catalog()
	for _, member := range c.lastingMembers(d) {
		if err := c.removeAll(cat, member); err != nil {
			return err
		}
	}
	return c.tx.Use(c.ctx, catalog.Extent(d.OID))
}

// renumber keeps the order of the OIDs, by which the catalog lists things.
func (r *Restoration) renumber(c *command, objects []catalog.Object) error {
	fresh := map[catalog.OID]*catalog.OID{}
	note := func(oid catalog.OID) catalog.OID {
		if r.numbers[oid] == 0 {
			fresh[oid] = new(catalog.OID)
		}
		return oid
	}
	for _, object := range objects {
		note(object.Head().OID) // the first database's is built in, but another may have to take its place
		catalog.Renumber(object, note)
	}
	for _, old := range slices.Sorted(maps.Keys(fresh)) {
		if err := c.assign(fresh[old]); err != nil {
			return err
		}
		r.numbers[old] = *fresh[old]
	}
	for _, object := range objects {
		if d, ok := object.(*catalog.Database); ok && fresh[d.OID] != nil {
			r.databases[*fresh[d.OID]] = nil
		}
	}
	for _, object := range objects {
		h := object.Head()
		oid, parent := r.numbers[h.OID], r.numbers[h.Parent]
		if role, ok := object.(*catalog.Role); ok {
			settings := r.settingsOf(role)
			catalog.Renumber(role, r.Renumber)
			role.InDatabase = settings
		} else {
			catalog.Renumber(object, r.Renumber)
		}
		h.OID, h.Parent = oid, parent
	}
	return nil
}

// settingsOf returns a role's settings in the databases that are being restored.
func (r *Restoration) settingsOf(role *catalog.Role) map[catalog.OID]map[string]string {
	kept := map[catalog.OID]map[string]string{}
	for database, settings := range role.InDatabase {
		if _, restored := r.databases[r.numbers[database]]; restored {
			kept[r.numbers[database]] = settings
		}
	}
	return kept
}

func (c *command) importAll(objects []catalog.Object) error {
	cat := c.Catalog()
	for _, object := range objects {
		if err := cat.Import(c.tx, object); err != nil {
			return err
		}
	}
	_, err := cat.Update(c.tx.Schema()) // refuses what cannot be linked
	return err
}

// Database returns one of the restore's databases, unless it has been dropped or another restore has taken it.
func (r *Restoration) Database(c *catalog.Catalog, oid catalog.OID) (*catalog.Database, error) {
	d := catalog.Get[*catalog.Database](c, oid)
	if d == nil || d.Restoring != r.id {
		return nil, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "a database was dropped or replaced while it was being restored")
	}
	return d, nil
}

// Finish opens the databases.
func (r *Restoration) Finish(s Session) error {
	return restoring(s, func(c *command) error {
		for oid := range r.databases {
			d, err := r.Database(c.Catalog(), oid)
			if err == nil {
				err = edit(c, d, func(d *catalog.Database) error { d.Restoring = 0; return nil })
			}
			// The rows that the restore wrote are not changes.
			for stream := range catalog.All[*catalog.ChangeStream](c.Catalog(), oid) {
				if err == nil {
					err = edit(c, stream, func(s *catalog.ChangeStream) error { s.Since = c.tx.ReadTimestamp(); return nil })
				}
			}
			if err == nil {
				err = c.setRetention(oid)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Abandon puts back what BeginRestore found.
func (r *Restoration) Abandon(s Session) error {
	return restoring(s, func(c *command) error {
		for oid, before := range r.databases {
			d, err := r.Database(c.Catalog(), oid)
			if err != nil {
				return nil // whoever took it over may rest on anything that this restore added
			}
			if before == nil {
				err = c.removeAll(c.Catalog(), d)
			} else if err = c.empty(d); err == nil {
				err = c.importAll(before)
			}
			if err != nil {
				return err
			}
		}
		return r.removeAdded(c)
	})
}

// removeAdded removes none if something else has come to need one, since they may need each other.
func (r *Restoration) removeAdded(c *command) error {
	cat := c.Catalog()
	for _, oid := range r.added {
		foreign := func(user catalog.Object) bool { return !slices.Contains(r.added, user.Head().OID) }
		if err := c.tx.Use(c.ctx, catalog.Extent(oid)); err != nil || slices.ContainsFunc(cat.Dependents(oid), foreign) {
			return err
		}
	}
	for _, oid := range r.added {
		if err := cat.Delete(c.tx, oid); err != nil {
			return err
		}
	}
	return nil
}
