package plpgsql

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// iterator sets a loop's variables for each pass, and calls pass until that returns false.
type iterator func(f *frame, pass func() bool) error

func (c *compiler) loop(label string) action {
	scope := c.openScope(label, true)
	var iterate iterator
	setsFound := c.at("for", "foreach")
	switch {
	case c.accept("while"):
		iterate = while(c.expression("loop"))
	case c.accept("for"):
		iterate = c.forLoop()
	case c.accept("foreach"):
		iterate = c.foreachLoop()
	default:
		iterate = while(nil)
	}
	c.expect("loop")
	body := c.statements("end")
	c.expect("end", "loop")
	c.endLabel(label)
	c.closeScope(scope)
	return func(f *frame) (next flow, failure error) {
		found := false
		err := iterate(f, func() bool {
			if found, failure = true, context.Cause(f.env.Context); failure == nil {
				next, failure = body(f)
			}
			again := failure == nil && (next.kind == onward || next == flow{continuing, scope})
			if next.to == scope {
				next = flow{}
			}
			return again
		})
		if failure == nil {
			failure = err
		}
		if setsFound && failure == nil {
			f.setFound(found)
		}
		return next, failure
	}
}

func while(condition *sqlText) iterator {
	return func(f *frame, pass func() bool) error {
		for {
			if holds, err := f.test(condition); !holds || err != nil || !pass() {
				return err
			}
		}
	}
}

// forLoop tells the kinds of FOR apart by what follows IN, and then reads the variables before it.
func (c *compiler) forLoop() iterator {
	start := c.pos
	c.until("in")
	c.expect("in")
	cursor, _ := c.peekVariable()
	isRange := false
	if cursor == nil || cursor.of != types.RefCursor {
		c.until("..", "loop")
		cursor, isRange = nil, c.at("..")
	}
	if c.pos = start; isRange || cursor != nil {
		text := c.identifier()
		if c.expect("in"); isRange {
			return c.rangeLoop(text)
		}
		return c.cursorLoop(text)
	}
	targets := c.targets()
	c.expect("in")
	query := c.querySource("loop")
	var shapes rowTypes
	return func(f *frame, pass func() bool) error {
		r, err := f.startRows(query)
		if err != nil {
			return err
		}
		defer r.Close()
		// The body may end the transaction that the query runs in.
		if !f.session.Atomic() {
			if err := r.Materialize(); err != nil {
				return err
			}
		}
		return f.eachRow(r, targets, shapes.of(r.Columns), statement.BatchRows, pass)
	}
}

func (f *frame) eachRow(r *statement.Result, targets []*target, of *types.Type, batch int, pass func() bool) error {
	for first := true; ; first = false {
		rows, err := r.Next(batch)
		if err != nil || len(rows) == 0 && !first {
			return err
		}
		if len(rows) == 0 {
			return f.assignRecord(targets, recordOf(of, exec.Row{}))
		}
		for _, row := range rows {
			if err := f.assignRecord(targets, recordOf(of, row)); err != nil || !pass() {
				return err
			}
		}
	}
}

func (c *compiler) rangeLoop(text string) iterator {
	direction := int64(1)
	if c.accept("reverse") {
		direction = -1
	}
	bounds := []*sqlText{c.expression("..")}
	c.expect("..")
	if bounds = append(bounds, c.expression("by", "loop")); c.accept("by") {
		bounds = append(bounds, c.expression("loop"))
	}
	counter := c.newVariable(text, types.Int4, types.NoMod)
	return func(f *frame, pass func() bool) error {
		values := [3]int64{2: 1}
		for i, q := range bounds {
			v, err := f.evalRequired(q, types.Int4, [...]string{"lower bound", "upper bound", "BY value"}[i]+" of FOR loop")
			if values[i] = v.Int(); err != nil {
				return err
			}
		}
		from, to, by := values[0], values[1], values[2]
		if by <= 0 {
			return sqlerr.Invalid("BY value of FOR loop must be greater than zero")
		}
		for i := from; i*direction <= to*direction; i += by * direction {
			if f.values[counter.slot] = types.NewInt(i); !pass() {
				break
			}
		}
		return nil
	}
}

func (c *compiler) foreachLoop() iterator {
	targets, slice := c.targets(), 0
	if c.accept("slice") {
		n, err := types.Int4.Parse(types.NewEnv(), c.next().Text, types.NoMod)
		c.check(err)
		slice = int(n.Int())
	}
	c.expect("in", "array")
	q := c.expression("loop")
	return func(f *frame, pass func() bool) error {
		d, err := f.eval(q)
		if err != nil {
			return err
		}
		if err := checkForeach(d, targets[0], slice); err != nil {
			return err
		}
		array, width := d.Array(), 1
		dims := array.Dims[len(array.Dims)-slice:]
		for _, dim := range dims {
			width *= dim.Len
		}
		for elements := range slices.Chunk(array.Elems, width) {
			item := datum{elements[0], d.of.Base().Elem}
			if slice > 0 {
				item = datum{types.NewArray(dims, elements), d.of.Base()}
			}
			if len(targets) == 1 {
				err = f.assign(targets[0], item)
			} else if item.of.IsRow() {
				err = f.assignRecord(targets, item)
			} else {
				err = sqlerr.New(sqlerr.DatatypeMismatch, "cannot assign non-composite value to a row variable")
			}
			if err != nil || !pass() {
				break
			}
		}
		return err
	}
}

func checkForeach(d datum, first *target, slice int) error {
	switch {
	case d.IsNull():
		return sqlerr.New(sqlerr.NullValueNotAllowed, "FOREACH expression must not be null")
	case !d.of.IsArray():
		return sqlerr.New(sqlerr.DatatypeMismatch, "FOREACH expression must yield an array, not type %s", d.of)
	case slice > len(d.Array().Dims):
		return sqlerr.New(sqlerr.ArraySubscriptError, "slice dimension (%d) is out of the valid range 0..%d", slice, len(d.Array().Dims))
	case first.path == nil && first.variable.of.IsArray() != (slice > 0):
		return sqlerr.New(sqlerr.DatatypeMismatch, "FOREACH loop variable must be of an array type with SLICE, and not without")
	}
	return nil
}
