package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/tpcc"
)

func newTPCC() *cobra.Command {
	var url string
	var warehouses, clients int
	var duration time.Duration
	var load bool
	cmd := &cobra.Command{
		Use:   "tpcc",
		Short: "Run an order-entry workload derived from TPC-C, and check its consistency",
		Long: "Run an order-entry workload derived from TPC-C, and check its consistency.\n\n" +
			"It replaces the schema tpcc, and leaves it for later runs with --load=false. Its rate is not a TPC result.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			if warehouses < 1 || clients < 1 {
				return errors.New("--warehouses and --clients must be at least 1")
			}
			if load {
				if err := tpcc.Load(ctx, url, warehouses); err != nil {
					return err
				}
			}
			r, err := tpcc.Run(ctx, url, clients, duration)
			if err != nil {
				return err
			}
			if n := len(r.Latencies); n > 0 {
				cmd.Printf("%.0f transactions a second, %.0f new orders a minute, %d retries, p99 %v\n",
					float64(n)/r.Elapsed.Seconds(), float64(r.NewOrders)/r.Elapsed.Minutes(), r.Retries, r.Latencies[n*99/100].Round(100*time.Microsecond))
			}
			if err = tpcc.Check(ctx, url); err == nil {
				cmd.Println("all checks passed")
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&url, "url", defaultURL, "the connection `URL` of Meridian or PostgreSQL")
	flags.IntVar(&warehouses, "warehouses", 4, "how many warehouses to load")
	flags.IntVar(&clients, "clients", 8, "how many connections to use")
	flags.DurationVar(&duration, "duration", 20*time.Second, "how long to run")
	flags.BoolVar(&load, "load", true, "load the tables first")
	return cmd
}
