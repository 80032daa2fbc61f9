package statement

import (
	"math"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// All is the count of FETCH ALL.
const All = math.MaxInt64

// maxKeptBytes bounds a cursor that must keep its rows.
const maxKeptBytes = 1 << 30

// Cursor is a position in the result of a query. It moves backward by keeping
// the rows it has passed. One declared neither SCROLL nor NO SCROLL keeps them
// until they outgrow Budget.
type Cursor struct {
	Name, SQL        string
	Scroll, NoScroll bool
	Hold, Binary     bool
	Created          time.Time
	Budget           int64

	Plan   *Plan // nil unless the statement is a query
	Result *Result
	// Held is set once the transaction that declared the cursor has committed.
	Held bool

	serial   uint64
	position int64 // 0 is before the first row
	kept     []exec.Row
	dropped  int64 // rows before those kept
	bytes    int64
	ended    bool // kept reaches the last row
	failed   bool
	running  bool
}

func (c *Cursor) seen() int64 { return c.dropped + int64(len(c.kept)) }

// load reads ahead until row n is kept or the result ends.
func (c *Cursor) load(n int64, keepAll bool) error {
	for !c.ended && c.seen() < n {
		if !keepAll && !c.Scroll && (c.NoScroll || c.dropped > 0 || c.bytes > c.Budget) {
			passed := max(0, min(c.position, c.seen())-c.dropped-1)
			c.kept, c.dropped, c.bytes = slices.Delete(c.kept, 0, int(passed)), c.dropped+passed, 0
		}
		c.running = true
		rows, err := c.Result.Next(int(min(n-c.seen(), BatchRows)))
		c.running = false
		for _, row := range rows {
			c.bytes += rowBytes(row)
			c.kept = append(c.kept, CloneRow(row))
		}
		if err == nil && c.bytes > maxKeptBytes {
			err = sqlerr.New(sqlerr.OutOfMemory, `cursor "%s" holds too many rows`, c.Name)
		}
		if c.ended, c.failed = len(rows) == 0, err != nil; err != nil {
			return err
		}
	}
	return nil
}

// Materialize reads the rest of the result, so that the cursor outlasts its snapshot.
func (c *Cursor) Materialize() error {
	defer c.Result.Close()
	return c.load(All, true)
}

// forward moves on by n rows, or to just after the last.
func (c *Cursor) forward(n int64) error {
	for n > 0 && (!c.ended || c.position <= c.seen()) {
		stride := min(n, BatchRows)
		if err := c.load(c.position+stride, false); err != nil {
			return err
		}
		c.position, n = min(c.position+stride, c.seen()+1), n-stride
	}
	return nil
}

func (c *Cursor) backward(n int64) error {
	if c.NoScroll || c.dropped > 0 {
		return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "cursor can only scan forward").
			WithHint("Declare it with SCROLL option to enable backward scan.")
	}
	c.position = max(0, c.position-n)
	return nil
}

func (c *Cursor) moveTo(position int64) error {
	if position < c.position {
		return c.backward(c.position - position)
	}
	return c.forward(position - c.position)
}

// row returns the row that the cursor is on, or nil.
func (c *Cursor) row() exec.Row {
	if c.position <= c.dropped || c.position > c.seen() {
		return nil
	}
	return c.kept[c.position-c.dropped-1]
}

// seek turns any FETCH into a run of single steps, backward if there is a negative number of them.
func (c *Cursor) seek(direction pg.FetchDirection, count int64, move bool) (steps int64, err error) {
	switch {
	case direction == pg.FetchDirection_FETCH_ABSOLUTE && count > 0:
		return 1, c.moveTo(count - 1)
	case direction == pg.FetchDirection_FETCH_ABSOLUTE && count == 0:
		return 0, c.moveTo(0)
	case direction == pg.FetchDirection_FETCH_ABSOLUTE:
		if err := c.forward(All); err != nil {
			return 0, err
		}
		return -1, c.backward(-count - 1)
	case count == 0 && c.row() == nil:
		return 0, nil
	case count == 0 && move:
		c.position--
		return 1, nil
	case count == 0:
		return 1, c.backward(1)
	case direction == pg.FetchDirection_FETCH_RELATIVE && count > 0:
		return 1, c.forward(count - 1)
	case direction == pg.FetchDirection_FETCH_RELATIVE:
		return -1, c.backward(-count - 1)
	case direction == pg.FetchDirection_FETCH_BACKWARD:
		return -count, nil
	}
	return count, nil
}

// Fetch is FETCH, or MOVE. The cursor moves as the rows of a FETCH are read.
func (c *Cursor) Fetch(direction pg.FetchDirection, count int64, move bool) (*Result, error) {
	if c.failed || c.running {
		return nil, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `portal "%s" cannot be run`, c.Name)
	}
	steps, err := c.seek(direction, count, move)
	if err != nil {
		return nil, err
	}
	r := &Result{Command: "FETCH", Counted: true, ReturnsRows: !move, Columns: c.Result.Columns, Binary: c.Binary}
	r.Source = func(n int) ([]exec.Row, error) {
		rows, err := c.walk(&steps, int64(n))
		r.Rows += int64(len(rows))
		return rows, err
	}
	if move {
		r.Command = "MOVE"
		return r, r.Drain()
	}
	return r, nil
}

// walk takes up to n of the remaining steps, and returns the rows that it lands on.
func (c *Cursor) walk(steps *int64, n int64) (rows []exec.Row, err error) {
	if *steps > 0 {
		err = c.load(c.position+min(*steps, n), false)
	}
	for err == nil && *steps != 0 && int64(len(rows)) < n {
		if *steps > 0 {
			*steps, err = *steps-1, c.forward(1)
		} else {
			*steps, err = *steps+1, c.backward(1)
		}
		if c.row() == nil {
			*steps = 0
		} else if err == nil {
			rows = append(rows, c.row()[:len(c.Result.Columns)])
		}
	}
	return rows, err
}

// Current returns the identity of the row of table that the cursor is on.
func (c *Cursor) Current(table *catalog.Table) (types.Value, error) {
	invalid := func(format string, args ...any) (types.Value, error) {
		return types.Null, sqlerr.New(sqlerr.InvalidCursorState, format, args...)
	}
	switch {
	case c.Held:
		return invalid(`cursor "%s" is held from a previous transaction`, c.Name)
	case c.Plan == nil || !slices.Contains(c.Plan.Current, table.OID):
		return invalid(`cursor "%s" is not a simply updatable scan of table "%s"`, c.Name, table.Name)
	case c.row() == nil:
		return invalid(`cursor "%s" is not positioned on a row`, c.Name)
	}
	return c.row()[len(c.Result.Columns)+slices.Index(c.Plan.Current, table.OID)], nil
}
