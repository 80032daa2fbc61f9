package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// position returns the place in the base relation of a column that a statement assigns to.
func (t *target) position(res *pg.ResTarget, event catalog.Event) int {
	i := slices.IndexFunc(t.named.Visible(), func(c *catalog.Column) bool { return c.Name == res.Name })
	switch {
	case i < 0 && event == catalog.OnUpdate && slices.Contains([]string{"ctid", "xmin", "xmax", "cmin", "cmax", "tableoid"}, res.Name):
		failAt(res.Location, sqlerr.FeatureNotSupported, `cannot assign to system column "%s"`, res.Name)
	case i < 0:
		failAt(res.Location, sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, res.Name, t.named.Name)
	case t.positions[i] < 0:
		fail(sqlerr.New(sqlerr.FeatureNotSupported, `cannot %s column "%s" of view "%s"`, verbs[event], res.Name, t.named.Name).
			WithDetail("View columns that are not columns of their base relation are not updatable."))
	}
	return t.positions[i]
}

// defaultOf returns the default of a base column.
func (b *binder) defaultOf(t *target, at int) *plan.Expr {
	c := t.defaults[at]
	e := plan.Const(types.Unknown, types.Null)
	stored := c.Default
	for domain := c.Type; stored == nil && domain.Kind == types.KindDomain; domain = domain.Over {
		stored = b.names.Domain(domain).Default
	}
	switch {
	case c.Generated != nil:
		return plan.Const(c.Type, types.Null)
	case c.Identity != "":
		e = b.builtinCall("next_identity", plan.Const(types.RegClass, types.NewOID(c.Sequence)))
	case stored != nil:
		e = b.storedExpr(stored, &scope{clause: InDefault})
	}
	return b.assign(e, c.Type, c.Mod, c.Name)
}

func (b *binder) storedExpr(stored *catalog.Expr, s *scope) (e *plan.Expr) {
	tree, err := stored.Tree()
	check(err, -1)
	b.within(stored, func() { e = b.expr(tree, s) })
	return e
}

// assignments builds the values of a new row.
type assignments struct {
	*binder
	t     *target
	s     *scope
	event catalog.Event
	// old is nil for an insert.
	old      []*plan.Expr
	override pg.OverridingKind

	values []*plan.Expr
	// partial marks the columns that are assigned piece by piece.
	partial []bool
}

func (b *binder) assignments(t *target, event catalog.Event, s *scope) *assignments {
	n := len(t.base.Columns)
	return &assignments{binder: b, t: t, s: s, event: event, values: make([]*plan.Expr, n), partial: make([]bool, n)}
}

// set assigns to a column or a part of one. A nil value is DEFAULT.
func (a *assignments) set(res *pg.ResTarget, value *plan.Expr) {
	at := a.t.position(res, a.event)
	a.t.noteWrite(a.event, res.Name)
	c := a.t.base.Columns[at]
	if a.values[at] != nil && (len(res.Indirection) == 0 || !a.partial[at]) {
		fail(sqlerr.Syntax(`multiple assignments to same column "%s"`, c.Name))
	}
	if value == nil && len(res.Indirection) > 0 {
		failAt(res.Location, sqlerr.FeatureNotSupported, "cannot set an array element or a subfield to DEFAULT")
	}
	if value == nil || c.Identity != "" && a.override == pg.OverridingKind_OVERRIDING_USER_VALUE {
		a.values[at] = a.defaultOf(a.t, at)
		return
	}
	a.checkAssignable(c)
	if len(res.Indirection) == 0 {
		a.values[at] = a.assign(value, c.Type, c.Mod, res.Name)
		return
	}
	whole := a.values[at]
	switch {
	case whole != nil:
	case a.old != nil:
		whole = a.old[at]
	default:
		whole = plan.Const(c.Type, types.Null)
		whole.Mod = c.Mod
	}
	a.values[at], a.partial[at] = a.assignInto(whole, res.Indirection, value, res.Name, a.s), true
}

func (a *assignments) checkAssignable(c *catalog.Column) {
	always := c.Identity == catalog.IdentityAlways && a.override != pg.OverridingKind_OVERRIDING_SYSTEM_VALUE
	if c.Generated == nil && !always {
		return
	}
	err := sqlerr.New(sqlerr.GeneratedAlways, `column "%s" can only be updated to DEFAULT`, c.Name)
	if a.event == catalog.OnInsert {
		if err = sqlerr.New(sqlerr.GeneratedAlways, `cannot insert a non-DEFAULT value into column "%s"`, c.Name); always {
			err = err.WithHint("Use OVERRIDING SYSTEM VALUE to override.")
		}
	}
	if always {
		fail(err.WithDetail(`Column "%s" is an identity column defined as GENERATED ALWAYS.`, c.Name))
	}
	fail(err.WithDetail(`Column "%s" is a generated column.`, c.Name))
}

// finish returns the values, with nil for the columns not assigned.
func (a *assignments) finish() []*plan.Expr {
	for i, c := range a.t.base.Columns {
		if a.partial[i] {
			a.values[i] = a.assign(a.values[i], c.Type, c.Mod, c.Name)
		}
	}
	return a.values
}

// setClause binds the SET of an update of the row old.
func (b *binder) setClause(nodes []*pg.Node, t *target, old []*plan.Expr, s *scope) *plan.Action {
	defer s.enter(inUpdate)()
	a := b.assignments(t, catalog.OnUpdate, s)
	a.old = old
	var several []*plan.Expr
	for _, n := range nodes {
		res := n.GetResTarget()
		var value *plan.Expr
		if ref := res.Val.GetMultiAssignRef(); ref != nil {
			if ref.Colno == 1 {
				several = b.multipleValues(ref, res.Location, s)
			}
			value = several[ref.Colno-1]
		} else if res.Val.GetSetToDefault() == nil {
			value = b.expr(res.Val, s)
		}
		a.set(res, value)
	}
	action := updateAction(t.base, a.finish())
	action.Shared, s.shared = s.shared, nil
	return action
}

// multipleValues binds the source of SET (a, b) = ...
func (b *binder) multipleValues(ref *pg.MultiAssignRef, pos int32, s *scope) []*plan.Expr {
	var values []*plan.Expr
	if row := ref.Source.GetRowExpr(); row != nil {
		values = b.exprList(row.Args, s, true)
	} else if sub := ref.Source.GetSubLink(); sub.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
		for _, c := range b.fieldsOf(b.define(&s.shared, "row", rowSubquery(b.innerQuery(sub, s)))) {
			values = append(values, c.expr)
		}
	} else {
		failAt(pos, sqlerr.FeatureNotSupported, "source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression")
	}
	if len(values) != int(ref.Ncolumns) {
		fail(sqlerr.Syntax("number of columns does not match number of values").At(pos))
	}
	return values
}

// mayChange reports whether an update that assigns values can change a column.
func mayChange(t *catalog.Table, values []*plan.Expr, at int) bool {
	return values[at] != nil || t.Columns[at].Generated != nil || hasTrigger(t, catalog.Before, catalog.OnUpdate)
}

func mayChangeKey(t *catalog.Table, values []*plan.Expr) bool {
	return t.Key == nil || slices.ContainsFunc(t.Key.Keys, func(k *catalog.IndexKey) bool { return mayChange(t, values, t.Position(k.Column)) })
}

func updateAction(t *catalog.Table, values []*plan.Expr) *plan.Action {
	action := &plan.Action{Event: catalog.OnUpdate, Matched: true, Values: values}
	for at, c := range t.Columns {
		if mayChange(t, values, at) {
			action.Changed |= txn.Column(c.ID)
		}
	}
	return action
}
