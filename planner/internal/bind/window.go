package bind

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// The bits of pg.WindowDef.FrameOptions.
const (
	frameGiven          = 0x00001
	frameRows           = 0x00004
	frameGroups         = 0x00008
	frameStartUnbounded = 0x00020
	frameEndUnbounded   = 0x00100
	frameStartFollowing = 0x02000
	frameEndFollowing   = 0x04000
	frameExcludeCurrent = 0x08000
	frameExcludeGroup   = 0x10000
	frameExcludeTies    = 0x20000
)

type window struct {
	plan.Window
	name     string
	hasFrame bool
}

func (s *scope) findWindow(name string, pos int32) *window {
	for _, w := range s.windows {
		if w.name == name {
			return w
		}
	}
	panic(failure{sqlerr.New(sqlerr.UndefinedObject, `window "%s" does not exist`, name).At(pos)})
}

func (b *binder) namedWindows(nodes []*pg.Node, s *scope) {
	for _, n := range nodes {
		def := n.GetWindowDef()
		if slices.ContainsFunc(s.windows, func(w *window) bool { return w.name == def.Name }) {
			failAt(def.Location, sqlerr.WindowingError, `window "%s" is already defined`, def.Name)
		}
		w := b.windowDef(def, s)
		w.name, s.windows = def.Name, append(s.windows, w)
	}
}

func (b *binder) windowCall(n *pg.FuncCall, call *plan.Aggregation, s *scope) *plan.Expr {
	reads := readsOf(call)
	switch {
	case n.AggDistinct:
		failAt(n.Location, sqlerr.FeatureNotSupported, "DISTINCT is not implemented for window functions")
	case len(n.AggOrder) > 0:
		failAt(n.Location, sqlerr.FeatureNotSupported, "aggregate ORDER BY is not implemented for window functions")
	case call.Filter != nil && call.Call.Func.Kind == builtin.Window:
		failAt(n.Location, sqlerr.FeatureNotSupported, "FILTER is not implemented for non-aggregate window functions")
	case reads.Intersects(s.setCols):
		failAt(n.Location, sqlerr.FeatureNotSupported, "window function calls cannot contain set-returning function calls")
	case reads.Intersects(s.windowCols):
		failAt(n.Location, sqlerr.WindowingError, "window function calls cannot be nested")
	case !s.clause.allowsWindows():
		failAt(n.Location, sqlerr.WindowingError, "window functions are not allowed in %s", s.clause)
	}
	var w *window
	if n.Over.Name != "" {
		w = s.findWindow(n.Over.Name, n.Over.Location)
	} else {
		w = b.windowDef(n.Over, s)
		if i := slices.IndexFunc(s.windows, w.equal); i >= 0 {
			w = s.windows[i]
		} else {
			s.windows = append(s.windows, w)
		}
	}
	col := b.register(&w.Calls, call)
	s.windowCols.Add(col)
	return at(b.columns.Ref(col), n.Location)
}

func (w *window) equal(other *window) bool {
	sameEdge := func(a, b plan.Edge) bool {
		return a.Unbounded == b.Unbounded && a.Following == b.Following && equalOrAbsent(a.Offset, b.Offset)
	}
	f, g := w.Frame, other.Frame
	return slices.EqualFunc(w.Partition, other.Partition, plan.Equal) && slices.EqualFunc(w.Order, other.Order, plan.SortKey.Equal) &&
		f.Unit == g.Unit && f.Exclude == g.Exclude && sameEdge(f.Start, g.Start) && sameEdge(f.End, g.End)
}

func (b *binder) windowDef(def *pg.WindowDef, s *scope) *window {
	defer s.enter(inWindow)()
	w := &window{hasFrame: def.FrameOptions&frameGiven != 0}
	w.Order = b.sortKeys(def.OrderClause, s)
	for _, n := range def.PartitionClause {
		w.Partition = append(w.Partition, b.groupable(b.expr(n, s)))
	}
	if def.Refname != "" {
		base := s.findWindow(def.Refname, def.Location)
		switch {
		case len(w.Partition) > 0:
			failAt(def.Location, sqlerr.WindowingError, `cannot override PARTITION BY clause of window "%s"`, base.name)
		case len(w.Order) > 0 && len(base.Order) > 0:
			failAt(def.Location, sqlerr.WindowingError, `cannot override ORDER BY clause of window "%s"`, base.name)
		case base.hasFrame:
			failAt(def.Location, sqlerr.WindowingError, `cannot copy window "%s" because it has a frame clause`, base.name)
		}
		w.Partition, w.Order = slices.Clone(base.Partition), append(w.Order, base.Order...)
	}
	b.frame(w, def, s)
	return w
}

func (b *binder) frame(w *window, def *pg.WindowDef, s *scope) {
	has := func(bit int32) bool { return def.FrameOptions&bit != 0 }
	f := &w.Frame
	f.Start = plan.Edge{Unbounded: has(frameStartUnbounded), Following: has(frameStartFollowing)}
	f.End = plan.Edge{Unbounded: has(frameEndUnbounded), Following: has(frameEndFollowing)}
	switch {
	case has(frameExcludeCurrent):
		f.Exclude = plan.ExcludeCurrentRow
	case has(frameExcludeGroup):
		f.Exclude = plan.ExcludeGroup
	case has(frameExcludeTies):
		f.Exclude = plan.ExcludeTies
	}
	unit := "RANGE"
	switch {
	case has(frameRows):
		f.Unit, unit = plan.RowsUnit, "ROWS"
	case has(frameGroups) && len(w.Order) == 0:
		failAt(def.Location, sqlerr.WindowingError, "GROUPS mode requires an ORDER BY clause")
	case has(frameGroups):
		f.Unit, unit = plan.GroupsUnit, "GROUPS"
	}
	offset := func(n *pg.Node) *plan.Expr {
		if n == nil {
			return nil
		}
		e := b.fixedValue(n, s, Clause("window "+unit), unit)
		if f.Unit != plan.RangeUnit {
			return b.argument(e, types.Int8, unit)
		}
		if len(w.Order) != 1 {
			failAt(def.Location, sqlerr.WindowingError, "RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column")
		}
		return b.rangeOffset(e, w.Order[0].Expr.Type.Base())
	}
	f.Start.Offset, f.End.Offset = offset(def.StartOffset), offset(def.EndOffset)
}

// rangeOffset converts an offset to the type that is added to rangeKey.
func (b *binder) rangeOffset(e *plan.Expr, key *types.Type) *plan.Expr {
	var accepted, used *types.Type
	switch key {
	case types.Int2, types.Int4, types.Int8:
		accepted, used = types.Int8, types.Numeric
	case types.Numeric:
		accepted, used = key, key
	case types.Float4, types.Float8:
		accepted, used = types.Float8, types.Float8
	case types.Date, types.Time, types.TimeTZ, types.Timestamp, types.TimestampTZ, types.Interval:
		accepted, used = types.Interval, types.Interval
	default:
		failAt(e.Pos, sqlerr.FeatureNotSupported, "RANGE with offset PRECEDING/FOLLOWING is not supported for column type %s", key)
	}
	offset := b.coerce(e, accepted, types.NoMod, builtin.Implicit)
	if offset == nil {
		failAt(e.Pos, sqlerr.FeatureNotSupported,
			"RANGE with offset PRECEDING/FOLLOWING is not supported for column type %s and offset type %s", key, e.Type)
	}
	return b.implicit(offset, used)
}

// rangeKey converts a sort key to a type in which adding an offset neither wraps around nor overflows early.
func (b *binder) rangeKey(key *plan.Expr) *plan.Expr {
	switch key.Type.Base() {
	case types.Int2, types.Int4, types.Int8:
		return b.explicit(key, types.Numeric)
	case types.Float4:
		return b.explicit(key, types.Float8)
	case types.Date:
		return b.explicit(key, types.Timestamp)
	case types.Time:
		return b.explicit(key, types.Interval)
	case types.TimeTZ:
		return b.operator("+", plan.Const(types.Date, types.NewInt(0)), key, key.Pos)
	}
	return key
}

// windowNodes puts the scope's window functions over input.
func (b *binder) windowNodes(input plan.Node, s *scope) plan.Node {
	// Longer orders go first, so that their prefixes need no sort.
	slices.SortStableFunc(s.windows, func(v, w *window) int {
		return cmp.Compare(len(w.Partition)+len(w.Order), len(v.Partition)+len(v.Order))
	})
	for _, w := range s.windows {
		if len(w.Calls) == 0 {
			continue
		}
		input = s.generate(input, w.Parts().Reads())
		var defs []plan.Def
		var keys []plan.SortKey
		for i, e := range w.Partition {
			w.Partition[i] = b.asColumn(&defs, e)
			keys = append(keys, plan.SortKey{Expr: w.Partition[i]})
		}
		for i, key := range w.Order {
			w.Order[i].Expr = b.asColumn(&defs, key.Expr)
		}
		if w.Input = project(input, defs); len(keys)+len(w.Order) > 0 {
			w.Input = &plan.Sort{Input: w.Input, Keys: append(keys, w.Order...)}
		}
		f := &w.Frame
		if offset := cmp.Or(f.Start.Offset, f.End.Offset); offset != nil && f.Unit == plan.RangeUnit {
			f.Key = b.rangeKey(w.Order[0].Expr)
			f.Plus, f.Minus = b.operator("+", f.Key, offset, -1).Call, b.operator("-", f.Key, offset, -1).Call
		}
		input = &w.Window
	}
	return input
}
