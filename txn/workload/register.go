package workload

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/anishathalye/porcupine"
)

// Register reads, writes and swaps single keys, and checks that each is linearizable.
type Register struct {
	Keys int

	mu      sync.Mutex
	written int
	history map[int][]porcupine.Operation
}

// An access is what one transaction did to a register.
type access struct {
	reads, writes bool
	saw, wrote    string
	// unsure says that the write may never have happened.
	unsure bool
}

// Setup implements Workload.
func (r *Register) Setup(Tx) error { return nil }

// Step implements Workload.
func (r *Register) Step(s *Session) {
	kind := s.IntN(4)
	r.access(s, s.IntN(r.Keys), access{reads: kind != 0, writes: kind < 2})
}

// Audit implements Workload.
func (r *Register) Audit(s *Session) bool {
	ok := true
	for key := range r.Keys {
		ok = ok && r.access(s, key, access{reads: true})
	}
	return ok
}

func (r *Register) access(s *Session, key int, a access) bool {
	r.mu.Lock()
	r.written++
	a.wrote = strconv.Itoa(r.written)
	r.mu.Unlock()
	op, happened := s.Transact(!a.writes, func(tx Tx) (err error) {
		if a.reads {
			a.saw, err = tx.Get(key)
		}
		if a.writes && err == nil {
			err = tx.Put(key, a.wrote)
		}
		return err
	})
	if happened {
		a.unsure = op.End == Never
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.history == nil {
			r.history = map[int][]porcupine.Operation{}
		}
		r.history[key] = append(r.history[key], porcupine.Operation{Input: a, Call: op.Start, Return: op.End})
	}
	return happened
}

var registerModel = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		a := input.(access)
		if a.reads && a.saw != state {
			return false, state
		}
		if a.writes {
			return true, a.wrote
		}
		return true, state
	},
}

// Check implements Workload.
func (r *Register) Check() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, key := range slices.Sorted(maps.Keys(r.history)) {
		// Values are unique. So a doubtful write that somebody saw did happen, and one
		// that nobody saw might as well not have.
		seen := map[string]bool{}
		for _, op := range r.history[key] {
			if a := op.Input.(access); a.reads {
				seen[a.saw] = true
			}
		}
		certain := slices.DeleteFunc(slices.Clone(r.history[key]), func(op porcupine.Operation) bool {
			a := op.Input.(access)
			return a.unsure && !seen[a.wrote]
		})
		if !porcupine.CheckOperations(registerModel, certain) {
			return fmt.Errorf("register: the %d operations on key %d are not linearizable", len(certain), key)
		}
	}
	return nil
}
