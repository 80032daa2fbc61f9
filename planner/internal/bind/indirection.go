package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

const maxDimensions = 6

// indirection applies subscripts and field names to e.
func (b *binder) indirection(e *plan.Expr, path []*pg.Node, s *scope) *plan.Expr {
	for len(path) > 0 {
		if subscripts := leadingSubscripts(path); len(subscripts) > 0 {
			e, path = b.subscript(e, subscripts, s), path[len(subscripts):]
			continue
		}
		e, path = b.selectField(e, fieldName(path[0], e.Pos), s), path[1:]
	}
	return e
}

func fieldName(n *pg.Node, pos int32) string {
	if n.GetAStar() != nil {
		failAt(pos, sqlerr.FeatureNotSupported, `row expansion via "*" is not supported here`)
	}
	return n.GetString_().GetSval()
}

func leadingSubscripts(path []*pg.Node) []*pg.A_Indices {
	var subscripts []*pg.A_Indices
	for _, n := range path {
		if n.GetAIndices() == nil {
			break
		}
		subscripts = append(subscripts, n.GetAIndices())
	}
	return subscripts
}

func (b *binder) selectField(e *plan.Expr, name string, s *scope) *plan.Expr {
	if i := slices.IndexFunc(b.knownFields(e.Type), func(f types.Field) bool { return f.Name == name }); i >= 0 {
		b.useField(e.Type, i)
		return b.use(field(e, i), e.Pos)
	}
	if call := b.attributeCall(e, name, s); call != nil {
		return call
	}
	switch {
	case !e.Type.IsRow():
		failAt(e.Pos, sqlerr.WrongObjectType, "column notation .%s applied to type %s, which is not a composite type", name, e.Type)
	case e.Type.Is(types.Record):
		failAt(e.Pos, sqlerr.UndefinedColumn, `could not identify column "%s" in record data type`, name)
	}
	panic(failure{sqlerr.New(sqlerr.UndefinedColumn, `column "%s" not found in data type %s`, name, e.Type).At(e.Pos)})
}

func (b *binder) subscript(e *plan.Expr, subscripts []*pg.A_Indices, s *scope) *plan.Expr {
	if e.Type == types.Name {
		e = &plan.Expr{Op: plan.OpCast, Type: types.Char.Array, Mod: types.NoMod, Pos: e.Pos, Args: []*plan.Expr{e}, Cast: &builtin.NameBytes}
	}
	base, mod := e.Type.BaseMod(e.Mod)
	slice := slices.ContainsFunc(subscripts, (*pg.A_Indices).GetIsSlice)
	out := &plan.Expr{Op: plan.OpElement, Type: base, Mod: mod, Pos: e.Pos, Args: []*plan.Expr{e}}
	switch {
	case base == types.JSONB && slice:
		failAt(e.Pos, sqlerr.DatatypeMismatch, "jsonb subscript does not support slices")
	case base == types.JSONB:
		for _, sub := range subscripts {
			out.Args = append(out.Args, b.jsonSubscript(b.expr(sub.Uidx, s)))
		}
		return out
	case base.Elem == nil:
		failAt(e.Pos, sqlerr.DatatypeMismatch, "cannot subscript type %s because it does not support subscripting", e.Type)
	case len(subscripts) > maxDimensions:
		failAt(e.Pos, sqlerr.ProgramLimitExceeded, "number of array dimensions (%d) exceeds the maximum allowed (%d)", len(subscripts), maxDimensions)
	}
	one := plan.Const(types.Int4, types.NewInt(1))
	add := func(n *pg.Node) {
		index := one
		if n == nil {
			out.N |= 1 << (len(out.Args) - 1)
		} else if index = b.coerce(b.expr(n, s), types.Int4, types.NoMod, builtin.Assignment); index == nil {
			failAt(e.Pos, sqlerr.DatatypeMismatch, "array subscript must have type integer")
		}
		out.Args = append(out.Args, index)
	}
	for _, sub := range subscripts {
		if sub.IsSlice {
			add(sub.Lidx)
		} else if slice {
			out.Args = append(out.Args, one)
		}
		add(sub.Uidx)
	}
	if slice {
		out.Op, out.Type = plan.OpSlice, base.Elem.Array
	} else {
		out.Type = base.Elem
	}
	return out
}

func (b *binder) jsonSubscript(e *plan.Expr) *plan.Expr {
	if !builtin.CanCast(e.Type, types.Int4, builtin.Implicit) && !builtin.CanCast(e.Type, types.Text, builtin.Implicit) {
		fail(sqlerr.New(sqlerr.DatatypeMismatch, "subscript type %s is not supported", e.Type).
			WithHint("jsonb subscript must be coercible to either integer or text.").At(e.Pos))
	}
	return b.explicit(e, types.Text)
}

// assignInto returns whole with value stored in the part that path selects. Name
// is that of the column. The result has the type beneath any domain, so that the
// caller checks the domain once all the parts are assigned.
func (b *binder) assignInto(whole *plan.Expr, path []*pg.Node, value *plan.Expr, name string, s *scope) *plan.Expr {
	base, mod := whole.Type.BaseMod(whole.Mod)
	var part *plan.Expr
	if subscripts := leadingSubscripts(path); len(subscripts) > 0 {
		part, path = b.subscript(whole, subscripts, s), path[len(subscripts):]
	} else {
		target := fieldName(path[0], value.Pos)
		i := base.FieldIndex(target)
		if !base.IsRow() {
			failAt(value.Pos, sqlerr.DatatypeMismatch,
				`cannot assign to field "%s" of column "%s" because its type %s is not a composite type`, target, name, whole.Type)
		}
		if i < 0 {
			failAt(value.Pos, sqlerr.UndefinedColumn,
				`cannot assign to field "%s" of column "%s" because there is no such column in data type %s`, target, name, whole.Type)
		}
		f := base.Fields[i]
		part, path = &plan.Expr{Op: plan.OpField, Type: f.Type, Mod: f.Mod, Args: []*plan.Expr{whole}, N: i}, path[1:]
	}
	if len(path) > 0 {
		value = b.assignInto(part, path, value, name, s)
	}
	stored := b.coerce(value, part.Type, part.Mod, builtin.Assignment)
	if stored == nil {
		fail(sqlerr.New(sqlerr.DatatypeMismatch, `assignment to part of "%s" requires type %s but expression is of type %s`, name, part.Type, value.Type).
			WithHint("You will need to rewrite or cast the expression.").At(value.Pos))
	}
	op := map[plan.Op]plan.Op{plan.OpField: plan.OpSetField, plan.OpElement: plan.OpSetElement, plan.OpSlice: plan.OpSetSlice}[part.Op]
	return &plan.Expr{Op: op, Type: base, Mod: mod, Pos: value.Pos, Args: append(slices.Clip(part.Args), stored), N: part.N}
}
