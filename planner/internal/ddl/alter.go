package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// pass orders the actions of one ALTER TABLE as PostgreSQL does, whatever order they are written in.
func pass(cmd *pg.AlterTableCmd) int {
	switch cmd.Subtype {
	case pg.AlterTableType_AT_DropColumn, pg.AlterTableType_AT_DropConstraint, pg.AlterTableType_AT_DropNotNull,
		pg.AlterTableType_AT_DropIdentity, pg.AlterTableType_AT_DropExpression:
		return 0
	case pg.AlterTableType_AT_AlterColumnType:
		return 1
	case pg.AlterTableType_AT_AddColumn:
		return 2
	case pg.AlterTableType_AT_SetNotNull:
		return 3
	case pg.AlterTableType_AT_AddConstraint:
		if cmd.Def.GetConstraint().Contype == pg.ConstrType_CONSTR_FOREIGN {
			return 5
		}
		return 4
	case pg.AlterTableType_AT_ColumnDefault:
		if cmd.Def == nil {
			return 0
		}
	}
	return 6
}

func (c *command) alterTable(n *pg.AlterTableStmt) error {
	t, ix, err := c.alterable(n.Relation, n.Objtype)
	if err != nil {
		return c.skip(n.MissingOk, err)
	}
	if err := c.checkIdle(t, "ALTER TABLE"); err != nil {
		return err
	}
	cmds := make([]*pg.AlterTableCmd, len(n.Cmds))
	for i, node := range n.Cmds {
		cmds[i] = node.GetAlterTableCmd()
	}
	slices.SortStableFunc(cmds, func(x, y *pg.AlterTableCmd) int { return pass(x) - pass(y) })
	return c.alter(t, func(a *alteration) (err error) {
		for _, cmd := range cmds {
			switch {
			case ix != nil:
				err = a.alterIndex(ix, cmd)
			case !appliesTo(cmd.Subtype, t.Kind):
				err = errAction(cmd, t.Name)
			case t.OfType != 0 && pass(cmd) <= 2 && changesColumns(cmd):
				err = sqlerr.New(sqlerr.WrongObjectType, "cannot change the columns of typed table \"%s\"", t.Name)
			case t.Kind == catalog.Composite && changesColumns(cmd):
				if err = a.apply(cmd); err == nil {
					err = a.alterTyped(t, cmd.Behavior, func(typed *alteration) error { return typed.apply(cmd) })
				}
			default:
				err = a.apply(cmd)
			}
			if err != nil {
				return err
			}
		}
		if pass(cmds[0]) > 1 {
			return nil // nothing was dropped or given another type
		}
		return a.recheckUsers(t, slices.ContainsFunc(cmds, func(cmd *pg.AlterTableCmd) bool { return pass(cmd) == 0 && cascades(cmd.Behavior) }))
	})
}

func changesColumns(cmd *pg.AlterTableCmd) bool {
	return appliesTo(cmd.Subtype, catalog.Composite) && cmd.Subtype != pg.AlterTableType_AT_ChangeOwner
}

func actionName(cmd *pg.AlterTableCmd) string { return strings.TrimPrefix(cmd.Subtype.String(), "AT_") }

func errAction(cmd *pg.AlterTableCmd, relation string) error {
	return sqlerr.New(sqlerr.WrongObjectType, `ALTER action %s cannot be performed on relation "%s"`, actionName(cmd), relation)
}

func appliesTo(action pg.AlterTableType, kind catalog.Kind) bool {
	switch action {
	case pg.AlterTableType_AT_ChangeOwner:
		return true
	case pg.AlterTableType_AT_AddColumn, pg.AlterTableType_AT_DropColumn, pg.AlterTableType_AT_AlterColumnType:
		return kind == catalog.Ordinary || kind == catalog.Composite
	case pg.AlterTableType_AT_ColumnDefault:
		return kind == catalog.Ordinary || kind == catalog.View
	case pg.AlterTableType_AT_SetRelOptions, pg.AlterTableType_AT_ResetRelOptions:
		return kind == catalog.Ordinary || kind == catalog.View || kind == catalog.MaterializedView
	case pg.AlterTableType_AT_SetLogged, pg.AlterTableType_AT_SetUnLogged:
		return kind == catalog.Ordinary || kind == catalog.SequenceKind
	case pg.AlterTableType_AT_SetStatistics, pg.AlterTableType_AT_SetOptions, pg.AlterTableType_AT_ResetOptions, pg.AlterTableType_AT_SetStorage,
		pg.AlterTableType_AT_SetCompression, pg.AlterTableType_AT_ClusterOn, pg.AlterTableType_AT_DropCluster, pg.AlterTableType_AT_SetTableSpace:
		return kind == catalog.Ordinary || kind == catalog.MaterializedView
	}
	return kind == catalog.Ordinary
}

func (a *alteration) apply(cmd *pg.AlterTableCmd) error {
	t := a.current()
	switch cmd.Subtype {
	case pg.AlterTableType_AT_AddColumn:
		return a.addColumn(cmd.Def.GetColumnDef(), cmd.MissingOk)
	case pg.AlterTableType_AT_DropColumn:
		return a.dropNamed(pg.ObjectType_OBJECT_COLUMN, cmd)
	case pg.AlterTableType_AT_AddConstraint:
		return a.addConstraint(cmd.Def.GetConstraint())
	case pg.AlterTableType_AT_DropConstraint:
		return a.dropNamed(pg.ObjectType_OBJECT_TABCONSTRAINT, cmd)
	case pg.AlterTableType_AT_ValidateConstraint:
		return a.validateConstraint(cmd.Name)
	case pg.AlterTableType_AT_AlterConstraint:
		return a.alterConstraint(cmd.Def.GetConstraint())
	case pg.AlterTableType_AT_AlterColumnType, pg.AlterTableType_AT_ColumnDefault, pg.AlterTableType_AT_SetNotNull, pg.AlterTableType_AT_DropNotNull,
		pg.AlterTableType_AT_DropExpression, pg.AlterTableType_AT_AddIdentity, pg.AlterTableType_AT_SetIdentity, pg.AlterTableType_AT_DropIdentity,
		pg.AlterTableType_AT_SetStatistics, pg.AlterTableType_AT_SetOptions, pg.AlterTableType_AT_ResetOptions, pg.AlterTableType_AT_SetStorage,
		pg.AlterTableType_AT_SetCompression:
		column, err := columnOf(t, cmd.Name)
		if err != nil {
			return err
		}
		return a.alterColumn(column, cmd)
	case pg.AlterTableType_AT_EnableTrig, pg.AlterTableType_AT_EnableTrigAll, pg.AlterTableType_AT_EnableTrigUser:
		return a.enableTriggers(cmd, "O")
	case pg.AlterTableType_AT_DisableTrig, pg.AlterTableType_AT_DisableTrigAll, pg.AlterTableType_AT_DisableTrigUser:
		return a.enableTriggers(cmd, "D")
	case pg.AlterTableType_AT_EnableAlwaysTrig:
		return a.enableTriggers(cmd, "A")
	case pg.AlterTableType_AT_EnableReplicaTrig:
		return a.enableTriggers(cmd, "R")
	case pg.AlterTableType_AT_SetRelOptions, pg.AlterTableType_AT_ResetRelOptions:
		return a.edit(func(t *catalog.Table) error {
			if t.Kind == catalog.View {
				return a.changeViewParameters(t, cmd)
			}
			return changeParameters(&t.Options, cmd, tableParameters)
		})
	case pg.AlterTableType_AT_SetLogged, pg.AlterTableType_AT_SetUnLogged:
		return a.setUnlogged(cmd.Subtype == pg.AlterTableType_AT_SetUnLogged)
	case pg.AlterTableType_AT_ChangeOwner:
		return a.giveTo(t, cmd.Newowner)
	case pg.AlterTableType_AT_SetTableSpace:
		return checkTablespace(cmd.Name)
	case pg.AlterTableType_AT_SetAccessMethod:
		return setStorage(&catalog.Table{}, nil, 0, "", cmd.Name)
	case pg.AlterTableType_AT_AddOf:
		return a.makeTyped(cmd.Def.GetTypeName())
	case pg.AlterTableType_AT_DropOf:
		if t.OfType == 0 {
			return errNotA(t.Name, "typed table")
		}
		return a.edit(func(t *catalog.Table) error { t.OfType = 0; return nil })
	case pg.AlterTableType_AT_DropOids, pg.AlterTableType_AT_DropCluster, pg.AlterTableType_AT_DisableRowSecurity, pg.AlterTableType_AT_NoForceRowSecurity:
		return nil // every table is already so
	case pg.AlterTableType_AT_ReplicaIdentity:
		if cmd.Def.GetReplicaIdentityStmt().IdentityType == "d" {
			return nil // DEFAULT, which every table has
		}
	}
	return sqlerr.Unsupported("the ALTER TABLE action %s", actionName(cmd))
}

func (a *alteration) alterIndex(ix *catalog.Index, cmd *pg.AlterTableCmd) error {
	switch cmd.Subtype {
	case pg.AlterTableType_AT_SetRelOptions, pg.AlterTableType_AT_ResetRelOptions:
		return a.edit(func(t *catalog.Table) error { return changeParameters(&t.Index(ix.OID).Options, cmd, indexParameters) })
	case pg.AlterTableType_AT_SetTableSpace:
		return checkTablespace(cmd.Name)
	case pg.AlterTableType_AT_ChangeOwner:
		a.Notice(sqlerr.Warn(sqlerr.WrongObjectType, `cannot change owner of index "%s"`, ix.Name))
		return nil
	case pg.AlterTableType_AT_SetStatistics:
		switch n := int(cmd.Num); {
		case n < 1 || n > len(ix.Keys):
			return sqlerr.New(sqlerr.UndefinedColumn, `column number %d of relation "%s" does not exist`, n, ix.Name)
		case ix.Keys[n-1].Expr == nil:
			return sqlerr.Unsupported("SET STATISTICS on an index column that is not an expression")
		}
		return checkAdvice(nil, cmd)
	}
	return errAction(cmd, ix.Name)
}

func (a *alteration) dropNamed(kind pg.ObjectType, cmd *pg.AlterTableCmd) error {
	part, err := partOf(a.current(), kind, cmd.Name)
	if err != nil {
		return a.skip(cmd.MissingOk, err)
	}
	return a.drop(cascades(cmd.Behavior), a, part)
}

func (a *alteration) setUnlogged(unlogged bool) error {
	return a.edit(func(t *catalog.Table) error {
		if t.Temporary {
			return sqlerr.New(sqlerr.InvalidTableDefinition, `cannot change logged status of table "%s" because it is temporary`, t.Name)
		}
		neighbours := referenced(t)
		if unlogged {
			neighbours = t.ReferencedBy
		}
		for _, oid := range neighbours {
			if other := a.table(oid); oid != t.OID && other.Unlogged != unlogged {
				return sqlerr.New(sqlerr.InvalidTableDefinition, `could not change logged status of table "%s" because of a foreign key with "%s"`, t.Name, other.Name)
			}
		}
		t.Unlogged = unlogged
		return nil
	})
}

func (a *alteration) makeTyped(name *pg.TypeName) error {
	model := &catalog.Table{Kind: catalog.Composite}
	if err := a.takeColumnsOfType(model, name); err != nil {
		return err
	}
	return a.edit(func(t *catalog.Table) error {
		if !slices.EqualFunc(t.Visible(), model.Columns, func(x, y *catalog.Column) bool {
			return x.Name == y.Name && x.TypeOID == y.TypeOID && x.Mod == y.Mod
		}) {
			return sqlerr.New(sqlerr.DatatypeMismatch, `the columns of table "%s" differ from the attributes of the type`, t.Name)
		}
		t.OfType = model.OfType
		return nil
	})
}

// alterTyped makes a change of a composite type's attributes in the tables that are made of it, which takes CASCADE.
func (c *command) alterTyped(composite *catalog.Table, behavior pg.DropBehavior, change func(*alteration) error) error {
	for _, dependent := range c.Catalog().Dependents(composite.OID) {
		t, ok := dependent.(*catalog.Table)
		if !ok || t.OfType != composite.OID {
			continue
		}
		if !cascades(behavior) {
			return sqlerr.New(sqlerr.DependentObjectsStillExist, `cannot alter type "%s" because it is the type of a typed table`, composite.Name).
				WithHint("Use ALTER ... CASCADE to alter the typed tables too.")
		}
		if err := c.own(t); err != nil {
			return err
		}
		if err := c.alter(t, change); err != nil {
			return err
		}
	}
	return nil
}
