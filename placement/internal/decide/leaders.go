package decide

import (
	"cmp"
	"slices"

	"github.com/meridian-sql/meridian/kv/probe"
)

var leaderFollowsCaller = probe.New("leader follows its caller")

// unfitToLead ranks a node as a group's leader. Zero is best.
func unfitToLead(n *node, policy *Policy) (rank int) {
	if policy.Leader != "" && n.Region != policy.Leader {
		rank = 1
	}
	if n.Full {
		rank += 2
	}
	return rank + 4*int(n.Duty)
}

// successor returns the live voter, other than one, that would lead best.
func (p *planner) successor(g *Group, policy *Policy, other uint32) (best *node) {
	for _, id := range g.Voters {
		n := p.node(id)
		if id == other || n.Health != Live {
			continue
		}
		if best == nil {
			best = n
		}
		byWork := cmp.Compare(n.leaders, best.leaders)
		if p.hot(g) {
			byWork = cmp.Or(cmp.Compare(n.heat, best.heat), byWork)
		}
		if cmp.Or(cmp.Compare(unfitToLead(n, policy), unfitToLead(best, policy)), byWork) < 0 {
			best = n
		}
	}
	return best
}

func (p *planner) repairLeader(g *Group, policy *Policy) bool {
	leader := p.node(g.Leader)
	present := unfitToLead(leader, policy)
	if present == 0 || leader.handovers >= maxHandovers || g.Stuck && leader.Duty == Serving {
		return false
	}
	n := p.successor(g, policy, g.Leader)
	return n != nil && unfitToLead(n, policy) < present && p.take(g, Step{Kind: Lead, Add: n.ID, Force: leader.Duty != Serving})
}

// followCaller has a group led from where it is used, unless that would leave the nodes less level, for balanceLeader to undo.
func (p *planner) followCaller(g *Group, policy *Policy) bool {
	if !slices.Contains(g.Voters, g.Caller) {
		return false
	}
	leader, n := p.node(g.Leader), p.node(g.Caller)
	level := n.leaders < leader.leaders && (!p.hot(g) || n.heat+g.Load <= leader.heat)
	fit := n.Health == Live && unfitToLead(n, policy) <= unfitToLead(leader, policy)
	if !level || !fit || leader.handovers >= maxHandovers {
		return false
	}
	taken := p.take(g, Step{Kind: Lead, Add: n.ID})
	if taken {
		leaderFollowsCaller.Hit()
	}
	return taken
}

// balanceLeader spreads hot groups by their load, and the others by number.
func (p *planner) balanceLeader(g *Group, policy *Policy) bool {
	leader, n := p.node(g.Leader), p.successor(g, policy, g.Leader)
	if n == nil || leader.handovers >= maxHandovers || unfitToLead(n, policy) > unfitToLead(leader, policy) {
		return false
	}
	step := Step{Kind: Lead, Add: n.ID}
	if p.hot(g) {
		return leader.heat-n.heat > g.Load+g.Load/2 && p.take(g, step)
	}
	// A node that is two ahead may share no group with the one behind, and then passes one through this one.
	if donor := leader.donor; leader.leaders-n.leaders == 1 && donor != nil && p.calm(donor) && p.node(donor.Leader).leaders-n.leaders >= 2 {
		p.take(donor, Step{Kind: Lead, Add: leader.ID})
	}
	return leader.leaders-n.leaders >= 2 && p.take(g, step)
}

// findDonors gives each node the group that it could take over from the busiest leader.
func (p *planner) findDonors() {
	for i := range p.Groups {
		g := &p.Groups[i]
		if !p.calm(g) || p.hot(g) {
			continue
		}
		leader, policy := p.node(g.Leader), p.groupPolicy(g)
		for _, id := range g.Voters {
			n := p.node(id)
			if n.leaders < leader.leaders && unfitToLead(n, policy) <= unfitToLead(leader, policy) && (n.donor == nil || p.node(n.donor.Leader).leaders < leader.leaders) {
				n.donor = g
			}
		}
	}
}
