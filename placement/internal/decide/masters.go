package decide

import "slices"

// Masters returns the time masters that the universe should have.
//
// They rise from one to three once there are three zones, for two would be less available
// than one. Otherwise they follow the meta group's voters, which must survive the same failures.
func Masters(c *Cluster) []uint32 {
	p := newPlanner(c)
	zones := 0
	for _, z := range p.zones {
		zones += min(len(z.nodes), 1)
	}
	if len(c.Masters) < DefaultVoters && zones >= DefaultVoters {
		added := p.fill(role{members: c.Masters, rivals: c.Masters, wanted: DefaultVoters})
		return slices.Sorted(slices.Values(slices.Concat(c.Masters, added)))
	}
	unwell := func(id uint32) bool { return p.node(id).Health != Live }
	for _, g := range c.Groups {
		if g.Meta && len(g.Voters) == len(c.Masters) && !slices.ContainsFunc(g.Voters, unwell) {
			return g.Voters
		}
	}
	return c.Masters
}
