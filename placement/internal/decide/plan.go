package decide

import (
	"cmp"
	"slices"
	"time"
)

const (
	// A node takes part in at most this many steps of each sort at a time.
	maxCopies, maxHandovers, maxMoves = 8, 32, 2
	// calmAfter is how long a group is left alone after a change, unless it needs repair.
	calmAfter = 5 * time.Second
)

// A node is a Node with what it holds, as that will be after the steps so far.
type node struct {
	Node
	zone *zone
	// weight is for its replicas, and heat is the load of the hot groups that it leads.
	weight        int64
	leaders, heat int
	donor         *Group
	// The steps that it takes part in.
	copies, handovers, moves int
}

func (n *node) takesReplicas() bool { return n.Health == Live && n.Duty == Serving && !n.Full }

// A zone holds the nodes that take replicas, lightest first.
type zone struct {
	region string
	nodes  []*node
}

func (z *zone) sort() {
	slices.SortFunc(z.nodes, func(a, b *node) int { return cmp.Or(cmp.Compare(a.weight, b.weight), cmp.Compare(a.ID, b.ID)) })
}

type planner struct {
	*Cluster
	nodes    map[uint32]*node
	zones    []*zone
	groups   map[uint32]*Group
	policies map[PolicyID]*Policy
	// hosts are the groups that may take other keys, by policy and smallest first.
	hosts map[PolicyID][]*Group
	// founding has the policies for which a group is being made.
	founding map[PolicyID]bool
	steps    []Step
}

// Plan returns the steps to start now.
func Plan(c *Cluster) []Step {
	p := newPlanner(c)
	p.findDonors()
	for _, stage := range []func(*Group) bool{p.repair, p.reshard, p.balance} {
		for i := range p.Groups {
			if g := &p.Groups[i]; g.Leader != 0 && !g.Changing {
				stage(g)
			}
		}
	}
	p.gather()
	p.merge()
	return p.steps
}

func newPlanner(c *Cluster) *planner {
	p := &planner{
		Cluster: new(*c), nodes: map[uint32]*node{}, groups: map[uint32]*Group{},
		policies: map[PolicyID]*Policy{}, hosts: map[PolicyID][]*Group{}, founding: map[PolicyID]bool{},
	}
	p.Groups = slices.Clone(c.Groups)
	zones := map[[2]string]*zone{}
	for _, described := range c.Nodes {
		name := [2]string{described.Region, described.Zone}
		if zones[name] == nil {
			zones[name] = &zone{region: described.Region}
			p.zones = append(p.zones, zones[name])
		}
		n := &node{Node: described, zone: zones[name]}
		if p.nodes[n.ID] = n; n.takesReplicas() {
			n.zone.nodes = append(n.zone.nodes, n)
		}
	}
	for i := range p.Groups {
		p.count(&p.Groups[i])
	}
	for _, hosts := range p.hosts {
		slices.SortStableFunc(hosts, func(a, b *Group) int { return cmp.Compare(a.Bytes, b.Bytes) })
	}
	for _, z := range p.zones {
		z.sort()
	}
	for _, step := range c.Running {
		p.book(step)
	}
	return p
}

func (p *planner) count(g *Group) {
	p.groups[g.ID] = g
	for _, members := range [][]uint32{g.Voters, g.Readers} {
		for _, id := range members {
			p.node(id).weight += p.weight(g)
		}
	}
	if g.Leader != 0 {
		p.lead(g, p.node(g.Leader), 1)
	}
	if !g.Meta && !g.Pinned && !g.Spare {
		p.hosts[g.Policy] = append(p.hosts[g.Policy], g)
	}
}

// node takes one that joined after the nodes were listed to be silent.
func (p *planner) node(id uint32) *node {
	if p.nodes[id] == nil {
		p.nodes[id] = &node{Node: Node{ID: id, Health: Silent}, zone: &zone{}}
	}
	return p.nodes[id]
}

// counts reports whether a group is part of its nodes' burden. In a small universe the meta
// group is not, so that the first group stays on the node that the first clients use.
func (p *planner) counts(g *Group) bool {
	return !g.Spare && (!g.Meta || len(p.Groups) > 2*len(p.Nodes))
}

// weight is a group's bytes, and a little more so that small groups are spread by number.
func (p *planner) weight(g *Group) int64 {
	if !p.counts(g) {
		return 0
	}
	return g.Bytes + p.Limits.GroupBytes/256 + 1
}

func (p *planner) hot(g *Group) bool { return g.Load > p.Limits.SplitLoad/4 }

func (p *planner) lead(g *Group, n *node, sign int) {
	if !p.counts(g) {
		return
	}
	if n.leaders += sign; p.hot(g) {
		n.heat += sign * g.Load
	}
}

// policy returns nil for one that does not exist.
func (p *planner) policy(id PolicyID) *Policy {
	if _, known := p.policies[id]; !known {
		if p.policies[id] = nil; id.Placement == 0 || p.Policies[id.Placement].Voters > 0 {
			policy, _ := p.PolicyOf(id)
			p.policies[id] = &policy
		}
	}
	return p.policies[id]
}

// groupPolicy keeps a group whose policy was dropped as it is, until its keys have left.
func (p *planner) groupPolicy(g *Group) *Policy {
	if policy := p.policy(g.Policy); policy != nil {
		return policy
	}
	return &Policy{Voters: len(g.Voters) - 1 | 1}
}

// take adds a step to the plan. It returns true, for the caller to pass on.
func (p *planner) take(g *Group, step Step) bool {
	step.Group = g.ID
	p.steps = append(p.steps, step)
	p.book(step)
	return true
}

// book makes the description look as it will once a step has ended.
func (p *planner) book(step Step) {
	g := p.groups[step.Group]
	if g == nil {
		return
	}
	leader := p.node(g.Leader)
	if step.Kind.MovesKeys() {
		g.Moving = true
		leader.moves++
		if to := p.groups[step.To]; to != nil {
			to.Moving = true
		} else if step.Kind == Rehome {
			p.founding[step.Policy] = true
		}
		for _, id := range step.Voters {
			p.reweigh(id, p.weight(g)/2)
		}
		if len(step.Voters) > 0 {
			p.node(step.Voters[0]).leaders++
		}
		return
	}
	switch g.Changing = true; step.Kind {
	case Lead:
		leader.handovers++
		p.lead(g, leader, -1)
		p.lead(g, p.node(step.Add), 1)
	case ChangeVoters, ChangeReaders:
		if step.Add != 0 {
			leader.copies++
			p.node(step.Add).copies++
			if !g.has(step.Add) {
				p.reweigh(step.Add, p.weight(g))
			}
		}
		if g.has(step.Remove) {
			p.reweigh(step.Remove, -p.weight(g))
		}
	}
}

func (p *planner) reweigh(id uint32, change int64) {
	n := p.node(id)
	n.weight += change
	n.zone.sort()
}

func (g *Group) has(node uint32) bool {
	return slices.Contains(g.Voters, node) || slices.Contains(g.Readers, node)
}
