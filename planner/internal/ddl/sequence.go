package ddl

import (
	"math"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

type sequenceOptions map[string]*pg.DefElem

func readSequenceOptions(nodes []*pg.Node) (sequenceOptions, error) {
	options, err := optionsByName(nodes)
	for _, name := range []string{"sequence_name", "logged", "unlogged"} {
		if option := options[name]; option != nil {
			return nil, sqlerr.Syntax("invalid sequence option %s", name).At(option.Location)
		}
	}
	return options, err
}

// number reads an option into a field. NO MAXVALUE and its like, which have no argument, give otherwise.
func (o sequenceOptions) number(name string, field *int64, otherwise int64) error {
	if o[name] == nil {
		return nil
	}
	if *field = otherwise; o[name].Arg == nil {
		return nil
	}
	v, err := types.Int8.Parse(types.NewEnv(), optionText(o[name]), types.NoMod)
	*field = v.Int()
	return err
}

func integerRange(t catalog.OID) (least, most int64) {
	most = math.MaxInt64 >> (64 - 8*types.ByOID(t).Len)
	return -most - 1, most
}

// defaultBounds returns the limits that NO MINVALUE and NO MAXVALUE stand for.
func defaultBounds(s *catalog.Sequence) (least, most int64) {
	least, most = integerRange(s.TypeOID)
	if s.Increment > 0 {
		return 1, most
	}
	return least, -1
}

// retypeSequence moves the limits that were those of the old type.
func retypeSequence(s *catalog.Sequence, t *types.Type) error {
	if t != types.Int2 && t != types.Int4 && t != types.Int8 {
		return sqlerr.Invalid("sequence type must be smallint, integer, or bigint")
	}
	oldLeast, oldMost := integerRange(s.TypeOID)
	s.TypeOID = t.OID
	least, most := integerRange(s.TypeOID)
	if s.Min == oldLeast {
		s.Min = least
	}
	if s.Max == oldMost {
		s.Max = most
	}
	return nil
}

// configure applies options to a sequence, which is new if it has no family.
func (c *command) configure(s *catalog.Sequence, o sequenceOptions) error {
	fresh := s.Family == 0
	if o["as"] != nil {
		t, _, err := c.resolver().TypeName(o["as"].Arg.GetTypeName())
		if err != nil {
			return err
		}
		if err := retypeSequence(s, t); err != nil {
			return err
		}
	}
	if err := o.number("increment", &s.Increment, 1); err != nil {
		return err
	}
	least, most := defaultBounds(s)
	if fresh {
		s.Min, s.Max = least, most
	}
	if o["cycle"] != nil {
		s.Cycle = o["cycle"].Arg.GetBoolean().GetBoolval()
	}
	if o[parser.BitReversedOption] != nil && !fresh && !s.BitReversed {
		return sqlerr.Unsupported("making an existing sequence bit-reversed")
	}
	s.BitReversed = s.BitReversed || o[parser.BitReversedOption] != nil
	for _, err := range []error{o.number("minvalue", &s.Min, least), o.number("maxvalue", &s.Max, most), o.number("cache", &s.Cache, 1)} {
		if err != nil {
			return err
		}
	}
	if fresh && s.Increment > 0 {
		s.Start = s.Min
	} else if fresh {
		s.Start = s.Max
	}
	if err := o.number("start", &s.Start, 0); err != nil {
		return err
	}
	if fresh || o["restart"] != nil {
		if err := c.restart(s); err != nil {
			return err
		}
		if err := o.number("restart", &s.First, s.Start); err != nil {
			return err
		}
		return checkSequence(s, s.First)
	}
	return checkSequence(s, s.Start)
}

// restart gives a sequence a new counter, so that a rollback restores the old one.
func (c *command) restart(s *catalog.Sequence) (err error) {
	s.First = s.Start
	s.Family, err = c.newFamily()
	return err
}

func checkSequence(s *catalog.Sequence, position int64) error {
	least, most := integerRange(s.TypeOID)
	switch {
	case s.Increment == 0:
		return sqlerr.Invalid("INCREMENT must not be zero")
	case s.Min < least || s.Max > most:
		return sqlerr.Invalid("MINVALUE (%d) or MAXVALUE (%d) is out of range for sequence data type %s", s.Min, s.Max, types.ByOID(s.TypeOID))
	case s.Min >= s.Max:
		return sqlerr.Invalid("MINVALUE (%d) must be less than MAXVALUE (%d)", s.Min, s.Max)
	case s.Start < s.Min || s.Start > s.Max:
		return sqlerr.Invalid("START value (%d) must be between MINVALUE (%d) and MAXVALUE (%d)", s.Start, s.Min, s.Max)
	case position < s.Min || position > s.Max:
		return sqlerr.Invalid("RESTART value (%d) must be between MINVALUE (%d) and MAXVALUE (%d)", position, s.Min, s.Max)
	case s.Cache < 1:
		return sqlerr.Invalid("CACHE (%d) must be greater than zero", s.Cache)
	case s.BitReversed && (s.TypeOID != types.Int8.OID || s.Increment != 1 || s.Min != 1 || s.Max != most || s.Cycle):
		return sqlerr.Invalid("a bit-reversed sequence is a bigint with no INCREMENT, MINVALUE, MAXVALUE or CYCLE")
	}
	return nil
}

// newSequence returns a sequence that is not yet stored.
func (c *command) newSequence(v *pg.RangeVar, of *types.Type, o sequenceOptions) (*catalog.Table, error) {
	t, err := c.newRelation(v, catalog.SequenceKind)
	if err != nil {
		return nil, err
	}
	for i, field := range []types.Field{{Name: "last_value", Type: types.Int8}, {Name: "log_cnt", Type: types.Int8}, {Name: "is_called", Type: types.Bool}} {
		t.Columns = append(t.Columns, &catalog.Column{ID: i + 1, Name: field.Name, Typed: catalog.TypeOf(field.Type, types.NoMod), NotNull: true})
	}
	t.LastColumn, t.Sequence = len(t.Columns), &catalog.Sequence{TypeOID: types.Int8.OID, Increment: 1, Cache: 1}
	if err := retypeSequence(t.Sequence, of); err != nil {
		return nil, err
	}
	return t, c.configure(t.Sequence, o)
}

func (c *command) createSequence(n *pg.CreateSeqStmt) error {
	options, err := readSequenceOptions(n.Options)
	if err != nil {
		return err
	}
	t, err := c.newSequence(n.Sequence, types.Int8, options)
	if err != nil {
		return c.skip(n.IfNotExists && sqlerr.Is(err, sqlerr.DuplicateTable), err)
	}
	if err := c.setOwningColumn(t, options["owned_by"]); err != nil {
		return err
	}
	return c.put(t)
}

func (c *command) alterSequence(n *pg.AlterSeqStmt) error {
	t, err := c.relation(n.Sequence, catalog.SequenceKind)
	if err != nil {
		return c.skip(n.MissingOk, err)
	}
	options, err := readSequenceOptions(n.Options)
	if err != nil {
		return err
	}
	return c.reconfigure(t, options)
}

func (c *command) reconfigure(old *catalog.Table, options sequenceOptions) error {
	return edit(c, old, func(t *catalog.Table) error {
		if err := c.configure(t.Sequence, options); err != nil {
			return err
		}
		if options["restart"] == nil && (t.Sequence.Min != old.Sequence.Min || t.Sequence.Max != old.Sequence.Max) {
			position, err := c.Sequences().Position(c.ctx, old)
			if err != nil {
				return err
			}
			if err := checkSequence(t.Sequence, position.Last); err != nil {
				return err
			}
		}
		return c.setOwningColumn(t, options["owned_by"])
	})
}

// setOwningColumn applies OWNED BY, if it was given.
func (c *command) setOwningColumn(t *catalog.Table, option *pg.DefElem) error {
	if option == nil {
		return nil
	}
	if c.isIdentitySequence(t) {
		return sqlerr.New(sqlerr.FeatureNotSupported, "cannot change ownership of identity sequence")
	}
	names := option.Arg.GetList().Items
	if last := len(names) - 1; last > 0 {
		v, err := c.rangeVar(names[:last])
		if err != nil {
			return err
		}
		owner, err := c.anyRelation(v, catalog.Ordinary, catalog.View)
		if err != nil {
			return err
		}
		if owner.Owner != t.Owner {
			return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "sequence must have same owner as table it is linked to")
		}
		if owner.Parent != t.Parent {
			return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "sequence must be in same schema as table it is linked to")
		}
		ids, err := columnIDs(owner, names[last:])
		if err == nil {
			t.Sequence.Table, t.Sequence.Column = owner.OID, ids[0]
		}
		return err
	}
	if t.Sequence.Table, t.Sequence.Column = 0, 0; parser.Names(names)[0] != "none" {
		return sqlerr.Syntax("invalid OWNED BY option").WithHint("Specify OWNED BY table.column or OWNED BY NONE.")
	}
	return nil
}

// ownedSequences returns the sequences that belong to the columns of t.
func (c *command) ownedSequences(t *catalog.Table) (owned []*catalog.Table) {
	for _, dependent := range c.Catalog().Dependents(t.OID) {
		if s, ok := dependent.(*catalog.Table); ok && s.Sequence != nil {
			owned = append(owned, s)
		}
	}
	return owned
}

func integerOption(n int64) *pg.DefElem {
	return &pg.DefElem{Arg: pg.MakeStrNode(strconv.FormatInt(n, 10))}
}
