package sim

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/meridian-sql/meridian/txn/workload"
)

// generations counts up a schema key, and checks that every transaction that used it
// saw the value that it had at the transaction's own timestamp.
type generations struct {
	mu      sync.Mutex
	changes []sighting // the value written
	uses    []sighting
}

type sighting struct {
	workload.Op
	generation int
}

const generationKey = "generation"

func (g *generations) Setup(workload.Tx) error { return nil }

func (g *generations) Step(s *workload.Session) { g.run(s, s.IntN(6)) }

func (g *generations) Audit(s *workload.Session) bool { return g.run(s, 1) }

func (g *generations) run(s *workload.Session, kind int) bool {
	changes, readOnly := kind == 0, kind%2 == 1
	var seen int
	op, happened := s.Transact(readOnly, func(wtx workload.Tx) error {
		tx := wtx.(*tableTx)
		return tx.statement(func() error {
			seen, _ = strconv.Atoi(string(tx.Schema().Get(generationKey)))
			if err := tx.Use(tx.ctx, []string{generationKey}); err != nil || readOnly {
				return err
			}
			if err := tx.Txn.Put(tx.ctx, tx.family(), tx.key(s.IntN(tableKeys)), []byte("x"), 0); err != nil || !changes {
				return err
			}
			return tx.PutSchema(generationKey, []byte(strconv.Itoa(seen+1)))
		})
	})
	g.mu.Lock()
	defer g.mu.Unlock()
	if happened && op.Timestamp != 0 && changes {
		g.changes = append(g.changes, sighting{op, seen + 1})
	} else if happened && op.Timestamp != 0 {
		g.uses = append(g.uses, sighting{op, seen})
	}
	return happened
}

func (g *generations) Check() error {
	for i, change := range g.changes {
		if slices.ContainsFunc(g.changes[:i], func(other sighting) bool { return other.generation == change.generation }) {
			return fmt.Errorf("schema: generation %d was made twice", change.generation)
		}
		for _, use := range g.uses {
			if (use.generation >= change.generation) != (use.Timestamp >= change.Timestamp) {
				return fmt.Errorf("schema: generation %d began at %v, but a transaction at %v saw %d", change.generation, change.Timestamp, use.Timestamp, use.generation)
			}
		}
	}
	return nil
}

// bulk now and then overwrites its whole table in a transaction that spills and is
// staged, and checks that no snapshot sees part of one.
type bulk struct {
	mu        sync.Mutex
	violation error
}

func (b *bulk) Setup(workload.Tx) error { return nil }

func (b *bulk) Step(s *workload.Session) {
	switch s.IntN(40) {
	case 0:
		value := fmt.Sprint(s.Uint32(), strings.Repeat(" ", 76<<10))
		s.Transact(false, func(tx workload.Tx) (err error) {
			for key := 0; key < tableKeys && err == nil; key++ {
				err = tx.Put(key, value)
			}
			return err
		})
	case 1, 2, 3:
		b.Audit(s)
	}
}

func (b *bulk) Audit(s *workload.Session) bool {
	var values []string
	_, ok := s.Transact(true, func(tx workload.Tx) (err error) {
		values, err = tx.All()
		return err
	})
	if rows := len(values); ok && rows > 0 && (rows != tableKeys || len(slices.Compact(values)) != 1) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.violation = fmt.Errorf("bulk: a snapshot of %d rows has part of a transaction", rows)
	}
	return ok
}

func (b *bulk) Check() error { return b.violation }
