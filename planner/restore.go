package planner

import (
	"cmp"
	"context"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/backup"
	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// `meridian restore` calls these on one connection, each as a transaction by itself.
func init() {
	defineRestore("meridian.begin_restore(records text[], new_name text) void", false, beginRestore)
	defineRestore("meridian.restore_rows(relation oid, keys bytea[], values bytea[]) void", true, restoreRows)
	defineRestore("meridian.finish_restore() void", true, endRestore((*ddl.Restoration).Finish))
	defineRestore("meridian.abandon_restore() void", true, endRestore((*ddl.Restoration).Abandon))
}

func defineRestore(signature string, begun bool, body func(*Session, []types.Value) error) {
	define(signature, func(s *Session, args []types.Value) (types.Value, error) {
		err := s.authority().CheckSuperuser("restore a backup")
		switch {
		case err != nil:
		case s.txn.explicit || s.step.inScript:
			err = sqlerr.New(sqlerr.ActiveSQLTransaction, "a restore cannot run inside a transaction block")
		case begun && s.restoration == nil:
			err = sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "this session has not begun a restore")
		case !begun && s.restoration != nil:
			err = sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "this session has begun a restore already")
		default:
			err = body(s, args)
		}
		return types.VoidValue, err
	}).Volatile()
}

// checkRestored keeps everyone out of a database that has only some of its rows, but for whoever is restoring it.
func (s *Session) checkRestored(c *catalog.Catalog) error {
	d := catalog.Get[*catalog.Database](c, s.database)
	if d == nil || d.Restoring == 0 || s.restoration != nil || s.settings.Restoring && s.authority().Role.Superuser {
		return nil
	}
	return sqlerr.New(sqlerr.CannotConnectNow, `database "%s" is being restored`, d.Name).
		WithHint("If that restore has stopped, run it again or drop the database.")
}

func beginRestore(s *Session, args []types.Value) error {
	var objects []catalog.Object
	databases, name := map[string]bool{}, args[1].Clone().Str()
	if len(name) > parser.MaxNameLen {
		return sqlerr.New(sqlerr.NameTooLong, "a database's name may have at most %d bytes", parser.MaxNameLen)
	}
	for _, record := range args[0].Array().Elems {
		object, err := catalog.Decode(record.Bytes())
		if err != nil {
			return err
		}
		if d, ok := object.(*catalog.Database); ok {
			if d.Name = cmp.Or(name, d.Name); databases[d.Name] {
				return sqlerr.New(sqlerr.DuplicateDatabase, `several databases cannot all be restored as "%s"`, d.Name)
			}
			databases[d.Name] = true
		}
		objects = append(objects, object)
	}
	r, err := ddl.BeginRestore(host{s}, objects)
	host{s}.AfterCommit(func(context.Context) error {
		s.restoration = r
		return nil
	})
	return err
}

func endRestore(end func(*ddl.Restoration, ddl.Session) error) func(*Session, []types.Value) error {
	return func(s *Session, _ []types.Value) error {
		host{s}.AfterCommit(func(context.Context) error {
			s.restoration = nil
			return nil
		})
		return end(s.restoration, host{s})
	}
}

// restoreRows writes as the table's owner and within its database, since an index may call that owner's functions.
func restoreRows(s *Session, args []types.Value) error {
	c, rowKeys, values := s.currentCatalog(), args[1].Array().Elems, args[2].Array().Elems
	t := c.Table(s.restoration.Renumber(args[0].OID()))
	if t == nil || t.Key == nil {
		return sqlerr.New(sqlerr.UndefinedTable, "the restore has no table %d, or its database was dropped or replaced", args[0].OID())
	} else if len(rowKeys) != len(values) {
		return sqlerr.Invalid("there must be as many keys as values")
	}
	d, err := s.restoration.Database(c, t.Database)
	if err != nil {
		return err
	}
	// Such a function may have relied on a search path that its callers set.
	path := cmp.Or(d.Settings["search_path"], "public")
	for schema := range catalog.All[*catalog.Schema](c, d.OID) {
		path += ", " + types.QuoteIdent(schema.Name)
	}
	loader := s.engine.newSession(s.env.Context, c, d.OID, catalog.Get[*catalog.Role](c, t.Owner), nobody{})
	loader.restoration, loader.identity.definer = s.restoration, t.Owner
	defer func() {
		loader.restoration = nil
		loader.Close()
	}()
	if err := loader.initSettings(map[string]string{"search_path": path}); err != nil {
		return err
	}
	return loader.transact(func() error {
		if t := loader.catalog.Table(t.OID); t != nil {
			return backup.Load(host{loader}, t, rowKeys, values, s.restoration.Renumber)
		}
		return sqlerr.New(sqlerr.UndefinedTable, `table "%s" was dropped while it was being restored`, t.Name)
	})
}

// transact does some writes as a transaction of a session that has no client, again if they are aborted.
func (s *Session) transact(work func() error) error {
	attempt := func() (err error) {
		defer s.contain(&err)
		s.begin(time.Now())
		if err := s.snapshot(true); err != nil {
			return err
		}
		if err := s.beginWrites("a restore", false); err != nil {
			return err
		}
		if err := work(); err != nil {
			return err
		}
		return s.commit()
	}
	for {
		err := attempt()
		if err == nil {
			return nil
		} else if retryError(err) == nil && !restarts(err) {
			return s.Fail(err)
		}
		s.rollback()
	}
}

// abandonRestore undoes the restore of a client that has gone.
func (s *Session) abandonRestore() {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(s.life), cleanupTimeout)
	defer cancel()
	cleaner := s.engine.newSession(ctx, s.catalog, s.database, s.identity.login, nobody{})
	cleaner.restoration = s.restoration
	if err := cleaner.transact(func() error { return s.restoration.Abandon(host{cleaner}) }); err != nil {
		s.engine.log.Warn("an unfinished restore was not removed", "error", err)
	}
	cleaner.restoration = nil
	cleaner.Close()
}
