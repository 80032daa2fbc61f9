package ddl

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (c *command) isIdentitySequence(s *catalog.Table) bool {
	owner := c.table(s.Sequence.Table)
	return owner != nil && owner.ColumnByID(s.Sequence.Column).Sequence == s.OID
}

// nextvalOf returns the expression that draws from a sequence.
func (c *command) nextvalOf(s *catalog.Table) *catalog.Expr {
	name := c.resolver().Qualified(catalog.RelationName, s.Parent, s.Name)
	return &catalog.Expr{
		SQL:  "nextval(" + types.QuoteLiteral(name) + "::regclass)",
		Refs: []*catalog.Ref{{Class: catalog.RegclassLiteral, Name: name, OID: s.OID}},
	}
}

// addOwnedSequence creates the sequence of a serial or an identity column.
func (a *alteration) addOwnedSequence(id catalog.ColumnID, options sequenceOptions) (*catalog.Table, error) {
	t := a.current()
	column := t.ColumnByID(id)
	if !column.Type.IsInteger() || column.Type.Kind == types.KindDomain {
		return nil, sqlerr.Invalid("identity column type must be smallint, integer, or bigint")
	}
	if options["as"] != nil {
		return nil, sqlerr.Syntax("conflicting or redundant options").At(options["as"].Location)
	}
	v := &pg.RangeVar{Schemaname: t.Schema, Relname: a.chooseRelationName(t, []string{column.Name}, "seq"), Location: -1}
	if named := options["sequence_name"]; named != nil {
		names := parser.Names(named.Arg.GetList().Items)
		if v.Relname = names[len(names)-1]; len(names) > 1 {
			v.Schemaname = names[len(names)-2]
		}
	}
	s, err := a.newSequence(v, column.Type, options)
	if err != nil {
		return nil, err
	}
	s.Owner, s.Unlogged, s.Sequence.Table, s.Sequence.Column = t.Owner, t.Unlogged, t.OID, id
	return s, a.put(s)
}

func (a *alteration) addSerial(id catalog.ColumnID) error {
	s, err := a.addOwnedSequence(id, nil)
	if err != nil {
		return err
	}
	return a.editColumn(id, func(column *catalog.Column) error {
		column.Default = a.nextvalOf(s)
		return nil
	})
}

func (a *alteration) addIdentity(id catalog.ColumnID, n *pg.Constraint) error {
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	return a.setIdentity(id, catalog.Identity(n.GeneratedWhen), options)
}

func (a *alteration) setIdentity(id catalog.ColumnID, kind catalog.Identity, options sequenceOptions) error {
	s, err := a.addOwnedSequence(id, options)
	if err != nil {
		return err
	}
	return a.editColumn(id, func(column *catalog.Column) error {
		column.Identity, column.Sequence = kind, s.OID
		return nil
	})
}

// copyIdentity is LIKE ... INCLUDING IDENTITY.
func (a *alteration) copyIdentity(id catalog.ColumnID, from *catalog.Column) error {
	s := a.table(from.Sequence).Sequence
	options := sequenceOptions{
		"start": integerOption(s.Start), "increment": integerOption(s.Increment), "cache": integerOption(s.Cache),
		"minvalue": integerOption(s.Min), "maxvalue": integerOption(s.Max),
		"cycle": {Arg: &pg.Node{Node: &pg.Node_Boolean{Boolean: &pg.Boolean{Boolval: s.Cycle}}}},
	}
	if s.BitReversed {
		options[parser.BitReversedOption] = &pg.DefElem{}
	}
	return a.setIdentity(id, from.Identity, options)
}

func (a *alteration) errColumnState(column *catalog.Column, state string) *sqlerr.Error {
	return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `column "%s" of relation "%s" %s`, column.Name, a.current().Name, state)
}

func (a *alteration) makeIdentity(column *catalog.Column, n *pg.Constraint) error {
	switch {
	case !column.Type.IsInteger():
	case !column.NotNull:
		return a.errColumnState(column, "must be declared NOT NULL before identity can be added")
	case column.Identity != "":
		return a.errColumnState(column, "is already an identity column")
	case column.Default != nil || column.Generated != nil:
		return a.errColumnState(column, "already has a default value")
	}
	return a.addIdentity(column.ID, n)
}

func (a *alteration) alterIdentity(column *catalog.Column, cmd *pg.AlterTableCmd) error {
	if column.Identity == "" {
		e := a.errColumnState(column, "is not an identity column")
		if !cmd.MissingOk {
			return e
		}
		a.notice("%s, skipping", e.Message)
		return nil
	}
	if cmd.Subtype == pg.AlterTableType_AT_DropIdentity {
		if err := a.editColumn(column.ID, func(column *catalog.Column) error {
			column.Identity, column.Sequence = "", 0
			return nil
		}); err != nil {
			return err
		}
		return a.drop(false, a, target{object: column.Sequence})
	}
	options, err := readSequenceOptions(cmd.Def.GetList().Items)
	if err != nil {
		return err
	}
	if err := a.reconfigure(a.table(column.Sequence), options); err != nil || options["generated"] == nil {
		return err
	}
	return a.editColumn(column.ID, func(column *catalog.Column) error {
		column.Identity = catalog.Identity(options["generated"].Arg.GetInteger().Ival)
		return nil
	})
}

func (a *alteration) retypeIdentity(column *catalog.Column, t *types.Type) error {
	as := &pg.Node{Node: &pg.Node_TypeName{TypeName: respelled(&pg.TypeName{}, t)}}
	if !t.IsInteger() || t.Kind == types.KindDomain {
		return sqlerr.Invalid("identity column type must be smallint, integer, or bigint")
	}
	return a.reconfigure(a.table(column.Sequence), sequenceOptions{"as": {Arg: as}})
}
