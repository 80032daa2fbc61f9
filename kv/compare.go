package kv

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
)

// comparePatience is how long a replica may keep failing to give a digest before its node is left out.
// It outlasts an election and the end of a lease.
const comparePatience = 10 * time.Second

// comparedRanges is how many entries of the span map are looked up at a time. Those of one group share their calls.
const comparedRanges = 256

// ErrNoDigests is why a node of version 1 is left out of a Comparison.
var ErrNoDigests = errors.New("it runs a version of Meridian that cannot compare replicas")

// A Comparison compares the replicas of groups at one timestamp, whose versions the caller keeps from
// being collected. It takes no locks, and belongs to one goroutine.
//
// One replica gives the digest of the first rows of some spans, and names the group's members. The others
// then give theirs of exactly those keys. A replica answers only while it owns the keys and has all their
// versions, so a move or a change of members can delay a comparison, but cannot make replicas seem to differ.
type Comparison struct {
	node *Node
	at   truetime.Timestamp
	// failing holds since when each replica has been asked in vain for the present page.
	failing map[Placed]time.Time

	// Omitted says why each node was left out. Once it is here, it is asked no more.
	Omitted map[uint32]error
	// Unfilled holds the replicas without a vote that were passed over because they are still waiting for their data.
	Unfilled map[Placed]bool
}

// Placed names the replica of a group on a node.
type Placed struct{ Group, Node uint32 }

// A Difference is a span in which the replicas of a group disagree.
type Difference struct {
	Group uint32
	Span  keys.Span
	// Digests are by node.
	Digests map[uint32]Digest
}

// Compare begins a comparison of replicas at a timestamp.
func (n *Node) Compare(at truetime.Timestamp) *Comparison {
	return &Comparison{
		node: n, at: at, failing: map[Placed]time.Time{}, Omitted: map[uint32]error{}, Unfilled: map[Placed]bool{},
	}
}

// Span compares the rows of a family within a span, and reports where they differ.
func (c *Comparison) Span(ctx context.Context, family keys.Family, span keys.Span, report func(Difference)) error {
	var backoff Backoff
	for todo := []keys.Span{span}; len(todo) > 0; {
		group, spans, err := c.firstGroup(ctx, todo)
		if err != nil {
			return err
		}
		request := digestRequest{Group: group, Family: family, Spans: spans, Timestamp: c.at}
		done, err := c.page(ctx, request, report)
		if err != nil {
			return err
		}
		if done != nil {
			todo = keys.Subtract(todo, done...)
			backoff = Backoff{}
			clear(c.failing)
			continue
		}
		c.node.Forget(keys.Hull(spans))
		if err := backoff.Wait(ctx); err != nil {
			return err
		}
	}
	return nil
}

// firstGroup returns the group of the first key of some spans, and the nearby parts of them that it owns.
func (c *Comparison) firstGroup(ctx context.Context, spans []keys.Span) (first uint32, owned []keys.Span, err error) {
	for i := 0; i < comparedRanges && len(spans) > 0; i++ {
		group, inside, rest, err := c.node.Partition(ctx, spans, false)
		if err != nil {
			return 0, nil, err
		}
		if i == 0 {
			first = group
		}
		if group == first {
			owned = append(owned, inside...)
		}
		spans = rest
	}
	return first, owned, nil
}

// page compares the first rows of a request's spans. It returns the spans that it has
// dealt with, or nil if it must be tried again.
func (c *Comparison) page(ctx context.Context, request digestRequest, report func(Difference)) ([]keys.Span, error) {
	request.Limit = digestRows
	reference, first, err := c.reference(ctx, &request)
	if errors.Is(err, errAllOmitted) {
		return request.Spans, nil
	}
	if first == nil {
		return nil, err
	}
	request.Spans = keys.Consumed(request.Spans, first.Rest, false)
	request.Limit = 0

	others := slices.DeleteFunc(slices.Clone(first.Members), func(node uint32) bool {
		return node == reference || c.Omitted[node] != nil
	})
	replies := make([]*digestReply, len(others))
	failures := make([]error, len(others))
	var calls sync.WaitGroup
	for i, node := range others {
		calls.Go(func() { replies[i], failures[i] = digestMethod.Call(ctx, c.node.Endpoint, node, &request) })
	}
	calls.Wait()

	digests := map[uint32]Digest{reference: first.Digest}
	complete, agree := true, true
	for i, node := range others {
		replica := Placed{request.Group, node}
		if isUnfilled(failures[i]) && !slices.Contains(first.Voters, node) {
			c.Unfilled[replica] = true
			continue
		}
		if err := c.note(ctx, replica, failures[i]); err != nil {
			return nil, err
		}
		if failures[i] != nil {
			complete = complete && c.Omitted[node] != nil
			continue
		}
		digests[node] = replies[i].Digest
		agree = agree && replies[i].Digest == first.Digest
	}
	if !complete {
		return nil, nil
	}
	if !agree {
		report(Difference{Group: request.Group, Span: keys.Hull(request.Spans), Digests: digests})
	}
	return request.Spans, nil
}

var errAllOmitted = errors.New("every node of the group has been left out")

// reference returns the first answer of a replica of the group, or none if they must be asked again.
// The leader is asked first, since it knows best who the members are.
func (c *Comparison) reference(ctx context.Context, request *digestRequest) (uint32, *digestReply, error) {
	nodes := slices.Clone(c.node.members(ctx, request.Group))
	if at := slices.Index(nodes, c.node.likelyLeader(request.Group)); at > 0 {
		nodes[0], nodes[at] = nodes[at], nodes[0]
	}
	// What this node knows of the members may be out of date, so any other node may have a replica.
	members := len(nodes)
	for _, node := range c.node.Endpoint.Nodes() {
		if !slices.Contains(nodes, node) {
			nodes = append(nodes, node)
		}
	}
	outcome := errAllOmitted
	for i, node := range nodes {
		if c.Omitted[node] != nil {
			continue
		}
		reply, failure := digestMethod.Call(ctx, c.node.Endpoint, node, request)
		if failure != nil && i >= members && ctx.Err() == nil {
			continue
		}
		if rpc.Is(failure, rpc.WrongGroup) {
			// The keys have moved or are moving, unless this replica is the one that is behind.
			outcome = nil
			continue
		}
		if err := c.note(ctx, Placed{request.Group, node}, failure); err != nil {
			return 0, nil, err
		}
		if failure == nil {
			return node, reply, nil
		}
		outcome = nil
	}
	return 0, nil, outcome
}

// note takes the outcome of a call to a replica, and leaves its node out if there is no use in asking again.
// It returns the failures that end the whole comparison.
func (c *Comparison) note(ctx context.Context, replica Placed, failure error) error {
	since, failedBefore := c.failing[replica]
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case failure == nil:
		delete(c.failing, replica)
	case rpc.Is(failure, rpc.TooOld):
		return failure
	case strings.HasSuffix(failure.Error(), "does not serve "+string(digestMethod)):
		// Version 1 has no code for a method that it lacks, only these words.
		c.Omitted[replica.Node] = ErrNoDigests
	case !failedBefore:
		c.failing[replica] = time.Now()
	case time.Since(since) > comparePatience:
		c.Omitted[replica.Node] = failure
	}
	return nil
}

func isUnfilled(err error) bool {
	return rpc.Is(err, errUnfilled.Code) && err.Error() == errUnfilled.Message
}
