package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Virtual computes the rows of a system relation, each with a value for every
// column. Its functions find the session through env.Host, and their results
// are only read.
type Virtual struct {
	Rows func(env *types.Env) ([]Row, error)
	// Lookups, by column name, return at least the rows in which that column
	// equals a value that is not NULL. The planner uses them for = and IN, and in joins.
	Lookups map[string]func(env *types.Env, v types.Value) ([]Row, error)
}

var virtuals = map[catalog.OID]*Virtual{}

// DefineVirtual gives rows to a relation from catalog.DefineSystem. Call it from an init function.
func DefineVirtual(table *catalog.Table, v *Virtual) { virtuals[table.OID] = v }

// CanLookUp reports whether a system relation can find its rows by a column.
func CanLookUp(table *catalog.Table, column string) bool {
	v := virtuals[table.OID]
	return v != nil && v.Lookups[column] != nil
}

// virtualScan reads a system relation or a sequence.
type virtualScan struct {
	m    *machine
	node *plan.Scan
	// key, if not nil, gives the value or values to look up.
	key eval

	// all has the whole relation, which is computed once for each execution.
	all     []Row
	run     stamp
	started bool
	pending []Row
}

func (c *compiler) virtualScan(n *plan.Scan) operator {
	v := &virtualScan{m: c.m, node: n, run: c.watch(func() {})}
	if len(n.Ranges) > 0 {
		v.key = c.expr(n.Ranges[0].Prefix[0].Expr, nil)
	}
	return v
}

func (v *virtualScan) open() error {
	v.started = false
	return nil
}

func (v *virtualScan) next(max int) (_ []Row, err error) {
	if !v.started {
		v.started = true
		if v.pending, err = v.rows(); err != nil {
			return nil, err
		}
	}
	return take(&v.pending, max), v.m.check()
}

func (v *virtualScan) rows() (_ []Row, err error) {
	table := v.node.Table
	source := virtuals[table.OID]
	switch {
	case table.Kind == catalog.SequenceKind:
		row, err := v.m.Session.SequenceRow(table)
		return []Row{row}, err
	case source == nil:
		return nil, sqlerr.Unsupported("reading %s.%s", table.Schema, table.Name)
	case v.key != nil:
		return v.lookUp(source)
	case v.run.stale():
		if v.all, err = source.Rows(v.m.Env); err != nil {
			v.run.forget()
		}
	}
	return v.all, err
}

func (v *virtualScan) lookUp(source *Virtual) ([]Row, error) {
	key, err := v.key(nil)
	if err != nil || key.IsNull() {
		return nil, err
	}
	place := v.node.Table.Position(v.node.Index.Keys[0].Column)
	column, values := v.node.Table.Columns[place], Row{key}
	if v.node.Ranges[0].Prefix[0].List {
		values = slices.DeleteFunc(slices.SortedFunc(slices.Values(key.Array().Elems), column.Type.Compare), types.Value.IsNull)
		values = slices.CompactFunc(values, func(a, b types.Value) bool { return column.Type.Compare(a, b) == 0 })
	}
	var rows []Row
	for _, value := range values {
		found, err := source.Lookups[column.Name](v.m.Env, value)
		if err != nil {
			return nil, err
		}
		for _, row := range found {
			if column.Type.Compare(row[place], value) == 0 {
				rows = append(rows, row)
			}
		}
	}
	return rows, nil
}
