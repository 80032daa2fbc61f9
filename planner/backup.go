package planner

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/backup"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// `meridian backup` calls these in one read-only transaction.
func init() {
	defineBackup("meridian.backup_point() setof (universe text, at timestamptz)", backupPoint)
	defineBackup("meridian.backup_catalog(database text) setof (database text, record text, relation oid, name text, family int8, estimate int8)", backupCatalog)
	defineBackup("meridian.backup_rows(relation oid, since timestamptz) setof (key bytea, value bytea)", backupRows)
}

// defineBackup adds a function that reads the snapshot whatever the privileges on what is in it.
func defineBackup(signature string, body func(s *Session, result *types.Type, args []types.Value) (builtin.Rows, error)) {
	builtin.DefineRowsFor(signature, func(c *builtin.Call) builtin.RowsBody {
		return func(env *types.Env, args []types.Value) (builtin.Rows, error) {
			s := sessionOf(env)
			if err := s.authority().CheckSuperuser("take a backup"); err != nil {
				return nil, err
			}
			if !s.txn.readOnly {
				return nil, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "a backup must be taken in a read-only transaction")
			}
			s.txn.tx.FixSnapshot()
			if err := s.txn.tx.Use(env.Context, []string{"o/*"}); err != nil {
				return nil, err
			}
			return body(s, c.Result, args)
		}
	}).Volatile().CalledOnNull()
}

func backupPoint(s *Session, result *types.Type, _ []types.Value) (builtin.Rows, error) {
	point := []types.Value{types.NewText(s.engine.db.Universe()), timestampValue(s.txn.tx.ReadTimestamp())}
	return builtin.RowsOf([]types.Value{types.NewRecord(result, point)}), nil
}

func backupCatalog(s *Session, result *types.Type, args []types.Value) (builtin.Rows, error) {
	c := s.currentCatalog()
	databases := slices.DeleteFunc(slices.Collect(catalog.All[*catalog.Database](c, 0)), func(d *catalog.Database) bool {
		if !args[0].IsNull() && d.Name != args[0].Str() {
			return true
		}
		if d.Restoring != 0 {
			s.notice(sqlerr.Warn(sqlerr.Warning, `database "%s" is being restored, and is left out`, d.Name))
		}
		return d.Restoring != 0
	})
	if len(databases) == 0 && !args[0].IsNull() {
		return nil, sqlerr.New(sqlerr.InvalidCatalogName, `database "%s" does not exist`, args[0].Str())
	}
	var rows []types.Value
	for _, object := range backup.Objects(c, databases) {
		record, err := backup.Record(s.env.Context, s.txn.tx, c, object)
		if err != nil {
			return nil, err
		}
		h, row := object.Head(), make([]types.Value, len(result.Fields))
		if row[1] = types.NewBytes(record); h.Database != 0 {
			row[0] = types.NewText(c.Object(h.Database).Head().Name)
		} else if _, ok := object.(*catalog.Database); ok {
			row[0] = types.NewText(h.Name)
		}
		if t, ok := object.(*catalog.Table); ok && t.Key != nil {
			row[2], row[3], row[4] = types.NewOID(t.OID), types.NewText(t.Schema+"."+t.Name), types.NewInt(int64(t.Key.Family))
			if sample := s.engine.stats.Lookup(c.Version(), t.OID); sample != nil {
				row[5] = types.NewInt(int64(sample.Rows))
			}
		}
		rows = append(rows, types.NewRecord(result, row))
	}
	return builtin.RowsOf(rows), nil
}

func backupRows(s *Session, result *types.Type, args []types.Value) (builtin.Rows, error) {
	t := s.currentCatalog().Table(args[0].OID())
	if t == nil || t.Key == nil {
		return nil, sqlerr.New(sqlerr.UndefinedTable, "table with OID %d does not exist", args[0].OID())
	}
	since, _ := bound(args[1])
	if since >= s.txn.tx.ReadTimestamp() {
		return nil, sqlerr.Invalid("the earlier backup is not earlier than this one")
	}
	next := backup.Rows(s.txn.tx, t, since)
	return func() (types.Value, bool, error) {
		row, err := next(s.env.Context)
		fields := []types.Value{types.NewBytes(row.Key), types.Null}
		if row.Value != nil {
			fields[1] = types.NewBytes(row.Value)
		}
		return types.NewRecord(result, fields), row.Key != nil, err
	}, nil
}
