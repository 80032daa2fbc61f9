package syscat

import (
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/meridian-sql/meridian/planner/internal/deparse"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// database is one database in one version of the catalog.
type database struct {
	*catalog.Catalog
	oid       catalog.OID
	relations sync.Map // *relation to *contents
}

// recent holds the databases last read, the latest first.
var recent struct {
	sync.Mutex
	databases []*database
}

const maxRecent = 8

func resolverOf(env *types.Env) *catalog.Resolver { return statement.SessionOf(env).Options().Resolver }

func spellerOf(env *types.Env, pretty bool) deparse.Speller {
	return deparse.Speller{Options: statement.SessionOf(env).Options(), Pretty: pretty}
}

func databaseOf(env *types.Env) *database {
	r := resolverOf(env)
	recent.Lock()
	defer recent.Unlock()
	for _, db := range recent.databases {
		if db.Catalog == r.Catalog && db.oid == r.Database {
			return db
		}
	}
	db := &database{Catalog: r.Catalog, oid: r.Database}
	recent.databases = append([]*database{db}, recent.databases[:min(len(recent.databases), maxRecent-1)]...)
	return db
}

// isUnlisted reports whether a schema is one of Meridian's own. The catalog leaves those
// out, as tools would take them for the user's, and try to dump or to migrate them.
func isUnlisted(schema catalog.OID) bool {
	return schema == catalog.MeridianSchema || schema == catalog.SpannerSchema
}

func listedSchemas() []*catalog.Schema {
	return slices.DeleteFunc(slices.Clone(catalog.SystemSchemas()), func(s *catalog.Schema) bool { return isUnlisted(s.OID) })
}

// tables returns the relations of the system and of users.
func (db *database) tables() []*catalog.Table {
	system := slices.DeleteFunc(slices.Clone(catalog.SystemTables()), func(t *catalog.Table) bool { return isUnlisted(t.Parent) })
	return slices.AppendSeq(system, catalog.All[*catalog.Table](db.Catalog, db.oid))
}

func (db *database) userTypes() iter.Seq[*catalog.Type] {
	return catalog.All[*catalog.Type](db.Catalog, db.oid)
}

func (db *database) schemas() []*catalog.Schema {
	return slices.AppendSeq(listedSchemas(), catalog.All[*catalog.Schema](db.Catalog, db.oid))
}

// schemaFor returns the schema of something built in, and false if it is unlisted or its extension is not installed.
func (db *database) schemaFor(schema, extension string) (catalog.OID, bool) {
	if extension != "" {
		e := catalog.Get[*catalog.Extension](db.Catalog, db.Lookup(db.oid, catalog.ExtensionName, extension))
		if e == nil {
			return 0, false
		}
		return e.InSchema, true
	}
	i := slices.IndexFunc(catalog.SystemSchemas(), func(s *catalog.Schema) bool { return s.Name == schema })
	return catalog.SystemSchemas()[i].OID, !isUnlisted(catalog.SystemSchemas()[i].OID)
}

func ownerOf(h *catalog.Header) types.Value {
	return oid(either(h.Owner != 0, h.Owner, catalog.PostgresRole))
}

// settingList spells settings as name=value.
func settingList(settings map[string]string) types.Value {
	return list(slices.Sorted(maps.Keys(settings)), func(name string) types.Value { return text(name + "=" + settings[name]) })
}

// The OIDs of the catalog tables that others refer to.
const (
	pgTablespace = 1213
	pgType       = 1247
	pgProc       = 1255
	pgClass      = 1259
	pgAuthID     = 1260
	pgDatabase   = 1262
	pgAttrDef    = 2604
	pgConstraint = 2606
	pgNamespace  = 2615
	pgRewrite    = 2618
	pgTrigger    = 2620
	pgExtension  = 3079
)

const (
	defaultTablespace = 1663
	plpgsqlExtension  = 13560
	utf8Encoding      = 6
)

func init() {
	defineTable(pgNamespace, 10047, "pg_namespace", "oid oid, nspname name, nspowner oid, nspacl aclitem[]", func(db *database, add func(row)) {
		for _, s := range db.schemas() {
			add(row{"oid": oid(s.OID), "nspname": text(s.Name), "nspowner": ownerOf(&s.Header), "nspacl": db.aclValue(s.ACL)})
		}
	})
	defineTable(pgDatabase, 1248, "pg_database", `oid oid, datname name, datdba oid, encoding int4 = 6, datlocprovider char = c,
		datistemplate bool, datallowconn bool = t, datconnlimit int4 = -1, datfrozenxid xid, datminmxid xid, dattablespace oid = 1663,
		datcollate text = C.UTF-8, datctype text = C.UTF-8, daticulocale text, datcollversion text, datacl aclitem[]`,
		func(db *database, add func(row)) {
			for d := range catalog.All[*catalog.Database](db.Catalog, 0) {
				add(row{"oid": oid(d.OID), "datname": text(d.Name), "datdba": ownerOf(&d.Header), "datacl": db.aclValue(d.ACL), "datconnlimit": limitValue(d.ConnectionLimit)})
			}
		})
	defineTable(2964, 10054, "pg_db_role_setting", "setdatabase oid, setrole oid, setconfig text[]", func(db *database, add func(row)) {
		for d := range catalog.All[*catalog.Database](db.Catalog, 0) {
			if len(d.Settings) > 0 {
				add(row{"setdatabase": oid(d.OID), "setconfig": settingList(d.Settings)})
			}
		}
		for r := range catalog.All[*catalog.Role](db.Catalog, 0) {
			if len(r.Settings) > 0 {
				add(row{"setrole": oid(r.OID), "setconfig": settingList(r.Settings)})
			}
			for _, d := range slices.Sorted(maps.Keys(r.InDatabase)) {
				if db.Object(d) != nil {
					add(row{"setdatabase": oid(d), "setrole": oid(r.OID), "setconfig": settingList(r.InDatabase[d])})
				}
			}
		}
	})
	defineTable(pgExtension, 10074, "pg_extension", `oid oid, extname name, extowner oid = 10, extnamespace oid = 11, extrelocatable bool,
		extversion text = 1.0, extconfig oid[], extcondition text[]`, func(db *database, add func(row)) {
		for e := range catalog.All[*catalog.Extension](db.Catalog, db.oid) {
			add(row{
				"oid": oid(addressOf(e).oid), "extname": text(e.Name), "extowner": ownerOf(&e.Header), "extnamespace": oid(e.InSchema),
				"extrelocatable": boolean(e.Name != "plpgsql"), "extversion": text(e.Version),
			})
		}
	})
	defineTable(pgTablespace, 10056, "pg_tablespace", "oid oid, spcname name, spcowner oid = 10, spcacl aclitem[], spcoptions text[]",
		func(_ *database, add func(row)) {
			add(row{"oid": oid(defaultTablespace), "spcname": text("pg_default")})
			add(row{"oid": oid(defaultTablespace + 1), "spcname": text("pg_global")})
		})
}
