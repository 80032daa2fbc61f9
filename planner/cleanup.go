package planner

import (
	"context"
	"time"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// cleanupTimeout bounds the work of a session that is ending, and the wait for it.
const cleanupTimeout = 5 * time.Second

// nobody is the client of a session of the engine's own, whose statements return no rows.
type nobody struct{ Client }

func (nobody) Complete([]byte)      {}
func (nobody) Notice(*sqlerr.Error) {}
func (nobody) Mark() int64          { return 0 }
func (nobody) Rewind(int64) bool    { return true }

// dropTempSchema drops what a session left. If it fails, the node's next start does it.
func (e *Engine) dropTempSchema(ctx context.Context, database catalog.OID, name string) {
	// Neither a session's end nor a node's start waits for long behind another session's locks.
	ctx, cancel := context.WithTimeout(ctx, cleanupTimeout)
	defer cancel()
	c := e.latest.Load()
	s := e.newSession(ctx, c, database, catalog.Get[*catalog.Role](c, catalog.PostgresRole), nobody{})
	defer s.Close()
	if err := s.Query("DROP SCHEMA IF EXISTS " + types.QuoteIdent(name) + " CASCADE"); err != nil && !sqlerr.Is(err, sqlerr.DatabaseDropped) {
		e.log.Warn("temporary tables were not dropped", "schema", name, "error", err)
	}
}

// Vacate implements ddl.Session. A client that has just said goodbye may still have a session for a moment.
func (h host) Vacate(database *catalog.Database, force bool) error {
	ctx, cancel := context.WithTimeout(h.env.Context, cleanupTimeout)
	defer cancel()
	for _, other := range h.engine.allSessions() {
		if other.database != database.OID {
			continue
		}
		if force {
			if err := h.checkSignal(other); err != nil {
				return err
			}
			other.terminate()
		}
		select {
		case <-other.closed:
		case <-ctx.Done():
			if err := h.env.Context.Err(); err != nil {
				return err
			}
			return sqlerr.New(sqlerr.ObjectInUse, `database "%s" is being accessed by other users`, database.Name)
		}
	}
	return nil
}
