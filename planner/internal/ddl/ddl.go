package ddl

import (
	"context"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/sequence"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// Session is what DDL needs of the session that runs it.
type Session interface {
	statement.Session
	OIDs() *OIDs
	Sequences() *sequence.Allocator
	Admin() *placement.Admin
	SessionUser() catalog.OID
	// AsOwner does work that may call the functions of an object's owner, as that owner. Within it CheckUnrestricted fails.
	AsOwner(owner catalog.OID, work func() error) error
	CheckUnrestricted(action string) error
	// CheckSetting refuses a value that the current role may not give to a setting.
	CheckSetting(d *settings.Definition, value string) error
	// BeginWrites fails in a read-only transaction.
	BeginWrites(command string) error
	RefuseInBlock(command string) error
	// AfterCommit has something done once the transaction has committed and holds no locks.
	AfterCommit(func(context.Context) error)
	// NextTransaction commits or rolls back in the middle of a statement that RefuseInBlock has let through, and begins anew.
	NextTransaction(commit, chain bool) error
	// Validate checks the body of a function, and fills in the names of an atomic one.
	Validate(*catalog.Function) error
	// UseTemp says that the session is about to have a temporary schema.
	UseTemp()
	// InUse reports whether an open cursor reads a relation, or a running statement writes to it.
	InUse(catalog.OID) bool
	// Vacate waits for the node's other sessions to leave a database, or with force ends them.
	Vacate(database *catalog.Database, force bool) error
}

// command is one DDL statement in progress.
type command struct {
	Session
	ctx  context.Context
	tx   *txn.Txn
	p    *statement.Prepared
	args statement.Args
	// resolvers are all that the statement has used. Their keys are declared at its end.
	resolvers []*catalog.Resolver
	// inSchema is searched first, for the elements of CREATE SCHEMA.
	inSchema string
	// dropping is set in DROP.
	dropping bool
	// retiredCounters are the families of the sequences that it has dropped or restarted.
	retiredCounters []keys.Family
	// written lists the objects that the statement has stored.
	written []catalog.OID
	// later, if set, is the rest of the statement, which takes transactions of its own.
	later func() error
}

// within does some DDL, and makes the transaction depend on every name that it looked up.
func within(s Session, work func(*command) error) error {
	c := &command{Session: s, ctx: s.Env().Context, tx: s.Context().Txn}
	before := c.Catalog()
	err := work(c)
	if err == nil {
		err = c.rebuildStale(before)
	}
	for _, r := range c.resolvers {
		if failure := c.tx.Use(c.ctx, r.Keys()); failure != nil {
			return failure
		}
	}
	if err != nil {
		return err
	}
	if err := c.tx.Flush(c.ctx); err != nil || c.later == nil {
		return err
	}
	return c.later()
}

// Run runs a statement of DDL, and refuses any other by name.
func Run(s Session, p *statement.Prepared, args statement.Args) (result *statement.Result, err error) {
	name := commandName(p.SQL)
	if p.Node.GetGrantRoleStmt() != nil {
		name += " ROLE"
	}
	if err := s.BeginWrites(name); err != nil {
		return nil, err
	}
	err = within(s, func(c *command) (err error) {
		c.p, c.args = p, args
		switch n := p.Node.Node.(type) {
		case *pg.Node_CreateTableAsStmt:
			result, err = c.createTableAs(n.CreateTableAsStmt)
		case *pg.Node_SelectStmt:
			if p.Own == nil {
				result, err = c.selectInto(n.SelectStmt)
				break
			}
			result, err = statement.Done(name), c.runOwn(p.Own, n.SelectStmt)
		default:
			result, err = statement.Done(name), c.run(p.Node)
		}
		return err
	})
	return result, err
}

func (c *command) run(node *pg.Node) error {
	switch n := node.Node.(type) {
	case *pg.Node_CreateStmt:
		return c.createTable(n.CreateStmt)
	case *pg.Node_AlterTableStmt:
		if own := c.p.Own; own != nil && c.dropsTTL(own) {
			return c.runOwn(own, nil)
		}
		return c.alterTable(n.AlterTableStmt)
	case *pg.Node_AlterSystemStmt:
		return c.alterSystem(n.AlterSystemStmt.Setstmt)
	case *pg.Node_IndexStmt:
		return c.createIndex(n.IndexStmt)
	case *pg.Node_ReindexStmt:
		return c.reindex(n.ReindexStmt)
	case *pg.Node_TruncateStmt:
		return c.truncate(n.TruncateStmt)
	case *pg.Node_ViewStmt:
		return c.createView(n.ViewStmt)
	case *pg.Node_RefreshMatViewStmt:
		return c.refresh(n.RefreshMatViewStmt)
	case *pg.Node_CreateSeqStmt:
		return c.createSequence(n.CreateSeqStmt)
	case *pg.Node_AlterSeqStmt:
		return c.alterSequence(n.AlterSeqStmt)
	case *pg.Node_CreateEnumStmt:
		return c.createEnum(n.CreateEnumStmt)
	case *pg.Node_AlterEnumStmt:
		return c.alterEnum(n.AlterEnumStmt)
	case *pg.Node_CompositeTypeStmt:
		return c.createComposite(n.CompositeTypeStmt)
	case *pg.Node_CreateDomainStmt:
		return c.createDomain(n.CreateDomainStmt)
	case *pg.Node_AlterDomainStmt:
		return c.alterDomain(n.AlterDomainStmt)
	case *pg.Node_CreateFunctionStmt:
		return c.createFunction(n.CreateFunctionStmt)
	case *pg.Node_AlterFunctionStmt:
		return c.alterFunction(n.AlterFunctionStmt)
	case *pg.Node_CreateTrigStmt:
		return c.createTrigger(n.CreateTrigStmt)
	case *pg.Node_CreateSchemaStmt:
		return c.createSchema(n.CreateSchemaStmt)
	case *pg.Node_CreateExtensionStmt:
		return c.createExtension(n.CreateExtensionStmt)
	case *pg.Node_CreatedbStmt:
		return c.createDatabase(n.CreatedbStmt)
	case *pg.Node_AlterDatabaseSetStmt:
		return c.alterDatabaseSet(n.AlterDatabaseSetStmt)
	case *pg.Node_DropdbStmt:
		return c.dropDatabase(n.DropdbStmt)
	case *pg.Node_DropStmt:
		return c.dropObjects(n.DropStmt)
	case *pg.Node_AlterDatabaseStmt:
		return c.alterDatabase(n.AlterDatabaseStmt)
	case *pg.Node_CreateRoleStmt:
		return c.createRole(n.CreateRoleStmt)
	case *pg.Node_AlterRoleStmt:
		return c.alterRole(n.AlterRoleStmt)
	case *pg.Node_AlterRoleSetStmt:
		return c.alterRoleSet(n.AlterRoleSetStmt)
	case *pg.Node_GrantRoleStmt:
		return c.grantRoles(n.GrantRoleStmt)
	case *pg.Node_GrantStmt:
		return c.grant(n.GrantStmt)
	case *pg.Node_AlterDefaultPrivilegesStmt:
		return c.alterDefaultPrivileges(n.AlterDefaultPrivilegesStmt)
	case *pg.Node_ReassignOwnedStmt:
		return c.reassignOwned(n.ReassignOwnedStmt)
	case *pg.Node_DropOwnedStmt:
		return c.dropOwned(n.DropOwnedStmt)
	case *pg.Node_DropRoleStmt:
		return c.dropRoles(n.DropRoleStmt)
	case *pg.Node_RenameStmt:
		return c.rename(n.RenameStmt)
	case *pg.Node_AlterObjectSchemaStmt:
		return c.setSchema(n.AlterObjectSchemaStmt)
	case *pg.Node_AlterOwnerStmt:
		return c.setOwner(n.AlterOwnerStmt)
	case *pg.Node_CommentStmt:
		return c.comment(n.CommentStmt)
	case *pg.Node_DefineStmt:
		if n.DefineStmt.Kind == pg.ObjectType_OBJECT_TYPE {
			return sqlerr.Unsupported("a base or shell type")
		}
	case *pg.Node_CreateRangeStmt:
		return sqlerr.Unsupported("a range type")
	}
	return sqlerr.Unsupported("%s", commandName(c.p.SQL))
}

// commandName returns the command tag of a statement, from its first words.
func commandName(sql string) string {
	s := parser.NewScanner(sql)
	verb := strings.ToUpper(s.Next().Text)
	switch verb {
	case "TRUNCATE":
		return "TRUNCATE TABLE"
	case "CREATE", "ALTER", "DROP", "REFRESH", "REASSIGN":
	default:
		return verb
	}
	for {
		switch word := strings.ToUpper(s.Next().Text); word {
		case "OR", "REPLACE", "GLOBAL", "LOCAL", "TEMP", "TEMPORARY", "UNLOGGED", "UNIQUE", "RECURSIVE", "CONSTRAINT":
		case "USER", "GROUP":
			return verb + " ROLE"
		case "MATERIALIZED", "FOREIGN", "EVENT", "TEXT", "ACCESS", "DEFAULT", "LARGE", "CHANGE":
			return verb + " " + word + " " + strings.ToUpper(s.Next().Text)
		default:
			return verb + " " + word
		}
	}
}

func (c *command) options() *bind.Options {
	o := c.Options()
	if r := o.Resolver; c.inSchema != "" {
		r.SearchPath = append([]string{c.inSchema}, r.SearchPath...)
	}
	c.resolvers = append(c.resolvers, o.Resolver)
	return o
}

func (c *command) resolver() *catalog.Resolver { return c.options().Resolver }

func (c *command) notice(format string, args ...any) {
	c.Notice(sqlerr.Notice(sqlerr.SuccessfulCompletion, format, args...))
}

// skip turns the error of something that exists, or does not, into a notice if the statement allows for it.
func (c *command) skip(allowed bool, err error) error {
	if err == nil || !allowed {
		return err
	}
	switch e := sqlerr.From(err); e.Code {
	case sqlerr.UndefinedTable, sqlerr.UndefinedObject, sqlerr.UndefinedColumn, sqlerr.UndefinedFunction,
		sqlerr.InvalidSchemaName, sqlerr.InvalidCatalogName:
		c.notice("%s, skipping", e.Message)
	case sqlerr.DuplicateTable, sqlerr.DuplicateObject, sqlerr.DuplicateColumn, sqlerr.DuplicateSchema:
		c.Notice(sqlerr.Notice(e.Code, "%s, skipping", e.Message))
	default:
		return err
	}
	return nil
}

func cascades(behavior pg.DropBehavior) bool { return behavior == pg.DropBehavior_DROP_CASCADE }

// optionsByName refuses an option that is given twice.
func optionsByName(nodes []*pg.Node) (map[string]*pg.DefElem, error) {
	options := map[string]*pg.DefElem{}
	for _, node := range nodes {
		option := node.GetDefElem()
		if options[option.Defname] != nil && option.Defname != "set" {
			return nil, sqlerr.Syntax("conflicting or redundant options").At(option.Location)
		}
		options[option.Defname] = option
	}
	return options, nil
}

// optionText returns the value of an option, which may be nil.
func optionText(option *pg.DefElem) string {
	text, _ := parser.Constant(option.GetArg())
	return text
}
