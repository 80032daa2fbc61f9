package main

import (
	"errors"
	"log/slog"
	"net"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/demo"
)

func newDemo() *cobra.Command {
	var config demo.Config
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run three zones in one process, with sample data",
		Long:  "Run three zones in one process, with sample data. The data is removed when it stops.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			defer tuneCollector()()
			config.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
			universe, err := demo.Start(ctx, config)
			if err != nil {
				return unlessInterrupted(ctx, err)
			}
			cmd.Println("Three zones are up, each with a replica of the sample data.")
			cmd.Println()
			for i, node := range universe.Nodes {
				host, port, _ := net.SplitHostPort(node.SQLAddr)
				cmd.Printf("  psql -h %s -p %s -U postgres    # zone %s\n", host, port, demo.Zones[i])
			}
			cmd.Printf("\nConsole: http://%s\n\nTry:\n\n%s\nCtrl-C stops the demo and removes its data.\n", universe.Nodes[0].HTTPAddr, demo.Suggestions)
			select {
			case <-ctx.Done():
			case <-universe.Nodes[0].Failed():
				err = errors.New("a node failed")
			}
			return errors.Join(err, universe.Stop())
		},
	}
	cmd.Flags().StringVar(&config.SQLAddr, "sql", defaultSQL, "the first zone's `address` for PostgreSQL clients")
	cmd.Flags().StringVar(&config.HTTPAddr, "http", defaultHTTP, "the first zone's `address` for the console")
	return cmd
}
