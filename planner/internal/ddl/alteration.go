package ddl

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// alteration is a series of changes to one relation. They change the catalog at
// once, and leave a list of the work that the rows need, to be done in one pass.
type alteration struct {
	*command
	oid catalog.OID
	// old describes the rows as they are stored. It is nil for a new table, which has none.
	old *catalog.Table

	rewrite bool
	// reshape says that the composite types of old's columns have gained or lost attributes.
	reshape bool
	// transforms compute columns of a rewritten row from the old one.
	transforms map[catalog.ColumnID]*query.Expression
	// unbuilt and unchecked hold the OIDs of new indexes and constraints.
	unbuilt, unchecked []catalog.OID
	checkNulls         bool
	checkParent        bool
}

// alter makes some changes to a relation, and brings its rows into line with them.
func (c *command) alter(t *catalog.Table, change func(*alteration) error) error {
	a := &alteration{command: c, oid: t.OID, old: c.table(t.OID), transforms: map[catalog.ColumnID]*query.Expression{}}
	if err := change(a); err != nil {
		return err
	}
	return a.finish()
}

func (a *alteration) current() *catalog.Table { return a.table(a.oid) }

func (a *alteration) edit(change func(*catalog.Table) error) error {
	return edit(a.command, a.current(), change)
}

func (a *alteration) finish() error {
	t := a.current()
	if a.old == nil || t == nil || t.Key == nil {
		return nil
	}
	return a.AsOwner(t.Owner, func() error { return a.conform(t) })
}

// conform does the work that the rows need.
func (a *alteration) conform(t *catalog.Table) error {
	err := checkPlaceable(t, a.old)
	if err != nil {
		return err
	}
	if a.rewrite {
		err = a.rewriteRows()
	} else {
		err = a.checkInPlace(t)
	}
	if err == nil && a.checkParent {
		err = query.ValidateInterleave(a.Context(), a.options(), a.current())
	}
	if err != nil {
		return err
	}
	for _, oid := range a.unchecked {
		// Changing a column's type puts the keys of other tables in doubt too.
		owner, _ := a.Catalog().Whole(oid).(*catalog.Table)
		if owner == nil || constraintOf(owner, oid).Kind != catalog.ForeignKey {
			continue
		}
		if err := query.ValidateForeignKey(a.Context(), a.options(), owner, constraintOf(owner, oid)); err != nil {
			return err
		}
	}
	return nil
}

func (a *alteration) checkInPlace(t *catalog.Table) error {
	check, err := a.rowCheck(t)
	if err == nil && check != nil {
		err = exec.ScanTable(a.Context(), t, check)
	}
	for _, ix := range t.Indexes {
		if err == nil && slices.Contains(a.unbuilt, ix.OID) && !ix.Building {
			err = query.BuildIndex(a.Context(), a.options(), t, ix)
		}
	}
	return err
}

// rowCheck returns a test of a row against the new CHECK and NOT NULL constraints, or nil if there are none.
func (a *alteration) rowCheck(t *catalog.Table) (func(exec.Row) error, error) {
	checks := slices.DeleteFunc(t.ConstraintsOf(catalog.Check), func(k *catalog.Constraint) bool {
		return k.NotValid || !a.rewrite && !slices.Contains(a.unchecked, k.OID)
	})
	if len(checks) == 0 && !a.checkNulls && !a.rewrite {
		return nil, nil
	}
	conditions := make([]*query.Expression, len(checks))
	for i, k := range checks {
		var err error
		if conditions[i], err = a.prepare(k.Check, bind.Site{Clause: bind.InCheck, Table: t}); err != nil {
			return nil, err
		}
	}
	context := a.Context()
	return func(row exec.Row) error {
		for i, column := range t.Visible() {
			if column.NotNull && row[i].IsNull() {
				return sqlerr.New(sqlerr.NotNullViolation, `column "%s" of relation "%s" contains null values`, column.Name, t.Name).
					WithTable(t.Schema, t.Name).WithColumn(column.Name)
			}
		}
		for i, condition := range conditions {
			holds, err := condition.Eval(context, row, nil)
			if err != nil {
				return err
			}
			if !holds.IsNull() && !holds.Bool() {
				return sqlerr.New(sqlerr.CheckViolation, `check constraint "%s" of relation "%s" is violated by some row`, checks[i].Name, t.Name).
					WithTable(t.Schema, t.Name).WithConstraint(checks[i].Name)
			}
		}
		return nil
	}, nil
}

// renew points a table and its indexes at new, empty families, each in the hierarchy that it now belongs to.
func (c *command) renew(t *catalog.Table) error {
	for _, ix := range stored(t) {
		if err := c.giveFamily(ix); err != nil {
			return err
		}
	}
	c.place(t)
	return nil
}

// place sets the hierarchy of a table's rows and of each index.
func (c *command) place(t *catalog.Table) {
	if t.Key.Hierarchy = t.OID; t.Interleave != nil {
		t.Key.Hierarchy = c.table(t.Interleave.Parent).Key.Hierarchy
	}
	for _, ix := range t.Indexes {
		switch ix.InterleavedIn {
		case 0:
			ix.Hierarchy = ix.OID
		case t.OID:
			ix.Hierarchy = t.Key.Hierarchy
		default:
			ix.Hierarchy = c.table(ix.InterleavedIn).Key.Hierarchy
		}
	}
}

// rewriteRows copies the table into new families.
func (a *alteration) rewriteRows() error {
	if err := a.edit(func(t *catalog.Table) error {
		for _, column := range t.Columns {
			if column.StoredMissing != nil && a.old.ColumnByID(column.ID) != nil {
				column.StoredMissing = nil // every row is about to have its own
			}
		}
		return a.renew(t)
	}); err != nil {
		return err
	}
	t := a.current()
	rows, stop := a.oldRows()
	defer stop()
	// A constraint that is NOT VALID does not bind the rows that are there.
	lenient := *t
	lenient.Constraints = slices.DeleteFunc(slices.Clone(t.Constraints), func(k *catalog.Constraint) bool { return k.NotValid })
	context, row := a.Context(), make(exec.Row, len(t.Columns))
	sources := make([]int, len(t.Columns))
	for i, column := range t.Columns {
		sources[i] = a.old.Position(column.ID)
	}
	batch := []exec.Row{row}
	_, err := query.Fill(context, a.options(), &lenient, func() ([]exec.Row, error) {
		old, err := rows()
		for i := 0; old != nil && err == nil && i < len(row); i++ {
			if transform := a.transforms[t.Columns[i].ID]; transform != nil {
				row[i], err = transform.Eval(context, old, nil)
			} else if row[i] = t.Columns[i].Missing; sources[i] >= 0 {
				row[i] = old[sources[i]]
			}
			if a.reshape && err == nil {
				// The stored form names each attribute, so reading it back gives the type's present shape.
				row[i], _, err = t.Columns[i].Type.DecodeValue(t.Columns[i].Type.AppendValue(nil, row[i]))
			}
		}
		if old == nil || err != nil {
			return nil, err
		}
		return batch, nil
	})
	if err == nil && t.Key.Hierarchy != a.old.Key.Hierarchy {
		err = a.moveInterleaved(t)
	}
	return err
}

// moveInterleaved takes whatever is interleaved in t along to its new hierarchy.
func (c *command) moveInterleaved(t *catalog.Table) error {
	within, err := c.interleavedIn(t)
	for _, other := range within {
		if err == nil {
			err = c.alter(other, func(a *alteration) error {
				a.rewrite = true
				return nil
			})
		}
	}
	return err
}

// interleavedIn returns the other tables that are interleaved in t, or have an index that is.
func (c *command) interleavedIn(t *catalog.Table) (within []*catalog.Table, err error) {
	for _, dependent := range c.Catalog().Dependents(t.OID) {
		if other, ok := dependent.(*catalog.Table); ok && (slices.Contains(t.Children, other.OID) ||
			slices.ContainsFunc(other.Indexes, func(ix *catalog.Index) bool { return ix.InterleavedIn == t.OID })) {
			within = append(within, other)
		}
	}
	return within, c.tx.Use(c.ctx, catalog.Extent(t.OID))
}

// setKey makes an index the order of the table's rows, or with nil a hidden column.
func (a *alteration) setKey(t *catalog.Table, key *catalog.Index) error {
	if a.old != nil {
		if err := a.checkKeyFree(t); err != nil {
			return err
		}
	}
	t.Columns = t.Visible()
	if key == nil {
		hidden := &catalog.Column{ID: catalog.HiddenKey, Name: "meridian.key", Typed: catalog.TypeOf(types.Int8, types.NoMod), NotNull: true, Hidden: true}
		t.Columns = append(t.Columns, hidden)
		key = &catalog.Index{Unique: true, Keys: []*catalog.IndexKey{{Column: hidden.ID, Typed: hidden.Typed}}}
	}
	if t.Key != nil {
		key.Family = t.Key.Family // until the rewrite, if there are rows
	} else if err := a.giveFamily(key); err != nil {
		return err
	}
	t.Key, a.rewrite = key, true
	a.place(t)
	return nil
}

// checkKeyFree refuses to change a key that interleaving rests on.
func (c *command) checkKeyFree(t *catalog.Table) error {
	within, err := c.interleavedIn(t)
	if err == nil && (t.Interleave != nil || within != nil || slices.ContainsFunc(t.Indexes, func(ix *catalog.Index) bool { return ix.InterleavedIn != 0 })) {
		return sqlerr.Unsupported(`changing the primary key of interleaved table "%s"`, t.Name)
	}
	return err
}
