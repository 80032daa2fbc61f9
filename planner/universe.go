package planner

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	const nodeColumns = "id int8, zone text, region text, sql_addr text, rpc_addr text, live bool, epsilon interval, " +
		"state text, replicas int4, leaders int4, bytes int8, universe_version int4, program_version int4"
	defineView(9210, catalog.MeridianSchema, "nodes", nodeColumns, nodeRecords).ReadableBy(catalog.Public)
	defineView(9211, catalog.MeridianSchema, "groups", "id int8, placement text, voters int4, voter_nodes _int8, leader_node int8, leader_zone text, bytes int8, read_only_nodes _int8, load int8, problem text", groupRecords).ReadableBy(catalog.Public)
	defineView(9212, catalog.MeridianSchema, "spans", "start_key text, end_key text, group_id int8", spanRecords)
	defineView(9213, catalog.MeridianSchema, "locks", "group_id int8, transaction text, relation regclass, start_key text, end_key text, mode text, granted bool", rangeLockRecords)
	builtin.DefineFor("meridian.truetime() (earliest timestamptz, latest timestamptz)", trueTime).Volatile()
	builtin.DefineFor("meridian.group_of(regclass, variadic any) int8", groupOf).Volatile()
	builtin.DefineFor("meridian.group_of(regclass) int8", groupOf).Volatile()
}

func idValue(id uint32) types.Value {
	if id == 0 {
		return types.Null
	}
	return types.NewInt(int64(id))
}

func nodeRecords(s *Session) (records []record, err error) {
	nodes, err := s.engine.admin.Nodes(s.env.Context)
	for _, n := range nodes {
		r := record{
			"id": idValue(n.ID), "zone": types.NewText(n.Zone), "region": types.NewText(n.Region),
			"sql_addr": types.NewText(n.SQLAddr), "rpc_addr": types.NewText(n.RPCAddr), "live": types.NewBool(n.Live),
			"state": types.NewText(n.Duty.String()), "replicas": types.NewInt(int64(n.Replicas)), "leaders": types.NewInt(int64(n.Leaders)), "bytes": types.NewInt(n.Bytes),
		}
		if n.Live {
			r["epsilon"] = types.NewInterval(types.Duration{Micros: n.Epsilon.Microseconds()})
		}
		if n.Version != 0 {
			r["universe_version"] = types.NewInt(int64(n.Version))
			r["program_version"] = types.NewInt(int64(n.Newest))
		}
		records = append(records, r)
	}
	return records, err
}

func groupRecords(s *Session) (records []record, err error) {
	groups, err := s.engine.admin.Groups(s.env.Context)
	for _, g := range groups {
		records = append(records, record{
			"id": idValue(g.ID), "placement": types.NewText(g.Placement), "voters": types.NewInt(int64(len(g.Voters))),
			"voter_nodes": listOf(g.Voters, idValue), "leader_node": idValue(g.Leader), "leader_zone": optionalText(g.LeaderZone), "bytes": types.NewInt(g.Bytes),
			"read_only_nodes": listOf(g.Readers, idValue), "load": types.NewInt(int64(g.Load)), "problem": optionalText(g.Problem),
		})
	}
	return records, err
}

func spanRecords(s *Session) (records []record, err error) {
	spans, err := s.engine.admin.Spans(s.env.Context)
	for _, span := range spans {
		records = append(records, record{
			"start_key": s.spellKey(span.Span.Start, nil), "end_key": s.spellKey(span.Span.End, nil), "group_id": idValue(span.Group),
		})
	}
	return records, err
}

func rangeLockRecords(s *Session) (records []record, err error) {
	locks, err := s.engine.admin.Locks(s.env.Context)
	owners := s.familyOwners()
	for _, lock := range locks {
		owner, known := owners[lock.Family]
		r := record{
			"group_id": idValue(lock.Group), "transaction": types.NewText(lock.Transaction), "mode": types.NewText("shared"),
			"start_key": s.spellKey(lock.Span.Start, owner.index), "end_key": s.spellKey(lock.Span.End, owner.index), "granted": types.NewBool(lock.Granted),
		}
		if known {
			r["relation"] = types.NewOID(owner.oid())
		}
		if lock.Exclusive {
			r["mode"] = types.NewText("exclusive")
		}
		records = append(records, r)
	}
	return records, err
}

// familyOwner is the table, or the index of one, that a family holds.
type familyOwner struct {
	table *catalog.Table
	index *catalog.Index
}

func (o familyOwner) oid() catalog.OID {
	if o.index == o.table.Key {
		return o.table.OID
	}
	return o.index.OID
}

func (s *Session) familyOwners() map[keys.Family]familyOwner {
	owners := map[keys.Family]familyOwner{}
	for t := range catalog.All[*catalog.Table](s.currentCatalog(), s.database) {
		if t.Key != nil {
			owners[t.Key.Family] = familyOwner{t, t.Key}
		}
		for _, ix := range t.Indexes {
			owners[ix.Family] = familyOwner{t, ix}
		}
	}
	return owners
}

// spellKey writes a key as /database/hierarchy/value/..., and in hexadecimal
// what it cannot read. Without an index it takes the hierarchy's root.
func (s *Session) spellKey(key []byte, ix *catalog.Index) types.Value {
	c := s.currentCatalog()
	database := c.Object(keys.DatabaseOf(key))
	switch {
	case key == nil:
		return types.Null
	case bytes.Equal(key, keys.Max()):
		return types.NewText("/max")
	case len(key) < keys.HierarchyLen || database == nil:
		return types.NewText(fmt.Sprintf("/%d/%x", keys.DatabaseOf(key), key[min(len(key), 4):]))
	}
	hierarchy, rest := binary.BigEndian.Uint32(key[4:]), key[keys.HierarchyLen:]
	parts := []string{"", database.Head().Name, fmt.Sprint(hierarchy)}
	if t := c.Table(hierarchy); t != nil {
		parts[2], ix = t.Name, cmp.Or(ix, t.Key)
	} else if _, root := c.Index(hierarchy); root != nil {
		parts[2], ix = root.Name, cmp.Or(ix, root)
	}
	for i := 0; ix != nil && i < len(ix.Keys) && len(rest) > 0; i++ {
		v, after, err := ix.Keys[i].Type.DecodeKey(rest, rowcodec.Order(ix.Keys[i]))
		if err != nil || v.IsNull() {
			break
		}
		parts, rest = append(parts, ix.Keys[i].Type.Text(s.env, v)), after
	}
	if len(rest) > 0 {
		parts = append(parts, fmt.Sprintf("%x", rest))
	}
	return types.NewText(strings.Join(parts, "/"))
}

func trueTime(c *builtin.Call) builtin.Body {
	return func(env *types.Env, _ []types.Value) (types.Value, error) {
		now, err := sessionOf(env).engine.db.Clock().Bounded(env.Context)
		return types.NewRecord(c.Result, []types.Value{timestampValue(now.Earliest), timestampValue(now.Latest)}), err
	}
}

// groupOf finds the group of the first key that begins with some values, in a table or an index.
func groupOf(c *builtin.Call) builtin.Body {
	return func(env *types.Env, args []types.Value) (types.Value, error) {
		s := sessionOf(env)
		t, ix := s.currentCatalog().Index(args[0].OID())
		if t == nil {
			if t = s.catalog.Table(args[0].OID()); t != nil {
				ix = t.Key
			}
		}
		if ix == nil || ix.Family == 0 {
			return types.Null, sqlerr.New(sqlerr.WrongObjectType, "relation %s holds no keys", types.RegClass.Text(env, args[0]))
		}
		if err := (host{s}).Authorize(catalog.Need{Object: t, Privilege: catalog.PrivSelect}); err != nil {
			return types.Null, err
		}
		if len(args)-1 > len(ix.Keys) {
			return types.Null, sqlerr.Invalid(`the key of "%s" has only %d columns`, t.Name, len(ix.Keys))
		}
		values := make([]types.Value, len(args)-1)
		for i := range values {
			var err error
			if values[i], err = ix.Keys[i].Type.Parse(env, c.Params[i+1].Text(env, args[i+1]), types.NoMod); err != nil {
				return types.Null, err
			}
		}
		groups, err := s.engine.db.Groups(env.Context, []keys.Span{keys.Point(rowcodec.AppendPrefix(nil, t, ix, values))})
		if err != nil {
			return types.Null, err
		}
		return idValue(groups[0]), nil
	}
}
