package fragment

import (
	"slices"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

type encoder struct {
	*Fragment
	given   []*plan.Expr
	types   []*types.Type
	wire    wirePlan
	refused bool
}

// Encode returns the bytes of a fragment, in which each of given becomes the parameter of its number.
func Encode(f *Fragment, given []*plan.Expr) ([]byte, error) {
	e := &encoder{Fragment: f, given: given, wire: wirePlan{Version: version, Partial: f.Partial}}
	if e.wire.Root = e.node(f.Root); e.refused {
		return nil, ErrNotPortable
	}
	encoded := codec.Encode(&e.wire)
	if _, err := Decode(encoded); err != nil { // as when it nests too deeply
		return nil, ErrNotPortable
	}
	return encoded, nil
}

func (e *encoder) require(portable bool) { e.refused = e.refused || !portable }

func (e *encoder) typeRef(t *types.Type) typeRef {
	if i := slices.Index(e.types, t); i >= 0 {
		return typeRef(i)
	}
	wire := wireType{OID: t.OID}
	if e.require(!t.IsRow()); t != types.ByOID(t.OID) || t.Elem != nil && t.Elem.IsRow() {
		u := &userType{Kind: t.Kind, Identity: types.Identity{OID: t.OID, Schema: t.Schema, Name: t.Name}, Mod: t.OverMod, Collation: t.Collation, Labels: t.Labels}
		if t.Array != nil {
			u.Identity.ArrayOID = t.Array.OID
		}
		if wire.User = u; t.Over != nil {
			u.Of = e.typeRef(t.Over)
		} else if t.Elem != nil {
			u.Of = e.typeRef(t.Elem)
		}
	}
	e.types, e.wire.Types = append(e.types, t), append(e.wire.Types, wire)
	return typeRef(len(e.types) - 1)
}

func (e *encoder) exprs(list []*plan.Expr) []*wireExpr { return mapped(list, e.expr) }

func (e *encoder) expr(x *plan.Expr) *wireExpr {
	if x == nil {
		return nil
	}
	if n := slices.Index(e.given, x); n >= 0 {
		return &wireExpr{Op: plan.OpParam, Type: e.typeRef(x.Type), Mod: x.Mod, N: n}
	}
	e.require(x.Sub == nil && x.Table == nil && x.Op != plan.OpParam && x.Cast != &builtin.NameBytes)
	wire := &wireExpr{Op: x.Op, Type: e.typeRef(x.Type), Mod: x.Mod, Args: e.exprs(x.Args), Col: x.Col, N: x.N, Call: e.call(x.Call)}
	if wire.Converts = x.Cast != nil && x.Cast.Convert != nil; x.Op == plan.OpConst {
		wire.Value = new(types.Packer).Pack(nil, x.Value)
	}
	return wire
}

func (e *encoder) call(c *builtin.Call) *wireCall {
	if c == nil {
		return nil
	}
	signature, ok := c.Signature()
	e.require(ok)
	return &wireCall{Signature: signature, Args: mapped(c.Args, e.typeRef), Result: e.typeRef(c.Result)}
}

func (e *encoder) node(node plan.Node) *wireNode {
	wire := &wireNode{Rows: float32(node.Estimated().Rows)}
	define := func(defs []plan.Def) {
		for _, def := range defs {
			wire.Cols, wire.Exprs = append(wire.Cols, def.Col), append(wire.Exprs, e.expr(def.Expr))
		}
	}
	switch n := node.(type) {
	case *plan.Scan:
		wire.Kind, wire.Scan = scanNode, e.scan(n)
	case *plan.Filter:
		wire.Kind, wire.Exprs = filterNode, e.exprs(n.Conds)
	case *plan.Project:
		wire.Kind = projectNode
		define(n.Defs)
	case *plan.Join:
		wire.Kind, wire.Exprs = joinNode, e.exprs(n.On)
		wire.Join = &wireJoin{Kind: n.Kind, Method: n.Method, LeftKeys: e.exprs(n.LeftKeys), RightKeys: e.exprs(n.RightKeys)}
	case *plan.Sort:
		wire.Kind, wire.Exprs = sortNode, e.exprs(plan.KeyExprs(n.Keys))
		wire.Orders = mapped(n.Keys, func(k plan.SortKey) types.Order { return k.Order })
	case *plan.Aggregate:
		e.require(len(n.Sets) == 1 && len(n.Sets[0]) == len(n.Keys) && len(n.Groupings) == 0)
		wire.Kind, wire.Aggregate = aggregateNode, &wireAggregate{Sorted: n.Sorted, Calls: mapped(n.Calls, e.aggregation)}
		define(n.Keys)
	default:
		e.require(false)
		return nil
	}
	wire.Inputs = mapped(node.Parts().Inputs, func(input *plan.Node) *wireNode { return e.node(*input) })
	return wire
}

func (e *encoder) aggregation(a *plan.Aggregation) wireAggregation {
	e.require(!a.Distinct && len(a.Order)+len(a.Direct) == 0)
	return wireAggregation{Col: a.Col, Call: e.call(a.Call), Args: e.exprs(a.Args), Filter: e.expr(a.Filter)}
}

func (e *encoder) scan(n *plan.Scan) *wireScan {
	t := n.Table
	if e.require(t.Key != nil && n.ByRowID == nil); e.refused {
		return nil
	}
	wire := &wireScan{
		Database: t.Database, RowID: n.RowID, Indexes: mapped(slices.Compact([]*catalog.Index{t.Key, n.Index.Index}), e.index),
		Reverse: n.Reverse, Covered: n.Covered, Unordered: n.Unordered, Divided: slices.Index(e.Divided, n) + 1, Narrowed: len(n.Ranges) > 0,
	}
	for i, col := range n.Cols {
		if c := t.Columns[i]; col != 0 {
			wire.Columns = append(wire.Columns, wireColumn{Col: col, ID: c.ID, Type: e.typeRef(c.Type), Missing: new(types.Packer).Pack(nil, c.Missing)})
		}
	}
	if wire.Divided == 0 {
		wire.Ranges = mapped(n.Ranges, e.keyRange)
	}
	return wire
}

func (e *encoder) index(ix *catalog.Index) wireIndex {
	key := func(k *catalog.IndexKey) wireKey {
		return wireKey{Column: k.Column, Type: e.typeRef(k.Type), Computed: k.Expr != nil, Desc: k.Desc, NullsFirst: k.NullsFirst}
	}
	return wireIndex{
		Family: ix.Family, Hierarchy: ix.Hierarchy, Keys: mapped(ix.Keys, key),
		Unique: ix.Unique, NullsNotDistinct: ix.NullsNotDistinct, Deferrable: ix.Deferrable,
	}
}

func (e *encoder) keyRange(r *plan.Range) (wire wireRange) {
	for _, match := range r.Prefix {
		wire.Exprs, wire.Flags = append(wire.Exprs, e.expr(match.Expr)), append(wire.Flags, match.List)
	}
	wire.Exprs, wire.Flags = append(wire.Exprs, e.expr(r.Lower.Expr), e.expr(r.Upper.Expr)), append(wire.Flags, r.Lower.Inclusive, r.Upper.Inclusive)
	return wire
}
