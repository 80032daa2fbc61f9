package ddl

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/planner/internal/notify"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// Bootstrap creates the role and the database postgres, unless another node has.
func Bootstrap(ctx context.Context, tx *txn.Txn, oids *OIDs) error {
	if err := tx.Use(ctx, []string{catalog.ObjectKey(catalog.PostgresRole)}); err != nil {
		return err
	}
	c, err := catalog.Empty().Update(tx.Schema())
	if err != nil || c.Object(catalog.PostgresRole) != nil {
		return err
	}
	role := &catalog.Role{
		Header:    catalog.Header{OID: catalog.PostgresRole, Name: "postgres"},
		Superuser: true, Login: true, CreateRole: true, CreateDB: true, Replication: true, BypassRLS: true,
	}
	database := &catalog.Database{Header: catalog.Header{OID: catalog.PostgresDatabase, Name: "postgres", Owner: role.OID}}
	objects, err := withContents(ctx, database, oids)
	for _, object := range append(objects, role) {
		if err == nil {
			err = c.Put(tx, object)
		}
	}
	return err
}

// withContents returns a new database and what every database starts with.
func withContents(ctx context.Context, d *catalog.Database, oids *OIDs) ([]catalog.Object, error) {
	public := &catalog.Schema{Header: catalog.Header{Name: "public", Parent: d.OID, Owner: catalog.DatabaseOwner, Comment: "standard public schema"}}
	public.ACL = catalog.ACLOf(public).With(catalog.Grant{Grantee: catalog.Public, Grantor: public.Owner, Privileges: catalog.PrivUsage})
	plpgsql := &catalog.Extension{
		Header:  catalog.Header{Name: "plpgsql", Parent: d.OID, Owner: catalog.PostgresRole, Comment: "PL/pgSQL procedural language"},
		Version: extensions["plpgsql"], InSchema: catalog.PgCatalog,
	}
	return []catalog.Object{d, public, plpgsql}, oids.take(ctx, &public.OID, &plpgsql.OID)
}

func (c *command) currentDatabase() *catalog.Database {
	return catalog.Get[*catalog.Database](c.Catalog(), c.Options().Resolver.Database)
}

func (c *command) database(name string) (*catalog.Database, error) {
	d, err := c.anyDatabase(name)
	return owned(c, d, err)
}

func (c *command) checkCreatesDatabases() error {
	if role := c.Authority().Role; !role.Superuser && !role.CreateDB {
		return errDenied("permission denied to create database")
	}
	return nil
}

func (c *command) anyDatabase(name string) (*catalog.Database, error) {
	r := c.resolver()
	d := catalog.Get[*catalog.Database](r.Catalog, r.Lookup(0, catalog.DatabaseName, name))
	if d == nil {
		return nil, sqlerr.New(sqlerr.InvalidCatalogName, `database "%s" does not exist`, name)
	}
	return d, nil
}

func (c *command) checkDatabaseName(name string) error {
	if c.taken(0, catalog.DatabaseName, name) {
		return sqlerr.New(sqlerr.DuplicateDatabase, `database "%s" already exists`, name)
	}
	return nil
}

// databaseOptions has the values of each option that describe a database of Meridian's.
var databaseOptions = map[string][]string{
	"template": {"template0", "template1"}, "encoding": {"utf8", "utf-8", "unicode", "6"},
	"locale": plainLocales, "lc_collate": plainLocales, "lc_ctype": append([]string{"en_us.utf-8", "en_us.utf8"}, plainLocales...),
	"locale_provider": {"libc"}, "tablespace": {"pg_default"}, "strategy": {"wal_log", "file_copy"},
	"allow_connections": {"true", "on"}, "is_template": {"false", "off"},
}

var plainLocales = []string{"c", "posix", "c.utf-8", "c.utf8"}

func (c *command) createDatabase(n *pg.CreatedbStmt) error {
	if err := cmp.Or(c.RefuseInBlock("CREATE DATABASE"), c.checkCreatesDatabases()); err != nil {
		return err
	}
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	d := &catalog.Database{}
	if d.Header, err = c.header(0, n.Dbname); err != nil {
		return err
	}
	if option := options["owner"]; option.GetArg() != nil {
		owner, err := c.roleNamed(optionText(option))
		if err != nil {
			return err
		}
		if err := c.checkMember(owner); err != nil {
			return err
		}
		d.Owner = owner.OID
	}
	delete(options, "owner")
	if err := applyDatabaseOptions(d, options); err != nil {
		return err
	}
	if err := c.checkDatabaseName(d.Name); err != nil {
		return err
	}
	objects, err := withContents(c.ctx, d, c.OIDs())
	for _, object := range objects {
		if err == nil {
			err = c.put(object)
		}
	}
	return err
}

func applyDatabaseOptions(d *catalog.Database, options map[string]*pg.DefElem) (err error) {
	for name, option := range options {
		switch value := optionText(option); {
		case name == "connection_limit":
			if d.ConnectionLimit, err = connectionLimit(option); err != nil {
				return err
			}
		case option.Arg != nil && !slices.Contains(databaseOptions[name], strings.ToLower(value)):
			return sqlerr.Unsupported("a database with %s '%s'", strings.ToUpper(name), value).At(option.Location)
		}
	}
	return nil
}

func (c *command) alterDatabase(n *pg.AlterDatabaseStmt) error {
	d, err := c.database(n.Dbname)
	if err != nil {
		return err
	}
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	return edit(c, d, func(d *catalog.Database) error { return applyDatabaseOptions(d, options) })
}

func (c *command) dropDatabase(n *pg.DropdbStmt) error {
	if err := c.RefuseInBlock("DROP DATABASE"); err != nil {
		return err
	}
	d, err := c.database(n.Dbname)
	if err != nil {
		return c.skip(n.MissingOk, err)
	}
	if d.OID == c.resolver().Database {
		return sqlerr.New(sqlerr.ObjectInUse, "cannot drop the currently open database")
	}
	if err := c.Vacate(d, len(n.Options) > 0); err != nil { // FORCE is the only option
		return err
	}
	if err := c.tx.DropFamily(c.ctx, d.OID, notify.Queue(d.OID).Family()); err != nil {
		return err
	}
	return c.removeAll(c.Catalog(), d)
}

// removeAll deletes an object and all within it, as cat has them. Nothing outside a database depends on what is in it.
func (c *command) removeAll(cat *catalog.Catalog, object catalog.Object) error {
	oid := object.Head().OID
	if err := c.tx.Use(c.ctx, catalog.Extent(oid)); err != nil {
		return err
	}
	for _, member := range cat.Members(oid) {
		if err := c.removeAll(cat, member); err != nil {
			return err
		}
	}
	for _, family := range families(cat.Table(oid)) {
		if err := c.retire(cat.Table(oid), family); err != nil {
			return err
		}
	}
	return cat.Delete(c.tx, oid)
}

// changeSettings applies a SET or RESET clause to the settings of a database, a role or a function.
// Only those that are applied at login can name a role.
func (c *command) changeSettings(values map[string]string, n *pg.VariableSetStmt, atLogin bool) (map[string]string, error) {
	if n.Kind == pg.VariableSetKind_VAR_RESET_ALL {
		maps.DeleteFunc(values, func(name, _ string) bool {
			d, err := settings.Lookup(name)
			return err != nil || !d.Privileged || c.Authority().Role.Superuser
		})
		return values, nil
	}
	if n.Kind == pg.VariableSetKind_VAR_SET_MULTI {
		return nil, sqlerr.Unsupported("SET %s here", n.Name)
	}
	d, value, err := c.Settings().Read(n)
	if err == nil && d.Name != settings.Role { // whether that may be taken on is for each login to show
		err = c.CheckSetting(d, value)
	}
	if err != nil {
		return nil, err
	}
	if n.Kind == pg.VariableSetKind_VAR_RESET || n.Kind == pg.VariableSetKind_VAR_SET_DEFAULT {
		delete(values, d.Name)
		return values, nil
	}
	if d.NoResetAll && (!atLogin || d.Name != settings.Role) || strings.HasPrefix(d.Name, "transaction_") {
		return nil, sqlerr.Unsupported("setting %s here", d.Name)
	}
	if values == nil {
		values = map[string]string{}
	}
	values[d.Name], err = c.Settings().Check(d, value)
	return values, err
}

func (c *command) alterDatabaseSet(n *pg.AlterDatabaseSetStmt) error {
	d, err := c.database(n.Dbname)
	if err != nil {
		return err
	}
	err = edit(c, d, func(d *catalog.Database) (err error) {
		d.Settings, err = c.changeSettings(d.Settings, n.Setstmt, true)
		return err
	})
	if err != nil {
		return err
	}
	if leader := catalog.Get[*catalog.Database](c.Catalog(), d.OID).Settings[settings.DefaultLeader]; leader != d.Settings[settings.DefaultLeader] {
		c.warnIfUnmet(settings.DefaultLeader, placement.Policy{Leader: leader})
	}
	return c.setRetention(d.OID)
}
