package planner

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// identity is who a session acts as.
type identity struct {
	// login is the role that connected, as it was then.
	login *catalog.Role
	// named has the role that each value of the settings role and session_authorization meant
	// when it was set. The settings roll back by themselves, and a role may be renamed.
	named map[string]catalog.OID
	// definer is the owner of the running SECURITY DEFINER function, or zero.
	definer catalog.OID
	// restricted is set within AsOwner.
	restricted bool
}

func init() {
	for _, name := range []string{"current_user", "getpgusername"} {
		defineFact(name+"() name", func(s *Session) types.Value { return types.NewText(s.authority().Role.Name) })
	}
	defineFact("session_user() name", func(s *Session) types.Value { return types.NewText(s.authorityOf(s.sessionUser()).Role.Name) })
}

func (s *Session) sessionUser() catalog.OID {
	return cmp.Or(s.identity.named[s.settings.SessionUser], s.identity.login.OID)
}

// outerUser is the current role outside any SECURITY DEFINER function.
func (s *Session) outerUser() catalog.OID {
	if s.settings.Role == settings.NoRole {
		return s.sessionUser()
	}
	return s.identity.named[s.settings.Role]
}

// authority returns what the current role may do.
func (s *Session) authority() *catalog.Authority {
	if s.identity.definer != 0 {
		return s.authorityOf(s.identity.definer)
	}
	return s.authorityOf(s.outerUser())
}

func (s *Session) authorityOf(role catalog.OID) *catalog.Authority {
	c := s.presentCatalog()
	if last := &s.lastAuthority; last.catalog != c || last.Role.OID != role {
		last.catalog, last.Authority = c, c.Authority(role, s.database)
	}
	return s.lastAuthority.Authority
}

// presentCatalog returns the newest catalog that the node has, with the transaction's own changes.
// Privileges are judged by it, so that neither an old snapshot nor a read in the past escapes a REVOKE.
func (s *Session) presentCatalog() *catalog.Catalog {
	schema := s.engine.db.NewestSchema()
	if s.txn.reading {
		schema = s.txn.tx.NewestSchema()
	}
	if schema != s.present.Version() {
		c, err := s.engine.catalogOf(schema, s.currentCatalog())
		if err != nil {
			panic(err) // a record of a newer release, by which nothing can be allowed
		}
		s.present = c
	}
	return s.present
}

// Authority implements statement.Session.
func (h host) Authority() *catalog.Authority { return h.authority() }

// AuthorityOf implements statement.Session.
func (h host) AuthorityOf(role catalog.OID) *catalog.Authority { return h.authorityOf(role) }

// SessionUser implements ddl.Session.
func (h host) SessionUser() catalog.OID { return h.sessionUser() }

// Become implements exec.Session.
func (h host) Become(role catalog.OID) (restore func()) {
	outer := h.identity.definer
	h.identity.definer = role
	return func() { h.identity.definer = outer }
}

// AsOwner implements ddl.Session.
func (h host) AsOwner(owner catalog.OID, work func() error) error {
	if owner == h.authority().Role.OID {
		return work()
	}
	defer h.Become(owner)()
	// The owner's code must leave nothing behind that would later run as the current role.
	outer, changed, cursors, deferred := h.identity.restricted, h.settings.Mark(), h.cursors.Mark(), h.txn.deferred.Len()
	defer func() {
		h.identity.restricted = outer
		h.settings.RollbackTo(changed)
		h.cursors.CloseSince(cursors)
	}()
	h.identity.restricted = true
	if err := work(); err != nil || h.txn.deferred.Len() == deferred {
		return err
	}
	return h.CheckUnrestricted("fire deferred trigger")
}

// CheckUnrestricted implements ddl.Session.
func (h host) CheckUnrestricted(action string) error {
	if h.identity.restricted {
		return sqlerr.New(sqlerr.InsufficientPrivilege, "cannot %s within security-restricted operation", action)
	}
	return nil
}

// Authorize implements exec.Session.
func (h host) Authorize(needs ...catalog.Need) error {
	for i := range needs {
		need, a := &needs[i], h.authority()
		if need.Role != 0 {
			a = h.authorityOf(need.Role)
		}
		if !a.Role.Superuser && (!a.Meets(need) || h.readsPast() && !h.meetsInPast(a, need)) {
			return catalog.Denied(need.Object)
		}
	}
	return nil
}

func (s *Session) readsPast() bool { return s.txn.reading && s.txn.tx.Staleness.Mode != txn.Strong }

// meetsInPast adds the rules for an object that is no longer what today's grants were made on.
func (s *Session) meetsInPast(a *catalog.Authority, need *catalog.Need) bool {
	switch now := s.presentCatalog().Object(need.Object.Head().OID); {
	case now == nil:
		return a.Owns(need.Object) // whatever was revoked before the drop is forgotten
	case redefined(need.Object, now):
		return s.catalog.Authority(a.Role.OID, s.database).Meets(need)
	case slices.ContainsFunc(need.Columns, func(id catalog.ColumnID) bool { return isDropped(now, id) }):
		return a.Owns(need.Object) // a grant made since was not meant for that column
	}
	return true
}

// isDropped reports whether a relation, as it is now, has lost a column.
func isDropped(now catalog.Object, id catalog.ColumnID) bool {
	t, ok := now.(*catalog.Table)
	return ok && id > catalog.HiddenKey && t.ColumnByID(id) == nil
}

// redefined reports whether a view or a function has come to show something else, or to do so as someone else.
func redefined(then, now catalog.Object) bool {
	sameText := slices.EqualFunc(catalog.Exprs(then), catalog.Exprs(now), func(x, y *catalog.Expr) bool {
		return x.SQL == y.SQL && slices.EqualFunc(x.Refs, y.Refs, func(x, y *catalog.Ref) bool { return x.OID == y.OID })
	})
	same := sameText && then.Head().Owner == now.Head().Owner
	switch old := then.(type) {
	case *catalog.Table:
		return old.Query != nil && (!same || !slices.Equal(old.Options, now.(*catalog.Table).Options))
	case *catalog.Function:
		f := now.(*catalog.Function)
		return !same || old.Body != f.Body || old.SecurityDefiner != f.SecurityDefiner || !maps.Equal(old.Settings, f.Settings)
	}
	return false
}

// CheckSetting implements ddl.Session.
func (h host) CheckSetting(d *settings.Definition, value string) error {
	return h.checkSetting(d, value)
}

// checkSetting refuses a value that the session may not give to a setting.
func (s *Session) checkSetting(d *settings.Definition, value string) error {
	switch {
	case d.Privileged && !s.authority().Role.Superuser:
		return sqlerr.New(sqlerr.InsufficientPrivilege, `permission denied to set parameter "%s"`, d.Name)
	case d.Name != settings.Role && d.Name != settings.SessionAuthorization:
		return nil
	case s.identity.definer != 0:
		return sqlerr.New(sqlerr.InsufficientPrivilege, `cannot set parameter "%s" within security-definer function`, d.Name)
	case d.Name == settings.Role && value == settings.NoRole:
		return nil
	}
	login := s.identity.login
	if d.Name == settings.SessionAuthorization && value == login.Name {
		return nil // RESET, which works even if the role has been renamed
	}
	role := s.presentCatalog().Role(value)
	switch {
	case role == nil:
		return sqlerr.Invalid(`role "%s" does not exist`, value)
	case d.Name == settings.Role && !s.authorityOf(s.sessionUser()).IsMember(role.OID):
		return sqlerr.New(sqlerr.InsufficientPrivilege, `permission denied to set role "%s"`, value)
	case d.Name == settings.SessionAuthorization && role.OID != login.OID && !s.authorityOf(login.OID).Role.Superuser:
		return sqlerr.New(sqlerr.InsufficientPrivilege, `permission denied to set session authorization "%s"`, value)
	}
	s.identity.named[value] = role.OID
	return nil
}

// resetIdentity is the part of DISCARD ALL that makes the session its login's again.
func (s *Session) resetIdentity() error {
	d, _ := settings.Lookup(settings.SessionAuthorization)
	if err := s.assign(d, s.settings.Initial(d), false); err != nil {
		return err
	}
	d, _ = settings.Lookup(settings.Role)
	return s.settings.Assign(d, s.settings.Initial(d), false)
}

// conceal drops from a violation the values of a row that the current role could not select.
func (s *Session) conceal(e *sqlerr.Error) *sqlerr.Error {
	if e.Table == "" || e.Detail == "" || s.authority().Role.Superuser {
		return e
	}
	c := s.currentCatalog()
	schema := c.Lookup(s.database, catalog.SchemaName, e.Schema)
	if t := c.Table(c.Lookup(schema, catalog.RelationName, e.Table)); t != nil && !s.authority().Has(t, catalog.PrivSelect) {
		e.Detail = ""
	}
	return e
}

// checkSignal refuses to cancel or end a session that is not the current role's to disturb.
func (s *Session) checkSignal(other *Session) error {
	target, a := s.authorityOf(other.identity.login.OID).Role, s.authority()
	if target.Superuser {
		return a.CheckSuperuser("cancel or terminate a superuser's session")
	}
	if a.Inherits(target.OID) {
		return nil
	}
	return a.CheckMember(catalog.SignalBackend, "cancel or terminate another role's session")
}

// oversees reports whether the current role may see what a role's sessions do.
func (s *Session) oversees(role catalog.OID) bool {
	a := s.authority()
	return a.Inherits(role) || a.Inherits(catalog.ReadAllStats)
}
