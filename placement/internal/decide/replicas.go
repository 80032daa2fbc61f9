package decide

import (
	"cmp"
	"slices"
)

// A misfit says how badly a node suits a replica. Each term outweighs all those below it.
type misfit int

const (
	notLeaderRegion misfit = 1 << (5 * iota)
	sharedRegion           // for each other replica there
	sharedZone             // likewise
	wrongRegion
	leaving
	dead
)

// A role is the voters of a group, or its readers.
type role struct {
	kind    Kind
	members []uint32
	// rivals are the replicas to keep away from, members included.
	rivals  []uint32
	regions []string
	leader  string
	wanted  int
}

func voters(g *Group, policy *Policy) role {
	return role{ChangeVoters, g.Voters, g.Voters, policy.Regions, policy.Leader, policy.Voters}
}

func readers(g *Group, policy *Policy) role {
	return role{ChangeReaders, g.Readers, slices.Concat(g.Voters, g.Readers), policy.ReaderRegions, "", policy.Readers}
}

// zoneMisfit is for a replica in a zone, in place of the one on the node without.
func (p *planner) zoneMisfit(r *role, z *zone, without uint32) (m misfit) {
	for _, id := range r.rivals {
		if other := p.node(id).zone; id != without && other.region == z.region {
			if m += sharedRegion; other == z {
				m += sharedZone
			}
		}
	}
	if r.leader != "" && z.region != r.leader {
		m += notLeaderRegion
		// The preferred region gets its first replica even if that is less spread.
		if !slices.ContainsFunc(r.rivals, func(id uint32) bool { return id != without && p.node(id).Region == r.leader }) {
			m += wrongRegion / 2
		}
	}
	if !allows(r.regions, z.region) {
		m += wrongRegion
	}
	return m
}

func (p *planner) memberMisfit(r *role, n *node) misfit {
	m := p.zoneMisfit(r, n.zone, n.ID)
	if n.Duty >= Leaving {
		m += leaving
	}
	if n.Health == Dead {
		m += dead
	}
	return m
}

// candidate returns the best node for a new replica, or nil. It prefers one with room for another copy.
func (p *planner) candidate(r *role, without uint32) (best *node, fit misfit) {
	for _, z := range p.zones {
		if !allows(r.regions, z.region) {
			continue
		}
		m := p.zoneMisfit(r, z, without)
		for i := 0; i < len(z.nodes) && (best == nil || m <= fit); i++ {
			n := z.nodes[i]
			if slices.Contains(r.rivals, n.ID) {
				continue
			}
			if best == nil || cmp.Or(cmp.Compare(m, fit), cmp.Compare(n.copies/maxCopies, best.copies/maxCopies), cmp.Compare(n.weight, best.weight)) < 0 {
				best, fit = n, m
			}
			if n.copies < maxCopies {
				break
			}
		}
	}
	return best, fit
}

// fill returns the nodes that would bring a role up to strength, or nil if there are too few.
func (p *planner) fill(r role) (added []uint32) {
	for len(r.members)+len(added) < r.wanted {
		n, _ := p.candidate(&r, 0)
		if n == nil {
			return nil
		}
		added, r.rivals = append(added, n.ID), append(slices.Clip(r.rivals), n.ID)
	}
	return added
}

func (p *planner) repair(g *Group) bool {
	policy := p.groupPolicy(g)
	if len(g.Obsolete) > 0 && !g.Stuck {
		return p.take(g, Step{Kind: Discard, Remove: g.Obsolete[0]})
	}
	return p.repairRole(g, voters(g, policy)) || p.repairRole(g, readers(g, policy)) || p.repairLeader(g, policy)
}

func (p *planner) repairRole(g *Group, r role) bool {
	if r.kind == ChangeReaders && len(r.members) < r.wanted {
		r.wanted = len(r.members) + 1 // any reader is of use, while an even number of voters is not
	}
	if added := p.fill(r); len(added) > 0 {
		return p.replace(g, &r, p.node(added[0]), 0)
	}
	worstFirst := slices.SortedFunc(slices.Values(r.members), func(a, b uint32) int {
		m, n := p.node(a), p.node(b)
		return cmp.Or(cmp.Compare(p.memberMisfit(&r, n), p.memberMisfit(&r, m)), cmp.Compare(n.Health, m.Health), cmp.Compare(n.weight, m.weight))
	})
	for _, id := range worstFirst {
		present := p.memberMisfit(&r, p.node(id))
		if len(r.members) > r.wanted || r.kind == ChangeReaders && present >= wrongRegion {
			// A policy that cannot be met must not cost the group its spread.
			if r.kind == ChangeVoters && present < leaving && p.shortage(r.regions, r.wanted) != 0 {
				return false
			}
			return p.replace(g, &r, nil, id)
		}
		if present == 0 {
			break
		}
		if n, fit := p.candidate(&r, id); n != nil && fit < present {
			return p.replace(g, &r, n, id)
		}
	}
	return false
}

// replace reports true also when the step must wait its turn, so that no lesser one is taken instead.
func (p *planner) replace(g *Group, r *role, add *node, remove uint32) bool {
	step := Step{Kind: r.kind, Remove: remove}
	if remove == g.Leader {
		step.Force = p.node(remove).Duty != Serving
		if add == nil {
			if successor := p.successor(g, p.groupPolicy(g), remove); successor != nil {
				return p.take(g, Step{Kind: Lead, Add: successor.ID, Force: step.Force})
			}
			return false
		}
	}
	if add != nil {
		if step.Add = add.ID; add.copies >= maxCopies || p.node(g.Leader).copies >= maxCopies {
			g.Changing = true
			return true
		}
	}
	return p.take(g, step)
}

// shortage returns how many of the nodes wanted in some regions are missing.
func (p *planner) shortage(regions []string, wanted int) int {
	for _, z := range p.zones {
		if allows(regions, z.region) {
			wanted -= len(z.nodes)
		}
	}
	return max(wanted, 0)
}

// balanceRole moves a replica to a lighter node that suits it as well.
func (p *planner) balanceRole(g *Group, r role) bool {
	if p.node(g.Leader).copies >= maxCopies {
		return false
	}
	var from, to *node
	for _, id := range r.members {
		n := p.node(id)
		if from != nil && n.weight <= from.weight {
			continue
		}
		// The margins keep growth from sending the replica back.
		gap := max(p.weight(g)+p.weight(g)/4, n.weight/20)
		if lighter, fit := p.candidate(&r, id); lighter != nil && fit == p.memberMisfit(&r, n) &&
			n.weight-lighter.weight > gap && lighter.copies < maxCopies && !g.has(lighter.ID) {
			from, to = n, lighter
		}
	}
	return from != nil && p.replace(g, &r, to, from.ID)
}

// calm reports whether a group may be moved for the sake of balance.
func (p *planner) calm(g *Group) bool {
	return g.Leader != 0 && !g.Meta && !g.Spare && !g.Moving && !g.Changing && !g.Stuck && g.Settled >= calmAfter
}

func (p *planner) balance(g *Group) bool {
	unwell := func(id uint32) bool { return !p.node(id).takesReplicas() }
	if !p.calm(g) {
		return false
	}
	policy := p.groupPolicy(g)
	if !slices.ContainsFunc(g.Voters, unwell) && (p.balanceRole(g, voters(g, policy)) || p.balanceRole(g, readers(g, policy))) {
		return true
	}
	return p.followCaller(g, policy) || p.balanceLeader(g, policy)
}
