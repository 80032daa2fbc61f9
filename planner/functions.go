package planner

import (
	"net/netip"
	"runtime"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// define adds a function that works on the session that calls it. It is stable unless marked otherwise.
func define(signature string, body func(s *Session, args []types.Value) (types.Value, error)) *builtin.Func {
	return builtin.Define(signature, func(env *types.Env, args []types.Value) (types.Value, error) {
		return body(sessionOf(env), args)
	}).Stable()
}

// defineFact is define for a function without arguments that cannot fail.
func defineFact(signature string, fact func(s *Session) types.Value) {
	define(signature, func(s *Session, _ []types.Value) (types.Value, error) { return fact(s), nil })
}

func init() {
	defineFact("current_database() name", func(s *Session) types.Value { return types.NewText(s.databaseName()) })
	defineFact("current_query() text", func(s *Session) types.Value { return types.NewText(s.activity().query) })
	defineFact("pg_client_encoding() name", func(s *Session) types.Value { return types.NewText(s.settings.Charset.Name) })
	for side, name := range []string{"server", "client"} {
		defineFact("inet_"+name+"_addr() inet", func(s *Session) types.Value { return addressValue(s.client.Addresses()[side]) })
		defineFact("inet_"+name+"_port() int4", func(s *Session) types.Value { return idValue(uint32(s.client.Addresses()[side].Port())) })
	}
	defineFact("pg_backend_pid() int4", func(s *Session) types.Value { return types.NewInt(int64(s.pid)) })
	defineFact("pg_trigger_depth() int4", func(s *Session) types.Value { return types.NewInt(int64(s.routines.TriggerDepth)) })
	defineFact("pg_postmaster_start_time() timestamptz", func(s *Session) types.Value { return types.NewTimestamp(s.engine.started) })
	defineFact("version() text", func(*Session) types.Value {
		return types.NewText("PostgreSQL " + settings.ServerVersion + " (Meridian) on " + runtime.GOARCH + "-" + runtime.GOOS + ", 64-bit")
	})
	defineFact("current_schema() name", func(s *Session) types.Value {
		if path := s.resolver().ExplicitPath(); path != nil {
			return types.NewText(path[0].Name)
		}
		return types.Null
	})
	defineFact("pg_my_temp_schema() oid", func(s *Session) types.Value {
		return types.NewOID(s.currentCatalog().Lookup(s.database, catalog.SchemaName, s.scope.TempSchema))
	})
	define("pg_is_other_temp_schema(oid) bool", func(s *Session, args []types.Value) (types.Value, error) {
		schema := catalog.Get[*catalog.Schema](s.currentCatalog(), args[0].OID())
		return types.NewBool(schema != nil && schema.TempNode != 0 && schema.Name != s.scope.TempSchema), nil
	})
	define("current_schemas(bool) name[]", currentSchemas)
	define("current_setting(name text, missing_ok bool = false) text", currentSetting)
	define("set_config(text, text, bool) text", setConfig).Volatile().CalledOnNull()
	define("pg_cancel_backend(int4) bool", signal(func(other *Session) { other.cancelStatement(errCanceled) })).Volatile()
	define("pg_terminate_backend(int4) bool", signal((*Session).terminate)).Volatile()
}

func (s *Session) databaseName() string { return s.currentCatalog().Object(s.database).Head().Name }

func addressValue(end netip.AddrPort) types.Value {
	if !end.IsValid() {
		return types.Null
	}
	address := end.Addr().Unmap().WithZone("")
	return types.NewInet(netip.PrefixFrom(address, address.BitLen()))
}

func currentSchemas(s *Session, args []types.Value) (types.Value, error) {
	path := s.resolver().ExplicitPath()
	if args[0].Bool() {
		path = s.resolver().Path()
	}
	var names []types.Value
	for _, schema := range path {
		names = append(names, types.NewText(schema.Name))
	}
	return types.NewList(names), nil
}

func currentSetting(s *Session, args []types.Value) (types.Value, error) {
	value, err := s.setting(args[0].Str())
	if err != nil && args[1].Bool() {
		return types.Null, nil
	}
	return value, err
}

func setConfig(s *Session, args []types.Value) (types.Value, error) {
	if args[0].IsNull() {
		return types.Null, sqlerr.New(sqlerr.NullValueNotAllowed, "SET requires parameter name")
	}
	d, err := settings.Lookup(args[0].Clone().Str())
	if err != nil {
		return types.Null, err
	}
	value := args[1].Clone().Str()
	if args[1].IsNull() {
		value = s.settings.Initial(d)
	}
	if err := s.assign(d, value, args[2].Bool()); err != nil {
		return types.Null, err
	}
	return s.setting(d.Name)
}

func signal(do func(*Session)) func(*Session, []types.Value) (types.Value, error) {
	return func(s *Session, args []types.Value) (types.Value, error) {
		other := s.engine.session(uint32(args[0].Int()))
		if other == nil {
			s.notice(sqlerr.Warn(sqlerr.Warning, "PID %d is not a session of this node", args[0].Int()))
			return types.NewBool(false), nil
		}
		if err := s.checkSignal(other); err != nil {
			return types.Null, err
		}
		call := tapeCall{function: "signal", b: args[0].Int(), lasting: true}
		_, err := s.once(call, func() (int64, error) { do(other); return 0, nil })
		return types.NewBool(true), err
	}
}
