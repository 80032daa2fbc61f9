package decide

import (
	"cmp"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
)

// DefaultVoters is the number of time masters, and so the default policy's replica count, once there are that many zones.
const DefaultVoters = 3

// A Policy says where a group's replicas belong.
type Policy struct {
	Name string
	// Regions and ReaderRegions are those allowed for voters and for read-only replicas. None allows all.
	Regions, ReaderRegions []string
	Voters, Readers        int
	// Leader is the region that should lead, if any.
	Leader string
}

// A PolicyID names a Policy. The zero value is the default.
type PolicyID struct {
	Placement uint32 `cbor:"1,keyasint,omitempty"`
	// Leader is a database's preference, for a placement that has none.
	Leader string `cbor:"2,keyasint,omitempty"`
}

// Limits are the universe's settings.
type Limits struct {
	// A group splits beyond GroupBytes, or beyond SplitLoad requests a second.
	GroupBytes int64
	SplitLoad  int
	// MoveRate limits one move, in bytes a second.
	MoveRate int64
	// DeadAfter is how long a node may be silent before its replicas are replaced.
	DeadAfter time.Duration
	// MergeAfter is how long a group must be settled before it merges, or counts as spare.
	MergeAfter time.Duration
}

// Health says whether a node answers.
type Health uint8

// A Silent node may yet come back.
const (
	Live Health = iota
	Silent
	Dead
)

// Duty is what the operator wants of a node. Its values are stored.
type Duty uint8

// A Draining node leads nothing, and a Leaving one holds nothing. It is Gone once that is so.
const (
	Serving Duty = iota
	Draining
	Leaving
	Gone
)

func (d Duty) String() string {
	return [...]string{"serving", "draining", "decommissioning", "decommissioned"}[d]
}

// A Node is a member of the universe.
type Node struct {
	ID           uint32
	Zone, Region string
	Health       Health
	Duty         Duty
	// Full says that its disk is. It takes no new replica, and leads only if no other can.
	Full bool
}

// A Group is a group as its leader describes it.
type Group struct {
	ID     uint32
	Policy PolicyID
	// Meta marks the meta group, which never splits, and is not moved for balance.
	Meta bool
	// Pinned marks a group that SPLIT AT asked for. It neither merges nor takes other keys.
	Pinned bool
	// Spare marks a group that owns nothing, and waits to be used again.
	Spare bool

	// Leader is zero if there is none.
	Leader          uint32
	Voters, Readers []uint32
	// Obsolete are nodes that still have a replica, and are no longer members.
	Obsolete []uint32

	Bytes int64
	Spans int
	Load  int
	// Caller is a node other than the leader that makes most of the requests, or zero.
	Caller uint32
	// Settled is the time since its leader or its spans changed.
	Settled time.Duration
	Contents

	// Moving says that keys are moving in or out, Changing that its replicas or its
	// leader are, and Stuck that a step failed lately.
	Moving, Changing, Stuck bool
}

// Contents is what a leader has found by looking at its group's keys.
type Contents struct {
	// Inspected says that the rest is up to date.
	Inspected bool
	// Wants are the policies that the keys should be under.
	Wants []PolicyID `cbor:",omitempty"`
	// Appending says that writes go to the end of a table.
	Appending bool `cbor:",omitempty"`
	// Abandoned says that every table in it has been dropped.
	Abandoned bool `cbor:",omitempty"`
}

// Partners are two directories that often commit together.
type Partners struct {
	Directories [2]keys.Span
	Groups      [2]uint32
}

// A Cluster is all that decisions are made from.
type Cluster struct {
	Nodes  []Node
	Groups []Group
	// Masters are the time masters. The default policy has as many voters, since more would survive no more.
	Masters []uint32
	// Policies are by PolicyID.Placement.
	Policies map[uint32]Policy
	Limits   Limits
	Partners []Partners
	// Running are the steps that have yet to end.
	Running []Step
}

// A Kind is a sort of Step.
type Kind string

// The kinds of Step.
const (
	// ChangeVoters and ChangeReaders add Step.Add and then remove Step.Remove, either of which may be zero.
	ChangeVoters  Kind = "voters"
	ChangeReaders Kind = "readers"
	// Discard erases the obsolete replica on Step.Remove.
	Discard Kind = "discard"
	// Lead makes Step.Add the leader.
	Lead Kind = "lead"
	// Relabel sets the group's Policy, Pinned and Spare.
	Relabel Kind = "relabel"

	// The rest move keys to Step.To, or to a new group on Step.Voters.
	Rehome      Kind = "placement"
	SplitBySize Kind = "size"
	SplitByLoad Kind = "load"
	SplitAtTail Kind = "tail"
	Merge       Kind = "merge"
	Gather      Kind = "gather"
)

// MovesKeys reports whether steps of the kind are movedir.
func (k Kind) MovesKeys() bool {
	return !slices.Contains([]Kind{ChangeVoters, ChangeReaders, Discard, Lead, Relabel}, k)
}

// A Step is one thing to do to a group.
type Step struct {
	Kind        Kind
	Group       uint32
	Add, Remove uint32
	// Force lets a change of leader abort transactions that will not finish.
	Force bool

	Policy        PolicyID
	Pinned, Spare bool

	To uint32
	// Voters begin with the one that should lead.
	Voters    []uint32
	Directory keys.Span
}

// PolicyOf returns a policy, and whether it exists.
func (c *Cluster) PolicyOf(id PolicyID) (Policy, bool) {
	policy, ok := c.Policies[id.Placement]
	if id.Placement == 0 {
		policy, ok = Policy{Name: "default", Voters: len(c.Masters)}, true
	}
	policy.Leader = cmp.Or(policy.Leader, id.Leader)
	return policy, ok
}

func allows(regions []string, region string) bool {
	return len(regions) == 0 || slices.Contains(regions, region)
}
