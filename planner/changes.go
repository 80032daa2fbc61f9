package planner

import (
	"cmp"
	"math"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/changes"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
)

// maxChangesWait is how far ahead the end of an interval may be. It is waited for,
// since a reader goes on from there and would otherwise miss what commits meanwhile.
const maxChangesWait = time.Minute

func init() {
	builtin.DefineRowsFor("meridian.changes(stream text, from_timestamp timestamptz, to_timestamp timestamptz) setof (commit_timestamp timestamptz, "+
		"record_sequence int8, table_schema text, table_name text, mod_type text, keys jsonb, old_values jsonb, new_values jsonb)", changeRows).Volatile().CalledOnNull()
	defineView(9250, catalog.MeridianSchema, "change_streams", "name text, owner name, all_tables bool, tables _regclass, retention_period text", streamRecords).
		ReadableBy(catalog.Public)
}

func streamRecords(s *Session) (records []record, err error) {
	c := s.currentCatalog()
	for stream := range catalog.All[*catalog.ChangeStream](c, s.database) {
		records = append(records, record{
			"name": types.NewText(stream.Name), "owner": types.NewText(c.Object(stream.Owner).Head().Name), "all_tables": types.NewBool(stream.All),
			"tables": listOf(stream.Tables, types.NewOID), "retention_period": types.NewText(stream.Retention),
		})
	}
	return records, nil
}

func changeRows(c *builtin.Call) builtin.RowsBody {
	return func(env *types.Env, args []types.Value) (builtin.Rows, error) {
		s := sessionOf(env)
		role := s.authority()
		reader, err := s.readChanges(args[0].Str(), args[1], args[2])
		var last truetime.Timestamp
		var sequence int64
		return func() (types.Value, bool, error) {
			r, err := reader.Next(env.Context)
			if r == nil || err != nil {
				return types.Null, false, err
			}
			if sequence++; r.Timestamp != last {
				last, sequence = r.Timestamp, 1
			}
			if now := s.presentCatalog().Table(r.Table.OID); now != nil && !role.Owns(now) {
				r.Hidden = func(id catalog.ColumnID) bool { return isDropped(now, id) }
			}
			return types.NewRecord(c.Result, []types.Value{
				timestampValue(r.Timestamp), types.NewInt(sequence), types.NewText(r.Table.Schema), types.NewText(r.Table.Name),
				types.NewText(r.Kind()), r.Keys(env), r.JSON(env, r.Old), r.JSON(env, r.New),
			}), true, nil
		}, err
	}
}

// bound reads one end of an interval. NULL and the infinities leave it open.
func bound(v types.Value) (ts truetime.Timestamp, closed bool) {
	if v.IsNull() || v.Int() == math.MinInt64 || v.Int() == math.MaxInt64 {
		return 0, false
	}
	if v.Time().Year() > 9999 {
		return truetime.Forever, true
	}
	return truetime.At(v.Time()), true
}

func (s *Session) readChanges(name string, from, to types.Value) (*changes.Reader, error) {
	stream, err := s.changeStream(name)
	if err != nil {
		return nil, err
	}
	if !from.IsNull() && (from.Int() == math.MaxInt64 || !to.IsNull() && from.Int() > to.Int()) || to.Int() == math.MinInt64 {
		return nil, sqlerr.Invalid("from_timestamp must not be after to_timestamp")
	}
	ctx, tx, clock := s.env.Context, s.txn.tx, s.engine.db.Clock()
	now, err := clock.Bounded(ctx)
	if err != nil {
		return nil, err
	}
	until, closed := bound(to)
	if !closed {
		until = tx.ReadTimestamp()
	} else if until > now.Latest.Add(maxChangesWait) {
		return nil, sqlerr.Invalid("to_timestamp is more than a minute in the future").WithHint("Give NULL to read up to the present.")
	} else if err := clock.WaitAfter(ctx, until); err != nil {
		return nil, err
	}
	since, closed := bound(from)
	if !closed {
		retention, _ := settings.ParseDuration(stream.Retention)
		since = now.Latest.Add(-retention)
	} else if since < stream.Since {
		s.notice(sqlerr.Warn(sqlerr.Warning, `change stream "%s" has no changes from before %v`, stream.Name, stream.Since))
	}
	since, reader := max(since, stream.Since), s.authority()
	return changes.NewReader(ctx, tx, s.catalog, stream, since, until, func(t *catalog.Table) error { return s.mayReadChanges(reader, t, since) })
}

func (s *Session) changeStream(name string) (*catalog.ChangeStream, error) {
	r := s.resolver()
	if parts, _ := parser.SplitName(name); len(parts) == 1 {
		if stream := catalog.Get[*catalog.ChangeStream](r.Catalog, r.Lookup(s.database, catalog.ChangeStreamName, parts[0])); stream != nil {
			return stream, nil
		}
	}
	return nil, sqlerr.New(sqlerr.UndefinedObject, `change stream "%s" does not exist`, name)
}

// mayReadChanges takes SELECT on the whole of a table, as that is granted now or was when the table was dropped.
func (s *Session) mayReadChanges(reader *catalog.Authority, t *catalog.Table, since truetime.Timestamp) error {
	present := s.presentCatalog()
	if now := present.Table(t.OID); now != nil || reader.Role.Superuser {
		return checkReadable(reader, present, cmp.Or(now, t))
	}
	now, err := s.engine.db.Clock().Bounded(s.env.Context)
	if err != nil {
		return err
	}
	last, err := changes.LastDefinition(s.env.Context, s.txn.tx, t.OID, since, now.Latest)
	if err != nil {
		return err
	} else if last == nil { // it is this transaction that drops it
		return reader.CheckOwner(t)
	}
	return checkReadable(reader, present, last)
}

// checkReadable takes what a query of a table would: SELECT on it, and USAGE on its schema if that still exists.
func checkReadable(reader *catalog.Authority, present *catalog.Catalog, table catalog.Object) error {
	if schema := present.Object(table.Head().Parent); schema != nil {
		if err := reader.Check(schema, catalog.PrivUsage); err != nil {
			return err
		}
	}
	return reader.Check(table, catalog.PrivSelect)
}
