package placement

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/txn"
)

type (
	// A Policy says where a group's replicas belong.
	Policy = decide.Policy
	// A PolicyID names a Policy. The zero value is the default.
	PolicyID = decide.PolicyID
	// Limits are the universe's settings.
	Limits = decide.Limits
)

// Replicas is the replica count of the default policy, and the number of time masters, once there are that many zones.
const Replicas = decide.DefaultVoters

// DefaultLimits leave a database that one node serves well in one group, where it pays for no two-phase commit.
var DefaultLimits = Limits{GroupBytes: 4 << 30, SplitLoad: 50_000, MoveRate: 64 << 20, DeadAfter: time.Minute, MergeAfter: time.Minute}

// A Layout is what one version of the catalog asks of placement. It is immutable.
type Layout struct {
	Limits Limits
	// Policies are by PolicyID.Placement.
	Policies map[uint32]Policy
	// Of two Rules for one key, the later counts.
	Rules []Rule
	Keyed []Keyed
	// Directory returns the prefix that all the keys of key's directory share, or nil if no table is there.
	Directory func(key []byte) []byte
}

// A Rule puts a span under a policy.
type Rule struct {
	Span   keys.Span
	Policy PolicyID
}

// Keyed is a root table whose rows name the policies of their directories, over any Rule.
type Keyed struct {
	Family keys.Family
	Span   keys.Span
	// PolicyOf returns false for a row that names none.
	PolicyOf func(txn.Row) (PolicyID, bool, error)
}

// Layouts derives the Layout of a version of the catalog. It is called by one goroutine at a time.
type Layouts func(*txn.Schema) (*Layout, error)

// A layout is a Layout with its Rules worked out.
type layout struct {
	*Layout
	schema *txn.Schema
	// ruled divides all the keys outside the meta group among policies.
	ruled map[PolicyID][]keys.Span
}

type layoutCache struct {
	derive Layouts
	mu     sync.Mutex
	last   *layout
}

func (c *layoutCache) of(schema *txn.Schema) (*layout, error) {
	if schema == nil {
		return nil, errors.New("the node has yet to learn the catalog")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.last != nil && c.last.schema == schema {
		return c.last, nil
	}
	derived, err := c.derive(schema)
	if err != nil {
		return nil, err
	}
	l := &layout{Layout: derived, schema: schema, ruled: map[PolicyID][]keys.Span{}}
	free := []keys.Span{kv.DataKeys()}
	for _, rule := range slices.Backward(l.Rules) {
		l.ruled[rule.Policy] = append(l.ruled[rule.Policy], keys.Common([]keys.Span{rule.Span}, free)...)
		free = keys.Subtract(free, rule.Span)
	}
	l.ruled[PolicyID{}] = append(l.ruled[PolicyID{}], free...)
	for id, spans := range l.ruled {
		l.ruled[id] = keys.Merge(spans)
	}
	c.last = l
	return l, nil
}

func (a *Admin) layout() (*layout, error) { return a.layouts.of(a.db.NewestSchema()) }

// directory returns the span of key's directory. A key of no table is one by itself.
func (l *layout) directory(key []byte) keys.Span {
	if prefix := l.Directory(key); prefix != nil {
		return keys.Prefix(prefix)
	}
	return keys.Prefix(key)
}

// hierarchyOf returns the span of the tables that key is among.
func hierarchyOf(key []byte) keys.Span { return keys.Prefix(key[:min(len(key), keys.HierarchyLen)]) }
