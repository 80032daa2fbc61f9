package planner

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/scram"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// reservedSessions is how far superusers may go beyond Config.MaxSessions.
const reservedSessions = 3

// newestCatalog returns the last catalog that the node has heard of, without waiting for any other node.
func (e *Engine) newestCatalog() (*catalog.Catalog, error) {
	return e.catalogOf(e.db.NewestSchema(), e.latest.Load())
}

func firstRole(c *catalog.Catalog) *catalog.Role {
	return catalog.Get[*catalog.Role](c, catalog.PostgresRole)
}

// HasPassword reports whether the role postgres has one. From then on no role gets in without.
func (e *Engine) HasPassword() bool {
	c, err := e.newestCatalog()
	return err != nil || firstRole(c).Password != ""
}

// SetFirstPassword gives the role postgres a password if it has none, or with replace in any case.
func (e *Engine) SetFirstPassword(ctx context.Context, password string, replace bool) error {
	return e.db.Run(ctx, func(tx *txn.Txn) error {
		if err := tx.Use(ctx, []string{catalog.ObjectKey(catalog.PostgresRole)}); err != nil {
			return err
		}
		c, err := e.catalogOf(tx.Schema(), e.latest.Load())
		if err != nil || firstRole(c).Password != "" && !replace {
			return err
		}
		role := catalog.Clone(c, firstRole(c))
		role.Password, role.ValidUntil, role.Login = scram.New(password).String(), "", true
		return c.Put(tx, role)
	})
}

// secretOf returns what a user's password is checked against. Where none could be right, that is a decoy.
func secretOf(c *catalog.Catalog, user string) *scram.Secret {
	if role := c.Role(user); role != nil {
		expiry := role.Expiry()
		if secret := scram.Parse(role.Password); secret != nil && (expiry.IsNull() || types.TimestampTZ.Compare(expiry, types.NewTimestamp(time.Now())) > 0) {
			return secret
		}
	}
	return scram.Decoy(user, firstRole(c).Password)
}

func errPassword(user string) error {
	return sqlerr.New(sqlerr.InvalidPassword, `password authentication failed for user "%s"`, user)
}

func errUnavailable(cause error) error {
	return sqlerr.New(sqlerr.CannotConnectNow, "the database system is not available: %v", cause)
}

// Authenticate comes before Connect for a client that is not trusted. If the user needs a password, prove
// must show that the client knows it. None is needed while neither that role nor postgres has one.
func (e *Engine) Authenticate(ctx context.Context, user string, prove func(*scram.Secret) error) error {
	c, err := e.peekCatalog(ctx, txn.Staleness{})
	if err != nil {
		return errUnavailable(err)
	}
	if role := c.Role(user); !e.requirePasswords && firstRole(c).Password == "" && (role == nil || role.Password == "") {
		return nil
	}
	if err := prove(secretOf(c, user)); !errors.Is(err, scram.ErrWrongPassword) {
		return err
	}
	return errPassword(user)
}

// CheckMonitor fails unless a password is that of a role that may log in, and see the whole universe's activity.
// It needs no other node, so that one that is cut off can still be looked at.
func (e *Engine) CheckMonitor(user, password string) error {
	c, err := e.newestCatalog()
	if err != nil {
		return err
	}
	if !secretOf(c, user).Matches(password) || !c.Role(user).Login {
		return errPassword(user)
	}
	return c.Authority(c.Role(user).OID, 0).CheckMember(catalog.ReadAllStats, "watch the universe")
}

// findLogin returns the role and the database of a startup message, if the one may connect to the other.
func findLogin(c *catalog.Catalog, params map[string]string) (*catalog.Role, *catalog.Database, error) {
	role := c.Role(params["user"])
	if role == nil {
		return nil, nil, sqlerr.New(sqlerr.InvalidAuthorizationSpecification, `role "%s" does not exist`, params["user"])
	}
	name := cmp.Or(params["database"], role.Name)
	switch database := c.Database(name); {
	case !role.Login:
		return nil, nil, sqlerr.New(sqlerr.InvalidAuthorizationSpecification, `role "%s" is not permitted to log in`, role.Name)
	case database == nil:
		return nil, nil, sqlerr.New(sqlerr.InvalidCatalogName, `database "%s" does not exist`, name)
	case !c.Authority(role.OID, database.OID).Has(database, catalog.PrivConnect):
		return nil, nil, sqlerr.New(sqlerr.InsufficientPrivilege, `permission denied for database "%s"`, name).WithDetail("User does not have CONNECT privilege.")
	default:
		return role, database, nil
	}
}

// checkRoom refuses a session beyond the node's limit, its role's or its database's. The caller holds mu.
func (e *Engine) checkRoom(role *catalog.Role, database *catalog.Database) error {
	reached := func(limit *int, counts func(*Session) bool) bool {
		if limit == nil || role.Superuser {
			return false
		}
		left := *limit
		for _, s := range e.sessions {
			if counts(s) {
				left--
			}
		}
		return left <= 0
	}
	switch beyond := len(e.sessions) - e.maxSessions; {
	case beyond >= reservedSessions || beyond >= 0 && !role.Superuser:
		return TooManyClients()
	case reached(role.ConnectionLimit, func(s *Session) bool { return s.identity.login.OID == role.OID }):
		return sqlerr.New(sqlerr.TooManyConnections, `too many connections for role "%s"`, role.Name)
	case reached(database.ConnectionLimit, func(s *Session) bool { return s.database == database.OID }):
		return sqlerr.New(sqlerr.TooManyConnections, `too many connections for database "%s"`, database.Name)
	}
	return nil
}

// TooManyClients returns the error for a connection that the node has no room for.
func TooManyClients() *sqlerr.Error {
	return sqlerr.New(sqlerr.TooManyConnections, "sorry, too many clients already").WithHint("The node's limit is its --max-connections.")
}
