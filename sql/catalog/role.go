package catalog

import (
	"fmt"
	"slices"

	"github.com/meridian-sql/meridian/sql/types"
)

// Role is a user, or a group of them. Roles belong to the universe, not to a database.
type Role struct {
	Header
	Superuser bool `json:"superuser,omitempty"`
	Login     bool `json:"login,omitempty"`
	// Settings are those of ALTER ROLE SET, and InDatabase those with IN DATABASE, which may have been dropped since.
	Settings   map[string]string         `json:"settings,omitempty"`
	InDatabase map[OID]map[string]string `json:"in_database,omitempty"`

	NoInherit  bool `json:"no_inherit,omitempty"`
	CreateRole bool `json:"create_role,omitempty"`
	CreateDB   bool `json:"create_db,omitempty"`
	// Replication and BypassRLS are only kept, since Meridian has nothing for them to allow.
	Replication bool `json:"replication,omitempty"`
	BypassRLS   bool `json:"bypass_rls,omitempty"`
	// ConnectionLimit is nil where there is none.
	ConnectionLimit *int `json:"connection_limit,omitempty"`
	// Password is a secret of package scram, or empty.
	Password string `json:"password,omitempty"`
	// ValidUntil is the text of the timestamptz at which the password expires, or empty.
	ValidUntil string       `json:"valid_until,omitempty"`
	MemberOf   []Membership `json:"member_of,omitempty"`
}

// Membership says that a role has been granted another.
type Membership struct {
	Role    OID  `json:"role"`
	Grantor OID  `json:"grantor"`
	Admin   bool `json:"admin,omitempty"`
}

func (r *Role) names() []name { return []name{r.named(RoleName)} }

func (r *Role) visit(v visitor) {
	for _, m := range r.MemberOf {
		v.other(m.Role)
	}
}

// Expiry returns ValidUntil as a timestamptz, which is NULL if there is none.
func (r *Role) Expiry() types.Value {
	if at, err := types.TimestampTZ.Parse(types.NewEnv(), r.ValidUntil, types.NoMod); err == nil {
		return at
	}
	return types.Null
}

// The predefined roles, which are not stored.
const (
	Monitor         OID = 3373
	ReadAllSettings OID = 3374
	ReadAllStats    OID = 3375
	SignalBackend   OID = 4200
	Checkpoint      OID = 4544
	// DatabaseOwner has one member: the owner of the current database.
	DatabaseOwner OID = 6171
	ReadAllData   OID = 6181
	WriteAllData  OID = 6182
)

var systemRoles = []*Role{
	{Header: Header{OID: Monitor, Name: "pg_monitor"}, MemberOf: []Membership{{ReadAllSettings, PostgresRole, false}, {ReadAllStats, PostgresRole, false}}},
	{Header: Header{OID: ReadAllSettings, Name: "pg_read_all_settings"}},
	{Header: Header{OID: ReadAllStats, Name: "pg_read_all_stats"}},
	{Header: Header{OID: SignalBackend, Name: "pg_signal_backend"}},
	{Header: Header{OID: Checkpoint, Name: "pg_checkpoint"}},
	{Header: Header{OID: DatabaseOwner, Name: "pg_database_owner"}},
	{Header: Header{OID: ReadAllData, Name: "pg_read_all_data"}},
	{Header: Header{OID: WriteAllData, Name: "pg_write_all_data"}},
}

func systemRole(oid OID) *Role { return find(systemRoles, func(r *Role) bool { return r.OID == oid }) }

// IsPredefined reports whether a role is one of the system's, which cannot be changed.
func (r *Role) IsPredefined() bool { return systemRole(r.OID) != nil }

// Role returns the role with this name.
func (c *Catalog) Role(name string) *Role {
	if r := find(systemRoles, func(r *Role) bool { return r.Name == name }); r != nil {
		return r
	}
	return Get[*Role](c, c.Lookup(0, RoleName, name))
}

// Roles returns every role, the predefined ones first.
func (c *Catalog) Roles() []*Role {
	return slices.AppendSeq(slices.Clone(systemRoles), All[*Role](c, 0))
}

// RoleName returns the name of a role, or words that say that there is none.
func (c *Catalog) RoleName(oid OID) string {
	if r := Get[*Role](c, oid); r != nil {
		return r.Name
	}
	return fmt.Sprintf("unknown (OID=%d)", oid)
}
