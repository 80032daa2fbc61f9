package ddl

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// create stores a new relation with its columns, and returns the alteration that adds the rest.
func (c *command) create(t *catalog.Table) (*alteration, error) {
	a := &alteration{command: c, oid: t.OID}
	if t.Kind == catalog.Ordinary || t.Kind == catalog.MaterializedView {
		if err := a.setKey(t, nil); err != nil {
			return nil, err
		}
	}
	return a, c.put(t)
}

func (c *command) createTable(n *pg.CreateStmt) error {
	switch {
	case n.Partspec != nil || n.Partbound != nil:
		return sqlerr.Unsupported("PARTITION BY")
	case n.InhRelations != nil:
		return sqlerr.Unsupported("table inheritance")
	}
	t, err := c.newRelation(n.Relation, catalog.Ordinary)
	if err != nil {
		return c.skip(n.IfNotExists && sqlerr.Is(err, sqlerr.DuplicateTable), err)
	}
	if err := setStorage(t, n.Options, n.Oncommit, n.Tablespacename, n.AccessMethod); err != nil {
		return err
	}
	if n.OfTypename != nil {
		if err := c.takeColumnsOfType(t, n.OfTypename); err != nil {
			return err
		}
	}
	var (
		specs       []*columnSpec
		likes       []*like
		constraints []*pg.Constraint
	)
	for _, element := range n.TableElts {
		switch e := element.Node.(type) {
		case *pg.Node_ColumnDef:
			spec, err := c.readColumn(t, e.ColumnDef)
			if err != nil {
				return err
			}
			specs, constraints = append(specs, spec), append(constraints, spec.constraints...)
		case *pg.Node_TableLikeClause:
			l, err := c.likeColumns(t, e.TableLikeClause)
			if err != nil {
				return err
			}
			likes = append(likes, l)
		case *pg.Node_Constraint:
			constraints = append(constraints, e.Constraint)
		}
	}
	a, err := c.create(t)
	if err != nil {
		return err
	}
	for _, spec := range specs {
		if err := a.completeColumn(spec); err != nil {
			return err
		}
	}
	if err := a.checkGenerated(); err != nil {
		return err
	}
	own := cmp.Or(c.p.Own, &parser.Clauses{})
	if own.PrimaryKey != nil {
		if err := a.addNativeKey(own.PrimaryKey); err != nil {
			return err
		}
	}
	if err := a.addConstraints(withoutRedundant(constraints), likes); err != nil {
		return err
	}
	if err := a.applyOwn(own, nil); err != nil {
		return err
	}
	return checkPlaceable(a.current(), nil)
}

// addConstraints adds the keys first, since a foreign key may refer to one that is written after it.
func (a *alteration) addConstraints(constraints []*pg.Constraint, likes []*like) error {
	rank := func(k *pg.Constraint) int {
		return slices.Index([]pg.ConstrType{pg.ConstrType_CONSTR_PRIMARY, pg.ConstrType_CONSTR_UNIQUE, pg.ConstrType_CONSTR_FOREIGN}, k.Contype)
	}
	slices.SortStableFunc(constraints, func(x, y *pg.Constraint) int { return rank(x) - rank(y) })
	for _, k := range constraints {
		if k.Contype == pg.ConstrType_CONSTR_FOREIGN {
			if err := a.likeRest(likes); err != nil {
				return err
			}
			likes = nil
		}
		if err := a.addConstraint(k); err != nil {
			return err
		}
	}
	return a.likeRest(likes)
}

// withoutRedundant drops each unique constraint that repeats the primary key or an earlier one.
func withoutRedundant(constraints []*pg.Constraint) (kept []*pg.Constraint) {
	shape := func(k *pg.Constraint) *pg.Node {
		k = parser.Clone(k)
		k.Conname, k.Contype = "", 0
		return &pg.Node{Node: &pg.Node_Constraint{Constraint: k}}
	}
	for _, k := range constraints {
		isKey := func(k *pg.Constraint) bool {
			return k.Contype == pg.ConstrType_CONSTR_PRIMARY || k.Contype == pg.ConstrType_CONSTR_UNIQUE
		}
		i := slices.IndexFunc(kept, func(earlier *pg.Constraint) bool {
			bothPrimary := k.Contype == pg.ConstrType_CONSTR_PRIMARY && earlier.Contype == k.Contype
			return isKey(k) && isKey(earlier) && !bothPrimary && parser.Same(shape(k), shape(earlier))
		})
		if i < 0 {
			kept = append(kept, k)
			continue
		}
		winner, loser := parser.Clone(kept[i]), k
		if k.Contype == pg.ConstrType_CONSTR_PRIMARY {
			winner, loser = parser.Clone(k), kept[i]
		}
		winner.Conname, kept[i] = cmp.Or(winner.Conname, loser.Conname), winner
	}
	return kept
}

func (c *command) takeColumnsOfType(t *catalog.Table, name *pg.TypeName) error {
	object, err := c.anyUserType(name)
	if err != nil {
		return err
	}
	composite, ok := object.(*catalog.Table)
	if !ok || composite.Kind != catalog.Composite {
		return sqlerr.New(sqlerr.WrongObjectType, "type %s is not a composite type", object.Head().Name)
	}
	if err := c.Authority().Check(composite, catalog.PrivUsage); err != nil {
		return err
	}
	t.OfType = composite.OID
	for _, field := range composite.Columns {
		if err := appendColumn(t, &catalog.Column{Name: field.Name, Typed: field.Typed}); err != nil {
			return err
		}
	}
	return nil
}

// The bits of TableLikeClause.Options that mean something here.
const (
	likeComments    = 1 << 0
	likeConstraints = 1 << 2
	likeDefaults    = 1 << 3
	likeGenerated   = 1 << 4
	likeIdentity    = 1 << 5
	likeIndexes     = 1 << 6
)

// like is a LIKE clause whose columns have been copied.
type like struct {
	source  *catalog.Table
	options uint32
	ids     map[catalog.ColumnID]catalog.ColumnID
}

func (l *like) wants(option uint32) bool { return l.options&option != 0 }

func (l *like) comment(text string) string {
	if l.wants(likeComments) {
		return text
	}
	return ""
}

func (l *like) translate(ids []catalog.ColumnID) (translated []catalog.ColumnID) {
	for _, id := range ids {
		translated = append(translated, l.ids[id])
	}
	return translated
}

func (c *command) likeColumns(t *catalog.Table, n *pg.TableLikeClause) (*like, error) {
	source, err := c.resolver().RangeVar(n.Relation)
	if err != nil {
		return nil, err
	}
	if source.Kind == catalog.SequenceKind {
		return nil, sqlerr.New(sqlerr.WrongObjectType, `relation "%s" is invalid in LIKE clause`, source.Name).At(n.Relation.Location)
	}
	if err := c.Authority().Check(source, catalog.PrivSelect|catalog.PrivUsage); err != nil {
		return nil, err
	}
	l := &like{source: source, options: n.Options, ids: map[catalog.ColumnID]catalog.ColumnID{}}
	for _, from := range source.Visible() {
		column := &catalog.Column{Name: from.Name, Typed: from.Typed, NotNull: from.NotNull, Comment: l.comment(from.Comment)}
		if l.wants(likeDefaults) {
			column.Default = copyExpr(from.Default)
		}
		if l.wants(likeGenerated) {
			column.Generated = copyExpr(from.Generated)
		}
		if err := appendColumn(t, column); err != nil {
			return nil, err
		}
		l.ids[from.ID] = column.ID
	}
	return l, nil
}

func (a *alteration) likeRest(likes []*like) error {
	for _, l := range likes {
		source := l.source
		if !catalog.IsSystem(source.OID) {
			source = catalog.Clone(a.Catalog(), source)
		}
		for _, column := range source.Visible() {
			if l.wants(likeIdentity) && column.Identity != "" {
				if err := a.copyIdentity(l.ids[column.ID], column); err != nil {
					return err
				}
			}
		}
		for _, k := range source.ConstraintsOf(catalog.Check) {
			if k.Columns, k.Comment, k.NotValid = l.translate(k.Columns), l.comment(k.Comment), false; l.wants(likeConstraints) {
				if err := a.attach(k, nil, ""); err != nil {
					return err
				}
			}
		}
		for _, ix := range source.NamedIndexes() {
			if l.wants(likeIndexes) {
				if err := a.likeIndex(l, ix, source.ConstraintOn(ix)); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (a *alteration) likeIndex(l *like, ix *catalog.Index, k *catalog.Constraint) error {
	ix.Name, ix.InterleavedIn, ix.Include, ix.Comment = "", 0, l.translate(ix.Include), l.comment(ix.Comment)
	for _, key := range ix.Keys {
		key.Column = l.ids[key.Column]
	}
	if k != nil {
		k.Comment = l.comment(k.Comment)
	}
	return a.addIndex(ix, k)
}
