package fragment

import (
	"errors"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// version rises whenever a fragment would mean something else to an older node, as when plan.Op is renumbered.
const version = 1

// ErrNotPortable says that a plan has something that only its own node can run.
var ErrNotPortable = errors.New("the plan cannot run on another node")

// A Fragment is a part of a plan.
type Fragment struct {
	Root plan.Node
	// Divided are the scans whose spans come with each request.
	Divided []*plan.Scan
	// Partial says that Root is an Aggregate that yields its states.
	Partial bool
}

// A typeRef is a place in wirePlan.Types.
type typeRef int

// The structures below are CBOR arrays, which have no names to carry.
type wirePlan struct {
	_       struct{} `cbor:",toarray"`
	Version int
	Types   []wireType
	Root    *wireNode
	Partial bool
}

// wireType is a built-in type if it has only an OID.
type wireType struct {
	_    struct{} `cbor:",toarray"`
	OID  types.OID
	User *userType
}

// userType is an array of Of, Of with a collation, a domain over Of, or an enum.
type userType struct {
	Kind      types.Kind
	Identity  types.Identity
	Of        typeRef
	Mod       int32
	Collation string
	Labels    []types.Label
}

type wireExpr struct {
	_     struct{} `cbor:",toarray"`
	Op    plan.Op
	Type  typeRef
	Mod   int32
	Args  []*wireExpr
	Col   plan.ColID
	N     int
	Value []byte
	Call  *wireCall
	// Converts is set for a cast that changes the value.
	Converts bool
}

type wireCall struct {
	_         struct{} `cbor:",toarray"`
	Signature builtin.Signature
	Args      []typeRef
	Result    typeRef
}

type nodeKind uint8

const (
	scanNode nodeKind = iota + 1
	filterNode
	projectNode
	joinNode
	sortNode
	aggregateNode
)

type wireNode struct {
	_      struct{} `cbor:",toarray"`
	Kind   nodeKind
	Rows   float32
	Inputs []*wireNode
	// Exprs are its conditions, its definitions of Cols, or its sort keys in Orders.
	Exprs     []*wireExpr
	Cols      []plan.ColID
	Orders    []types.Order
	Scan      *wireScan
	Join      *wireJoin
	Aggregate *wireAggregate
}

type wireScan struct {
	_        struct{} `cbor:",toarray"`
	Database types.OID
	Columns  []wireColumn
	RowID    plan.ColID
	// Indexes has the table's key, and then the index that is read if that is another.
	Indexes                     []wireIndex
	Reverse, Covered, Unordered bool
	// Divided is its place in Fragment.Divided plus one, or zero if it has Ranges instead.
	Divided int
	// Narrowed says that a divided scan had ranges.
	Narrowed bool
	Ranges   []wireRange
}

type wireColumn struct {
	_       struct{} `cbor:",toarray"`
	Col     plan.ColID
	ID      int
	Type    typeRef
	Missing []byte
}

type wireIndex struct {
	_                                    struct{} `cbor:",toarray"`
	Family                               keys.Family
	Hierarchy                            uint32
	Keys                                 []wireKey
	Unique, NullsNotDistinct, Deferrable bool
}

type wireKey struct {
	_                          struct{} `cbor:",toarray"`
	Column                     int
	Type                       typeRef
	Computed, Desc, NullsFirst bool
}

// wireRange has the prefix, whose Flags say which are lists, and then the bounds, whose Flags say which are inclusive.
type wireRange struct {
	_     struct{} `cbor:",toarray"`
	Exprs []*wireExpr
	Flags []bool
}

type wireJoin struct {
	_                   struct{} `cbor:",toarray"`
	Kind                plan.JoinKind
	Method              plan.JoinMethod
	LeftKeys, RightKeys []*wireExpr
}

type wireAggregate struct {
	_      struct{} `cbor:",toarray"`
	Sorted []int
	Calls  []wireAggregation
}

type wireAggregation struct {
	_      struct{} `cbor:",toarray"`
	Col    plan.ColID
	Call   *wireCall
	Args   []*wireExpr
	Filter *wireExpr
}

func mapped[A, B any](list []A, f func(A) B) []B {
	result := make([]B, len(list))
	for i, item := range list {
		result[i] = f(item)
	}
	return result
}
