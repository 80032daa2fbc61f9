package plpgsql

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// target is a variable, or a field or an element within one.
type target struct {
	variable *variable
	path     []accessor
}

// accessor is a field, or a run of subscripts.
type accessor struct {
	field      string
	subscripts []subscript
	isSlice    bool
}

// subscript is [upper] or, if ranged, [lower:upper]. A bound that was left out is nil.
type subscript struct {
	lower, upper *sqlText
	ranged       bool
}

func (c *compiler) atAssignment() bool {
	parts := c.dottedName()
	after := c.peek(2*len(parts) - 1 + max(0, 1-len(parts)))
	return parts != nil && (after.Is(":=") || after.Is("[") || len(after.Text) > 0 && after.Text[0] == '=')
}

func (c *compiler) target() *target {
	t := &target{variable: c.variable()}
	if t.variable.constant {
		c.fail(sqlerr.ErrorInAssignment, `variable "%s" is declared CONSTANT`, t.variable.name)
	}
	for c.at(".", "[") {
		var a accessor
		if c.accept(".") {
			a.field = c.identifier()
		}
		for a.field == "" && c.accept("[") {
			var s subscript
			if !c.at(":") {
				s.upper = c.expression(":", "]")
			}
			if s.ranged = c.accept(":"); s.ranged {
				if s.lower, s.upper, a.isSlice = s.upper, nil, true; !c.at("]") {
					s.upper = c.expression("]")
				}
			}
			c.expect("]")
			a.subscripts = append(a.subscripts, s)
		}
		t.path = append(t.path, a)
	}
	return t
}

// targets reads what a row is assigned to: one variable that holds rows, or a list.
func (c *compiler) targets() []*target {
	list := []*target{c.target()}
	for c.accept(",") {
		if list[0].takesRow() {
			c.fail(sqlerr.SyntaxError, "record variable cannot be part of multiple-item INTO list")
		}
		list = append(list, c.target())
	}
	return list
}

func (t *target) takesRow() bool { return t.path == nil && t.variable.of.IsRow() }

func (c *compiler) assignment() action {
	to := c.target()
	if !c.acceptAssign() {
		c.unexpected()
	}
	from := c.expression(";")
	return simple(func(f *frame) error { return f.assignFrom(to, from) })
}

func (f *frame) assignFrom(to *target, from *sqlText) error {
	d, err := f.eval(from)
	if err != nil {
		return err
	}
	return f.assign(to, d)
}

func (f *frame) assign(to *target, d datum) error {
	v := to.variable
	of := v.of
	if to.path != nil {
		if of = f.typeOf(v); of == types.Record {
			return errUnassigned(v)
		}
	}
	value, err := f.replace(datum{f.values[v.slot], of}, v.mod, to, 0, d)
	if err != nil {
		return err
	}
	if v.notNull && value.IsNull() {
		return sqlerr.New(sqlerr.NullValueNotAllowed, `null value cannot be assigned to variable "%s" declared NOT NULL`, v.name)
	}
	f.values[v.slot] = value
	return nil
}

// replace returns whole with d in the place that the rest of a target's path leads to.
func (f *frame) replace(whole datum, mod int32, to *target, depth int, d datum) (v types.Value, err error) {
	if depth == len(to.path) {
		return f.convert(d, whole.of, mod)
	}
	base, mod := whole.of.BaseMod(mod)
	if field := to.path[depth].field; field == "" {
		v, err = f.replaceElements(datum{whole.Value, base}, mod, to, depth, d)
	} else if i := base.FieldIndex(field); i < 0 {
		err = errNoField(to.variable, field)
	} else {
		fields := make([]types.Value, len(base.Fields))
		if !whole.IsNull() {
			copy(fields, whole.Record().Fields)
		}
		fields[i], err = f.replace(datum{fields[i], base.Fields[i].Type}, base.Fields[i].Mod, to, depth+1, d)
		v = types.NewRecord(base, fields)
	}
	if err == nil && whole.of.Kind == types.KindDomain {
		err = f.session.CheckDomain(whole.of, v)
	}
	return v, err
}

func (f *frame) replaceElements(whole datum, mod int32, to *target, depth int, d datum) (types.Value, error) {
	a := to.path[depth]
	if whole.of == types.JSONB && !a.isSlice && depth+1 == len(to.path) {
		return f.replaceInDocument(whole.Value, a, d)
	}
	if whole.of.Elem == nil {
		return types.Null, sqlerr.New(sqlerr.DatatypeMismatch, "cannot subscript type %s because it does not support subscripting", whole.of)
	}
	bounds, index := make([]builtin.Bounds, len(a.subscripts)), make([]int, len(a.subscripts))
	for i, s := range a.subscripts {
		bounds[i] = builtin.Bounds{Lower: 1, NoLower: s.ranged && s.lower == nil, NoUpper: s.upper == nil}
		if err := f.bound(s.lower, &bounds[i].Lower); err != nil {
			return types.Null, err
		}
		if err := f.bound(s.upper, &bounds[i].Upper); err != nil {
			return types.Null, err
		}
		index[i] = bounds[i].Upper
	}
	if a.isSlice {
		part, err := f.replace(datum{of: whole.of}, mod, to, depth+1, d)
		if err != nil {
			return types.Null, err
		}
		return builtin.ArraySetSlice(whole.Value, bounds, part)
	}
	old := datum{of: whole.of.Elem}
	if !whole.IsNull() {
		old.Value = builtin.ArrayGet(whole.Value, index)
	}
	element, err := f.replace(old, mod, to, depth+1, d)
	if err != nil {
		return types.Null, err
	}
	return builtin.ArraySet(whole.Value, index, element)
}

func (f *frame) bound(q *sqlText, into *int) error {
	if q == nil {
		return nil
	}
	v, err := f.evalRequired(q, types.Int4, "array subscript in assignment")
	*into = int(v.Int())
	return err
}

func (f *frame) replaceInDocument(document types.Value, a accessor, d datum) (_ types.Value, err error) {
	path := make([]types.Value, len(a.subscripts))
	for i, s := range a.subscripts {
		if path[i], err = f.evalRequired(s.upper, types.Text, "jsonb subscript in assignment"); err != nil {
			return types.Null, err
		}
	}
	v, err := f.convert(d, types.JSONB, types.NoMod)
	if err != nil {
		return types.Null, err
	}
	return builtin.JSONBSet(document, path, v)
}

// convert is PL/pgSQL's assignment: a cast where there is one, and otherwise by way of text.
func (f *frame) convert(d datum, to *types.Type, mod int32) (v types.Value, err error) {
	switch {
	case d.of == to && mod < 0:
		return d.Value, nil
	case d.IsNull():
	case to == types.Record && !d.of.IsRow():
		return types.Null, sqlerr.New(sqlerr.DatatypeMismatch, "cannot assign non-composite value to a record variable")
	case to == types.Record:
		return d.Value, nil
	case to.IsRow() && d.of.IsRow():
		if v, err = f.reshape(d.Record(), to.Base()); err != nil {
			return v, err
		}
	default:
		cast, ok := builtin.FindCast(d.of, to, mod, builtin.Assignment)
		if !ok {
			return to.Parse(f.env, d.of.Text(f.env, d.Value), mod)
		}
		if cast.Convert == nil {
			return d.Value, nil
		}
		return cast.Convert(f.env, d.Value)
	}
	if to.Kind == types.KindDomain {
		err = f.session.CheckDomain(to, v)
	}
	return v, err
}

// reshape assigns a row's fields by position. Those that are lacking are NULL.
func (f *frame) reshape(row *types.Row, to *types.Type) (_ types.Value, err error) {
	if err := f.checkWidth(len(row.Fields), len(to.Fields)); err != nil {
		return types.Null, err
	}
	fields := make([]types.Value, len(to.Fields))
	for i, field := range to.Fields {
		if fields[i], err = f.convert(fieldOf(row, i), field.Type, field.Mod); err != nil {
			return types.Null, err
		}
	}
	return types.NewRecord(to, fields), nil
}

func fieldOf(row *types.Row, i int) datum {
	if i >= len(row.Fields) {
		return datum{of: types.Unknown}
	}
	return datum{row.Fields[i], row.Type.Fields[i].Type}
}

// recordOf returns a copy of a row of a result as a record. A nil row is all NULL.
func recordOf(of *types.Type, row exec.Row) datum {
	fields := make([]types.Value, len(of.Fields))
	for i := range min(len(row), len(fields)) {
		fields[i] = row[i].Clone()
	}
	return datum{types.NewRecord(of, fields), of}
}

func (f *frame) assignRecord(targets []*target, record datum) error {
	if targets[0].takesRow() {
		return f.assign(targets[0], record)
	}
	row := &types.Row{}
	if !record.IsNull() {
		row = record.Record()
		if err := f.checkWidth(len(row.Fields), len(targets)); err != nil {
			return err
		}
	}
	for i, to := range targets {
		if err := f.assign(to, fieldOf(row, i)); err != nil {
			return err
		}
	}
	return nil
}

// rowTypes remembers the record type of the columns that a statement last had.
type rowTypes struct {
	columns []query.Column
	last    *types.Type
}

func (r *rowTypes) of(columns []query.Column) *types.Type {
	if r.last == nil || !slices.Equal(columns, r.columns) {
		r.columns, r.last = columns, statement.RowType(columns)
	}
	return r.last
}
