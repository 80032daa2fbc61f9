package planner

import (
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/sequence"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	define("nextval(regclass) int8", nextval(catalog.PrivUsage|catalog.PrivUpdate)).Volatile()
	// The privilege to write an identity column is enough to draw from its sequence.
	define("next_identity(regclass) int8", nextval(0)).Volatile().From(bind.Internal)
	define("setval(sequence regclass, value int8, called bool = true) int8", setval).Volatile()
	define("currval(regclass) int8", func(s *Session, args []types.Value) (types.Value, error) {
		t, err := s.sequence(args[0].OID(), "", catalog.PrivUsage|catalog.PrivSelect)
		if err != nil {
			return types.Null, err
		}
		return s.drawn(t.OID, `currval of sequence "`+t.Name+`"`)
	}).Volatile()
	define("lastval() int8", func(s *Session, _ []types.Value) (types.Value, error) {
		if t := s.currentCatalog().Table(s.lastval); t != nil && !s.authority().Has(t, catalog.PrivUsage|catalog.PrivSelect) {
			return types.Null, catalog.Denied(t)
		}
		return s.drawn(s.lastval, "lastval")
	}).Volatile()
	define("pg_sequence_last_value(regclass) int8", lastValue).Volatile()
	define("pg_get_serial_sequence(text, text) text", serialSequence)
}

// sequence finds a sequence that the role has any of some privileges on, if any are needed. A function that changes it gives its name.
func (s *Session) sequence(oid catalog.OID, changer string, needed catalog.Privilege) (*catalog.Table, error) {
	c := s.currentCatalog()
	switch t := c.Table(oid); {
	case c.Whole(oid) == nil:
		return nil, sqlerr.New(sqlerr.UndefinedTable, "relation with OID %d does not exist", oid)
	case t == nil || t.Sequence == nil:
		return nil, sqlerr.New(sqlerr.WrongObjectType, `"%s" is not a sequence`, c.Whole(oid).Head().Name)
	case needed != 0 && !s.authority().Has(t, needed):
		return nil, catalog.Denied(t)
	case changer != "" && s.txn.readOnly && !t.Temporary:
		return nil, errReadOnly(changer)
	default:
		return t, nil
	}
}

func nextval(needed catalog.Privilege) func(*Session, []types.Value) (types.Value, error) {
	return func(s *Session, args []types.Value) (types.Value, error) { return s.nextval(args[0].OID(), needed) }
}

func (s *Session) nextval(oid catalog.OID, needed catalog.Privilege) (types.Value, error) {
	t, err := s.sequence(oid, "nextval()", needed)
	if err != nil {
		return types.Null, err
	}
	// A replay makes a sequence that the transaction created anew, under another family.
	n, err := s.once(tapeCall{function: "nextval", a: int64(t.Sequence.Family)}, func() (int64, error) {
		return s.engine.sequences.Next(s.env.Context, s.catalog.Version(), t)
	})
	if err == nil {
		s.currval.set(t.OID, n)
		s.lastval = t.OID
	}
	return types.NewInt(n), err
}

func setval(s *Session, args []types.Value) (types.Value, error) {
	t, err := s.sequence(args[0].OID(), "setval()", catalog.PrivUpdate)
	if err != nil {
		return types.Null, err
	}
	position := sequence.Position{Last: args[1].Int(), Called: args[2].Bool()}
	call := tapeCall{function: "setval", a: int64(t.Sequence.Family), b: position.Last, lasting: true}
	_, err = s.once(call, func() (int64, error) {
		return 0, s.engine.sequences.Set(s.env.Context, t, position)
	})
	if err == nil && position.Called {
		s.currval.set(t.OID, position.Last)
	}
	return args[1], err
}

// drawn returns the value that the session last drew from a sequence.
func (s *Session) drawn(oid catalog.OID, what string) (types.Value, error) {
	if n, ok := s.currval.entries[oid]; ok && s.currentCatalog().Table(oid) != nil {
		return types.NewInt(n), nil
	}
	return types.Null, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "%s is not yet defined in this session", what)
}

// position returns where a sequence stands. In a replay that is where it
// stood, before the transaction's later calls moved it.
func (s *Session) position(t *catalog.Table) (sequence.Position, error) {
	var now *sequence.Position
	read := func(part string, of func(sequence.Position) int64) (int64, error) {
		return s.once(tapeCall{function: part, a: int64(t.Sequence.Family)}, func() (int64, error) {
			if now == nil {
				p, err := s.engine.sequences.Position(s.env.Context, t)
				if err != nil {
					return 0, err
				}
				now = &p
			}
			return of(*now), nil
		})
	}
	last, err := read("last_value", func(p sequence.Position) int64 { return p.Last })
	if err != nil {
		return sequence.Position{}, err
	}
	called, err := read("is_called", func(p sequence.Position) int64 { return types.NewBool(p.Called).Int() })
	return sequence.Position{Last: last, Called: called != 0}, err
}

// SequenceRow implements exec.Session.
func (h host) SequenceRow(t *catalog.Table) (exec.Row, error) {
	p, err := h.position(t)
	return exec.Row{types.NewInt(p.Last), types.NewInt(0), types.NewBool(p.Called)}, err
}

func lastValue(s *Session, args []types.Value) (types.Value, error) {
	t, err := s.sequence(args[0].OID(), "", catalog.PrivUsage|catalog.PrivSelect)
	if err != nil {
		return types.Null, err
	}
	p, err := s.position(t)
	if !p.Called {
		return types.Null, err
	}
	return types.NewInt(p.Last), err
}

func serialSequence(s *Session, args []types.Value) (types.Value, error) {
	oid, err := host{s}.LookupReg(types.RegClass, args[0].Str())
	if err != nil {
		return types.Null, err
	}
	t := s.catalog.Table(oid)
	if t == nil || t.Column(args[1].Str()) == nil {
		return types.Null, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, args[1].Str(), args[0].Str())
	}
	for _, dependent := range s.catalog.Dependents(oid) {
		if owned, ok := dependent.(*catalog.Table); ok && owned.Sequence != nil && owned.Sequence.Column == t.Column(args[1].Str()).ID {
			return types.NewText(types.QuoteIdent(owned.Schema) + "." + types.QuoteIdent(owned.Name)), nil
		}
	}
	return types.Null, nil
}
