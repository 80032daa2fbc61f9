package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
)

// triggers fires the triggers of one Modify.
type triggers struct {
	m     *machine
	node  *plan.Modify
	table *catalog.Table
	list  []trigger
	// pair has the old row and then the new, for conditions.
	pair Row
}

type trigger struct {
	*catalog.Trigger
	condition []eval
}

type changeID struct {
	table catalog.OID
	event catalog.Event
}

// changes is what a statement, with its cascades, has done to one table by one
// kind of change. They share statement triggers and transition tables until a trigger has seen those.
type changes struct {
	oldRows, newRows []Row
	begun, seen      bool
	// ends counts the writes that have ended. Only the last one's statement triggers fire.
	ends int
}

var statementOrder = []catalog.Event{catalog.OnInsert, catalog.OnUpdate, catalog.OnDelete}

func (c *compiler) triggers(n *plan.Modify) *triggers {
	target := n.Target
	t := &triggers{m: c.m, node: n, table: target.Table}
	for _, tr := range target.Triggers {
		t.list = append(t.list, trigger{tr.Trigger, c.conditions(tr.Condition, slices.Concat(target.OldRow, target.Row))})
		c.m.reentrant = c.m.reentrant || tr.Timing != catalog.After
		t.pair = make(Row, 2*len(target.Row))
	}
	return t
}

func (t *triggers) changes(event catalog.Event) *changes {
	q, id := &t.m.events, changeID{t.table.OID, event}
	if q.changes == nil {
		q.changes = map[changeID]*changes{}
	}
	if q.changes[id] == nil || q.changes[id].seen {
		q.changes[id] = &changes{}
	}
	return q.changes[id]
}

// applies reports whether a trigger fires for a change that assigns some values.
func (t *triggers) applies(tr *trigger, event catalog.Event, assigned []*plan.Expr, old, row Row) (bool, error) {
	if tr.Events&event == 0 || tr.Enabled != "A" && (tr.Enabled == "R") != t.m.Replica {
		return false, nil
	}
	assigns := func(id catalog.ColumnID) bool {
		at := t.table.Position(id)
		return assigned[at] != nil || t.table.Columns[at].Generated != nil
	}
	if event == catalog.OnUpdate && len(tr.Columns) > 0 && !slices.ContainsFunc(tr.Columns, assigns) {
		return false, nil
	}
	clear(t.pair)
	copy(t.pair, old)
	copy(t.pair[len(t.pair)/2:], row)
	return holds(tr.condition, t.pair)
}

// visible returns a copy of a row as a trigger sees it.
func (t *triggers) visible(row Row) Row {
	if row == nil {
		return nil
	}
	return append(Row{}, row[:len(t.table.Visible())]...)
}

// eachStatementTrigger visits those with a timing that fire for an event.
func (t *triggers) eachStatementTrigger(timing catalog.Timing, event catalog.Event, visit func(*TriggerCall) error) error {
	assigned := make([]*plan.Expr, len(t.table.Columns))
	for _, a := range t.node.AllActions() {
		for i, value := range a.Values {
			if a.Event == event && value != nil {
				assigned[i] = value
			}
		}
	}
	for i := range t.list {
		if tr := &t.list[i]; !tr.Row && tr.Timing == timing {
			ok, err := t.applies(tr, event, assigned, nil, nil)
			if ok {
				err = visit(&TriggerCall{Table: t.table, Trigger: tr.Trigger, Event: event})
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *triggers) beginStatement() error {
	for _, event := range statementOrder {
		if len(t.list) == 0 || t.node.Events()&event == 0 || t.changes(event).begun {
			continue
		}
		t.changes(event).begun = true
		err := t.eachStatementTrigger(catalog.Before, event, func(call *TriggerCall) error {
			_, err := t.m.Session.FireTrigger(call)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *triggers) endStatement() error {
	for _, event := range slices.Backward(statementOrder) {
		if len(t.list) == 0 || t.node.Events()&event == 0 {
			continue
		}
		changed := t.changes(event)
		changed.ends++
		err := t.eachStatementTrigger(catalog.After, event, func(call *TriggerCall) error {
			t.m.events.add(&afterTrigger{call: call, changes: changed, end: changed.ends})
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// beforeRow fires the BEFORE or INSTEAD OF row triggers, which may change row. It reports whether to go on.
func (t *triggers) beforeRow(event catalog.Event, assigned []*plan.Expr, old, row Row) (bool, error) {
	for i := range t.list {
		tr := &t.list[i]
		if !tr.Row || tr.Timing == catalog.After {
			continue
		}
		if ok, err := t.applies(tr, event, assigned, old, row); err != nil {
			return false, err
		} else if !ok {
			continue
		}
		result, err := t.m.Session.FireTrigger(&TriggerCall{Table: t.table, Trigger: tr.Trigger, Event: event, Old: t.visible(old), New: t.visible(row)})
		if result == nil || err != nil {
			return false, err
		}
		copy(row, result)
	}
	return true, nil
}

// afterRow queues the AFTER row triggers of a change, and adds it to the transition tables.
func (t *triggers) afterRow(assigned []*plan.Expr, old, row Row) error {
	if len(t.list) == 0 {
		return nil
	}
	event := catalog.OnUpdate
	if old == nil {
		event = catalog.OnInsert
	} else if row == nil {
		event = catalog.OnDelete
	}
	changed, oldCopy, newCopy := t.changes(event), t.visible(old), t.visible(row)
	var keepOld, keepNew bool
	for i := range t.list {
		tr := &t.list[i]
		if tr.Events&event != 0 {
			keepOld, keepNew = keepOld || tr.OldTable != "", keepNew || tr.NewTable != ""
		}
		if !tr.Row || tr.Timing != catalog.After {
			continue
		}
		if ok, err := t.applies(tr, event, assigned, old, row); err != nil {
			return err
		} else if ok {
			t.m.events.add(&afterTrigger{changes: changed, call: &TriggerCall{Table: t.table, Trigger: tr.Trigger, Event: event, Old: oldCopy, New: newCopy}})
		}
	}
	if keepOld && old != nil {
		changed.oldRows = append(changed.oldRows, oldCopy)
	}
	if keepNew && row != nil {
		changed.newRows = append(changed.newRows, newCopy)
	}
	return nil
}

type afterTrigger struct {
	call    *TriggerCall
	changes *changes
	end     int // for a statement trigger
}

func (a *afterTrigger) rule() rule {
	tr := a.call.Trigger
	return rule{tr.OID, a.call.Table.OID, tr.Deferrable, tr.InitiallyDeferred}
}

func (a *afterTrigger) run(s *statement) error {
	tr := a.call.Trigger
	if !tr.Row && a.end != a.changes.ends {
		return nil
	}
	if tr.OldTable != "" || tr.NewTable != "" {
		a.call.OldTable, a.call.NewTable, a.changes.seen = a.changes.oldRows, a.changes.newRows, true
	}
	_, err := s.Session.FireTrigger(a.call)
	return err
}
