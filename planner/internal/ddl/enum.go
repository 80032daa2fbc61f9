package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// newType returns an enum or a domain that has its names and nothing else.
func (c *command) newType(names []*pg.Node) (*catalog.Type, error) {
	v, err := c.rangeVar(names)
	if err != nil {
		return nil, err
	}
	s, err := c.creationSchema(v)
	if err != nil {
		return nil, err
	}
	if err := c.checkTypeName(s.OID, v.Relname); err != nil {
		return nil, err
	}
	t := &catalog.Type{}
	if t.Header, err = c.header(s.OID, v.Relname); err != nil {
		return nil, err
	}
	return t, c.assign(&t.ArrayOID)
}

func (c *command) createComposite(n *pg.CompositeTypeStmt) error {
	t, err := c.newRelation(n.Typevar, catalog.Composite)
	if err != nil {
		return err
	}
	for _, node := range n.Coldeflist {
		def := node.GetColumnDef()
		typed, err := c.typed(def.TypeName, def.CollClause)
		if err != nil {
			return err
		}
		if err := appendColumn(t, &catalog.Column{Name: def.Colname, Typed: typed}); err != nil {
			return err
		}
	}
	return c.put(t)
}

func (c *command) createEnum(n *pg.CreateEnumStmt) error {
	t, err := c.newType(n.TypeName)
	if err != nil {
		return err
	}
	for i, name := range parser.Names(n.Vals) {
		if err := checkLabel(t, name); err != nil {
			return err
		}
		if err := c.insertLabel(t, i, name); err != nil {
			return err
		}
	}
	return c.put(t)
}

func labelIndex(t *catalog.Type, name string) int {
	return slices.IndexFunc(t.Labels, func(l catalog.Label) bool { return l.Name == name })
}

func checkLabel(t *catalog.Type, name string) error {
	if len(name) > parser.MaxNameLen {
		return sqlerr.New(sqlerr.InvalidName, `invalid enum label "%s"`, name).WithDetail("Labels must be %d bytes or less.", parser.MaxNameLen)
	}
	if labelIndex(t, name) >= 0 {
		return sqlerr.New(sqlerr.DuplicateObject, `enum label "%s" already exists`, name)
	}
	return nil
}

func (c *command) insertLabel(t *catalog.Type, at int, name string) error {
	var before, after string
	if at > 0 {
		before = string(t.Labels[at-1].Key)
	}
	if at < len(t.Labels) {
		after = string(t.Labels[at].Key)
	}
	t.Labels = slices.Insert(t.Labels, at, catalog.Label{Name: name, Key: []byte(types.LabelKeyBetween(before, after))})
	return c.assign(&t.Labels[at].OID)
}

func (c *command) alterEnum(n *pg.AlterEnumStmt) error {
	object, err := c.userType(typeNamed(n.TypeName))
	if err != nil {
		return err
	}
	t, ok := object.(*catalog.Type)
	if !ok || t.Domain != nil {
		return errNotA(object.Head().Name, "enum")
	}
	existing, at := n.OldVal+n.NewValNeighbor, len(t.Labels)
	invalid := checkLabel(t, n.NewVal)
	if invalid != nil && n.OldVal == "" {
		return c.skip(n.SkipIfNewValExists, invalid)
	}
	if existing != "" {
		if at = labelIndex(t, existing); at < 0 {
			return sqlerr.Invalid(`"%s" is not an existing enum label`, existing)
		}
	}
	if n.OldVal != "" {
		if invalid != nil {
			return invalid
		}
		return c.renameLabel(t, at, n.NewVal)
	}
	if existing != "" && n.NewValIsAfter {
		at++
	}
	return edit(c, t, func(t *catalog.Type) error { return c.insertLabel(t, at, n.NewVal) })
}

// renameLabel also respells the literals of stored expressions: each is read as
// the type was, and written as it is.
func (c *command) renameLabel(t *catalog.Type, at int, name string) error {
	before := c.resolver()
	if err := edit(c, t, func(t *catalog.Type) error { t.Labels[at].Name = name; return nil }); err != nil {
		return err
	}
	plain := types.NewEnv()
	plain.Host = c.Env().Host
	return c.respellUsers(t.OID, func(e *catalog.Expr, tree *pg.Node) {
		parser.Each(tree, func(cast *pg.TypeCast) {
			literal := cast.Arg.GetAConst().GetSval()
			was, _, err := before.Within(e).TypeName(cast.TypeName)
			if literal == nil || err != nil || catalog.IsSystem(was.Base().OID) {
				return
			}
			if v, err := was.Base().Parse(plain, literal.Sval, types.NoMod); err == nil {
				literal.Sval = c.Catalog().TypeByOID(was.Base().OID).Text(plain, v)
			}
		})
	})
}

// respellUsers changes the stored expressions of all that depends on an object, at any distance.
func (c *command) respellUsers(oid catalog.OID, change func(*catalog.Expr, *pg.Node)) error {
	users, err := c.users(oid)
	for i := 0; err == nil && i < len(users); i++ {
		err = edit(c, c.Catalog().Object(users[i]), func(user catalog.Object) (err error) {
			t, _ := user.(*catalog.Table)
			f, _ := user.(*catalog.Function)
			for _, e := range catalog.Exprs(user) {
				if err == nil && (f == nil || e != f.Atomic) {
					err = respell(e, t != nil && e == t.Query, func(tree *pg.Node) { change(e, tree) })
				}
			}
			return err
		})
	}
	return err
}
