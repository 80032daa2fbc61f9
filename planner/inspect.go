package planner

import (
	"context"
	"encoding/binary"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Inspect runs one of the node's own queries about the universe, which is counted in no
// statistics. It returns the names of the columns, and rows of text in which NULL is empty.
func (e *Engine) Inspect(ctx context.Context, query string) (columns []string, rows [][]string, err error) {
	c, client := e.latest.Load(), &inspector{}
	// Any database will do, since what it reads is the same in all.
	for database := range catalog.All[*catalog.Database](c, 0) {
		s := e.newSession(ctx, c, database.OID, catalog.Get[*catalog.Role](c, catalog.PostgresRole), client)
		// No function of a user's may stand in for one that the query calls.
		err = s.initSettings(map[string]string{"search_path": "pg_catalog", "default_transaction_read_only": "on", "meridian.restoring": "on"})
		if err == nil {
			err = s.Query(query)
		}
		if s.Close(); !sqlerr.Is(err, sqlerr.DatabaseDropped) {
			break
		}
	}
	return client.columns, client.rows, err
}

// inspector is a client that keeps one result.
type inspector struct {
	nobody
	columns []string
	rows    [][]string
}

func (in *inspector) Rewind(int64) bool {
	in.rows = nil
	return true
}

func (in *inspector) Columns(columns []Column, _ Formats) {
	in.columns = nil
	for _, c := range columns {
		in.columns = append(in.columns, c.Name)
	}
}

func (in *inspector) Row(tuple []byte) error {
	var row []string
	for rest := tuple[2:]; len(rest) > 0; {
		end := 4 + max(int32(binary.BigEndian.Uint32(rest)), 0)
		row, rest = append(row, string(rest[4:end])), rest[end:]
	}
	in.rows = append(in.rows, row)
	return nil
}
