package types

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Env is what formats and functions may depend on. A session owns one, and
// changes its fields between statements.
type Env struct {
	// Context ends when the statement is cancelled. Slow functions watch it.
	Context context.Context
	Host    Host

	Zone             *Zone
	DateStyle        DateStyle
	IntervalStyle    IntervalStyle
	ExtraFloatDigits int
	ByteaEscape      bool // bytea_output is escape, not hex

	// TxnTime and StmtTime are the instants that the transaction and the statement began.
	TxnTime, StmtTime time.Time
	// Clock serves clock_timestamp, and Random serves random and gen_random_uuid.
	// A session that replays a transaction has them repeat themselves.
	Clock  func() time.Time
	Random rand.Source
	// Seeded is set by setseed, and then serves random alone.
	Seeded rand.Source
}

// NewEnv returns PostgreSQL's defaults in UTC, with no session behind them.
func NewEnv() *Env {
	now := time.Now()
	return &Env{
		Context: context.Background(), Host: NoHost{}, Zone: UTC, ExtraFloatDigits: 1,
		TxnTime: now, StmtTime: now, Clock: time.Now, Random: systemRandom{},
	}
}

// Output holds the settings that change the result of a cast to text which counts as immutable, as in PostgreSQL.
type Output struct {
	ExtraFloatDigits int
	ByteaEscape      bool
}

// DefaultOutput is what the expressions of indexes are computed under.
var DefaultOutput = Output{ExtraFloatDigits: 1}

// SwapOutput puts some settings in force, and returns those that were.
func (env *Env) SwapOutput(o Output) Output {
	was := Output{env.ExtraFloatDigits, env.ByteaEscape}
	env.ExtraFloatDigits = o.ExtraFloatDigits
	env.ByteaEscape = o.ByteaEscape
	return was
}

// FollowsOutput reports whether the text of a value depends on the settings in Output.
func (t *Type) FollowsOutput() bool {
	t = t.Base()
	return t == Float4 || t == Float8 || t == Bytea || t.Elem != nil && t.Elem.FollowsOutput()
}

type systemRandom struct{}

func (systemRandom) Uint64() uint64 { return rand.Uint64() }

// Host is the session as formats and the functions of package builtin see it.
// Functions that need more (sequences, settings, advisory locks, current_user)
// are defined by the package that holds that state, and assert Env.Host to its own type.
type Host interface {
	// TypeByOID returns any type, or nil.
	TypeByOID(oid OID) *Type
	// CheckDomain checks v, which may be NULL, against the constraints of a
	// domain and of the domains beneath it.
	CheckDomain(domain *Type, v Value) error
	// LookupReg finds the object that a name means as a value of a reg* type.
	LookupReg(reg *Type, name string) (OID, error)
	// RegName is the reverse of LookupReg.
	RegName(reg *Type, oid OID) (string, bool)
	// Notice sends a notice or a warning to the client.
	Notice(notice *sqlerr.Error)
}

// NoHost is a Host that knows only the built-in types.
type NoHost struct{}

// TypeByOID implements Host.
func (NoHost) TypeByOID(oid OID) *Type { return ByOID(oid) }

// CheckDomain implements Host.
func (NoHost) CheckDomain(domain *Type, _ Value) error {
	return sqlerr.Unsupported("checking domain %s outside a session", domain)
}

// LookupReg implements Host.
func (NoHost) LookupReg(reg *Type, _ string) (OID, error) {
	return 0, sqlerr.Unsupported("%s input outside a session", reg)
}

// RegName implements Host.
func (NoHost) RegName(reg *Type, oid OID) (string, bool) {
	if t := ByOID(oid); t != nil && reg == RegType {
		return t.String(), true
	}
	return "", false
}

// Notice implements Host: there is no client to tell.
func (NoHost) Notice(*sqlerr.Error) {}
