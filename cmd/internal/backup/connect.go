package backup

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/cmd/internal/progress"
)

// settings undo whatever a role or a database may have set that would get in the way.
var settings = map[string]string{
	"statement_timeout": "0", "lock_timeout": "0", "idle_in_transaction_session_timeout": "0", "idle_session_timeout": "0",
	"default_transaction_isolation": "serializable", "default_transaction_read_only": "off", "client_encoding": "UTF8", "client_min_messages": "notice",
	"spanner.read_only_staleness": "STRONG", "spanner.retry_aborts_internally": "on", "meridian.locking": "deferred", "meridian.restoring": "on",
}

func connect(ctx context.Context, url string, bar *progress.Bar) (*pgx.Conn, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	maps.Copy(config.RuntimeParams, settings)
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { bar.Note("%s", n.Message) }
	return pgx.ConnectConfig(ctx, config)
}

// explained adds the server's hint to its error.
func explained(err error) error {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Hint != "" {
		return fmt.Errorf("%w. %s", err, refusal.Hint)
	}
	return err
}
