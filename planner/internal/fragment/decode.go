package fragment

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// deeply reads what package codec writes, to a depth that suits a plan. Its options are valid.
var deeply, _ = cbor.DecOptions{
	MaxNestedLevels: 1000, ByteStringToString: cbor.ByteStringToStringAllowed, FieldNameByteString: cbor.FieldNameByteStringAllowed,
}.DecMode()

// decoder panics at what it cannot rebuild.
type decoder struct {
	Fragment
	types []*types.Type
}

// Decode is the inverse of Encode. Divided has a nil for each scan that is not in the fragment.
func Decode(encoded []byte) (f *Fragment, err error) {
	var wire wirePlan
	if deeply.Unmarshal(encoded, &wire) != nil || wire.Version != version {
		return nil, ErrNotPortable
	}
	defer func() {
		if reason := recover(); reason != nil {
			f, err = nil, fmt.Errorf("%w: %v", ErrNotPortable, reason)
		}
	}()
	d := &decoder{Fragment: Fragment{Partial: wire.Partial}}
	for _, t := range wire.Types {
		d.types = append(d.types, found(d.newType(t), "a type"))
	}
	d.Root = d.node(wire.Root)
	return &d.Fragment, nil
}

func found[T any](p *T, what string) *T {
	if p == nil {
		panic(what + " is unknown here")
	}
	return p
}

func (d *decoder) typeOf(ref typeRef) *types.Type { return d.types[ref] }

func (d *decoder) newType(wire wireType) *types.Type {
	switch u := wire.User; {
	case u == nil:
		return types.ByOID(wire.OID)
	case u.Collation != "":
		t, _ := d.typeOf(u.Of).Collate(u.Collation) // nil is the answer to an error
		return t
	case u.Kind == types.KindDomain:
		return types.NewDomain(u.Identity, d.typeOf(u.Of), u.Mod)
	case u.Kind == types.KindEnum:
		return types.NewEnum(u.Identity, u.Labels)
	default:
		if t := d.typeOf(u.Of).Array; t != nil && t.OID == wire.OID {
			return t
		}
		return nil
	}
}

func unpack(packed []byte) types.Value {
	var value [1]types.Value
	if _, err := new(types.Packer).Unpack(packed, value[:]); err != nil {
		panic(err)
	}
	return value[0]
}

func (d *decoder) exprs(list []*wireExpr) []*plan.Expr { return mapped(list, d.expr) }

func (d *decoder) expr(wire *wireExpr) *plan.Expr {
	if wire == nil {
		return nil
	}
	e := &plan.Expr{Op: wire.Op, Type: d.typeOf(wire.Type), Mod: wire.Mod, Pos: -1, Args: d.exprs(wire.Args), Col: wire.Col, N: wire.N, Call: d.call(wire.Call)}
	switch {
	case e.Op == plan.OpConst:
		e.Value = unpack(wire.Value)
	case wire.Converts:
		cast, _ := builtin.FindCast(e.Args[0].Type, e.Type, e.Mod, builtin.CastContext(e.N))
		if e.Cast = &cast; cast.Convert == nil {
			panic("a cast is unknown here")
		}
	case e.Op == plan.OpCast:
		e.Cast = new(builtin.Cast)
	}
	return e
}

func (d *decoder) call(wire *wireCall) *builtin.Call {
	if wire == nil {
		return nil
	}
	return found(wire.Signature.Call(mapped(wire.Args, d.typeOf), d.typeOf(wire.Result)), "a function")
}

func (d *decoder) node(wire *wireNode) (node plan.Node) {
	inputs, exprs := mapped(wire.Inputs, d.node), d.exprs(wire.Exprs)
	defs := make([]plan.Def, len(wire.Cols))
	for i, col := range wire.Cols {
		defs[i] = plan.Def{Col: col, Expr: exprs[i]}
	}
	switch wire.Kind {
	case scanNode:
		node = d.scan(wire.Scan)
	case filterNode:
		node = &plan.Filter{Input: inputs[0], Conds: exprs}
	case projectNode:
		node = &plan.Project{Input: inputs[0], Defs: defs}
	case joinNode:
		j := wire.Join
		node = &plan.Join{Kind: j.Kind, Method: j.Method, Left: inputs[0], Right: inputs[1], On: exprs, LeftKeys: d.exprs(j.LeftKeys), RightKeys: d.exprs(j.RightKeys)}
	case sortNode:
		sort := &plan.Sort{Input: inputs[0]}
		for i, e := range exprs {
			sort.Keys = append(sort.Keys, plan.SortKey{Expr: e, Order: wire.Orders[i]})
		}
		node = sort
	case aggregateNode:
		node = plan.GroupBy(inputs[0], defs, mapped(wire.Aggregate.Calls, d.aggregation), wire.Aggregate.Sorted)
	default:
		panic("a kind of node is unknown here")
	}
	node.Estimated().Rows = float64(wire.Rows)
	return node
}

func (d *decoder) aggregation(wire wireAggregation) *plan.Aggregation {
	return &plan.Aggregation{Col: wire.Col, Call: d.call(wire.Call), Args: d.exprs(wire.Args), Filter: d.expr(wire.Filter)}
}

// scan makes up a table that has just the columns and the index that are read.
func (d *decoder) scan(wire *wireScan) *plan.Scan {
	indexes := mapped(wire.Indexes, d.index)
	n := &plan.Scan{
		Table: &catalog.Table{Key: indexes[0]}, Index: &plan.Index{Index: indexes[len(indexes)-1]}, Ranges: mapped(wire.Ranges, d.keyRange),
		RowID: wire.RowID, Reverse: wire.Reverse, Covered: wire.Covered, Unordered: wire.Unordered,
	}
	n.Table.Database = wire.Database
	for _, c := range wire.Columns {
		column := &catalog.Column{ID: c.ID, Typed: catalog.Typed{Type: d.typeOf(c.Type)}, Missing: unpack(c.Missing)}
		n.Cols, n.Table.Columns = append(n.Cols, c.Col), append(n.Table.Columns, column)
	}
	for len(d.Divided) < wire.Divided {
		d.Divided = append(d.Divided, nil)
	}
	if wire.Divided > 0 {
		if d.Divided[wire.Divided-1] = n; wire.Narrowed {
			n.Ranges = []*plan.Range{{}}
		}
	}
	return n
}

func (d *decoder) index(wire wireIndex) *catalog.Index {
	key := func(k wireKey) *catalog.IndexKey {
		key := &catalog.IndexKey{Column: k.Column, Typed: catalog.Typed{Type: d.typeOf(k.Type)}, Desc: k.Desc, NullsFirst: k.NullsFirst}
		if k.Computed {
			key.Expr = new(catalog.Expr)
		}
		return key
	}
	return &catalog.Index{
		Family: wire.Family, Hierarchy: wire.Hierarchy, Keys: mapped(wire.Keys, key),
		Unique: wire.Unique, NullsNotDistinct: wire.NullsNotDistinct, Deferrable: wire.Deferrable,
	}
}

func (d *decoder) keyRange(wire wireRange) *plan.Range {
	exprs, n := d.exprs(wire.Exprs), len(wire.Exprs)-2
	r := &plan.Range{Lower: plan.Bound{Expr: exprs[n], Inclusive: wire.Flags[n]}, Upper: plan.Bound{Expr: exprs[n+1], Inclusive: wire.Flags[n+1]}}
	for i := range n {
		r.Prefix = append(r.Prefix, plan.Match{Expr: exprs[i], List: wire.Flags[i]})
	}
	return r
}
