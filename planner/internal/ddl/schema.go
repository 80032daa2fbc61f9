package ddl

import (
	"cmp"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// extensions has the version of each extension that is built in.
var extensions = map[string]string{"plpgsql": "1.0", "uuid-ossp": "1.1", "pgcrypto": "1.3", "citext": "1.6"}

func (c *command) checkSchemaName(name string) error {
	if strings.HasPrefix(name, "pg_") {
		return sqlerr.New(sqlerr.ReservedName, `unacceptable schema name "%s"`, name).WithDetail(`The prefix "pg_" is reserved for system schemas.`)
	}
	if c.resolver().FindSchema(name) != nil {
		return sqlerr.New(sqlerr.DuplicateSchema, `schema "%s" already exists`, name)
	}
	return nil
}

func (c *command) createSchema(n *pg.CreateSchemaStmt) error {
	owner, err := c.role(cmp.Or(n.Authrole, currentUser))
	if err != nil {
		return err
	}
	if err := cmp.Or(c.Authority().Check(c.currentDatabase(), catalog.PrivCreate), c.checkMember(owner)); err != nil {
		return err
	}
	name := cmp.Or(n.Schemaname, owner.Name)
	if err := c.checkSchemaName(name); err != nil {
		return c.skip(n.IfNotExists, err)
	}
	s := &catalog.Schema{}
	if s.Header, err = c.header(c.resolver().Database, name); err != nil {
		return err
	}
	s.Owner = owner.OID
	if err := c.put(s); err != nil {
		return err
	}
	elements := slices.Clone(n.SchemaElts)
	slices.SortStableFunc(elements, func(x, y *pg.Node) int { a, _ := schemaElement(x); b, _ := schemaElement(y); return a - b })
	c.inSchema = name
	defer c.Become(owner.OID)()
	for _, element := range elements {
		element = parser.Clone(element)
		if _, v := schemaElement(element); v != nil {
			if v.Schemaname = cmp.Or(v.Schemaname, name); v.Schemaname != name {
				return sqlerr.New(sqlerr.InvalidSchemaDefinition, "CREATE specifies a schema (%s) different from the one being created (%s)", v.Schemaname, name)
			}
		}
		if err := c.run(element); err != nil {
			return err
		}
	}
	return nil
}

// schemaElement returns when an element of CREATE SCHEMA is run, and the relation that it is about.
func schemaElement(node *pg.Node) (order int, relation *pg.RangeVar) {
	switch n := node.Node.(type) {
	case *pg.Node_CreateSeqStmt:
		return 0, n.CreateSeqStmt.Sequence
	case *pg.Node_CreateStmt:
		return 1, n.CreateStmt.Relation
	case *pg.Node_ViewStmt:
		return 2, n.ViewStmt.View
	case *pg.Node_IndexStmt:
		return 3, n.IndexStmt.Relation
	}
	return 4, node.GetCreateTrigStmt().GetRelation()
}

func (c *command) createExtension(n *pg.CreateExtensionStmt) error {
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	r, version := c.resolver(), extensions[n.Extname]
	switch {
	case version == "":
		return sqlerr.Unsupported(`extension "%s"`, n.Extname).WithHint("Meridian has citext, pgcrypto and uuid-ossp.")
	case r.Installed(n.Extname):
		return c.skip(n.IfNotExists, sqlerr.New(sqlerr.DuplicateObject, `extension "%s" already exists`, n.Extname))
	case !c.Authority().Has(c.currentDatabase(), catalog.PrivCreate):
		return errDenied(`permission denied to create extension "%s"`, n.Extname).WithHint("Must have CREATE privilege on current database to create this extension.")
	case cmp.Or(optionText(options["new_version"]), version) != version:
		return sqlerr.Invalid(`extension "%s" has only version %s`, n.Extname, version)
	}
	s := r.FindSchema(optionText(options["schema"]))
	if s == nil {
		if s, err = c.creationSchema(&pg.RangeVar{Schemaname: optionText(options["schema"]), Location: -1}); err != nil {
			return err
		}
	}
	e := &catalog.Extension{Version: version, InSchema: s.OID}
	if e.Header, err = c.header(r.Database, n.Extname); err != nil {
		return err
	}
	return c.put(e)
}
