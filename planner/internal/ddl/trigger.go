package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// timings maps the values of CreateTrigStmt.Timing.
var timings = map[int32]catalog.Timing{0: catalog.After, 2: catalog.Before, 64: catalog.InsteadOf}

func (c *command) createTrigger(n *pg.CreateTrigStmt) error {
	t, err := c.anyRelation(n.Relation, catalog.Ordinary, catalog.View)
	if err == nil {
		err = c.Authority().Check(t, catalog.PrivTrigger)
	}
	if err != nil {
		return err
	}
	if n.Constrrel != nil {
		other, err := c.resolver().RangeVar(n.Constrrel)
		if err == nil {
			err = c.Authority().Check(other, catalog.PrivTrigger)
		}
		if err != nil {
			return err
		}
	}
	trigger := &catalog.Trigger{
		Name: n.Trigname, Args: parser.Names(n.Args), Timing: timings[n.Timing], Events: catalog.Event(n.Events), Row: n.Row,
		Enabled: "O", Constraint: n.Isconstraint, Deferrable: n.Deferrable, InitiallyDeferred: n.Initdeferred,
	}
	if err := checkTriggerKind(t, trigger, n); err != nil {
		return err
	}
	if err := readTransitions(t, trigger, n); err != nil {
		return err
	}
	if n.WhenClause != nil {
		if err := c.readCondition(t, trigger, n.WhenClause); err != nil {
			return err
		}
	}
	f, err := c.anyFunction(&pg.ObjectWithArgs{Objname: n.Funcname}, pg.ObjectType_OBJECT_FUNCTION)
	if err == nil {
		err = c.Authority().Check(f, catalog.PrivExecute)
	}
	if err != nil {
		return err
	}
	if trigger.Function = f.OID; f.Result.Type != types.Trigger {
		return sqlerr.New(sqlerr.InvalidObjectDefinition, "function %s must return type trigger", f.Name)
	}
	if trigger.Columns, err = columnIDs(t, n.Columns); err != nil {
		return err
	}
	if hasRepeat(trigger.Columns) {
		return sqlerr.New(sqlerr.DuplicateColumn, "a column of UPDATE OF is specified more than once")
	}
	return edit(c, t, func(t *catalog.Table) error {
		if old := t.Trigger(trigger.Name); old != nil && n.Replace && !old.Constraint {
			trigger.OID, trigger.Comment = old.OID, old.Comment
			*old = *trigger
			return nil
		}
		if err := checkTriggerName(t, trigger.Name); err != nil {
			return err
		}
		t.Triggers = append(t.Triggers, trigger)
		sortTriggers(t)
		return c.assign(&trigger.OID)
	})
}

func sortTriggers(t *catalog.Table) {
	slices.SortFunc(t.Triggers, func(x, y *catalog.Trigger) int { return strings.Compare(x.Name, y.Name) })
}

func checkTriggerName(t *catalog.Table, name string) error {
	if t.Trigger(name) != nil {
		return sqlerr.New(sqlerr.DuplicateObject, `trigger "%s" for relation "%s" already exists`, name, t.Name)
	}
	return nil
}

func checkTriggerKind(t *catalog.Table, trigger *catalog.Trigger, n *pg.CreateTrigStmt) error {
	instead, truncates := trigger.Timing == catalog.InsteadOf, trigger.Events&catalog.OnTruncate != 0
	wrongKind := sqlerr.New(sqlerr.WrongObjectType, `"%s" is a %s`, t.Name, t.Kind)
	switch {
	case t.Kind == catalog.Ordinary && instead:
		return wrongKind.WithDetail("Tables cannot have INSTEAD OF triggers.")
	case t.Kind == catalog.View && (truncates || trigger.Row && !instead):
		return wrongKind.WithDetail("Views cannot have TRUNCATE triggers, or row-level BEFORE or AFTER triggers.")
	case truncates && trigger.Row:
		return sqlerr.Unsupported("a TRUNCATE trigger FOR EACH ROW")
	case instead && (!trigger.Row || n.WhenClause != nil || n.Columns != nil):
		return sqlerr.New(sqlerr.FeatureNotSupported, "INSTEAD OF triggers must be FOR EACH ROW, without a WHEN condition or a column list")
	}
	return nil
}

func errTrigger(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidObjectDefinition, format, args...)
}

func readTransitions(t *catalog.Table, trigger *catalog.Trigger, n *pg.CreateTrigStmt) error {
	for _, node := range n.TransitionRels {
		transition, events := node.GetTriggerTransition(), trigger.Events
		name, word, lacking := &trigger.OldTable, "OLD", catalog.OnInsert
		if transition.IsNew {
			name, word, lacking = &trigger.NewTable, "NEW", catalog.OnDelete
		}
		switch {
		case !transition.IsTable:
			return sqlerr.Unsupported("ROW variable naming in the REFERENCING clause")
		case t.Kind == catalog.View:
			return sqlerr.New(sqlerr.WrongObjectType, `"%s" is a view`, t.Name).WithDetail("Triggers on views cannot have transition tables.")
		case trigger.Timing != catalog.After:
			return errTrigger("transition table name can only be specified for an AFTER trigger")
		case events == catalog.OnTruncate || events&(events-1) != 0 || n.Columns != nil:
			return sqlerr.Unsupported("a transition table for TRUNCATE, for several events, or with a column list")
		case events == lacking:
			return errTrigger("%s TABLE cannot be specified for this event", word)
		case *name != "":
			return errTrigger("%s TABLE cannot be specified multiple times", word)
		}
		if *name = transition.Name; trigger.OldTable == trigger.NewTable {
			return errTrigger("OLD TABLE name and NEW TABLE name cannot be the same")
		}
	}
	return nil
}

func (c *command) readCondition(t *catalog.Table, trigger *catalog.Trigger, condition *pg.Node) (err error) {
	if trigger.When, _, err = c.define(condition, bind.Site{Clause: bind.InTriggerWhen, Table: t}); err != nil {
		return err
	}
	parser.Each(condition, func(ref *pg.ColumnRef) {
		names := parser.Names(ref.Fields)
		column := t.Column(names[len(names)-1])
		switch {
		case !trigger.Row:
			err = errTrigger("statement trigger's WHEN condition cannot reference column values").At(ref.Location)
		case names[0] == "old" && trigger.Events&catalog.OnInsert != 0:
			err = errTrigger("INSERT trigger's WHEN condition cannot reference OLD values").At(ref.Location)
		case names[0] == "new" && trigger.Events&catalog.OnDelete != 0:
			err = errTrigger("DELETE trigger's WHEN condition cannot reference NEW values").At(ref.Location)
		case names[0] == "new" && trigger.Timing == catalog.Before && slices.Contains(systemColumns, names[len(names)-1]):
			err = sqlerr.Unsupported("a NEW system column in a BEFORE trigger's WHEN condition").At(ref.Location)
		case names[0] == "new" && trigger.Timing == catalog.Before && column != nil && column.Generated != nil:
			err = errTrigger("BEFORE trigger's WHEN condition cannot reference NEW generated columns").At(ref.Location)
		}
	})
	return err
}

// enableTriggers sets the state of one trigger, or without a name of all.
func (a *alteration) enableTriggers(cmd *pg.AlterTableCmd, state string) error {
	name := cmd.Name
	return a.edit(func(t *catalog.Table) (err error) {
		// In PostgreSQL foreign keys are triggers too, and tools load data by turning them off.
		if cmd.Subtype == pg.AlterTableType_AT_EnableTrigAll || cmd.Subtype == pg.AlterTableType_AT_DisableTrigAll {
			if t.KeysSuspended = state == "D"; len(t.ReferencedBy)+len(referenced(t)) > 0 {
				err = a.Authority().CheckSuperuser("enable or disable the triggers of foreign keys")
			}
		}
		if name != "" {
			_, err = partOf(t, pg.ObjectType_OBJECT_TRIGGER, name)
		}
		for _, trigger := range t.Triggers {
			if name == "" || trigger.Name == name {
				trigger.Enabled = state
			}
		}
		return err
	})
}
