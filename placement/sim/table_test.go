package sim

import (
	"context"
	"encoding/binary"
	"errors"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
	"github.com/meridian-sql/meridian/txn/workload"
)

const database = 7

// A table is a family in a hierarchy of its own, with integer keys.
type table uint32

func (tb table) family() keys.Family { return keys.FirstUserFamily + keys.Family(tb) }

func (tb table) span() keys.Span { return keys.Prefix(keys.Hierarchy(database, uint32(tb))) }

func (tb table) key(n int) []byte {
	return binary.BigEndian.AppendUint32(keys.Hierarchy(database, uint32(tb)), uint32(n))
}

// A tableTx is a transaction on one table, in which each call is a statement.
type tableTx struct {
	*txn.Txn
	table
	ctx context.Context
}

func (tb table) begin(m *Machine, opts txn.Options) *tableTx {
	p := m.Process()
	return &tableTx{p.DB.Begin(opts), tb, p.Ctx}
}

// statement runs body as a session would, again if a row changed under it.
func (tx *tableTx) statement(body func() error) error {
	for {
		before := tx.Savepoint()
		_, err := tx.BeginStatement(tx.ctx)
		if err == nil {
			err = body()
		}
		if err == nil {
			err = tx.Flush(tx.ctx)
		}
		if err == nil {
			return nil
		}
		if undone := tx.RollbackTo(before); undone != nil || !errors.Is(err, txn.ErrRestartStatement) {
			return err
		}
	}
}

func (tx *tableTx) Get(key int) (string, error) {
	var value []byte
	err := tx.statement(func() (err error) {
		value, err = tx.Txn.Get(tx.ctx, tx.family(), tx.key(key), txn.Access{})
		return err
	})
	return string(value), err
}

func (tx *tableTx) Put(key int, value string) error {
	return tx.statement(func() error { return tx.PutBlind(tx.ctx, tx.family(), tx.key(key), []byte(value)) })
}

// update locks as it reads, and then writes.
func (tx *tableTx) update(key int, value string) error {
	return tx.statement(func() error {
		if _, err := tx.Txn.Get(tx.ctx, tx.family(), tx.key(key), txn.Access{Lock: txn.Exclusive, Current: true}); err != nil {
			return err
		}
		return tx.Txn.Put(tx.ctx, tx.family(), tx.key(key), []byte(value), 0)
	})
}

func (tx *tableTx) All() ([]string, error) { return tx.scan([]keys.Span{tx.span()}) }

func (tx *tableTx) scan(spans []keys.Span) ([]string, error) {
	return tx.values(txn.Read{Family: tx.family(), Spans: spans})
}

func (tx *tableTx) values(read txn.Read) (values []string, err error) {
	err = tx.statement(func() error {
		values = nil
		for scanner := tx.Scan(read); ; {
			rows, err := scanner.Next(tx.ctx)
			if len(rows) == 0 {
				return err
			}
			for _, row := range rows {
				values = append(values, string(row.Value))
			}
		}
	})
	return values, err
}

func (tx *tableTx) commit() (truetime.Timestamp, error) { return tx.Commit(tx.ctx) }

// A client is a workload's connection to one machine.
type client struct {
	machine *Machine
	table   table
	options txn.Options
}

func (c client) Transact(
	_ context.Context, readOnly bool, body func(workload.Tx) error,
) (ts truetime.Timestamp, err error) {
	committing := false
	err = c.machine.Use(func(p *Process) error {
		ctx, cancel := context.WithTimeout(p.Ctx, 5*time.Second)
		defer cancel()
		tx := &tableTx{p.DB.Begin(c.options), c.table, ctx}
		defer tx.Rollback()
		if readOnly {
			tx.Options = txn.Options{}
		}
		if err := body(tx); err != nil {
			return err
		}
		committing = true
		if ts, err = tx.commit(); readOnly {
			ts = tx.ReadTimestamp()
		}
		return err
	})
	if committing && (errors.Is(err, ErrDown) || errors.Is(err, txn.ErrOutcomeUnknown)) {
		err = workload.ErrUnknown
	}
	return ts, err
}

// write commits some values, and retries as a session would.
func (tb table) write(t *testing.T, m *Machine, values map[int]string) truetime.Timestamp {
	t.Helper()
	for tx := tb.begin(m, txn.Options{}); ; tx.Restart() {
		var err error
		for key, value := range values {
			err = errors.Join(err, tx.Put(key, value))
		}
		ts, commitErr := tx.commit()
		if _, retry := errors.AsType[*txn.RetryError](commitErr); !retry {
			must(t, errors.Join(err, commitErr))
			return ts
		}
	}
}

// read returns every value at a snapshot.
func (tb table) read(t *testing.T, m *Machine, staleness txn.Staleness) []string {
	t.Helper()
	tx := tb.begin(m, txn.Options{Staleness: staleness})
	defer tx.Rollback()
	values, err := tx.All()
	must(t, err)
	return values
}

// split gives the keys from each of some on a group of their own.
func (tb table) split(t *testing.T, m *Machine, at ...int) {
	t.Helper()
	p := m.Process()
	for _, key := range at {
		must(t, p.Admin.Split(p.Ctx, tb.span(), tb.key(key)))
	}
}

func (tb table) groupOf(t *testing.T, m *Machine, key int) uint32 {
	t.Helper()
	p := m.Process()
	groups, err := p.DB.Groups(p.Ctx, []keys.Span{keys.Point(tb.key(key))})
	must(t, err)
	return groups[0]
}
