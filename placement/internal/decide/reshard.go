package decide

import (
	"cmp"
	"maps"
	"slices"
)

// MaxSpans is how many separate spans a group may own before it splits, since each move rewrites their list.
const MaxSpans = 32 << 10

func (p *planner) reshard(g *Group) bool {
	if g.Meta || g.Moving || g.Stuck || !g.Inspected {
		return false
	}
	if empty := g.Spans == 0; empty != g.Spare && (!empty || g.Settled > p.Limits.MergeAfter) || g.Pinned && g.Abandoned && !empty && g.Settled > calmAfter {
		return p.take(g, Step{Kind: Relabel, Policy: g.Policy, Spare: empty})
	}
	for _, policy := range g.Wants {
		if policy != g.Policy && p.rehome(g, policy) {
			return true
		}
	}
	limit := p.Limits.GroupBytes
	switch {
	case g.Appending && g.Bytes > limit-limit/4:
		return p.found(g, SplitAtTail, g.Policy)
	case g.Bytes > limit || g.Spans > MaxSpans:
		return p.found(g, SplitBySize, g.Policy)
	// Where only one node can lead, a split would add two-phase commits and no capacity.
	case g.Load > p.Limits.SplitLoad && g.Settled > calmAfter && p.shortage(p.groupPolicy(g).Regions, 2) == 0:
		return p.found(g, SplitByLoad, g.Policy)
	}
	return false
}

// rehome sends keys to a policy, once that can be met.
func (p *planner) rehome(g *Group, id PolicyID) bool {
	policy := p.policy(id)
	if policy == nil || p.shortage(policy.Regions, policy.Voters) > 0 {
		return false
	}
	i := slices.IndexFunc(p.hosts[id], func(to *Group) bool { return to.Bytes < p.Limits.GroupBytes/2 && to.Spans < MaxSpans/2 })
	if len(g.Wants) == 1 && (i < 0 || g.Pinned || g.Bytes > p.Limits.GroupBytes/4) {
		// All its keys want the same, so its replicas move instead.
		return p.take(g, Step{Kind: Relabel, Policy: id, Pinned: g.Pinned})
	}
	if i < 0 {
		return !p.founding[id] && p.found(g, Rehome, id)
	}
	return p.send(g, p.hosts[id][i], Step{Kind: Rehome, Policy: id})
}

// found moves keys to a new group.
func (p *planner) found(g *Group, kind Kind, id PolicyID) bool {
	policy := p.policy(id)
	if policy == nil || p.node(g.Leader).moves >= maxMoves {
		return false
	}
	fresh := &Group{}
	if fresh.Voters = p.fill(voters(fresh, policy)); fresh.Voters == nil {
		return false
	}
	i := slices.Index(fresh.Voters, p.successor(fresh, policy, 0).ID)
	fresh.Voters[0], fresh.Voters[i] = fresh.Voters[i], fresh.Voters[0]
	return p.take(g, Step{Kind: kind, Policy: id, Voters: fresh.Voters})
}

// send moves keys to a group that exists, unless either is busy.
func (p *planner) send(from, to *Group, step Step) bool {
	busy := func(g *Group) bool { return g.Leader == 0 || g.Moving || g.Changing }
	step.To = to.ID
	return !busy(from) && !busy(to) && !from.Stuck && p.node(from.Leader).moves < maxMoves && p.take(from, step)
}

// gather brings partners into the older of their groups.
func (p *planner) gather() {
	for _, pair := range p.Partners {
		mover := 0
		if pair.Groups[1] > pair.Groups[0] {
			mover = 1
		}
		from, to := p.groups[pair.Groups[mover]], p.groups[pair.Groups[1-mover]]
		if from == nil || to == nil || from == to || from.Policy != to.Policy || from.Pinned || to.Pinned {
			continue
		}
		if to.Bytes < p.Limits.GroupBytes && to.Spans < MaxSpans/2 && to.Load < p.Limits.SplitLoad/2 {
			p.send(from, to, Step{Kind: Gather, Directory: pair.Directories[mover]})
		}
	}
}

// merge pairs off each policy's small, cold groups.
func (p *planner) merge() {
	byID := func(a, b PolicyID) int {
		return cmp.Or(cmp.Compare(a.Placement, b.Placement), cmp.Compare(a.Leader, b.Leader))
	}
	for _, id := range slices.SortedFunc(maps.Keys(p.hosts), byID) {
		var smaller *Group
		for _, g := range p.hosts[id] {
			switch {
			case g.Spans == 0 || g.Settled < p.Limits.MergeAfter || g.Load > p.Limits.SplitLoad/10 || !g.Inspected || len(g.Wants) > 1:
			case smaller == nil:
				smaller = g
			case smaller.Bytes+g.Bytes < p.Limits.GroupBytes/4 && smaller.Spans+g.Spans < MaxSpans/4:
				p.send(smaller, g, Step{Kind: Merge})
				smaller = nil
			}
		}
	}
}
