package planner

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// record is a row of a system view by column name. The columns that it lacks are NULL.
type record map[string]types.Value

// defineView adds a system relation whose rows come from the state of sessions or of the universe.
// Its columns are given as "name type, name type".
func defineView(oid, schema catalog.OID, name, columns string, records func(*Session) ([]record, error)) *catalog.Table {
	t := &catalog.Table{Header: catalog.Header{OID: oid, Parent: schema, Name: name}}
	for column := range strings.SplitSeq(columns, ",") {
		words := strings.Fields(column)
		t.Columns = append(t.Columns, &catalog.Column{Name: words[0], Typed: catalog.TypeOf(types.ByName(words[1]), types.NoMod)})
	}
	exec.DefineVirtual(catalog.DefineSystem(t), &exec.Virtual{Rows: func(env *types.Env) ([]exec.Row, error) {
		found, err := records(sessionOf(env))
		rows := make([]exec.Row, len(found))
		for i, r := range found {
			for _, column := range t.Columns {
				rows[i] = append(rows[i], r[column.Name])
			}
		}
		return rows, err
	}})
	return t
}

func init() {
	defineView(9200, catalog.PgCatalog, "pg_settings", `name text, setting text, unit text, category text, short_desc text,
		extra_desc text, context text, vartype text, source text, min_val text, max_val text, enumvals _text, boot_val text,
		reset_val text, sourcefile text, sourceline int4, pending_restart bool`, settingRecords)
	defineView(9201, catalog.PgCatalog, "pg_cursors", `name text, statement text, is_holdable bool, is_binary bool,
		is_scrollable bool, creation_time timestamptz`, cursorRecords)
	defineView(9202, catalog.PgCatalog, "pg_prepared_statements", `name text, statement text, prepare_time timestamptz,
		parameter_types _regtype, from_sql bool, generic_plans int8, custom_plans int8`, statementRecords)
	defineView(9203, catalog.PgCatalog, "pg_stat_activity", `datid oid, datname name, pid int4, leader_pid int4, usesysid oid,
		usename name, application_name text, client_addr inet, client_hostname text, client_port int4, backend_start timestamptz,
		xact_start timestamptz, query_start timestamptz, state_change timestamptz, wait_event_type text, wait_event text,
		state text, backend_xid xid, backend_xmin xid, query_id int8, query text, backend_type text`, activityRecords)
	defineView(9204, catalog.PgCatalog, "pg_locks", `locktype text, database oid, relation oid, page int4, tuple int2,
		virtualxid text, transactionid xid, classid oid, objid oid, objsubid int2, virtualtransaction text, pid int4, mode text,
		granted bool, fastpath bool, waitstart timestamptz`, lockRecords)
}

func optionalText(s string) types.Value {
	if s == "" {
		return types.Null
	}
	return types.NewText(s)
}

func optionalTime(t time.Time) types.Value {
	if t.IsZero() {
		return types.Null
	}
	return types.NewTimestamp(t)
}

func listOf[T any](items []T, value func(T) types.Value) types.Value {
	values := make([]types.Value, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return types.NewList(values)
}

func settingRecords(s *Session) (records []record, err error) {
	for d := range settings.Definitions() {
		inBaseUnit := func(value string) types.Value {
			if n, ok := d.Number(value); ok && d.Unit != "" {
				value = strconv.FormatFloat(n, 'f', -1, 64)
			}
			return types.NewText(value)
		}
		value, _ := s.setting(d.Name)
		r := record{
			"name": types.NewText(d.Name), "setting": inBaseUnit(value.Str()), "unit": optionalText(d.Unit),
			"context": types.NewText("user"), "vartype": types.NewText(d.Kind), "source": types.NewText("default"),
			"boot_val": inBaseUnit(d.Default), "reset_val": inBaseUnit(s.settings.Initial(d)), "pending_restart": types.NewBool(false),
		}
		if d.Privileged {
			r["context"] = types.NewText("superuser")
		}
		if d.ReadOnly {
			r["context"] = types.NewText("internal")
		} else if value.Str() != d.Default {
			r["source"] = types.NewText("session")
		}
		if d.Choices != nil {
			r["enumvals"] = listOf(d.Choices, types.NewText)
		}
		records = append(records, r)
	}
	return records, nil
}

func cursorRecords(s *Session) (records []record, err error) {
	for _, c := range s.cursors.Open {
		records = append(records, record{
			"name": types.NewText(c.Name), "statement": types.NewText(c.SQL), "is_holdable": types.NewBool(c.Hold),
			"is_binary": types.NewBool(c.Binary), "is_scrollable": types.NewBool(!c.NoScroll), "creation_time": optionalTime(c.Created),
		})
	}
	return records, nil
}

func statementRecords(s *Session) (records []record, err error) {
	for name, named := range s.statements.entries {
		records = append(records, record{
			"name": types.NewText(name), "statement": types.NewText(named.Source),
			"prepare_time":    optionalTime(named.created),
			"parameter_types": listOf(named.Params, types.NewOID), "from_sql": types.NewBool(named.fromSQL),
		})
	}
	return records, nil
}

var states = map[byte]string{0: "active", 'I': "idle", 'T': "idle in transaction", 'E': "idle in transaction (aborted)"}

// publicActivity are the columns of pg_stat_activity that anyone may see of any session.
var publicActivity = []string{"datid", "datname", "pid", "usesysid", "usename", "application_name"}

// maxShownQuery is how many bytes of a query pg_stat_activity has, as in PostgreSQL by default.
const maxShownQuery = 1023

func shownQuery(text string) types.Value {
	return types.NewText(parser.Clip(parser.Redact(text), maxShownQuery))
}

// activityRecords lists the sessions of this node.
func activityRecords(s *Session) (records []record, err error) {
	for _, other := range s.engine.allSessions() {
		a, login := other.activity(), other.identity.login.OID
		r := record{
			"datid": types.NewOID(other.database), "pid": types.NewInt(int64(other.pid)),
			"usesysid": types.NewOID(login), "usename": types.NewText(s.presentCatalog().RoleName(login)),
			"application_name": types.NewText(a.application), "backend_start": optionalTime(other.connected),
			"query_start": optionalTime(a.queryStart), "state": types.NewText(states[a.status]),
			"query":       shownQuery(a.query),
			"client_addr": addressValue(other.client.Addresses()[1]), "client_port": idValue(uint32(other.client.Addresses()[1].Port())),
			"backend_type": types.NewText("client backend"),
		}
		if database := s.currentCatalog().Object(other.database); database != nil {
			r["datname"] = types.NewText(database.Head().Name)
		}
		if a.status != 'I' {
			r["xact_start"] = optionalTime(a.txnStart)
		}
		if !s.oversees(login) {
			maps.DeleteFunc(r, func(column string, _ types.Value) bool { return !slices.Contains(publicActivity, column) })
			r["query"] = types.NewText("<insufficient privilege>")
		}
		records = append(records, r)
	}
	return records, nil
}

// lockRecords lists the advisory locks of the universe, and the locks on the rows of this database.
func lockRecords(s *Session) (records []record, err error) {
	locks, err := s.engine.admin.Locks(s.env.Context)
	owners := s.familyOwners()
	for _, lock := range locks {
		r := record{
			"virtualtransaction": types.NewText(lock.Transaction), "mode": types.NewText("ShareLock"),
			"granted": types.NewBool(lock.Granted), "fastpath": types.NewBool(false),
		}
		if lock.Exclusive {
			r["mode"] = types.NewText("ExclusiveLock")
		}
		if owner, ok := owners[lock.Family]; ok {
			r["locktype"], r["database"], r["relation"] = types.NewText("tuple"), types.NewOID(s.database), types.NewOID(owner.oid())
		} else if lock.Family == keys.AdvisoryFamily {
			var database, high, low, parts types.OID
			if _, err := fmt.Sscan(keys.MetaName(lock.Span.Start), &database, &high, &low, &parts); err != nil {
				continue
			}
			r["locktype"], r["database"] = types.NewText("advisory"), types.NewOID(database)
			r["classid"], r["objid"], r["objsubid"] = types.NewOID(high), types.NewOID(low), types.NewOID(parts)
		} else {
			continue
		}
		records = append(records, r)
	}
	return records, err
}
