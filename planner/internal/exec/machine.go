package exec

import (
	"context"
	"errors"
	"sync"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Source yields rows, which need last only until its next call, and none at the end.
type Source = func() ([]Row, error)

// statement is the state that a statement shares with the routines of its foreign keys.
type statement struct {
	Context
	// memory is nil outside a cursor.
	memory *account
	arena  arena
	events eventQueue
	// routines are the machines of foreign keys' queries, compiled on first use.
	routines map[*plan.Query]*machine
	// targets are the tables that any of its machines writes.
	targets []*plan.Target
}

func (s *statement) ctx() context.Context { return s.Env.Context }

// check fails if the statement must stop.
func (s *statement) check() error {
	if s.ctx().Err() != nil {
		return context.Cause(s.ctx())
	}
	return s.memory.exhausted()
}

// machine is one compiled copy of a query.
type machine struct {
	*statement
	root   operator
	params []types.Value
	source Source
	// run rises with each execution.
	run binding
	// start is the point in the transaction's writes at which the execution began, and asOf the one it reads at.
	start, asOf txn.Seq

	resources []resource
	// writingCTEs must run to their end, whether or not they are read.
	writingCTEs []*spool
	modify      *modify // the statement's own, if it is a write
	writes      bool
	// reentrant says that users' code may write while it does. Written then tells its own writes from theirs.
	reentrant bool
	written   map[rowIdentity]ownWrite
}

func (m *machine) begin(params []types.Value) {
	m.params, m.written = params, nil
	if m.run.generation++; m.Txn != nil {
		m.start = m.Txn.Seq()
		m.asOf = m.start
	}
}

// release lets go of what a finished execution held.
func (m *machine) release() {
	for _, r := range m.resources {
		r.release()
	}
	m.params, m.source, m.written = nil, nil, nil
}

// Executable is a finished plan. It is safe for concurrent use.
type Executable struct {
	query *plan.Query
	idle  sync.Pool // of *Cursor
}

// NewExecutable returns the executable of an optimised query.
func NewExecutable(q *plan.Query) *Executable { return &Executable{query: q} }

// Cursor is a running statement.
type Cursor struct {
	home *Executable
	m    *machine
	// held has the rows of a statement that has done all its work, and pending those not yet returned.
	held    *rowBuffer
	pending []Row
	done    bool
	count   int64
	memory  account
}

func (e *Executable) newCursor(profile *Profile) *Cursor {
	m := &machine{statement: new(statement)}
	c := newCompiler(m, profile)
	m.root = c.query(e.query)
	return &Cursor{home: e, m: m, held: c.buffer(len(e.query.Exprs))}
}

// Open starts the statement. Params must not change until the cursor is closed.
// Source supplies the rows of a bulk load, and is otherwise nil.
func (e *Executable) Open(c *Context, params []types.Value, source Source) (*Cursor, error) {
	cursor, ok := e.idle.Get().(*Cursor)
	if !ok {
		cursor = e.newCursor(nil)
	}
	return cursor.open(c, params, source)
}

// Finished returns a cursor over rows that are already known.
func Finished(rows []Row) *Cursor {
	return &Cursor{pending: rows, done: true, count: int64(len(rows))}
}

func (c *Cursor) open(ctx *Context, params []types.Value, source Source) (*Cursor, error) {
	m := c.m
	m.Context, m.source, c.count, c.done = *ctx, source, 0, false
	c.memory.pool, c.memory.limit, m.memory = ctx.Pool, ctx.Memory, &c.memory
	if m.begin(params); ctx.AsOf != 0 {
		m.asOf = ctx.AsOf
	}
	err := m.root.open()
	if err == nil && m.writes {
		err = c.complete()
	}
	if err != nil {
		err = m.explain(err)
		c.Close()
		return nil, err
	}
	return c, nil
}

// complete does all the work of a statement that writes.
func (c *Cursor) complete() error {
	m := c.m
	c.held.reset()
	returns := m.modify == nil || c.held.width > 0
	err := drain(m.root, func(row Row) error {
		if c.count++; returns {
			c.held.keep(row)
		}
		return nil
	})
	for i := len(m.writingCTEs) - 1; i >= 0 && err == nil; i-- {
		err = m.writingCTEs[i].fill()
	}
	if err == nil {
		err = m.settle(m.CommitFollows && !returns)
	}
	c.pending, c.done = c.held.rows, true
	return err
}

// explain turns an error of a write into the client's. A duplicate key among the
// earlier rows, which storage may not have looked for yet, takes precedence.
func (m *machine) explain(err error) error {
	if !m.writes {
		return err
	}
	if _, ok := errors.AsType[*sqlerr.Error](err); ok && m.ctx().Err() == nil && !sqlerr.Is(err, sqlerr.UniqueViolation) {
		if earlier, ok := errors.AsType[*txn.DuplicateKeyError](m.Txn.Flush(m.ctx())); ok {
			err = earlier
		}
	}
	return m.translate(err)
}

// Next returns at most max rows, which last until the next call, and none at
// the end. A statement that writes has done all its work when Open returns.
func (c *Cursor) Next(max int) ([]Row, error) {
	if c.done {
		return take(&c.pending, max), nil
	}
	rows, err := c.m.root.next(min(max, batchSize))
	c.count += int64(len(rows))
	c.done = len(rows) == 0
	return rows, err
}

// Count returns the number for the command tag: the rows written, or else those returned so far.
func (c *Cursor) Count() int64 { return c.count }

// Close ends the statement. The cursor must not be used again.
func (c *Cursor) Close() {
	m := c.m
	if m == nil || m.Env == nil {
		return
	}
	m.release()
	for _, routine := range m.routines {
		routine.release()
	}
	m.Context, m.events, c.pending = Context{}, eventQueue{}, nil
	if c.home != nil {
		c.home.idle.Put(c)
	}
}

// Evaluator computes an expression over rows. It is safe for concurrent use.
type Evaluator struct {
	expr *plan.Expr
	row  layout
	idle sync.Pool // of *compiled
}

type compiled struct {
	m    *machine
	eval eval
}

// NewEvaluator returns the evaluator of an expression over rows with some columns.
func NewEvaluator(e *plan.Expr, row []plan.ColID) *Evaluator { return &Evaluator{expr: e, row: row} }

func compileAlone(e *plan.Expr, row layout) *compiled {
	m := &machine{statement: new(statement)}
	return &compiled{m, newCompiler(m, nil).expr(e, row)}
}

// Eval computes the expression.
func (e *Evaluator) Eval(c *Context, row Row, params []types.Value) (types.Value, error) {
	x, ok := e.idle.Get().(*compiled)
	if !ok {
		x = compileAlone(e.expr, e.row)
	}
	x.m.Context = *c
	x.m.begin(params)
	v, err := x.eval(row)
	x.m.Context, x.m.params = Context{}, nil
	e.idle.Put(x)
	return v, err
}

// Fold computes an expression that reads no columns, parameters or tables.
func Fold(env *types.Env, e *plan.Expr) (types.Value, error) {
	x := compileAlone(e, nil)
	x.m.Env = env
	x.m.begin(nil)
	return x.eval(nil)
}
