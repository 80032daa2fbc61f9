package syscat

import (
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// A size is the bytes of the live keys and values, before compression and replication. It is measured by reading them.
func init() {
	define := func(signature string, withRows, withIndexes bool) {
		builtin.Define(signature+" int8", func(env *types.Env, args []types.Value) (types.Value, error) {
			c := statement.SessionOf(env).Catalog()
			if t, ix := c.Index(args[0].OID()); ix != nil {
				return sizeOf(env, t, either(withRows && ix != t.Key, []*catalog.Index{ix}, nil))
			}
			t := c.Table(args[0].OID())
			if t == nil {
				return types.Null, nil
			}
			return sizeOf(env, t, slices.Concat(either(withRows, []*catalog.Index{t.Key}, nil), either(withIndexes, t.Indexes, nil)))
		}).Volatile()
	}
	define("pg_relation_size(regclass)", true, false)
	define("pg_table_size(regclass)", true, false)
	define("pg_indexes_size(regclass)", false, true)
	define("pg_total_relation_size(regclass)", true, true)

	builtin.Define("pg_database_size(oid) int8", func(env *types.Env, args []types.Value) (types.Value, error) {
		return databaseSize(env, args[0].OID())
	}).Volatile()
	builtin.Define("pg_database_size(name) int8", func(env *types.Env, args []types.Value) (types.Value, error) {
		db := statement.SessionOf(env).Catalog().Database(args[0].Str())
		if db == nil {
			return types.Null, sqlerr.New(sqlerr.InvalidCatalogName, `database "%s" does not exist`, args[0].Str())
		}
		return databaseSize(env, db.OID)
	}).Volatile()
}

func databaseSize(env *types.Env, database catalog.OID) (types.Value, error) {
	session := statement.SessionOf(env)
	if d, a := session.Catalog().Object(database), session.Authority(); d != nil && !a.Has(d, catalog.PrivConnect) && !a.Inherits(catalog.ReadAllStats) {
		return types.Null, catalog.Denied(d)
	}
	var total int64
	for t := range catalog.All[*catalog.Table](statement.SessionOf(env).Catalog(), database) {
		size, err := sizeOf(env, t, append([]*catalog.Index{t.Key}, t.Indexes...))
		if err != nil {
			return types.Null, err
		}
		total += size.Int()
	}
	return integer(total), nil
}

func sizeOf(env *types.Env, t *catalog.Table, indexes []*catalog.Index) (types.Value, error) {
	total := 0
	for _, ix := range indexes {
		if ix == nil || ix.Family == 0 {
			continue
		}
		scanner := statement.SessionOf(env).Context().Txn.Scan(txn.Read{Family: ix.Family, Spans: []keys.Span{rowcodec.Span(t, ix)}})
		for {
			rows, err := scanner.Next(env.Context)
			if err != nil {
				return types.Null, err
			} else if len(rows) == 0 {
				break
			}
			for _, r := range rows {
				total += len(r.Key) + len(r.Value)
			}
		}
	}
	return integer(total), nil
}
