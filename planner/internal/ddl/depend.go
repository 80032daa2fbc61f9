package ddl

import (
	"fmt"
	"slices"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

type targetKind uint8

const (
	anObject targetKind = iota
	aColumn
	aDefault
	anIndex
	aConstraint
	aTrigger
)

// target is an object, or a part of one that can be dropped by itself.
type target struct {
	object catalog.OID
	kind   targetKind
	column catalog.ColumnID // of aColumn and aDefault
	part   catalog.OID
}

// use is a piece's need of an object, of a part with an OID, or of one column.
type use struct {
	oid    catalog.OID
	column catalog.ColumnID
	// automatic says that the piece goes with what it needs, even without CASCADE.
	automatic bool
}

// piece is a target and what it needs.
type piece struct {
	target
	uses []use
}

func (p *piece) needs(oids ...catalog.OID) {
	for _, oid := range oids {
		p.uses = append(p.uses, use{oid: oid})
	}
}

func (p *piece) needsColumns(table catalog.OID, automatic bool, lists ...[]catalog.ColumnID) {
	for _, id := range slices.Concat(lists...) {
		p.uses = append(p.uses, use{table, id, automatic})
	}
}

func (p *piece) needsNames(e *catalog.Expr) {
	if e == nil {
		return
	}
	for _, ref := range e.Refs {
		p.needs(ref.OID)
		for _, column := range ref.Columns {
			if column.Used {
				p.uses = append(p.uses, use{oid: ref.OID, column: column.ID})
			}
		}
	}
}

func (p *piece) needsIndexed(t *catalog.Table, ix *catalog.Index) {
	p.needs(ix.InterleavedIn)
	p.needsNames(ix.Where)
	p.needsColumns(t.OID, true, ix.Include, columnsIn(t, ix.Where))
	for _, k := range ix.Keys {
		if p.needsNames(k.Expr); k.Expr == nil {
			p.needsColumns(t.OID, true, []catalog.ColumnID{k.Column})
		}
		p.needsColumns(t.OID, true, columnsIn(t, k.Expr))
	}
}

// piecesOf takes an object apart.
func piecesOf(object catalog.Object) []*piece {
	whole := &piece{target: target{object: object.Head().OID}}
	pieces := []*piece{whole}
	switch o := object.(type) {
	case *catalog.Extension:
		whole.needs(o.InSchema)
	case *catalog.ChangeStream:
		whole.needs(o.Tables...)
	case *catalog.Function:
		whole.needs(o.Result.TypeOID)
		whole.needsNames(o.Atomic)
		for _, param := range o.Params {
			whole.needs(param.TypeOID)
			whole.needsNames(param.Default)
		}
	case *catalog.Type:
		if d := o.Domain; d != nil {
			whole.needs(d.TypeOID)
			whole.needsNames(d.Default)
			for _, check := range d.Checks {
				p := &piece{target: target{object: o.OID, kind: aConstraint, part: check.OID}}
				p.needsNames(check.Check)
				pieces = append(pieces, p)
			}
		}
	case *catalog.Table:
		whole.needs(append(parents(o), o.OfType)...)
		whole.needsNames(o.Query)
		if o.Sequence != nil {
			whole.uses = append(whole.uses, use{o.Sequence.Table, o.Sequence.Column, true})
		}
		pieces = append(pieces, tablePieces(o, whole)...)
	}
	return pieces
}

func tablePieces(t *catalog.Table, whole *piece) (pieces []*piece) {
	add := func(kind targetKind, column catalog.ColumnID, part catalog.OID) *piece {
		pieces = append(pieces, &piece{target: target{t.OID, kind, column, part}})
		return pieces[len(pieces)-1]
	}
	for _, column := range t.Visible() {
		p := whole
		if t.Query == nil {
			p = add(aColumn, column.ID, 0)
		}
		p.needs(column.TypeOID)
		p.needsNames(column.Generated)
		p.needsColumns(t.OID, false, columnsIn(t, column.Generated))
		add(aDefault, column.ID, 0).needsNames(column.Default)
	}
	for _, ix := range t.NamedIndexes() {
		if t.ConstraintOn(ix) == nil {
			add(anIndex, 0, ix.OID).needsIndexed(t, ix)
		}
	}
	for _, k := range t.Constraints {
		p := add(aConstraint, 0, k.OID)
		p.needsNames(k.Check)
		p.needsColumns(t.OID, true, k.Columns)
		if k.Index != 0 {
			p.needsIndexed(t, t.Index(k.Index))
		}
		if r := k.References; r != nil {
			p.needs(r.Table, r.Index)
			p.needsColumns(r.Table, false, r.Columns)
		}
	}
	for _, trigger := range t.Triggers {
		p := add(aTrigger, 0, trigger.OID)
		p.needs(trigger.Function)
		p.needsNames(trigger.When)
		p.needsColumns(t.OID, false, trigger.Columns, columnsIn(t, trigger.When))
	}
	return pieces
}

// dependent is something that cannot outlast a target.
type dependent struct {
	target
	automatic bool
}

// dependentsOf returns what directly needs a target, and sees to it that nothing is added meanwhile.
func (c *command) dependentsOf(of target) ([]dependent, error) {
	if err := c.tx.Use(c.ctx, catalog.Extent(of.object)); err != nil {
		return nil, err
	}
	cat := c.Catalog()
	object := cat.Object(of.object)
	var found []dependent
	for _, member := range cat.Members(of.object) {
		found = append(found, dependent{target: target{object: member.Head().OID}})
	}
	candidates := cat.Dependents(of.object)
	if of.kind != anObject {
		candidates = append(candidates, object)
	}
	for _, candidate := range candidates {
		for _, p := range piecesOf(candidate) {
			uses := slices.DeleteFunc(p.uses, func(u use) bool { return !covers(cat, object, of, u) })
			if len(uses) > 0 && p.target != of {
				found = append(found, dependent{p.target, slices.ContainsFunc(uses, func(u use) bool { return u.automatic })})
			}
		}
	}
	return found, nil
}

// covers reports whether dropping a target, which is in object, takes away what u needs.
func covers(cat *catalog.Catalog, object catalog.Object, of target, u use) bool {
	switch of.kind {
	case anObject:
		if t := types.ByOID(u.oid); t != nil {
			_, isExtension := object.(*catalog.Extension)
			return isExtension && t.Extension == object.Head().Name
		}
		return cat.Whole(u.oid) == object
	case aColumn:
		return u.oid == of.object && u.column == of.column
	case anIndex:
		return u.oid == of.part
	case aConstraint:
		k := constraintOf(object, of.part)
		return k.Index != 0 && u.oid == k.Index
	}
	return false
}

func constraintsOf(object catalog.Object) *[]*catalog.Constraint {
	if t, ok := object.(*catalog.Type); ok {
		return &t.Domain.Checks
	}
	return &object.(*catalog.Table).Constraints
}

func constraintOf(object catalog.Object, oid catalog.OID) *catalog.Constraint {
	all := *constraintsOf(object)
	if i := slices.IndexFunc(all, func(k *catalog.Constraint) bool { return k.OID == oid }); i >= 0 {
		return all[i]
	}
	return nil
}

func triggerOf(t *catalog.Table, oid catalog.OID) *catalog.Trigger {
	return t.Triggers[slices.IndexFunc(t.Triggers, func(trigger *catalog.Trigger) bool { return trigger.OID == oid })]
}

// describe spells a target for a message.
func (c *command) describe(of target) string {
	object := c.Catalog().Object(of.object)
	name := types.QuoteIdent(object.Head().Name)
	t, _ := object.(*catalog.Table)
	switch o := object.(type) {
	case *catalog.Table:
		name = o.Kind.String() + " " + c.resolver().Qualified(catalog.RelationName, o.Parent, o.Name)
	case *catalog.Type:
		name = "type " + c.resolver().Qualified(catalog.TypeName, o.Parent, o.Name)
	case *catalog.Function:
		name = "function " + o.Signature()
	case *catalog.Schema:
		name = "schema " + name
	case *catalog.Extension:
		name = "extension " + name
	case *catalog.ChangeStream:
		name = "change stream " + name
	}
	switch of.kind {
	case aColumn:
		return fmt.Sprintf("column %s of %s", t.ColumnByID(of.column).Name, name)
	case aDefault:
		return fmt.Sprintf("default value for column %s of %s", t.ColumnByID(of.column).Name, name)
	case anIndex:
		return "index " + types.QuoteIdent(t.Index(of.part).Name)
	case aConstraint:
		return fmt.Sprintf("constraint %s on %s", constraintOf(object, of.part).Name, name)
	case aTrigger:
		return fmt.Sprintf("trigger %s on %s", triggerOf(t, of.part).Name, name)
	}
	return name
}
