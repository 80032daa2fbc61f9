package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/server"
)

// The default addresses.
const (
	defaultSQL  = "127.0.0.1:15432"
	defaultRPC  = "127.0.0.1:15433"
	defaultHTTP = "127.0.0.1:15480"
)

func newStart() *cobra.Command {
	var config server.Config
	var cacheMiB, queryMiB, columnMiB uint32
	var level, format string
	cmd := &cobra.Command{
		Use:   "start",
		Short: "Run a node",
		Long: "Run a node.\n\nOn an empty data folder it founds a universe, or with --join joins one.\n" +
			"Replication rises to three by itself once there are three zones.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var least slog.Level
			if least.UnmarshalText([]byte(level)) != nil {
				return fmt.Errorf("--log-level must be debug, info, warn or error, not %q", level)
			}
			if config.Dir == "" {
				return errors.New("--data is required: name the folder that holds this node's data")
			}
			switch options := (&slog.HandlerOptions{Level: least}); format {
			case "text":
				config.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
			case "json":
				config.Log = slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
			default:
				return fmt.Errorf("--log-format must be text or json, not %q", format)
			}
			config.CacheBytes, config.QueryBytes, config.ColumnBytes = int64(cacheMiB)<<20, int64(queryMiB)<<20, int64(columnMiB)<<20
			return runNode(cmd, config)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&config.Dir, "data", "", "the `folder` that holds this node's data")
	flags.StringVar(&config.Zone, "zone", "default", "the failure domain that the node is in")
	flags.StringVar(&config.Region, "region", "default", "the region that its zone is in")
	flags.StringSliceVar(&config.Join, "join", nil, "RPC `addresses` of nodes to join at the first start")
	flags.StringVar(&config.SQLAddr, "sql", defaultSQL, "the `address` for PostgreSQL clients")
	flags.StringVar(&config.RPCAddr, "rpc", defaultRPC, "the `address` for other nodes")
	flags.StringVar(&config.HTTPAddr, "http", defaultHTTP, "the `address` for the console, metrics and health checks")
	flags.StringSliceVar(&config.HTTPHosts, "http-host", nil, "further host `names` by which the console and metrics may be asked for")
	flags.StringVar(&config.Advertise, "advertise", "", "the `address` at which other nodes reach --rpc, if it differs")
	flags.StringVar(&config.CertsDir, "certs", "", "the node's `folder` from meridian certs; every address then takes only TLS")
	flags.StringVar(&config.PasswordFile, "password-file", "", "a `file` with a password for the role postgres, set if that has none")
	flags.BoolVar(&config.ResetPassword, "reset-password", false, "set the password of --password-file even if postgres has one")
	flags.BoolVar(&config.Insecure, "insecure", false, "allow addresses off loopback without TLS or a password")
	flags.IntVar(&config.MaxConnections, "max-connections", server.DefaultMaxConnections, "the most SQL sessions on this node")
	flags.DurationVar(&config.LoginTimeout, "login-timeout", server.DefaultLoginTimeout, "how long a SQL client may take to log in")
	flags.StringVar(&config.Chrony, "chrony", "", "take time from the chronyd at this `address`, such as 127.0.0.1:323")
	flags.Uint32Var(&cacheMiB, "cache-mib", server.DefaultCacheBytes>>20, "the size of the block cache in `MiB`; the row cache is half as large")
	flags.Uint32Var(&columnMiB, "column-cache-mib", server.DefaultColumnBytes>>20, "the size in `MiB` of the cache of the columns that large scans decode")
	flags.Uint32Var(&queryMiB, "query-memory-mib", server.DefaultQueryBytes>>20, "the `MiB` of rows that all queries may hold before they spill to disk")
	flags.StringVar(&level, "log-level", "info", "debug, info, warn or error")
	flags.StringVar(&format, "log-format", "text", "text or json")
	return cmd
}

func runNode(cmd *cobra.Command, config server.Config) error {
	ctx := cmd.Context()
	defer tuneCollector()()
	slow := time.AfterFunc(5*time.Second, func() {
		config.Log.Info("waiting for a majority of the universe's nodes", "join", config.Join)
	})
	node, err := server.Start(ctx, config)
	slow.Stop()
	if err != nil {
		return unlessInterrupted(ctx, err)
	}
	cmd.Printf("node %d in zone %s is ready: sql %s, rpc %s, http %s\n", node.ID(), config.Zone, node.SQLAddr, node.RPCAddr, node.HTTPAddr)
	select {
	case <-ctx.Done():
	case <-node.Failed():
	}
	return node.Stop()
}

// unlessInterrupted drops the error of a start that the user called off.
func unlessInterrupted(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}
