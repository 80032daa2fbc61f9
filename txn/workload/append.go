package workload

import (
	"slices"
	"strconv"
	"sync"
)

// Append reads lists and appends unique numbers to them, several in a transaction. A
// list shows the order of its writers, so the dependencies between transactions can be
// recovered. With real time added, they must have no cycle.
type Append struct {
	Keys int

	mu       sync.Mutex
	appended int
	txns     []ListTxn
}

// Setup implements Workload.
func (a *Append) Setup(Tx) error { return nil }

// Step implements Workload.
func (a *Append) Step(s *Session) {
	steps := make([]ListStep, min(1+s.IntN(4), a.Keys))
	order := s.Perm(a.Keys)
	a.mu.Lock()
	for i := range steps {
		if steps[i].Key = order[i]; s.IntN(2) == 0 {
			a.appended++
			steps[i].Element = strconv.Itoa(a.appended)
		}
	}
	a.mu.Unlock()
	a.run(s, steps)
}

// Audit implements Workload.
func (a *Append) Audit(s *Session) bool {
	steps := make([]ListStep, a.Keys)
	for key := range steps {
		steps[key].Key = key
	}
	return a.run(s, steps)
}

func (a *Append) run(s *Session, steps []ListStep) bool {
	readOnly := !slices.ContainsFunc(steps, func(step ListStep) bool { return step.Element != "" })
	op, happened := s.Transact(readOnly, func(tx Tx) (err error) {
		for i := 0; i < len(steps) && err == nil; i++ {
			step := &steps[i]
			if step.Saw, err = tx.Get(step.Key); err == nil && step.Element != "" {
				err = tx.Put(step.Key, step.Saw+step.Element+" ")
			}
		}
		return err
	})
	if happened {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.txns = append(a.txns, ListTxn{Op: op, Steps: steps})
	}
	return happened
}

// Check implements Workload.
func (a *Append) Check() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return CheckLists(a.txns)
}
