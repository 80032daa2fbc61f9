package builtin

import (
	"github.com/meridian-sql/meridian/sql/internal/jsonb"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	for _, f := range []flavour{textual, parsed} {
		DefineFor(f.spell("J_populate_record(base anyelement, from_json J) anyelement"), f.toRecord).Stable().CalledOnNull()
		DefineFor(f.spell("J_to_record(J) record"), f.toRecord).Stable()
		DefineRowsFor(f.spell("J_populate_recordset(base anyelement, from_json J) setof anyelement"), f.toRecords).Stable().CalledOnNull()
		DefineRowsFor(f.spell("J_to_recordset(J) setof record"), f.toRecords).Stable()
	}
}

// rowTarget returns the type of row that a call makes, the row that supplies missing fields, and the document.
func rowTarget(c *Call, args []value) (t *types.Type, base, source value, err error) {
	t, source = c.Result, args[len(args)-1]
	if len(args) > 1 {
		base = args[0]
	}
	switch {
	case !t.IsRow():
		err = sqlerr.New(sqlerr.DatatypeMismatch, "first argument of %s must be a row type", c.Func.Name)
	case t.Is(types.Record) && !base.IsNull():
		t = base.Record().Type
	case t == types.Record:
		err = sqlerr.New(sqlerr.FeatureNotSupported, "could not determine row type for result of %s", c.Func.Name).
			WithHint("Provide a non-null record argument, or call the function in the FROM clause using a column definition list.")
	}
	return t, base, source, err
}

func (f flavour) toRecord(c *Call) Body {
	return func(e *env, args []value) (value, error) {
		t, base, source, err := rowTarget(c, args)
		if err != nil || source.IsNull() {
			return base, err
		}
		return f.populateRow(e, t, base, source)
	}
}

func (f flavour) toRecords(c *Call) RowsBody {
	return func(e *env, args []value) (Rows, error) {
		t, base, source, err := rowTarget(c, args)
		if err != nil || source.IsNull() {
			return RowsOf(nil), err
		}
		_, rows, err := f.open(c.Func.Name, source, jsonb.KindArray)
		for i := 0; i < len(rows) && err == nil; i++ {
			rows[i], err = f.populateRow(e, t, base, rows[i])
		}
		return RowsOf(rows), err
	}
}

func checkDomain(e *env, t *types.Type, v value) (value, error) {
	if t.Kind != types.KindDomain {
		return v, nil
	}
	return v, e.Host.CheckDomain(t, v)
}

func (f flavour) populateRow(e *env, t *types.Type, base, object value) (_ value, err error) {
	if f.kind(object) != jsonb.KindObject {
		return null, sqlerr.Invalid("cannot make a row of a JSON %s", f.kind(object))
	}
	fields := make([]value, len(t.Base().Fields))
	if !base.IsNull() {
		copy(fields, base.Record().Fields)
	}
	for i, field := range t.Base().Fields {
		if member := f.field(object, field.Name); !member.IsNull() || base.IsNull() {
			if fields[i], err = f.populate(e, field.Type, field.Mod, fields[i], member); err != nil {
				return null, err
			}
		}
	}
	return checkDomain(e, t, types.NewRecord(t.Base(), fields))
}

// populate converts a member, which is NULL if absent, to a type. base is the value that it replaces.
func (f flavour) populate(e *env, t *types.Type, mod int32, base, member value) (value, error) {
	if member.IsNull() || f.kind(member) == jsonb.KindNull {
		return checkDomain(e, t, null)
	}
	switch target, targetMod := t.BaseMod(mod); {
	case target == types.JSON || target == types.JSONB:
		return t.Parse(e, types.ByName(f.name).Text(e, member), mod)
	case f.kind(member) == jsonb.KindString:
	case target.IsRow():
		return f.populateRow(e, t, base, member)
	case target.Elem != nil:
		v, err := f.populateArray(e, target.Elem, targetMod, member)
		if err != nil {
			return null, err
		}
		return checkDomain(e, t, v)
	}
	text, err := f.text(member)
	if err != nil {
		return null, err
	}
	return t.Parse(e, text.Str(), mod)
}

// populateArray has as many dimensions as the first elements are nested.
func (f flavour) populateArray(e *env, elem *types.Type, mod int32, list value) (value, error) {
	var dims []types.Dim
	level := []value{list}
	for len(dims) == 0 || len(level) > 0 && f.kind(level[0]) == jsonb.KindArray {
		var next []value
		for i, v := range level {
			_, members := f.members(v)
			if f.kind(v) != jsonb.KindArray {
				return null, sqlerr.New(sqlerr.InvalidTextRepresentation, "expected JSON array")
			} else if i == 0 {
				dims = append(dims, types.Dim{Len: len(members), Lower: 1})
			} else if len(members) != dims[len(dims)-1].Len {
				return null, sqlerr.New(sqlerr.InvalidTextRepresentation, "malformed JSON array").
					WithDetail("Multidimensional arrays must have sub-arrays with matching dimensions.")
			}
			next = append(next, members...)
		}
		level = next
	}
	if _, err := types.CountElems(dims); err != nil {
		return null, err
	}
	return (&types.Array{Dims: dims, Elems: level}).Map(func(member value) (value, error) { return f.populate(e, elem, mod, null, member) })
}
