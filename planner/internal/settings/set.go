package settings

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/charset"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Values are the settings that change behaviour, parsed.
type Values struct {
	// Env holds those that formats and functions read.
	Env        *types.Env
	SearchPath []string
	Charset    charset.Charset
	// SessionUser and Role are the names that SET SESSION AUTHORIZATION and SET ROLE gave.
	SessionUser, Role string

	StatementTimeout, LockTimeout         time.Duration
	IdleInTransactionTimeout, IdleTimeout time.Duration
	ClientTimeout, SchemaGrace            time.Duration

	DefaultIsolation                   string
	DefaultReadOnly, DefaultDeferrable bool
	Staleness                          txn.Staleness
	RetryAborts, EagerLocking          bool
	InjectAborts                       bool
	PartitionedDML                     bool
	Restoring                          bool

	// QuietestMessage is the least severity that the client hears of.
	QuietestMessage     sqlerr.Severity
	CheckFunctionBodies bool
	CheckAsserts        bool
	// VariableConflict is plpgsql.variable_conflict.
	VariableConflict string
	// ExtraWarnings and ExtraErrors list the optional checks of PL/pgSQL.
	ExtraWarnings, ExtraErrors []string
	// Replica is set while session_replication_role is replica.
	Replica bool
	WorkMem int64 // bytes
	Query   Query
}

// Set is the settings of one session.
type Set struct {
	Values
	// Version rises with every change.
	Version uint64

	current map[string]string // where it is not the definition's default
	initial map[string]string // what RESET returns to, likewise
	log     []change
}

type change struct {
	key, before, after string
	local              bool
}

// New returns the defaults, and keeps env in step with them.
func New(env *types.Env) *Set {
	s := &Set{Values: Values{Env: env}, current: map[string]string{}, initial: map[string]string{}}
	for _, d := range definitions {
		if d.apply != nil {
			d.apply(&s.Values, d.Default)
		}
	}
	return s
}

// Lookup returns the definition of a setting. Any name with a dot is a
// setting of the user's, except under Meridian's own prefixes.
func Lookup(name string) (*Definition, error) {
	key := strings.ToLower(name)
	if d := definitions[key]; d != nil {
		return d, nil
	}
	prefix, _, dotted := strings.Cut(key, ".")
	if !dotted || prefix == "meridian" || prefix == "spanner" {
		return nil, unrecognized(name)
	}
	for part := range strings.SplitSeq(key, ".") {
		if t := parser.NewScanner(part).Next(); t.Kind != parser.Word || t.Text != part {
			return nil, sqlerr.New(sqlerr.InvalidName, `invalid configuration parameter name "%s"`, name).
				WithDetail("Custom parameter names must be two or more simple identifiers separated by dots.")
		}
	}
	return &Definition{Name: key, Kind: "string"}, nil
}

func unrecognized(name string) error {
	return sqlerr.New(sqlerr.UndefinedObject, `unrecognized configuration parameter "%s"`, name)
}

// Get returns the value of a setting.
func (s *Set) Get(name string) (string, error) {
	key := strings.ToLower(name)
	if value, ok := s.current[key]; ok {
		return value, nil
	}
	if d := definitions[key]; d != nil {
		return d.Default, nil
	}
	return "", unrecognized(name)
}

// Initial returns the value that RESET gives a setting.
func (s *Set) Initial(d *Definition) string {
	if value, ok := s.initial[d.key()]; ok {
		return value
	}
	return d.Default
}

// Check returns the value in its usual spelling, or an error if it is not allowed.
func (s *Set) Check(d *Definition, value string) (string, error) {
	if d.System {
		return "", sqlerr.New(sqlerr.CantChangeRuntimeParam, `parameter "%s" belongs to the universe`, d.Name).WithHint("Use ALTER SYSTEM.")
	}
	if d.ReadOnly {
		return "", sqlerr.New(sqlerr.CantChangeRuntimeParam, `parameter "%s" cannot be changed`, d.Name)
	}
	if d.check == nil {
		return value, nil
	}
	return d.check(d, &s.Values, value)
}

// Assign changes a setting: for the rest of the transaction if local, and otherwise beyond its commit.
func (s *Set) Assign(d *Definition, value string, local bool) error {
	value, err := s.Check(d, value)
	if err != nil {
		return err
	}
	before, _ := s.Get(d.Name) // a new setting of the user's falls back to ""
	s.log = append(s.log, change{key: d.key(), before: before, after: value, local: local})
	s.store(d.key(), value)
	return nil
}

// Init gives a setting a checked value, which RESET will return to.
func (s *Set) Init(d *Definition, value string) {
	s.initial[d.key()] = value
	s.store(d.key(), value)
}

// State gives a setting the value that is true of this node or this login.
func (s *Set) State(name, value string) { s.Init(definitions[name], value) }

// ResetAll returns every setting that can change to its initial value.
func (s *Set) ResetAll() error {
	for key := range s.current {
		if d, err := Lookup(key); err == nil && !d.ReadOnly && !d.NoResetAll {
			if err := s.Assign(d, s.Initial(d), false); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Set) store(key, value string) {
	s.current[key] = value
	s.Version++
	if d := definitions[key]; d != nil && d.apply != nil {
		d.apply(&s.Values, value)
	}
}

// Mark returns a point for RollbackTo. Zero is the start of the transaction.
func (s *Set) Mark() int { return len(s.log) }

// RollbackTo undoes the changes made since a mark.
func (s *Set) RollbackTo(mark int) {
	mark = min(mark, len(s.log))
	for _, c := range slices.Backward(s.log[mark:]) {
		s.store(c.key, c.before)
	}
	s.log = s.log[:mark]
}

// Commit keeps the transaction's changes, except the local ones.
func (s *Set) Commit() {
	changes := s.log
	s.RollbackTo(0)
	for _, c := range changes {
		if !c.local {
			s.store(c.key, c.after)
		}
	}
}

// Definitions yields the built-in settings in order of name.
func Definitions() iter.Seq[*Definition] {
	return func(yield func(*Definition) bool) {
		for _, key := range slices.Sorted(maps.Keys(definitions)) {
			if !yield(definitions[key]) {
				return
			}
		}
	}
}
