package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (a *alteration) addConstraint(n *pg.Constraint) error {
	k := &catalog.Constraint{
		Name: n.Conname, Deferrable: n.Deferrable, InitiallyDeferred: n.Initdeferred,
		NotValid: n.SkipValidation && a.old != nil, NoInherit: n.IsNoInherit,
	}
	switch n.Contype {
	case pg.ConstrType_CONSTR_CHECK:
		return a.addCheck(k, n)
	case pg.ConstrType_CONSTR_FOREIGN:
		return a.addForeignKey(k, n)
	case pg.ConstrType_CONSTR_PRIMARY:
		k.Kind = catalog.PrimaryKey
	case pg.ConstrType_CONSTR_UNIQUE:
		k.Kind = catalog.Unique
	default:
		return sqlerr.Unsupported("an EXCLUDE constraint").At(n.Location)
	}
	if n.Indexname != "" {
		return a.adoptIndex(k, n.Indexname)
	}
	return a.addKey(k, n)
}

func checkConstraintName(t *catalog.Table, name string) error {
	if t.Constraint(name) != nil {
		return sqlerr.New(sqlerr.DuplicateObject, `constraint "%s" for relation "%s" already exists`, name, t.Name)
	}
	return nil
}

// attach adds a CHECK or a foreign key. One without a name is called after some columns and a label.
func (a *alteration) attach(k *catalog.Constraint, columns []catalog.ColumnID, label string) error {
	return a.edit(func(t *catalog.Table) error {
		if k.Name == "" {
			k.Name = chooseName(t.Name, columnNames(t, columns), label, func(name string) bool { return t.Constraint(name) != nil })
		}
		if err := checkConstraintName(t, k.Name); err != nil {
			return err
		}
		err := a.assign(&k.OID)
		if t.Constraints = append(t.Constraints, k); !k.NotValid {
			a.unchecked = append(a.unchecked, k.OID)
		}
		return err
	})
}

func columnNames(t *catalog.Table, ids []catalog.ColumnID) (names []string) {
	for _, id := range ids {
		names = append(names, t.ColumnByID(id).Name)
	}
	return names
}

func (a *alteration) addCheck(k *catalog.Constraint, n *pg.Constraint) (err error) {
	t := a.current()
	if k.Check, _, err = a.define(n.RawExpr, bind.Site{Clause: bind.InCheck, Table: t}); err != nil {
		return err
	}
	if k.Kind, k.Columns = catalog.Check, columnsIn(t, k.Check); len(k.Columns) != 1 {
		return a.attach(k, nil, "check")
	}
	return a.attach(k, k.Columns, "check")
}

func (a *alteration) addKey(k *catalog.Constraint, n *pg.Constraint) error {
	t := a.current()
	ids, err := columnIDs(t, n.Keys)
	if err != nil {
		return sqlerr.At(err, n.Location)
	}
	if hasRepeat(ids) {
		return sqlerr.New(sqlerr.DuplicateColumn, "a column appears twice in a primary key or unique constraint").At(n.Location)
	}
	ix := &catalog.Index{Name: k.Name, Unique: true, NullsNotDistinct: n.NullsNotDistinct, Deferrable: k.Deferrable}
	for _, id := range ids {
		ix.Keys = append(ix.Keys, &catalog.IndexKey{Column: id, Typed: t.ColumnByID(id).Typed})
	}
	if ix.Include, err = columnIDs(t, n.Including); err != nil {
		return err
	}
	if ix.Options, err = setParameters(nil, n.Options, indexParameters); err != nil {
		return err
	}
	if err := checkTablespace(n.Indexspace); err != nil {
		return err
	}
	return a.addIndex(ix, k)
}

func (a *alteration) addNativeKey(parts []parser.KeyPart) error {
	ix := &catalog.Index{Unique: true}
	for _, part := range parts {
		column, err := columnOf(a.current(), part.Column)
		if err != nil {
			return err
		}
		ix.Keys = append(ix.Keys, &catalog.IndexKey{Column: column.ID, Typed: column.Typed, Desc: part.Desc, NullsFirst: part.Desc})
	}
	if ids, _ := ix.Columns(); hasRepeat(ids) {
		return sqlerr.New(sqlerr.DuplicateColumn, "a column appears twice in the primary key")
	}
	return a.addIndex(ix, &catalog.Constraint{Kind: catalog.PrimaryKey})
}

// adoptIndex is ADD CONSTRAINT ... USING INDEX. It builds the index anew, as a primary key changes its layout.
func (a *alteration) adoptIndex(k *catalog.Constraint, name string) error {
	if a.old == nil {
		return sqlerr.Unsupported("USING INDEX in CREATE TABLE")
	}
	t := catalog.Clone(a.Catalog(), a.current())
	ix := t.Index(a.resolver().Lookup(t.Parent, catalog.RelationName, name))
	if ix == nil {
		return sqlerr.New(sqlerr.UndefinedObject, `index "%s" does not exist on table "%s"`, name, t.Name)
	}
	_, plain := ix.Columns()
	switch {
	case t.ConstraintOn(ix) != nil:
		return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `index "%s" is already associated with a constraint`, name)
	case !ix.Unique || ix.Building || !plain || ix.Where != nil || slices.ContainsFunc(ix.Keys, func(key *catalog.IndexKey) bool { return key.Desc || key.NullsFirst }):
		return sqlerr.New(sqlerr.WrongObjectType, `index "%s" cannot back a constraint`, name).
			WithDetail("It must be unique, on whole columns in their default order, and not partial.")
	}
	if err := a.edit(func(t *catalog.Table) error { return a.dropIndex(t, ix.OID) }); err != nil {
		return err
	}
	if ix.Deferrable = k.Deferrable; k.Name != "" {
		ix.Name = k.Name
	}
	return a.install(ix, k)
}

func (a *alteration) addForeignKey(k *catalog.Constraint, n *pg.Constraint) (err error) {
	t := a.current()
	parent, err := a.anyRelation(n.Pktable, catalog.Ordinary)
	if err != nil {
		return err
	}
	if t.Temporary != parent.Temporary || parent.Unlogged && !t.Unlogged {
		return sqlerr.New(sqlerr.InvalidTableDefinition, `constraints on table "%s" may reference only tables that last as it does`, t.Name)
	}
	r := &catalog.Reference{
		Table: parent.OID, MatchFull: n.FkMatchtype == "f", OnUpdate: catalog.Action(n.FkUpdAction), OnDelete: catalog.Action(n.FkDelAction),
	}
	k.Kind, k.References = catalog.ForeignKey, r
	if k.Columns, err = columnIDs(t, n.FkAttrs); err != nil {
		return err
	}
	if r.SetColumns, err = columnIDs(t, n.FkDelSetCols); err != nil {
		return err
	}
	for _, id := range r.SetColumns {
		if !slices.Contains(k.Columns, id) {
			return sqlerr.New(sqlerr.InvalidColumnReference, `column "%s" referenced in ON DELETE SET action must be part of foreign key`, t.ColumnByID(id).Name)
		}
	}
	if err := findReferencedKey(parent, r, n.PkAttrs); err != nil {
		return err
	}
	if !a.Authority().HasOnColumns(parent, catalog.PrivReferences, r.Columns) {
		return catalog.Denied(parent)
	}
	if err := checkForeignKey(t, parent, k); err != nil {
		return err
	}
	return a.attach(k, k.Columns, "fkey")
}

func findReferencedKey(parent *catalog.Table, r *catalog.Reference, names []*pg.Node) (err error) {
	deferrable := sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `cannot use a deferrable unique constraint for referenced table "%s"`, parent.Name)
	if names == nil {
		key := parent.PrimaryKey()
		if key == nil {
			return sqlerr.New(sqlerr.UndefinedObject, `there is no primary key for referenced table "%s"`, parent.Name)
		}
		if r.Columns, r.Index = key.Columns, key.Index; key.Deferrable {
			return deferrable
		}
		return nil
	}
	if r.Columns, err = columnIDs(parent, names); err != nil {
		return err
	}
	if hasRepeat(r.Columns) {
		return sqlerr.New(sqlerr.InvalidForeignKey, "foreign key referenced-columns list must not contain duplicates")
	}
	err = sqlerr.New(sqlerr.InvalidForeignKey, `there is no unique constraint matching given keys for referenced table "%s"`, parent.Name)
	for _, ix := range parent.NamedIndexes() {
		ids, _ := ix.Columns()
		if slices.Sort(ids); !ix.Unique || ix.Building || ix.Where != nil || !slices.Equal(ids, slices.Sorted(slices.Values(r.Columns))) {
			continue
		}
		if r.Index, err = ix.OID, deferrable; !ix.Deferrable {
			return nil
		}
	}
	return err
}

func checkForeignKey(t, parent *catalog.Table, k *catalog.Constraint) error {
	r := k.References
	if len(k.Columns) != len(r.Columns) {
		return sqlerr.New(sqlerr.InvalidForeignKey, "number of referencing and referenced columns for foreign key disagree")
	}
	sets := func(action catalog.Action) bool { return action == catalog.SetNull || action == catalog.SetDefault }
	for i, id := range k.Columns {
		from, to := t.ColumnByID(id), parent.ColumnByID(r.Columns[i])
		if from.Generated != nil && (sets(r.OnDelete) || sets(r.OnUpdate) || r.OnUpdate == catalog.Cascade) {
			return sqlerr.Syntax("invalid action for foreign key constraint containing generated column")
		}
		if !canReference(from.Type.Base(), to.Type.Base()) {
			return sqlerr.New(sqlerr.DatatypeMismatch, "foreign key constraint on \"%s\" cannot be implemented", t.Name).
				WithDetail(`Key columns "%s" and "%s" are of incompatible types: %s and %s.`, from.Name, to.Name, from.Type, to.Type)
		}
	}
	return nil
}

// canReference reports whether the index of a key of one type can be searched for a value of another.
func canReference(from, to *types.Type) bool {
	moments := []*types.Type{types.Date, types.Timestamp, types.TimestampTZ}
	return from.Is(to) || from.Elem == nil && types.SameOrder(from, to) ||
		slices.Contains(moments, from) && slices.Contains(moments, to) ||
		from.Elem == nil && builtin.CanCast(from, to, builtin.Implicit)
}

func (a *alteration) validateConstraint(name string) error {
	return a.edit(func(t *catalog.Table) error {
		k := t.Constraint(name)
		switch {
		case k == nil:
			return errNoConstraint(t, name)
		case k.Index != 0:
			return sqlerr.New(sqlerr.WrongObjectType, `constraint "%s" of relation "%s" is not a foreign key or check constraint`, name, t.Name)
		case k.NotValid:
			k.NotValid, a.unchecked = false, append(a.unchecked, k.OID)
		}
		return nil
	})
}

func (a *alteration) alterConstraint(n *pg.Constraint) error {
	return a.edit(func(t *catalog.Table) error {
		k := t.Constraint(n.Conname)
		switch {
		case k == nil:
			return errNoConstraint(t, n.Conname)
		case k.Kind != catalog.ForeignKey:
			return sqlerr.New(sqlerr.WrongObjectType, `constraint "%s" of relation "%s" is not a foreign key constraint`, k.Name, t.Name)
		}
		k.Deferrable, k.InitiallyDeferred = n.Deferrable, n.Initdeferred
		return nil
	})
}
