package placement

import (
	"context"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/rpc"
)

// The methods by which a group's leader is asked about its replicas.
const (
	statusMethod  rpc.Method[uint32, group.Status]  = "group-status"
	roleMethod    rpc.Method[roleRequest, rpc.None] = "set-role"
	discardMethod rpc.Method[roleRequest, rpc.None] = "discard-obsolete"
)

type roleRequest struct {
	Group, Node uint32
	Role        group.Role
	// Least is how many voters must remain, which makes a late or repeated removal harmless.
	Least int
}

func (a *Admin) handleStatus(_ context.Context, id *uint32) (*group.Status, error) {
	tenure, err := a.node.Store.Tenure(*id)
	if err != nil {
		return nil, err
	}
	return new(tenure.Status()), nil
}

func (a *Admin) handleRole(ctx context.Context, request *roleRequest) (*rpc.None, error) {
	tenure, err := a.node.Store.Tenure(request.Group)
	if err == nil {
		err = tenure.SetRole(ctx, request.Node, request.Role, request.Least)
	}
	if err == nil {
		err = tenure.Discard(ctx, request.Node)
	}
	return &rpc.None{}, err
}

func (a *Admin) handleDiscard(ctx context.Context, request *roleRequest) (*rpc.None, error) {
	tenure, err := a.node.Store.Tenure(request.Group)
	if err != nil {
		return nil, err
	}
	return &rpc.None{}, tenure.Discard(ctx, request.Node)
}

func (a *Admin) setRole(ctx context.Context, request roleRequest) error {
	_, err := kv.CallLeader(ctx, a.node, request.Group, roleMethod, &request)
	return err
}
