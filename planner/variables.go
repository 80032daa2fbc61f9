package planner

import (
	"errors"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
)

func (s *Session) setVariable(n *pg.VariableSetStmt) (*statement.Result, error) {
	done := statement.Done("SET")
	if n.IsLocal {
		s.warnOutsideBlock("SET LOCAL")
	}
	switch n.Kind {
	case pg.VariableSetKind_VAR_RESET_ALL:
		return statement.Done("RESET"), s.settings.ResetAll()
	case pg.VariableSetKind_VAR_RESET:
		done.Command = "RESET"
	case pg.VariableSetKind_VAR_SET_MULTI:
		switch n.Name {
		case "TRANSACTION":
			s.warnOutsideBlock("SET TRANSACTION")
			return done, s.setModes(n.Args, "", false)
		case "TRANSACTION SNAPSHOT":
			s.warnOutsideBlock("SET TRANSACTION")
			id, _ := parser.Constant(n.Args[0])
			return done, s.importSnapshot(id)
		case "SESSION CHARACTERISTICS":
			return done, s.setModes(n.Args, "default_", n.IsLocal)
		}
		return nil, sqlerr.Unsupported("SET %s", n.Name)
	}
	d, value, err := s.settings.Read(n)
	if err != nil {
		return nil, err
	}
	return done, s.assign(d, value, n.IsLocal)
}

// setModes applies the modes of BEGIN or SET TRANSACTION, or with a prefix their defaults.
func (s *Session) setModes(modes []*pg.Node, prefix string, local bool) error {
	for _, mode := range modes {
		d, err := settings.Lookup(prefix + mode.GetDefElem().Defname)
		if err != nil {
			return err
		}
		value, _ := parser.Constant(mode.GetDefElem().Arg)
		if err := s.assign(d, value, local); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) assign(d *settings.Definition, value string, local bool) error {
	value, err := s.settings.Check(d, value)
	if err != nil {
		return err
	}
	t := &s.txn
	tooLate := func(what string) error {
		return sqlerr.New(sqlerr.ActiveSQLTransaction, "%s must come before any query, and outside any subtransaction", what)
	}
	switch begun := t.reading || len(t.savepoints) > 0; d.Name {
	case "transaction_isolation":
		if begun && value != t.isolation {
			return tooLate("SET TRANSACTION ISOLATION LEVEL")
		}
		t.isolation = value
	case "transaction_read_only":
		if begun && t.readOnly && value == "off" {
			return tooLate("SET TRANSACTION READ WRITE")
		}
		t.readOnly = value == "on"
	case "transaction_deferrable":
		if begun {
			return tooLate("SET TRANSACTION [NOT] DEFERRABLE")
		}
		t.deferrable = value == "on"
	case settings.Seed:
		seed, _ := d.Number(value)
		setseed, err := builtin.ResolveFunc(builtin.Request{Name: "setseed", Args: []*types.Type{types.Float8}})
		if err == nil {
			_, err = setseed.Body()(s.env, []types.Value{types.NewFloat(seed)})
		}
		return err
	case settings.Retention, settings.DefaultLeader:
		return sqlerr.New(sqlerr.CantChangeRuntimeParam, `parameter "%s" belongs to a database`, d.Name).WithHint("Use ALTER DATABASE ... SET.")
	default:
		if err := s.checkSetting(d, value); err != nil {
			return err
		}
		if d.Name == settings.SessionAuthorization {
			role, _ := settings.Lookup(settings.Role)
			return errors.Join(s.settings.Assign(d, value, local), s.settings.Assign(role, settings.NoRole, local))
		}
		if d.Name == settings.Staleness && t.reading && t.explicit {
			return tooLate("SET " + d.Name)
		}
		return s.settings.Assign(d, value, local)
	}
	return nil
}

// setting returns the value of any setting. A timestamp that there has not been is NULL.
func (s *Session) setting(name string) (types.Value, error) {
	if d, err := settings.Lookup(name); err == nil && d.System {
		system, err := settings.SystemOf(s.engine.db.NewestSchema())
		return types.NewText(system.Get(d)), err
	}
	value, err := s.settings.Get(name)
	switch name = strings.ToLower(name); name {
	case "transaction_isolation":
		value = s.txn.isolation
	case "transaction_read_only":
		value = settings.OnOff(s.txn.readOnly)
	case "transaction_deferrable":
		value = settings.OnOff(s.txn.deferrable)
	case "is_superuser":
		value = settings.OnOff(s.authorityOf(s.outerUser()).Role.Superuser)
	case settings.Retention:
		value = settings.RetentionOf(catalog.Get[*catalog.Database](s.currentCatalog(), s.database).Settings)
	case settings.DefaultLeader:
		value = catalog.Get[*catalog.Database](s.currentCatalog(), s.database).Settings[name]
	case settings.CommitTimestamp, settings.ReadTimestamp:
		at := s.timestampSetting(name)
		if at.IsNull() {
			return at, nil
		}
		value = types.TimestampTZ.Text(s.env, at)
	}
	return types.NewText(value), err
}

func (s *Session) timestampSetting(name string) types.Value {
	at := s.lastCommit
	if name == settings.ReadTimestamp {
		if at = s.lastRead; s.txn.tx != nil && s.txn.tx.ReadTimestamp() != 0 {
			at = s.txn.tx.ReadTimestamp()
		}
	}
	return timestampValue(at)
}

func timestampValue(at truetime.Timestamp) types.Value {
	if at == 0 {
		return types.Null
	}
	return types.NewTimestamp(at.Time())
}

func textColumn(name string) Column { return Column{Name: name, Type: types.Text, Mod: types.NoMod} }

func showColumns(name string) []Column {
	if name == "all" {
		return []Column{textColumn("name"), textColumn("setting"), textColumn("description")}
	}
	column := textColumn(name)
	if d, err := settings.Lookup(name); err == nil {
		column.Name = d.Name
	}
	if column.Name == settings.CommitTimestamp || column.Name == settings.ReadTimestamp {
		column.Type = types.TimestampTZ
	}
	return []Column{column}
}

func (s *Session) showVariable(name string) (*statement.Result, error) {
	columns := showColumns(name)
	if columns[0].Name == settings.ReadTimestamp && s.txn.reading {
		s.txn.tx.FixSnapshot()
	}
	if columns[0].Type == types.TimestampTZ {
		return statement.Listing("SHOW", columns, exec.Row{s.timestampSetting(columns[0].Name)}), nil
	}
	if columns[0].Name == settings.Retention || columns[0].Name == settings.DefaultLeader {
		if err := s.lookAtCatalog(false); err != nil {
			return nil, err
		}
	}
	if name != "all" {
		value, err := s.setting(name)
		return statement.Listing("SHOW", columns, exec.Row{value}), err
	}
	var rows []exec.Row
	for d := range settings.Definitions() {
		value, _ := s.setting(d.Name)
		rows = append(rows, exec.Row{types.NewText(d.Name), value, types.Null})
	}
	return statement.Listing("SHOW", columns, rows...), nil
}
