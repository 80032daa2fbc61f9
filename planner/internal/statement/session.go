package statement

import (
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Session is a session in the middle of a statement. It is the Host of its Env.
type Session interface {
	types.Host
	exec.Session
	Env() *types.Env
	Settings() *settings.Set
	// Authority returns what the current role may do, and AuthorityOf what any role may.
	Authority() *catalog.Authority
	AuthorityOf(role catalog.OID) *catalog.Authority
	// Options returns what is needed to bind a statement, with a new Resolver.
	Options() *bind.Options
	// Context returns what is needed to run one.
	Context() *exec.Context

	// Plan brings p.Plan up to date, if p is a query.
	Plan(p *Prepared) error
	// CatchUp moves to the newest catalog, if the next statement of a volatile function will see that.
	CatchUp() error
	// Start runs any statement. The caller closes the result.
	Start(p *Prepared, args Args) (*Result, error)
	// Eval computes a stored expression over a row.
	Eval(expr *catalog.Expr, site bind.Site, row exec.Row) (types.Value, error)

	// Cursors returns the open cursors.
	Cursors() *Cursors
	// OpenCursor runs a query and adds its cursor to those that are open.
	OpenCursor(c *Cursor, p *Prepared, args Args) error

	// Attempt runs body in a subtransaction. If body fails in a way that the
	// transaction survives, its work is undone and its error is returned as caught.
	Attempt(body func() error) (caught *sqlerr.Error, err error)
	// EndTransaction commits or rolls back from within a procedure, and begins anew.
	EndTransaction(commit, chain bool) error
	// Atomic reports whether EndTransaction is forbidden here.
	Atomic() bool
}

// SessionOf returns the session that a function was called in.
func SessionOf(env *types.Env) Session { return env.Host.(Session) }
