package backup

import (
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
)

// Load adds rows that came from Rows to a table and its indexes. Renumber maps the OIDs of the backup to those of the restore.
func Load(s statement.Session, t *catalog.Table, rowKeys, values []types.Value, renumber func(catalog.OID) catalog.OID) error {
	o := s.Options()
	o.Resolver.Use(t)
	// The rows come back as they were, even if a check or a generated column would now see them otherwise.
	plain := catalog.Clone(s.Catalog(), t)
	plain.Constraints = slices.DeleteFunc(plain.Constraints, func(k *catalog.Constraint) bool { return k.Kind == catalog.Check })
	var naming []int
	for i, c := range plain.Columns {
		if c.Generated = nil; namesObjects(c.Type) {
			naming = append(naming, i)
		}
	}
	decoder, row := rowcodec.NewDecoder(plain, plain.Key, plain.Columns), make([]types.Value, len(plain.Columns))
	batch := [][]types.Value{row}
	_, err := query.Fill(s.Context(), o, plain, func() ([][]types.Value, error) {
		if len(rowKeys) == 0 {
			return nil, nil
		}
		key := append(keys.Hierarchy(t.Database, t.Key.Hierarchy), rowKeys[0].Bytes()...)
		if err := decoder.Decode(key, values[0].Bytes(), row); err != nil {
			return nil, err
		}
		for _, i := range naming {
			row[i] = renumbered(plain.Columns[i].Type, row[i], renumber)
		}
		rowKeys, values = rowKeys[1:], values[1:]
		return batch, nil
	})
	return err
}

// namesObjects reports whether a type is or holds regclass, or another that stands for an object by its OID.
func namesObjects(t *types.Type) bool {
	t = t.Base()
	return t.IsReg() || t.Elem != nil && namesObjects(t.Elem) || slices.ContainsFunc(t.Fields, func(f types.Field) bool { return namesObjects(f.Type) })
}

func renumbered(t *types.Type, v types.Value, renumber func(catalog.OID) catalog.OID) types.Value {
	if t = t.Base(); v.IsNull() || !namesObjects(t) {
		return v
	}
	if t.IsReg() {
		return types.NewOID(renumber(v.OID()))
	}
	if t.Elem != nil {
		elems := slices.Clone(v.Array().Elems)
		for i := range elems {
			elems[i] = renumbered(t.Elem, elems[i], renumber)
		}
		return types.NewArray(v.Array().Dims, elems)
	}
	fields := slices.Clone(v.Record().Fields)
	for i := range fields {
		fields[i] = renumbered(t.Fields[i].Type, fields[i], renumber)
	}
	return types.NewRecord(t, fields)
}
