package decide

import (
	"fmt"
	"slices"
	"strings"
)

// A Judge says what is amiss in a universe.
type Judge struct{ p *planner }

// NewJudge returns a Judge of a description.
func NewJudge(c *Cluster) Judge { return Judge{newPlanner(c)} }

// PolicyName is empty for a policy that was dropped.
func (j Judge) PolicyName(id PolicyID) string { return j.p.groupPolicy(&Group{Policy: id}).Name }

// Unmet says why a policy cannot be met by the nodes that serve, or is empty if it can.
func (j Judge) Unmet(policy *Policy) string {
	p := j.p
	where := func(regions []string) string {
		if len(regions) == 0 {
			return "the universe"
		}
		return strings.Join(regions, ", ")
	}
	var either []string
	if len(policy.Regions) > 0 && len(policy.ReaderRegions) > 0 {
		either = slices.Compact(slices.Sorted(slices.Values(slices.Concat(policy.Regions, policy.ReaderRegions))))
	}
	for _, need := range []struct {
		regions []string
		nodes   int
	}{{policy.Regions, policy.Voters}, {policy.ReaderRegions, policy.Readers}, {either, policy.Voters + policy.Readers}} {
		if missing := p.shortage(need.regions, need.nodes); missing > 0 {
			return fmt.Sprintf("it needs %d serving nodes in %s, and there are %d", need.nodes, where(need.regions), need.nodes-missing)
		}
	}
	for _, region := range slices.Concat(policy.Regions, policy.ReaderRegions, []string{policy.Leader}) {
		if region != "" && p.shortage([]string{region}, 1) > 0 {
			return fmt.Sprintf("region %s has no serving node", region)
		}
	}
	return ""
}

// Problem says how a group falls short of its policy, or is empty if it does not.
func (j Judge) Problem(g *Group) string {
	p, policy := j.p, j.p.groupPolicy(g)
	if g.Leader == 0 {
		return "it has no leader"
	}
	for _, r := range []role{voters(g, policy), readers(g, policy)} {
		for _, id := range r.members {
			switch n := p.node(id); {
			case n.Health != Live:
				return fmt.Sprintf("its replica on node %d does not answer", id)
			case n.Duty >= Leaving:
				return fmt.Sprintf("its replica on node %d has yet to leave", id)
			case !allows(r.regions, n.Region):
				return fmt.Sprintf("its replica on node %d is in region %s", id, n.Region)
			}
		}
		if len(r.members) != r.wanted {
			return fmt.Sprintf("it has %d %s, and should have %d", len(r.members), r.kind, r.wanted)
		}
	}
	if leader := p.node(g.Leader); policy.Leader != "" && leader.Region != policy.Leader {
		return fmt.Sprintf("its leader is in region %s, and not in %s", leader.Region, policy.Leader)
	}
	if g.Meta && !slices.Equal(slices.Sorted(slices.Values(g.Voters)), p.Masters) {
		return "the time masters have yet to follow its voters"
	}
	for _, id := range g.Wants {
		if wanted := p.policy(id); wanted != nil && id != g.Policy {
			return fmt.Sprintf("it has keys that have yet to move to placement %s", wanted.Name)
		}
	}
	return ""
}

// CanLose returns why the voters on the nodes that are leaving could not all be replaced, or nil.
func (j Judge) CanLose(leaver uint32) error {
	p := j.p
	for i := range p.Groups {
		g := &p.Groups[i]
		if !slices.Contains(g.Voters, leaver) {
			continue
		}
		if g.Leader == 0 {
			return fmt.Errorf("group %d has a replica there, and no leader", g.ID)
		}
		policy, staying := p.groupPolicy(g), 0
		for _, n := range p.nodes {
			if n.Duty < Leaving && n.Health == Live && allows(policy.Regions, n.Region) {
				staying++
			}
		}
		if wanted := min(policy.Voters, len(g.Voters)); staying < wanted {
			return fmt.Errorf("group %d needs %d voters, and only %d live nodes could hold them", g.ID, wanted, staying)
		}
	}
	return nil
}
