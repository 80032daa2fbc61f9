package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (a *alteration) addColumn(n *pg.ColumnDef, ifNotExists bool) error {
	if a.current().Column(n.Colname) != nil {
		return a.skip(ifNotExists, checkColumnName(a.current(), n.Colname))
	}
	var spec *columnSpec
	if err := a.edit(func(t *catalog.Table) (err error) {
		spec, err = a.readColumn(t, n)
		return err
	}); err != nil {
		return err
	}
	if err := a.completeColumn(spec); err != nil {
		return err
	}
	if err := a.checkGenerated(); err != nil {
		return err
	}
	if a.current().Key != nil {
		if err := a.fillColumn(a.current().ColumnByID(spec.id)); err != nil {
			return err
		}
	}
	return a.addConstraints(withoutRedundant(spec.constraints), nil)
}

// initialValue returns what a row gets in a column that it was given no value for.
func (c *command) initialValue(column *catalog.Column) *catalog.Expr {
	if column.Identity != "" {
		return c.nextvalOf(c.table(column.Sequence))
	}
	e := column.Default
	for t := column.Type; e == nil && t.Kind == types.KindDomain; t = t.Over {
		e = c.resolver().Domain(t).Default
	}
	if e == nil {
		return &catalog.Expr{SQL: "NULL"}
	}
	return e
}

// fillColumn gives the rows that exist a value for a new column: once, in the
// catalog, if it is the same for all of them.
func (a *alteration) fillColumn(column *catalog.Column) error {
	a.checkNulls = a.checkNulls || column.NotNull && column.Default == nil
	if column.Generated != nil {
		a.rewrite = true
		return a.checkRowTypeFree()
	}
	if column.Default != nil || column.Identity != "" {
		if err := a.checkRowTypeFree(); err != nil {
			return err
		}
	}
	initial, err := a.prepare(a.initialValue(column), bind.Site{Clause: bind.InDefault, As: column.Type, Mod: column.Mod, Column: column.Name})
	if err != nil {
		return err
	}
	// A domain's constraints may refuse the value, which matters only if there is a row.
	if initial.Volatility == builtin.Volatile || column.Type.Kind == types.KindDomain {
		a.rewrite, a.transforms[column.ID] = true, initial
		return nil
	}
	v, err := initial.Eval(a.Context(), nil, nil)
	if err != nil || v.IsNull() {
		a.checkNulls = a.checkNulls || column.NotNull
		return err
	}
	return a.edit(func(t *catalog.Table) error {
		t.ColumnByID(column.ID).StoredMissing = column.Type.AppendValue(nil, v)
		return nil
	})
}

// storedUses returns the stored columns that hold values of an object's type, at any depth.
func (c *command) storedUses(object catalog.OID) (uses []target, err error) {
	dependents, err := c.dependentsOf(target{object: object})
	for _, d := range dependents {
		var deeper []target
		switch user := c.Catalog().Object(d.object).(type) {
		case *catalog.Table:
			if d.kind != aColumn || c.Catalog().Whole(user.ColumnByID(d.column).TypeOID) != c.Catalog().Object(object) {
				continue
			}
			if user.Key != nil {
				uses = append(uses, d.target)
			}
			deeper, err = c.storedUses(user.OID)
		case *catalog.Type:
			if d.kind == anObject {
				deeper, err = c.storedUses(user.OID)
			}
		}
		if uses = append(uses, deeper...); err != nil {
			break
		}
	}
	return uses, err
}

// checkRowTypeFree refuses a change that stored values of the relation's row type could not follow.
func (a *alteration) checkRowTypeFree() error {
	uses, err := a.storedUses(a.oid)
	if len(uses) > 0 {
		return sqlerr.New(sqlerr.FeatureNotSupported, `cannot alter "%s" because %s uses its row type`, a.current().Name, a.describe(uses[0]))
	}
	return err
}

func (a *alteration) editColumn(id catalog.ColumnID, change func(*catalog.Column) error) error {
	return a.edit(func(t *catalog.Table) error { return change(t.ColumnByID(id)) })
}

func (a *alteration) alterColumn(column *catalog.Column, cmd *pg.AlterTableCmd) error {
	switch cmd.Subtype {
	case pg.AlterTableType_AT_AlterColumnType:
		return a.alterType(column, cmd.Def.GetColumnDef())
	case pg.AlterTableType_AT_AddIdentity:
		return a.makeIdentity(column, cmd.Def.GetConstraint())
	case pg.AlterTableType_AT_SetIdentity, pg.AlterTableType_AT_DropIdentity:
		return a.alterIdentity(column, cmd)
	case pg.AlterTableType_AT_SetStatistics, pg.AlterTableType_AT_SetOptions, pg.AlterTableType_AT_ResetOptions,
		pg.AlterTableType_AT_SetStorage, pg.AlterTableType_AT_SetCompression:
		return checkAdvice(column, cmd)
	}
	t := a.current()
	refuse := func(code sqlerr.Code, why string) error {
		return sqlerr.New(code, `column "%s" of relation "%s" is %s`, column.Name, t.Name, why)
	}
	return a.editColumn(column.ID, func(column *catalog.Column) (err error) {
		switch action := cmd.Subtype; {
		case action == pg.AlterTableType_AT_SetNotNull:
			column.NotNull, a.checkNulls = true, a.checkNulls || !column.NotNull
		case action == pg.AlterTableType_AT_DropExpression:
			if column.Generated == nil && !cmd.MissingOk {
				return refuse(sqlerr.ObjectNotInPrerequisiteState, "not a stored generated column")
			}
			column.Generated = nil
		case column.Identity != "":
			return refuse(sqlerr.SyntaxError, "an identity column")
		case action == pg.AlterTableType_AT_DropNotNull:
			if key := t.PrimaryKey(); key != nil && slices.Contains(key.Columns, column.ID) {
				return refuse(sqlerr.InvalidTableDefinition, "in a primary key")
			}
			column.NotNull = false
		case column.Generated != nil:
			return refuse(sqlerr.SyntaxError, "a generated column")
		default:
			column.Default, err = a.defineDefault(cmd.Def, column.Name, column.Typed)
		}
		return err
	})
}

// checkAdvice checks what tunes PostgreSQL's statistics or its storage of long values. No answer depends on it.
func checkAdvice(column *catalog.Column, cmd *pg.AlterTableCmd) (err error) {
	word, _ := parser.Constant(cmd.Def)
	switch word = strings.ToLower(word); cmd.Subtype {
	case pg.AlterTableType_AT_SetStatistics:
		if cmd.Def.GetInteger().GetIval() < -1 {
			return sqlerr.Invalid("statistics target %s is too low", word)
		}
	case pg.AlterTableType_AT_SetOptions:
		_, err = setParameters(nil, cmd.Def.GetList().Items, []string{"n_distinct", "n_distinct_inherited"})
	case pg.AlterTableType_AT_SetStorage, pg.AlterTableType_AT_SetCompression:
		if !slices.Contains([]string{"plain", "external", "extended", "main", "default", "pglz", "lz4"}, word) {
			return sqlerr.Invalid(`invalid storage or compression method "%s"`, word)
		}
		if word != "plain" && word != "default" && column.Type.Len > 0 {
			return sqlerr.New(sqlerr.FeatureNotSupported, "column data type %s can only have storage PLAIN", column.Type)
		}
	}
	return err
}

func (a *alteration) alterType(column *catalog.Column, n *pg.ColumnDef) error {
	t := a.current()
	typed, err := a.typed(n.TypeName, n.CollClause)
	if err != nil {
		return err
	}
	if err := checkColumnType(t, column.Name, typed.Type); err != nil {
		return err
	}
	if old := a.old.ColumnByID(column.ID); old.TypeOID != column.TypeOID || old.Mod != column.Mod {
		return sqlerr.New(sqlerr.FeatureNotSupported, `cannot alter type of column "%s" twice`, column.Name)
	}
	if column.Generated != nil && n.RawDefault != nil {
		return sqlerr.New(sqlerr.InvalidColumnDefinition, "cannot specify USING when altering type of generated column")
	}
	if t.Key != nil {
		if err := a.planConversion(column, typed, n.RawDefault); err != nil {
			return err
		}
	}
	if err := a.checkRetypable(column); err != nil {
		return err
	}
	if column.Identity != "" {
		if err := a.retypeIdentity(column, typed.Type); err != nil {
			return err
		}
	}
	if err := a.edit(func(t *catalog.Table) error { return a.retype(t, t.ColumnByID(column.ID), typed) }); err != nil {
		return err
	}
	return a.recheckKeys(column.ID)
}

// widens reports whether every stored value of one type is, as it stands, a value of another.
func widens(from, to catalog.Typed) bool {
	textual := func(t catalog.Typed) bool { return t.TypeOID == types.Text.OID || t.TypeOID == types.Varchar.OID }
	if from.Collation != to.Collation {
		return false
	}
	if textual(from) && textual(to) {
		return to.Mod < 0 || from.Mod >= 0 && to.Mod >= from.Mod
	}
	return from.TypeOID == to.TypeOID && from.Mod == to.Mod
}

func (a *alteration) planConversion(column *catalog.Column, to catalog.Typed, using *pg.Node) error {
	if using == nil && widens(column.Typed, to) {
		return nil
	}
	if using == nil {
		if !builtin.CanCast(column.Type, to.Type, builtin.Assignment) {
			return sqlerr.New(sqlerr.DatatypeMismatch, `column "%s" cannot be cast automatically to type %s`, column.Name, to.Type).
				WithHint(`You might need to specify "USING %s::%s".`, types.QuoteIdent(column.Name), to.Type.Format(to.Mod))
		}
		using = pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(column.Name)}, -1)
	}
	site := bind.Site{Clause: bind.InTransform, Table: a.old, As: to.Type, Mod: to.Mod, Column: column.Name}
	transform, err := query.PrepareExpr(using, site, a.options())
	a.rewrite, a.transforms[column.ID] = true, transform
	return err
}

func (a *alteration) checkRetypable(column *catalog.Column) error {
	dependents, err := a.dependentsOf(target{object: a.oid, kind: aColumn, column: column.ID})
	if err != nil {
		return err
	}
	for _, d := range dependents {
		if !d.automatic && d.kind != aConstraint {
			return sqlerr.New(sqlerr.FeatureNotSupported, "cannot alter type of a column used by a view, a trigger or a generated column").
				WithDetail(`%s depends on column "%s"`, a.describe(d.target), column.Name)
		}
	}
	return a.checkRowTypeFree()
}

// retype gives a column a type, and binds again all that the table says about it.
func (a *alteration) retype(t *catalog.Table, column *catalog.Column, to catalog.Typed) error {
	converted, from := a.transforms[column.ID] != nil, column.Typed
	if column.Typed = to; converted {
		column.StoredMissing = nil
	}
	a.Catalog().Link(t)
	site := bind.Site{Clause: bind.InDefault, As: to.Type, Mod: to.Mod, Column: column.Name}
	if column.Default != nil {
		if _, err := a.prepare(column.Default, site); err != nil {
			return sqlerr.New(sqlerr.DatatypeMismatch, `default for column "%s" cannot be cast automatically to type %s`, column.Name, to.Type)
		}
	}
	if site.Clause, site.Table = bind.InGenerated, t; column.Generated != nil {
		if _, err := a.prepare(column.Generated, site); err != nil {
			return err
		}
	}
	for _, k := range t.ConstraintsOf(catalog.Check) {
		if _, err := a.prepare(k.Check, bind.Site{Clause: bind.InCheck, Table: t}); err != nil {
			return err
		}
	}
	for _, ix := range t.NamedIndexes() {
		if err := a.retypeIndex(t, ix, column, from); err != nil {
			return err
		}
	}
	return nil
}

// retypeIndex follows a column that has changed from another type.
func (a *alteration) retypeIndex(
	t *catalog.Table, ix *catalog.Index, column *catalog.Column, from catalog.Typed,
) error {
	converted := a.transforms[column.ID] != nil
	computed := slices.Contains(columnsIn(t, ix.Where), column.ID)
	for _, key := range ix.Keys {
		var err error
		switch {
		case key.Expr == nil && key.Column == column.ID:
			key.Typed, err = retypedKey(key.Typed, from, column.Typed)
			if err == nil && converted && (ix == t.Key || ix.InterleavedIn != 0) {
				err = a.checkKeyFree(t)
			}
		case slices.Contains(columnsIn(t, key.Expr), column.ID):
			computed = true
			err = a.retypeExprKey(t, key)
		}
		if err != nil {
			return err
		}
	}
	if ix.Where != nil {
		if _, err := a.prepare(ix.Where, bind.Site{Clause: bind.InIndexPredicate, Table: t}); err != nil {
			return err
		}
	}
	// The rows stay as they are, but another type may choose another overload of a function.
	if computed && !converted && from.TypeOID != column.TypeOID && isBuilt(ix) {
		if err := a.rebuild(ix); err != nil {
			return err
		}
	}
	return checkIndexable(ix)
}

func (a *alteration) retypeExprKey(t *catalog.Table, key *catalog.IndexKey) error {
	bound, err := a.prepare(key.Expr, bind.Site{Clause: bind.InIndex, Table: t})
	if err != nil {
		return err
	}
	key.Typed, err = retypedKey(key.Typed, catalog.Typed{}, keyTypeOf(bound))
	return err
}

// retypedKey returns the type of an index's key whose values change type. A collation that the key
// did not just take from its column stays, if the new type can have one.
func retypedKey(key, from, to catalog.Typed) (catalog.Typed, error) {
	if key.Collation == from.Collation || !to.Type.Collatable() {
		return to, nil
	}
	return collated(to, []*pg.Node{pg.MakeStrNode(key.Collation)})
}

// recheckKeys looks again at the foreign keys that have a column at either end.
func (a *alteration) recheckKeys(id catalog.ColumnID) error {
	t := a.current()
	var affected []catalog.IncomingKey
	for _, k := range t.ConstraintsOf(catalog.ForeignKey) {
		if slices.Contains(k.Columns, id) {
			affected = append(affected, catalog.IncomingKey{From: t, Constraint: k})
		}
	}
	for _, key := range a.resolver().IncomingKeys(t) {
		if slices.Contains(key.Constraint.References.Columns, id) {
			affected = append(affected, key)
		}
	}
	for _, key := range affected {
		k := key.Constraint
		if err := checkForeignKey(key.From, a.table(k.References.Table), k); err != nil {
			return err
		}
		if !k.NotValid && a.transforms[id] != nil {
			a.unchecked = append(a.unchecked, k.OID)
		}
	}
	return nil
}
