package exec

import (
	"github.com/meridian-sql/meridian/sql/catalog"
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
