package exec

import (
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// modify's rows have some of the input's columns, the row as written, its key, and xmax.
type modify struct {
	m      *machine
	node   *plan.Modify
	table  *catalog.Table
	input  operator
	kept   []int
	writer *writer

	old        []eval
	rowID      eval
	actions    []*action
	locks      *targetLocks // nil without rows to change
	conflict   *conflict
	triggers   *triggers
	viewChecks []eval
	// lastChecks has the latest pending check of each outgoing key.
	lastChecks []*parentCheck

	started, finished bool
	count             int64
	oldRow            Row
	moved             *rowBuffer
	out               *rowBuffer
}

type action struct {
	*plan.Action
	when   []eval
	shared []eval
	values []eval
	// extended is scratch space for a row with the shared values after it.
	extended Row
}

// outcome is what became of one row. Its row is nil if nothing was written.
type outcome struct {
	row     Row
	key     []byte
	existed bool
}

type rowIdentity struct {
	family keys.Family
	key    string
}

func (c *compiler) action(a *plan.Action, row layout) *action {
	compiled := &action{Action: a, when: c.conditions(a.When, row)}
	extended := slices.Clone(row)
	for _, def := range a.Shared {
		extended, compiled.shared = append(extended, def.Col), append(compiled.shared, c.expr(def.Expr, row))
	}
	compiled.values, compiled.extended = c.exprs(a.Values, extended), make(Row, len(extended))
	return compiled
}

// assign sets row to old, which may be nil, with the action's values over it.
func (a *action) assign(input, old, row Row) (err error) {
	if len(a.shared) > 0 {
		width := len(a.extended) - len(a.shared)
		copy(a.extended, input[:width])
		if err := evalAll(a.shared, input, a.extended[width:]); err != nil {
			return err
		}
		input = a.extended
	}
	clear(row[copy(row, old):])
	for i, value := range a.values {
		if value == nil {
			continue
		}
		if row[i], err = value(input); err != nil {
			return err
		}
	}
	return nil
}

func (c *compiler) modify(n *plan.Modify, need plan.ColSet) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	x := &modify{m: c.m, node: n, table: n.Target.Table, input: input, writer: c.writer(n.Target), triggers: c.triggers(n)}
	x.old, x.rowID, x.oldRow = c.exprs(n.Old, row), c.expr(n.RowID, row), make(Row, len(n.Old))
	x.locks = c.targetLocks(n, row)
	for _, a := range n.Actions {
		x.actions = append(x.actions, c.action(a, row))
	}
	if n.Conflict != nil {
		x.conflict = c.conflict(n.Conflict, x, need)
	}
	for _, check := range n.ViewChecks {
		x.viewChecks = append(x.viewChecks, c.expr(check.Expr, n.New))
	}
	// Rows are met in key order, so SET id = id + 1 would always collide with the next row.
	// New keys are therefore taken at the end, unless something could tell.
	cascades := slices.ContainsFunc(n.Target.Incoming, func(fk *plan.ForeignKey) bool { return fk.OnUpdate != nil })
	if n.Command == "UPDATE" && !cascades {
		x.moved = c.buffer(len(n.New))
	}
	x.lastChecks = make([]*parentCheck, len(n.Target.Outgoing))
	var out layout
	out, x.kept = row.keep(need)
	out = append(append(out, n.New...), n.NewRowID, n.Xmax)
	x.out, c.m.writes, c.m.modify = c.buffer(len(out)), true, x
	return x, out
}

func (x *modify) open() error {
	x.started, x.finished, x.count = false, false, 0
	clear(x.lastChecks)
	if !x.m.reentrant && len(x.m.writingCTEs) == 0 {
		x.writer.moved = x.moved
	}
	return nil
}

func (x *modify) next(max int) ([]Row, error) {
	if !x.started {
		x.started = true
		if err := x.m.Txn.UseForRows(x.m.ctx(), x.m.Planned, x.table.Records()); err != nil {
			return nil, err
		}
		if err := x.triggers.beginStatement(); err != nil {
			return nil, err
		}
		if err := x.input.open(); err != nil {
			return nil, err
		}
	}
	if x.m.reentrant {
		max = 1 // so that users' code in the input and in RETURNING sees the rows written so far
	}
	for x.out.reset(); len(x.out.rows) == 0 && !x.finished; {
		rows, err := x.input.next(max)
		if err != nil {
			return nil, err
		}
		if x.finished = len(rows) == 0; x.finished {
			if err := x.writer.placeMoved(); err != nil {
				return nil, err
			}
			x.m.Session.NoteChanges(x.table, x.count)
			return nil, x.triggers.endStatement()
		}
		if rows, err = x.lockBatch(rows); err != nil {
			return nil, err
		}
		for _, input := range rows {
			if err := x.process(input); err != nil {
				return nil, err
			}
		}
	}
	return x.out.rows, nil
}

// lockBatch returns the input rows as they are once their targets are locked, if they can be locked ahead.
func (x *modify) lockBatch(rows []Row) ([]Row, error) {
	if !x.locks.needed() || x.locks.batch == nil {
		return rows, nil
	}
	renewed, err := x.locks.lock(rows, x.locks.batch)
	if errors.Is(err, txn.ErrRestartStatement) && !x.m.reentrant {
		x.locks.lockRest(x.input)
	}
	if renewed == nil {
		return rows, err
	}
	return renewed, nil
}

func (x *modify) process(input Row) error {
	out := x.out.add()
	row := out[len(x.kept) : len(out)-2]
	done, err := x.act(input, row, !x.locks.needed() || x.locks.batch != nil)
	if err != nil || done.row == nil {
		x.out.drop()
		return err
	}
	x.count++
	gather(out, input, x.kept)
	copy(row, done.row)
	if out[len(out)-2], out[len(out)-1] = types.NewTid(done.key), types.NewInt(0); done.existed {
		out[len(out)-1] = types.NewInt(1)
	}
	return nil
}

// act carries out the first action that applies to an input row. Row is room for the new row.
// Unless its target is locked, that is left until an action is known to apply.
func (x *modify) act(input, row Row, locked bool) (_ outcome, err error) {
	var id types.Value
	if x.rowID != nil {
		if id, err = x.rowID(input); err != nil {
			return outcome{}, err
		}
	}
	matched := len(x.old) > 0 && x.rowID == nil || !id.IsNull()
	for _, a := range x.actions {
		if a.Matched != matched {
			continue
		}
		if ok, err := holds(a.when, input); err != nil {
			return outcome{}, err
		} else if !ok {
			continue
		}
		switch a.Event {
		case catalog.OnInsert:
			if err := a.assign(input, nil, row); err != nil {
				return outcome{}, err
			}
			return x.insert(row)
		case catalog.OnUpdate, catalog.OnDelete:
			if !locked {
				renewed, err := x.locks.lock([]Row{input}, a.Action)
				if err != nil {
					return outcome{}, err
				} else if renewed != nil {
					return x.act(renewed[0], row, true)
				}
			}
			if err := evalAll(x.old, input, x.oldRow); err != nil {
				return outcome{}, err
			}
			if ok, err := x.untouched(id.Bytes(), a.Event); !ok {
				return outcome{}, err
			}
			return x.change(a, input, id.Bytes(), x.oldRow, row)
		}
		break
	}
	return outcome{}, nil
}

// wroteItself reports whether the row with this key has been written since the
// statement began, and if so whether that was by the statement, not by code that it called.
func (x *modify) wroteItself(key []byte) (wrote, itself bool, err error) {
	family := x.table.Key.Family
	if wrote, err = x.m.Txn.Wrote(family, key, x.m.start); !wrote || !x.m.reentrant {
		return wrote, wrote, err
	}
	own := x.m.written[rowIdentity{family, string(key)}]
	if !own.renewed || own.seq == 0 {
		return true, own.seq != 0, err
	}
	// For a row that the statement has followed past its snapshot, it is the last write that counts.
	later, err := x.m.Txn.Wrote(family, key, own.seq)
	return true, !later, err
}

// untouched reports whether a row is still as the statement read it.
func (x *modify) untouched(key []byte, event catalog.Event) (bool, error) {
	if x.table.Key == nil {
		return true, nil
	}
	switch wrote, itself, err := x.wroteItself(key); {
	case err != nil || !wrote:
		return err == nil, err
	case !itself:
		verb := map[catalog.Event]string{catalog.OnUpdate: "updated", catalog.OnDelete: "deleted"}[event]
		return false, sqlerr.New(sqlerr.TriggeredDataChangeViolation,
			"tuple to be %s was already modified by an operation triggered by the current command", verb).
			WithHint("Consider using an AFTER trigger instead of a BEFORE trigger to propagate changes to other rows.")
	case x.node.Command == "MERGE":
		return false, sqlerr.New(sqlerr.CardinalityViolation, "MERGE command cannot affect row a second time").
			WithHint("Ensure that not more than one source row matches any one target row.")
	}
	return false, nil
}

func (x *modify) insert(row Row) (outcome, error) {
	if ok, err := x.triggers.beforeRow(catalog.OnInsert, nil, nil, row); !ok {
		return outcome{}, err
	}
	if x.table.Key != nil {
		if err := x.writer.prepare(row); err != nil {
			return outcome{}, err
		}
	}
	if x.conflict != nil {
		if done, found, err := x.conflict.resolve(row); found || err != nil {
			return done, err
		}
	}
	return x.store(x.actions[0], nil, nil, row)
}

// change updates or deletes the row old.
func (x *modify) change(a *action, input Row, key []byte, old, row Row) (outcome, error) {
	before := x.m.Txn.Seq()
	if a.Event == catalog.OnDelete {
		row = nil
	} else if err := a.assign(input, old, row); err != nil {
		return outcome{}, err
	}
	if ok, err := x.triggers.beforeRow(a.Event, a.Values, old, row); !ok {
		return outcome{}, err
	}
	// A trigger, a function or a CTE may just have written the row.
	if x.table.Key != nil && x.m.Txn.Seq() != before {
		if wrote, err := x.m.Txn.Wrote(x.table.Key.Family, key, before); err != nil {
			return outcome{}, err
		} else if wrote {
			_, err = x.untouched(key, a.Event)
			return outcome{}, err
		}
	}
	if row != nil && x.table.Key != nil {
		if err := x.writer.prepare(row); err != nil {
			return outcome{}, err
		}
	}
	return x.store(a, key, old, row)
}

// store writes a change, unless the target is a view, and queues what must follow it.
func (x *modify) store(a *action, oldKey []byte, old, row Row) (done outcome, err error) {
	done = outcome{row: row, existed: old != nil}
	if x.table.Key != nil {
		if done.key, err = x.writer.write(oldKey, old, row, a.Changed); err != nil {
			return outcome{}, err
		}
		x.noteWritten(oldKey)
		x.noteWritten(done.key)
		x.queueKeyChecks(oldKey, old, done.key, row)
	}
	if err := x.triggers.afterRow(a.Values, old, row); err != nil {
		return outcome{}, err
	}
	if row == nil {
		return outcome{row: old, key: oldKey, existed: true}, nil
	}
	for i, check := range x.viewChecks {
		if v, err := check(row); err != nil {
			return outcome{}, err
		} else if !v.Bool() {
			violation := sqlerr.New(sqlerr.WithCheckOptionViolation, `new row violates check option for view "%s"`, x.node.ViewChecks[i].Name)
			return outcome{}, failingRow(violation, x.m.Env, x.table, row).WithTable(x.table.Schema, x.table.Name)
		}
	}
	return done, nil
}

// ownWrite is what a statement that calls users' code knows of its own change to a row.
type ownWrite struct {
	// seq is zero until the row is written. Renewed says that another transaction had changed it after the snapshot.
	seq     txn.Seq
	renewed bool
}

func (x *modify) noteWritten(key []byte) {
	if x.m.reentrant && key != nil {
		id := rowIdentity{x.table.Key.Family, string(key)}
		x.m.noteOwn(id, ownWrite{x.m.Txn.Seq(), x.m.written[id].renewed})
	}
}

func (m *machine) noteRenewed(family keys.Family, key []byte, read, newest Row) {
	if m.reentrant && !slices.EqualFunc(read, newest, types.Identical) {
		id := rowIdentity{family, string(key)}
		m.noteOwn(id, ownWrite{m.written[id].seq, true})
	}
}

func (m *machine) noteOwn(id rowIdentity, w ownWrite) {
	if m.written == nil {
		m.written = map[rowIdentity]ownWrite{}
	}
	m.written[id] = w
}
