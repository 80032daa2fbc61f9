package planner

import (
	"context"
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/regname"
	"github.com/meridian-sql/meridian/planner/internal/routine"
	"github.com/meridian-sql/meridian/planner/internal/sequence"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// host is the session as the packages beneath it see it. It keeps their
// interfaces out of Session's own, which is the wire protocol's.
type host struct{ *Session }

var (
	_ ddl.Session     = host{}
	_ routine.Session = host{}
)

func sessionOf(env *types.Env) *Session { return env.Host.(host).Session }

func (h host) Env() *types.Env                     { return h.env }
func (h host) Settings() *settings.Set             { return h.settings }
func (h host) Catalog() *catalog.Catalog           { return h.currentCatalog() }
func (h host) Options() *bind.Options              { return h.options() }
func (h host) Plan(p *statement.Prepared) error    { return h.plan(p) }
func (h host) Notice(n *sqlerr.Error)              { h.notice(n) }
func (h host) TypeByOID(oid types.OID) *types.Type { return h.currentCatalog().TypeByOID(oid) }
func (h host) Routines() *routine.Cache            { return &h.routines }
func (h host) OIDs() *ddl.OIDs                     { return h.engine.oids }
func (h host) Sequences() *sequence.Allocator      { return h.engine.sequences }
func (h host) Admin() *placement.Admin             { return h.engine.admin }
func (h host) RefuseInBlock(command string) error  { return h.refuseInBlock(command) }
func (h host) BeginWrites(command string) error    { return h.beginWrites(command, false) }
func (h host) Validate(f *catalog.Function) error  { return routine.Validate(h, f) }
func (h host) UseTemp()                            { h.hasTemp = true }
func (h host) AfterCommit(do func(context.Context) error) {
	h.txn.afterCommit = append(h.txn.afterCommit, do)
}

func (h host) Context() *exec.Context {
	c := h.context()
	return &c
}

func (h host) Enter() error {
	if h.depth >= maxDepth {
		return errTooDeep()
	}
	h.depth++
	return nil
}

func (h host) Leave() { h.depth-- }

func (h host) Holds(b *statement.Basis) bool { return h.holds(b) }

func (h host) Declare(b *statement.Basis) error { return h.declare(b, false) }

func (h host) Basis(r *catalog.Resolver) statement.Basis { return h.basisOf(r) }

func (h host) FireTrigger(call *exec.TriggerCall) (exec.Row, error) { return routine.Fire(h, call) }

func (h host) LookupReg(reg *types.Type, name string) (types.OID, error) {
	return regname.Lookup(h.resolver(), reg, name)
}

func (h host) RegName(reg *types.Type, oid types.OID) (string, bool) {
	return regname.Name(h.resolver(), reg, oid)
}

func (h host) CheckDomain(domain *types.Type, v types.Value) error {
	t := catalog.Get[*catalog.Type](h.currentCatalog(), domain.OID)
	if t == nil || t.Domain == nil {
		return nil
	}
	if err := h.CheckDomain(t.Domain.Type, v); err != nil {
		return err
	}
	if t.Domain.NotNull && v.IsNull() {
		return sqlerr.New(sqlerr.NotNullViolation, "domain %s does not allow null values", t.Type).WithDataType(t.Schema, t.Name)
	}
	for _, c := range t.Domain.Checks {
		holds, err := h.Eval(c.Check, bind.Site{Clause: bind.InCheck, Value: t.Domain.Type}, exec.Row{v})
		if err != nil {
			return err
		}
		if !holds.IsNull() && !holds.Bool() {
			return sqlerr.New(sqlerr.CheckViolation, `value for domain %s violates check constraint "%s"`, t.Type, c.Name).
				WithDataType(t.Schema, t.Name).WithConstraint(c.Name)
		}
	}
	return nil
}

func (h host) InUse(table catalog.OID) bool {
	return slices.ContainsFunc(h.changing, func(t *catalog.Table) bool { return t.OID == table }) || slices.ContainsFunc(h.cursors.Open, func(c *statement.Cursor) bool {
		return !c.Held && c.Plan != nil && slices.Contains(c.Plan.Keys, catalog.ObjectKey(table))
	})
}

// addContext says where an error of the client's arose. It leaves other errors, and nil, as they are.
func addContext(err error, format string, args ...any) error {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		return e.WithContext(format, args...)
	}
	return err
}

// withoutPosition is for an error in text that is not what the client just sent.
func withoutPosition(err error) error {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		e.Position = 0
	}
	return err
}
