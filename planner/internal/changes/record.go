package changes

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
)

// A Record is a change to one row, or with neither Old nor New the loss of all a table's rows.
type Record struct {
	Timestamp truetime.Timestamp
	// Table is as it was at the time. Old and New have a value for each of its visible columns.
	Table    *catalog.Table
	Old, New []types.Value
	// Hidden, if not nil, tells the columns that the reader may not see. Keys and JSON leave them out.
	Hidden func(catalog.ColumnID) bool
}

// Kind returns the command that has the record's effect.
func (r *Record) Kind() string {
	switch {
	case r.Old == nil && r.New == nil:
		return "TRUNCATE"
	case r.Old == nil:
		return "INSERT"
	case r.New == nil:
		return "DELETE"
	}
	return "UPDATE"
}

// Keys returns the row's primary key as jsonb, or NULL if there is none.
func (r *Record) Keys(env *types.Env) types.Value {
	key, row := r.Table.PrimaryKey(), r.New
	if row == nil {
		row = r.Old
	}
	if key == nil || row == nil {
		return types.Null
	}
	return r.object(env, key.Columns, row)
}

// object returns some columns of a row as jsonb.
func (r *Record) object(env *types.Env, columns []catalog.ColumnID, row []types.Value) types.Value {
	var fields []types.Field
	var values []types.Value
	for _, id := range columns {
		if r.Hidden != nil && r.Hidden(id) {
			continue
		}
		i := r.Table.Position(id)
		fields, values = append(fields, r.Table.RowType.Fields[i]), append(values, row[i])
	}
	return toJSONB(env, fields, values)
}

// JSON returns Old or New as jsonb.
func (r *Record) JSON(env *types.Env, row []types.Value) types.Value {
	if row == nil {
		return types.Null
	}
	columns := make([]catalog.ColumnID, len(row))
	for i, column := range r.Table.Visible() {
		columns[i] = column.ID
	}
	return r.object(env, columns, row)
}

// toJSONB gives as a string any value that json can hold and jsonb cannot, such as
// "\u0000". An error would stop the stream at that row for good.
func toJSONB(env *types.Env, fields []types.Field, values []types.Value) types.Value {
	t := types.RecordOf(fields)
	doc, err := builtin.ToJSONB(env, t, types.NewRecord(t, values))
	if err == nil {
		return doc
	}
	values = slices.Clone(values)
	for i, f := range fields {
		alone := types.RecordOf(fields[i : i+1])
		if _, err := builtin.ToJSONB(env, alone, types.NewRecord(alone, values[i:i+1])); err != nil {
			t.Fields[i].Type, values[i] = types.Text, types.NewText(f.Type.Text(env, values[i]))
		}
	}
	doc, _ = builtin.ToJSONB(env, t, types.NewRecord(t, values))
	return doc
}
