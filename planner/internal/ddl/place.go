package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/layout"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// runOwn runs the statements that are wholly Meridian's. Values are those of a split, or of a range.
func (c *command) runOwn(own *parser.Clauses, values *pg.SelectStmt) error {
	switch {
	case own.Stream != nil:
		return c.changeStream(own.Stream)
	case own.Placement != nil:
		return c.placement(own.Placement)
	case own.SetPlacement != nil && own.SetPlacement.Database:
		return c.placeDatabase(own.Alter.Relname, own.SetPlacement.Name)
	case own.Split:
		return c.split(own, values)
	}
	t, err := c.relation(own.Alter, catalog.Ordinary, catalog.MaterializedView)
	if err != nil {
		return err
	}
	if err := c.checkIdle(t, "ALTER TABLE"); err != nil {
		return err
	}
	return c.alter(t, func(a *alteration) error { return a.applyOwn(own, values) })
}

// applyOwn applies Meridian's clauses to a table, new or old.
func (a *alteration) applyOwn(own *parser.Clauses, bounds *pg.SelectStmt) (err error) {
	if t := a.current(); t.Kind != catalog.Ordinary && own.SetPlacement == nil {
		return errNotA(t.Name, "table")
	}
	if own.Interleave != nil {
		err = a.interleave(own.Interleave)
	}
	if err == nil && own.SetPlacement != nil {
		err = a.setPlacement(own.SetPlacement, bounds)
	}
	if err == nil && own.PlacementKey != nil {
		err = a.setPlacementKey(own.PlacementKey)
	}
	if err == nil && own.TTL != nil {
		err = a.setTTL(own.TTL)
	}
	return err
}

// placementOID is zero for the default.
func (c *command) placementOID(name string) (catalog.OID, error) {
	if name == catalog.DefaultPlacement {
		return 0, nil
	}
	p, err := c.placementNamed(name)
	if err != nil {
		return 0, err
	}
	c.warnIfUnmet(`placement "`+name+`"`, layout.Policy(p))
	return p.OID, nil
}

func (c *command) placeDatabase(name, placement string) error {
	d, err := c.database(name)
	if err != nil {
		return err
	}
	return edit(c, d, func(d *catalog.Database) (err error) {
		d.Placement, err = c.placementOID(placement)
		return err
	})
}

func (a *alteration) setPlacement(n *parser.SetPlacement, bounds *pg.SelectStmt) error {
	oid, err := a.placementOID(n.Name)
	if err != nil {
		return err
	}
	return a.edit(func(t *catalog.Table) error {
		if !n.Ranged {
			t.Placement = oid
			return nil
		}
		r, err := a.placedRange(t, bounds.ValuesLists)
		if err != nil {
			return err
		}
		span := layout.Span(t, r)
		t.PlacedRanges = slices.DeleteFunc(t.PlacedRanges, func(old catalog.PlacedRange) bool { return span.Covers(layout.Span(t, old)) })
		if r.Placement = oid; oid != 0 || slices.ContainsFunc(t.PlacedRanges, func(old catalog.PlacedRange) bool { return span.Overlaps(layout.Span(t, old)) }) {
			t.PlacedRanges = append(t.PlacedRanges, r)
		}
		return nil
	})
}

func (c *command) placedRange(t *catalog.Table, bounds []*pg.Node) (r catalog.PlacedRange, err error) {
	if t.HasHiddenKey() {
		return r, sqlerr.New(sqlerr.InvalidTableDefinition, `table "%s" has no primary key to take a range of`, t.Name)
	}
	whole := rowcodec.Span(t, t.Key)
	var span keys.Span
	var from, to string
	if span.Start, from, err = c.bound(t, bounds[0].GetList().Items); err != nil {
		return r, err
	}
	if span.End, to, err = c.bound(t, bounds[1].GetList().Items); err != nil {
		return r, err
	}
	if span.Empty() {
		return r, sqlerr.New(sqlerr.InvalidObjectDefinition, "the range from %s to %s is empty", from, to).WithHint("The bounds go in the order of the primary key.")
	}
	if r.From, r.Bounds = span.Start[keys.HierarchyLen:], "FROM "+from+" TO "+to; whole.Has(span.End) {
		r.To = span.End[keys.HierarchyLen:]
	}
	return r, nil
}

// bound returns the key and the spelling of a prefix of the primary key, which may end in MINVALUE or MAXVALUE.
func (c *command) bound(t *catalog.Table, exprs []*pg.Node) (key []byte, spelling string, err error) {
	last := strings.Join(parser.Names(exprs[len(exprs)-1].GetColumnRef().GetFields()), ".")
	open := last == "minvalue" || last == "maxvalue"
	if open {
		exprs = exprs[:len(exprs)-1]
	}
	values, err := c.keyPrefix(t.Key.Keys, exprs)
	if err != nil {
		return nil, "", err
	}
	var words []string
	for i, v := range values {
		words = append(words, types.QuoteLiteral(t.Key.Keys[i].Type.Text(types.NewEnv(), v)))
	}
	if open {
		words = append(words, strings.ToUpper(last))
	}
	if key = rowcodec.AppendPrefix(nil, t, t.Key, values); last == "maxvalue" {
		key = keys.PrefixEnd(key)
	}
	return key, "(" + strings.Join(words, ", ") + ")", nil
}

func (a *alteration) setPlacementKey(n *parser.PlacementKey) error {
	err := a.edit(func(t *catalog.Table) error {
		column, err := columnOf(t, n.Column)
		if err != nil {
			return err
		}
		if other := t.PlacementKey(); other != nil && other != column && !n.Drop {
			return sqlerr.New(sqlerr.InvalidTableDefinition, `column "%s" is the placement key of "%s" already`, other.Name, t.Name)
		}
		column.PlacementKey = !n.Drop
		return checkPlaceable(t, nil)
	})
	if err != nil || a.old == nil {
		return err
	}
	known := map[string]bool{catalog.DefaultPlacement: true}
	return a.eachPlacementName(a.current(), func(name string) (err error) {
		if !known[name] {
			_, err = a.placementNamed(name)
			known[strings.Clone(name)] = true
		}
		return err
	})
}

func (a *alteration) setTTL(n *parser.TTL) error {
	return a.edit(func(t *catalog.Table) error {
		switch old := t.ExpiresBy(); {
		case old != nil && n.Verb == "add":
			return sqlerr.New(sqlerr.DuplicateObject, `table "%s" already has a TTL`, t.Name).WithHint("Use ALTER TTL.")
		case old == nil && n.Verb != "add":
			return sqlerr.New(sqlerr.UndefinedObject, `table "%s" has no TTL`, t.Name)
		case old != nil:
			if old.TTL = ""; n.Verb == "drop" {
				return nil
			}
		}
		column, err := columnOf(t, n.Column)
		if err != nil {
			return err
		}
		env := types.NewEnv()
		age, err := types.Interval.Parse(env, n.Interval, types.NoMod)
		if err != nil {
			return err
		}
		if column.TTL = types.Interval.Text(env, age); strings.Contains(column.TTL, "-") {
			return sqlerr.Invalid("a TTL cannot be negative")
		}
		return nil
	})
}

// dropsTTL reports whether ALTER TABLE ... DROP TTL means the rule, and not a column of that name.
func (c *command) dropsTTL(own *parser.Clauses) bool {
	t, err := c.relation(own.Alter, catalog.Ordinary)
	return err == nil && (t.ExpiresBy() != nil || t.Column("ttl") == nil)
}

// checkPlaceable refuses a change to a table, from old, that would leave its placements or its TTL without meaning.
func checkPlaceable(t, old *catalog.Table) error {
	is := func(column *catalog.Column, anyOf ...*types.Type) bool {
		return column == nil || slices.ContainsFunc(anyOf, column.Type.Base().Is)
	}
	sameKey := func(a, b *catalog.IndexKey) bool {
		return a.Column == b.Column && a.TypeOID == b.TypeOID && a.Collation == b.Collation && a.Desc == b.Desc
	}
	switch key, expiry := t.PlacementKey(), t.ExpiresBy(); {
	case t.Interleave != nil && (key != nil || t.Placement != 0 || t.PlacedRanges != nil):
		return sqlerr.New(sqlerr.InvalidTableDefinition, `interleaved table "%s" cannot have a placement of its own`, t.Name).
			WithDetail("A directory is placed whole, by its root table.")
	case !is(key, types.Text, types.Varchar):
		return sqlerr.New(sqlerr.DatatypeMismatch, `placement key "%s" must be of type text or varchar`, key.Name)
	case !is(expiry, types.TimestampTZ, types.Timestamp, types.Date):
		return sqlerr.New(sqlerr.DatatypeMismatch, `TTL column "%s" must be a timestamp or a date`, expiry.Name)
	case expiry != nil && t.Temporary:
		return sqlerr.Unsupported("a TTL on a temporary table")
	case old != nil && len(old.PlacedRanges) > 0 && !slices.EqualFunc(old.Key.Keys, t.Key.Keys, sameKey):
		return sqlerr.Unsupported(`changing the primary key of "%s" while ranges of it have placements`, t.Name).
			WithHint("First use SET PLACEMENT default FOR VALUES FROM (MINVALUE) TO (MAXVALUE).")
	}
	return nil
}
