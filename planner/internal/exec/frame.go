package exec

import (
	"math"
	"sort"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// span is the rows of a partition from start up to but not including end.
type span struct{ start, end int }

// frame finds the rows that a window's current row sees.
type frame struct {
	*plan.Frame
	w           *window
	start, end  edge
	plus, minus func(a, b types.Value) (types.Value, error)
	// parts are in order. There is just one unless rows are excluded.
	parts []span
}

type edge struct {
	plan.Edge
	eval   eval
	offset types.Value
}

func (c *compiler) frame(n *plan.Frame, w *window) *frame {
	f := &frame{Frame: n, w: w, start: edge{Edge: n.Start, eval: c.expr(n.Start.Offset, nil)}, end: edge{Edge: n.End, eval: c.expr(n.End.Offset, nil)}}
	if n.Key != nil {
		f.plus, f.minus = c.binaryCall(n.Plus), c.binaryCall(n.Minus)
	}
	return f
}

func (f *frame) open() error {
	if err := f.start.open("starting"); err != nil {
		return err
	}
	return f.end.open("ending")
}

func (e *edge) open(which string) (err error) {
	if e.eval == nil {
		return nil
	}
	if e.offset, err = e.eval(nil); err != nil {
		return err
	}
	t, zero := e.Offset.Type.Base(), types.NewInt(0)
	switch t {
	case types.Float8:
		zero = types.NewFloat(0)
	case types.Numeric:
		zero = types.NewNumeric(types.Decimal{})
	case types.Interval:
		zero = types.NewInterval(types.Duration{})
	}
	switch {
	case e.offset.IsNull():
		return sqlerr.New(sqlerr.NullValueNotAllowed, "frame %s offset must not be null", which)
	case t.Compare(e.offset, zero) < 0 || isNaN(t, e.offset):
		return sqlerr.New(sqlerr.InvalidPrecedingOrFollowingSize, "frame %s offset must not be negative", which)
	}
	return nil
}

func isNaN(t *types.Type, v types.Value) bool {
	t = t.Base()
	return t == types.Float8 && math.IsNaN(v.Float()) || t == types.Numeric && math.IsNaN(v.Numeric().Float64())
}

// move finds the frame of the window's current row.
func (f *frame) move() error {
	start, err := f.locate(&f.start, 0)
	if err != nil {
		return err
	}
	end, err := f.locate(&f.end, 1)
	end = max(start, end)
	within := func(from, to int) span {
		from = min(max(from, start), end)
		return span{from, max(from, min(to, end))}
	}
	row := f.w.current
	_, firstPeer, afterPeers := f.w.Peers()
	switch f.parts = f.parts[:0]; f.Exclude {
	case plan.ExcludeNothing:
		f.parts = append(f.parts, span{start, end})
	case plan.ExcludeCurrentRow:
		f.parts = append(f.parts, within(start, row), within(row+1, end))
	case plan.ExcludeGroup:
		f.parts = append(f.parts, within(start, firstPeer), within(afterPeers, end))
	case plan.ExcludeTies:
		f.parts = append(f.parts, within(start, firstPeer), within(row, row+1), within(afterPeers, end))
	}
	return err
}

// locate returns the first row at an edge, or with after = 1 the first row beyond it.
func (f *frame) locate(e *edge, after int) (int, error) {
	w := f.w
	if e.Unbounded {
		return after * w.Len(), nil
	}
	if f.Unit == plan.RangeUnit && e.eval != nil {
		return f.locateValue(e, after)
	}
	distance := int(min(e.offset.Int(), int64(w.Len())))
	if !e.Following {
		distance = -distance
	}
	if f.Unit == plan.RowsUnit {
		return min(max(w.current+distance+after, 0), w.Len()), nil
	}
	return w.groupStarts[min(max(w.group+distance+after, 0), len(w.groupStarts)-1)], nil
}

// locateValue is locate for an edge at a distance in the values of the sort key.
func (f *frame) locateValue(e *edge, after int) (int, error) {
	w, t := f.w, f.Key.Type
	var unread error
	keyAt := func(i int) types.Value {
		row, err := w.rows.at(i)
		if err != nil {
			unread = err
			return types.Null
		}
		return row[len(row)-1]
	}
	key := keyAt(w.current)
	if key.IsNull() || isNaN(t, key) {
		return w.groupStarts[w.group+after], unread
	}
	order := orderKey{t: t, Order: w.order[0].Order}
	shift, upward := f.minus, e.Following != order.Desc
	if upward {
		shift = f.plus
	}
	target, err := shift(key, e.offset)
	// beyond, if not zero, puts the edge past every ordinary value: 1 above them and -1 below.
	beyond := 0
	switch {
	case sqlerr.Is(err, sqlerr.NumericValueOutOfRange):
		if beyond = -1; upward {
			beyond = 1
		}
	case err != nil:
		return 0, err
	case isNaN(t, target): // infinity minus infinity, which bounds nothing
		if beyond = 2*after - 1; order.Desc {
			beyond = -beyond
		}
	}
	found := sort.Search(w.Len(), func(row int) bool {
		switch v := keyAt(row); {
		case v.IsNull():
			return !order.NullsFirst
		case beyond == 0:
			return order.compare(v, target) >= after
		default:
			return (beyond < 0 || isNaN(t, v)) != order.Desc
		}
	})
	return found, unread
}
