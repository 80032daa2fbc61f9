package routine

import (
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plpgsql"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

var operations = map[catalog.Event]string{
	catalog.OnInsert: "INSERT", catalog.OnUpdate: "UPDATE", catalog.OnDelete: "DELETE", catalog.OnTruncate: "TRUNCATE",
}

// triggerVariables and triggerValues are in the same order.
func triggerVariables(row *types.Type) []plpgsql.Param {
	return []plpgsql.Param{
		{Name: "new", Type: row}, {Name: "old", Type: row},
		{Name: "tg_name", Type: types.Name}, {Name: "tg_when", Type: types.Text}, {Name: "tg_level", Type: types.Text}, {Name: "tg_op", Type: types.Text},
		{Name: "tg_relid", Type: types.Oid}, {Name: "tg_relname", Type: types.Name}, {Name: "tg_table_name", Type: types.Name},
		{Name: "tg_table_schema", Type: types.Name}, {Name: "tg_nargs", Type: types.Int4}, {Name: "tg_argv", Type: types.Text.Array},
	}
}

func triggerValues(call *exec.TriggerCall) []types.Value {
	t, trigger, text := call.Table, call.Trigger, types.NewText
	record := func(row exec.Row) types.Value {
		if row == nil {
			return types.Null
		}
		return types.NewRecord(t.RowType, row)
	}
	level, argv := "STATEMENT", types.Null
	if trigger.Row {
		level = "ROW"
	}
	if n := len(trigger.Args); n > 0 {
		args := make([]types.Value, n)
		for i, arg := range trigger.Args {
			args[i] = text(arg)
		}
		argv = types.NewArray([]types.Dim{{Len: n}}, args) // numbered from zero
	}
	return []types.Value{
		record(call.New), record(call.Old),
		text(trigger.Name), text(string(trigger.Timing)), text(level), text(operations[call.Event]),
		types.NewOID(t.OID), text(t.Name), text(t.Name),
		text(t.Schema), types.NewInt(int64(len(trigger.Args))), argv,
	}
}

// Fire runs a trigger's function, and returns the row that it does, or nil.
func Fire(s Session, call *exec.TriggerCall) (exec.Row, error) {
	t, trigger := call.Table, call.Trigger
	f := catalog.Get[*catalog.Function](s.Catalog(), trigger.Function)
	if f == nil {
		return call.New, nil // the statement dropped it, and the trigger with it
	}
	site := s.Routines().triggers[trigger]
	if site == nil || site.Function != f {
		site = triggerSite(f, t, trigger)
		s.Routines().addTrigger(trigger, site)
	}
	var transitions map[string][]exec.Row
	if site.signature.Transitions != nil {
		transitions = map[string][]exec.Row{trigger.OldTable: call.OldTable, trigger.NewTable: call.NewTable}
	}
	cache := s.Routines()
	cache.TriggerDepth++
	defer func() { cache.TriggerDepth-- }()
	v, _, err := site.run(s, triggerValues(call), transitions)
	if err != nil || v.IsNull() {
		return nil, err
	}
	return v.Record().Fields, nil
}

func triggerSite(f *catalog.Function, t *catalog.Table, trigger *catalog.Trigger) *site {
	s := newSite(f, nil, t.RowType)
	s.variant.trigger, s.signature.Implicit = trigger.OID, triggerVariables(t.RowType)
	if trigger.OldTable+trigger.NewTable != "" {
		s.signature.Transitions = map[string]*catalog.Table{trigger.OldTable: t, trigger.NewTable: t}
		delete(s.signature.Transitions, "")
	}
	return s
}

func (c *Cache) addTrigger(trigger *catalog.Trigger, s *site) {
	if c.triggers == nil || len(c.triggers) >= maxCompiled {
		c.triggers = map[*catalog.Trigger]*site{}
	}
	c.triggers[trigger] = s
}
