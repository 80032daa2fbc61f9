package placement

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/rpc"
)

const (
	// Replicas is how many zones hold a group, and how many time masters there are, once there are that many zones.
	Replicas = 3

	driveEvery = 500 * time.Millisecond
	// restEvery is how often the driver looks at a universe that needed nothing, and other nodes learn addresses.
	restEvery = 5 * time.Second
	// stepWithin keeps one group's trouble from holding up the rest.
	stepWithin = 10 * time.Second
)

const addVoterMethod rpc.Method[addVoterRequest, rpc.None] = "add-voter"

type addVoterRequest struct {
	Group, Node uint32
}

func (a *Admin) handleAddVoter(ctx context.Context, request *addVoterRequest) (*rpc.None, error) {
	tenure, err := a.node.Store.Tenure(request.Group)
	if err != nil {
		return nil, err
	}
	return &rpc.None{}, tenure.AddVoter(ctx, request.Node)
}

// Run keeps this node's record and addresses fresh, and is the placement driver
// while the node leads the meta group.
func (a *Admin) Run(ctx context.Context) {
	var rested time.Time
	known := 0
	for ; ctx.Err() == nil; _ = kv.Sleep(ctx, driveEvery) {
		nodes := len(a.node.Endpoint.Nodes())
		if nodes == known && time.Since(rested) < restEvery {
			continue
		}
		settled, err := true, a.Register(ctx)
		if _, notLeader := a.node.Store.Tenure(kv.MetaGroup); err == nil && notLeader == nil {
			settled, err = a.drive(ctx)
		}
		if err != nil {
			a.node.Log.Debug("placement will be tried again", "error", err)
		} else if settled {
			rested, known = time.Now(), nodes
		}
	}
}

// drive takes the next steps, and reports whether there was nothing left to wait for.
func (a *Admin) drive(ctx context.Context) (settled bool, err error) {
	s, err := a.survey(ctx)
	if err != nil {
		return false, err
	}
	within := func(step func(context.Context) error) error {
		ctx, cancel := context.WithTimeout(ctx, stepWithin)
		defer cancel()
		return step(ctx)
	}
	err = within(func(ctx context.Context) error { return a.changeMasters(ctx, s.spread) })
	settled = len(a.node.Clock.Config().Masters) == Replicas || s.zones() < Replicas
	for _, g := range s.groups {
		settled = settled && (len(g.Voters) >= Replicas || s.zones() < Replicas)
		for _, node := range s.spread(g.Voters) {
			if !slices.Contains(g.Voters, node) {
				err = errors.Join(err, within(func(ctx context.Context) error {
					_, err := kv.CallLeader(ctx, a.node, g.ID, addVoterMethod, &addVoterRequest{g.ID, node})
					return err
				}))
			}
		}
	}
	return settled, err
}

func (s *survey) zones() int {
	zones := map[string]bool{}
	for _, node := range s.nodes {
		zones[node.Zone] = true
	}
	return len(zones)
}

// spread adds live nodes of other zones to a set until it has Replicas. If there are
// too few it adds none, since two members are less available than one.
func (s *survey) spread(present []uint32) []uint32 {
	chosen := slices.Clone(present)
	for _, node := range s.nodes {
		sameZone := func(id uint32) bool { return s.node(id).Zone == node.Zone }
		if len(chosen) < Replicas && node.Live && !slices.ContainsFunc(chosen, sameZone) {
			chosen = append(chosen, node.ID)
		}
	}
	if len(chosen) < Replicas {
		return present
	}
	slices.Sort(chosen)
	return chosen
}
