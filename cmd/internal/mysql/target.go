package mysql

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// batchBytes is the size of one COPY, which is one transaction.
const batchBytes = 4 << 20

// A target is the server. One batch of rows loads while the next is being read.
type target struct {
	// ctx is never cancelled, so that the connection lives to undo the import.
	ctx  context.Context
	conn *pgx.Conn
	// undo drops what has been made, in the reverse order.
	undo []string

	// command is the COPY for the rows in batch, and origin says where they are from.
	command, origin string
	batch           []byte
	loading         chan error
}

// A loadError is about rows from an earlier part of the dump than is being read.
type loadError struct{ error }

func describe(err error) error {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return err
	}
	text := refusal.Message
	if refusal.Detail != "" {
		text += ": " + refusal.Detail
	}
	if refusal.Code == uniqueViolation {
		text += " If the shards' rows share keys, see --shard-column and --shared."
	}
	return errors.New(text)
}

const uniqueViolation = "23505"

// wait returns once the connection is free.
func (t *target) wait() error {
	if t.loading == nil {
		return nil
	}
	err := <-t.loading
	t.loading = nil
	return err
}

// send starts to load the batch.
func (t *target) send() error {
	if err := t.wait(); err != nil || len(t.batch) == 0 {
		return err
	}
	command, origin, batch, loading := t.command, t.origin, t.batch, make(chan error, 1)
	t.batch, t.loading = nil, loading
	go func() {
		_, err := t.conn.PgConn().CopyFrom(t.ctx, bytes.NewReader(batch), command)
		if err != nil {
			err = loadError{fmt.Errorf("%s: %w", origin, describe(err))}
		}
		loading <- err
	}()
	return nil
}

// flush returns once every row so far is in.
func (t *target) flush() error {
	if err := t.send(); err != nil {
		return err
	}
	return t.wait()
}

// add queues a line of COPY's text format.
func (t *target) add(command string, origin func() string, line []byte) error {
	if command != t.command || len(t.batch) >= batchBytes {
		if err := t.send(); err != nil {
			return err
		}
	}
	if len(t.batch) == 0 {
		t.command, t.origin = command, origin()
	}
	t.batch = append(t.batch, line...)
	return nil
}

// try runs a statement, and returns the server's refusal apart from any other failure.
func (t *target) try(sql string) (refusal *pgconn.PgError, err error) {
	if err := t.flush(); err != nil {
		return nil, err
	}
	err = t.conn.PgConn().Exec(t.ctx, sql).Close()
	// The classes of bad data, violations, and what is wrong with the statement or not supported.
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && slices.Contains([]string{"22", "23", "42", "0A"}, refusal.Code[:2]) {
		return refusal, nil
	}
	return nil, err
}

func (t *target) exec(sql string) error {
	refusal, err := t.try(sql)
	if refusal != nil {
		return describe(refusal)
	}
	return err
}

// create makes an object, and remembers how to drop it.
func (t *target) create(kind, name, rest string) error {
	err := t.exec("CREATE " + kind + " " + name + rest)
	if err == nil {
		t.undo = append(t.undo, "DROP "+kind+" "+name+" CASCADE")
	}
	return err
}

// dropAll undoes the import.
func (t *target) dropAll() error {
	t.batch, _ = nil, t.wait() // whether those rows went in no longer matters
	for _, drop := range slices.Backward(t.undo) {
		if err := t.exec(drop); err != nil {
			return err
		}
	}
	return nil
}
