package ddl

import (
	"errors"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func (c *command) dropObjects(n *pg.DropStmt) error {
	if n.Concurrent {
		if err := c.RefuseInBlock("DROP INDEX CONCURRENTLY"); err != nil {
			return err
		}
		if len(n.Objects) > 1 || cascades(n.Behavior) {
			return sqlerr.Unsupported("DROP INDEX CONCURRENTLY of several objects or with CASCADE")
		}
	}
	var targets []target
	c.dropping = true
	for _, object := range n.Objects {
		found, err := c.locate(n.RemoveType, object)
		if err == nil {
			targets, err = append(targets, found), c.checkDroppable(found, n.RemoveType)
		} else if n.MissingOk && errors.As(err, new(errNoSuchKind)) {
			err = sqlerr.New(sqlerr.UndefinedObject, "the %s does not exist", strings.ToLower(objectTypeName(n.RemoveType)))
		}
		if err := c.skip(n.MissingOk, err); err != nil {
			return err
		}
	}
	return c.drop(cascades(n.Behavior), nil, targets...)
}

// checkDroppable refuses to drop by name what exists only for the sake of something else.
func (c *command) checkDroppable(of target, as pg.ObjectType) error {
	t := c.table(of.object)
	var owner target
	switch {
	case t == nil:
		return nil
	case of.kind == anIndex && t.ConstraintOn(t.Index(of.part)) != nil:
		owner = target{object: t.OID, kind: aConstraint, part: t.ConstraintOn(t.Index(of.part)).OID}
	case as == pg.ObjectType_OBJECT_TYPE && t.Kind != catalog.Composite:
		owner = of
	case t.Sequence != nil && c.isIdentitySequence(t):
		owner = target{object: t.Sequence.Table, kind: aColumn, column: t.Sequence.Column}
	default:
		return nil
	}
	return sqlerr.New(sqlerr.DependentObjectsStillExist, "cannot drop %s because %s requires it", c.describe(of), c.describe(owner)).
		WithHint("You can drop %s instead.", c.describe(owner))
}

// maxDetailLines bounds the objects that a message lists.
const maxDetailLines = 100

// doom is what a drop will take with it.
type doom struct {
	// order has each target after all that need it.
	order []target
	// asked holds those that were named, or that go automatically.
	asked map[target]bool
	cause map[target]target
}

func (c *command) gather(d *doom, of target) error {
	dependents, err := c.dependentsOf(of)
	if err != nil {
		return err
	}
	for _, next := range dependents {
		d.asked[next.target] = d.asked[next.target] || next.automatic
		if _, seen := d.cause[next.target]; !seen {
			d.cause[next.target] = of
			if err := c.gather(d, next.target); err != nil {
				return err
			}
		}
	}
	d.order = append(d.order, of)
	return nil
}

// drop drops targets and what depends on them. Where it is part of an ALTER TABLE, a is that.
func (c *command) drop(cascade bool, a *alteration, targets ...target) error {
	d := &doom{asked: map[target]bool{}, cause: map[target]target{}}
	for _, of := range targets {
		d.asked[of] = true
		if _, seen := d.cause[of]; !seen {
			d.cause[of] = of
			if err := c.gather(d, of); err != nil {
				return err
			}
		}
	}
	// A part needs no mention, and no work, if its whole goes too.
	d.order = slices.DeleteFunc(d.order, func(of target) bool {
		_, whole := d.cause[target{object: of.object}]
		_, column := d.cause[target{object: of.object, kind: aColumn, column: of.column}]
		return of.kind != anObject && whole || of.kind == aDefault && column
	})
	if err := c.report(d, targets, cascade); err != nil {
		return err
	}
	for _, of := range d.order {
		if err := c.dropOne(of, a); err != nil {
			return err
		}
	}
	return nil
}

// report refuses a drop that needs CASCADE, or tells of what CASCADE adds.
func (c *command) report(d *doom, targets []target, cascade bool) error {
	var lines []string
	count := 0
	for _, of := range slices.Backward(d.order) {
		if d.asked[of] {
			continue
		}
		if count++; count > maxDetailLines {
			continue
		}
		if cascade {
			lines = append(lines, "drop cascades to "+c.describe(of))
		} else {
			lines = append(lines, c.describe(of)+" depends on "+c.describe(d.cause[of]))
		}
	}
	detail := strings.Join(lines, "\n")
	switch {
	case count == 0:
	case !cascade:
		e := sqlerr.New(sqlerr.DependentObjectsStillExist, "cannot drop desired object(s) because other objects depend on them")
		if len(targets) == 1 {
			e.Message = "cannot drop " + c.describe(targets[0]) + " because other objects depend on it"
		}
		return e.WithDetail("%s", detail).WithHint("Use DROP ... CASCADE to drop the dependent objects too.")
	case count == 1:
		c.notice("%s", detail)
	default:
		c.Notice(sqlerr.Notice(sqlerr.SuccessfulCompletion, "drop cascades to %d other objects", count).WithDetail("%s", detail))
	}
	return nil
}

func (c *command) dropOne(of target, a *alteration) error {
	object := c.Catalog().Object(of.object)
	if stream, ok := object.(*catalog.ChangeStream); ok {
		return c.dropStream(stream)
	}
	t, isTable := object.(*catalog.Table)
	switch {
	case of.kind == anObject && isTable:
		if err := c.checkIdle(t, "DROP TABLE"); err != nil {
			return err
		}
		return c.remove(t)
	case of.kind == anObject:
		return c.remove(object)
	case !isTable:
		return edit(c, object, func(domain catalog.Object) error {
			dropConstraint(domain, of.part)
			return nil
		})
	case a != nil && a.oid == t.OID:
		return a.dropPart(of)
	}
	return c.alter(t, func(a *alteration) error { return a.dropPart(of) })
}

func dropConstraint(object catalog.Object, oid catalog.OID) {
	all := constraintsOf(object)
	*all = slices.DeleteFunc(*all, func(k *catalog.Constraint) bool { return k.OID == oid })
}

func (a *alteration) dropPart(of target) error {
	return a.edit(func(t *catalog.Table) error {
		switch of.kind {
		case aColumn:
			t.Columns = slices.DeleteFunc(t.Columns, func(column *catalog.Column) bool { return column.ID == of.column })
		case aDefault:
			t.ColumnByID(of.column).Default = nil
		case aTrigger:
			t.Triggers = slices.DeleteFunc(t.Triggers, func(trigger *catalog.Trigger) bool { return trigger.OID == of.part })
		case anIndex:
			return a.dropIndex(t, of.part)
		case aConstraint:
			k := constraintOf(t, of.part)
			if dropConstraint(t, of.part); k.Index != 0 {
				return a.dropIndex(t, k.Index)
			} else if k.References != nil && a.table(k.References.Table) != nil {
				return a.checkIdle(a.table(k.References.Table), "ALTER TABLE")
			}
		}
		return nil
	})
}

func (a *alteration) dropIndex(t *catalog.Table, oid catalog.OID) error {
	if t.Key.OID == oid {
		return a.setKey(t, nil)
	}
	matches := func(ix *catalog.Index) bool { return ix.OID == oid }
	t.Indexes, t.Unbuilt = slices.DeleteFunc(t.Indexes, matches), slices.DeleteFunc(t.Unbuilt, matches)
	return nil
}
