package placement

import (
	"context"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/placement/internal/decide"
)

// slowestCopy, in bytes a second, gives a new replica its time limit.
const slowestCopy = 1 << 20

// carryOut takes one step that was chosen from a survey.
func (a *Admin) carryOut(ctx context.Context, s *survey, step decide.Step) error {
	g := s.believed[step.Group]
	if step.Kind.MovesKeys() {
		_, err := kv.CallLeader(ctx, a.node, step.Group, reshardMethod, &reshardRequest{step, g.Handovers})
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, stepWithin+time.Duration(g.Bytes/slowestCopy)*time.Second)
	defer cancel()
	switch step.Kind {
	case decide.Lead:
		return a.db.HandOver(ctx, step.Group, step.Add, step.Force)
	case decide.Relabel:
		_, err := a.relabel(ctx, s.records[step.Group], label{step.Policy, step.Pinned, step.Spare})
		return err
	case decide.Discard:
		_, err := kv.CallLeader(ctx, a.node, step.Group, discardMethod, &roleRequest{Group: step.Group, Node: step.Remove})
		return err
	}
	return a.replace(ctx, g.Status, step)
}

// replace adds a replica before it removes one, so that the group is never the weaker for it.
func (a *Admin) replace(ctx context.Context, g group.Status, step decide.Step) error {
	role, least := group.Reader, len(g.Voters)
	if step.Kind == decide.ChangeVoters {
		if role = group.Voter; step.Add == 0 {
			least--
		}
	}
	var err error
	if step.Add != 0 {
		err = a.setRole(ctx, roleRequest{Group: g.Group, Node: step.Add, Role: role})
	}
	if err == nil && step.Remove == g.Leader {
		err = a.db.HandOver(ctx, g.Group, step.Add, step.Force)
	}
	if err != nil || step.Remove == 0 {
		return err
	}
	return a.setRole(ctx, roleRequest{Group: g.Group, Node: step.Remove, Role: group.Absent, Least: least})
}
