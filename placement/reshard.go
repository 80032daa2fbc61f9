package placement

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/txn"
)

const (
	// maxMoveSpans bounds one move, whose spans all go into one log entry.
	maxMoveSpans = 4096
	giveUpAfter  = 30 * time.Second
)

// reshardMethod has a group's leader carry out a step that moves keys. The driver knows that
// keys must move, and the leader finds out which.
const reshardMethod rpc.Method[reshardRequest, rpc.None] = "reshard"

type reshardRequest struct {
	Step decide.Step
	// Handovers is the group's count when the step was chosen, so that it is taken only once.
	Handovers uint32
}

func (a *Admin) handleReshard(ctx context.Context, request *reshardRequest) (*rpc.None, error) {
	step := request.Step
	tenure, err := a.node.Store.Tenure(step.Group)
	if err != nil || tenure.State().Handovers != request.Handovers {
		return &rpc.None{}, err
	}
	spans, err := a.keysToMove(ctx, tenure, step)
	if err != nil || len(spans) == 0 {
		return &rpc.None{}, err
	}
	var fresh *label
	if step.To == 0 {
		fresh = &label{Policy: step.Policy}
		if step.To, err = a.obtainGroup(ctx, *fresh, step.Voters); err != nil {
			return nil, err
		}
	}
	for ; err == nil && len(spans) > 0; spans = spans[min(len(spans), maxMoveSpans):] {
		batch := spans[:min(len(spans), maxMoveSpans)]
		err = a.move(ctx, string(step.Kind), txn.Move{Spans: batch, From: step.Group, To: step.To, GiveUp: giveUpAfter}, fresh)
	}
	return &rpc.None{}, err
}

func (a *Admin) keysToMove(ctx context.Context, tenure *group.Tenure, step decide.Step) ([]keys.Span, error) {
	l, err := a.layout()
	if err != nil {
		return nil, err
	}
	switch step.Kind {
	case decide.Rehome:
		wanted, err := a.sortKeys(ctx, tenure, l)
		spans := wanted[step.Policy]
		return spans[:min(len(spans), decide.MaxSpans/2)], err
	case decide.SplitBySize:
		return l.upperHalf(tenure)
	case decide.SplitByLoad:
		return l.hotHalf(tenure)
	case decide.SplitAtTail:
		return l.tail(tenure)
	case decide.Merge:
		return tenure.State().Spans, nil
	case decide.Gather:
		// A large directory would overfill its partner's group, and be split from it again.
		spans := []keys.Span{step.Directory}
		excess, err := sampleBytes(tenure, spans, l.Limits.GroupBytes/16+1)
		if len(excess) > 0 {
			return nil, errors.New("the directory is too large to follow its partner")
		}
		return spans, err
	}
	return nil, fmt.Errorf("step %q is from a newer version of Meridian", step.Kind)
}
