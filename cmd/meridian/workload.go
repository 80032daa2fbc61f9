package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/sqlload"
	"github.com/meridian-sql/meridian/txn/workload"
)

func newWorkload() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "workload",
		Short: "Put a cluster under load, and check its answers",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(
		newTPCC(), newTPCH(), newPaper(),
		newCheckedWorkload("bank", "Transfer money, and check the total in every snapshot",
			func(keys int) workload.Workload { return &workload.Bank{Accounts: keys} }),
		newCheckedWorkload("register", "Read and write single rows, and check that each is linearizable",
			func(keys int) workload.Workload { return &workload.Register{Keys: keys} }),
	)
	return cmd
}

func newCheckedWorkload(name, purpose string, build func(keys int) workload.Workload) *cobra.Command {
	var config sqlload.Config
	var duration time.Duration
	var keys, groups int
	cmd := &cobra.Command{
		Use:   name,
		Short: purpose,
		Long:  purpose + ".\n\nIt also checks that timestamps follow real time. It makes a table of its own, and drops it unless a check fails.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if config.Clients < 1 || keys < 2 || groups < 1 || groups > keys {
				return errors.New("--clients must be at least 1, --keys at least 2, and --groups between 1 and --keys")
			}
			config.Table = fmt.Sprintf("workload_%s_%d", name, time.Now().UnixMilli())
			for i := 1; i < groups; i++ {
				config.SplitAt = append(config.SplitAt, i*keys/groups)
			}
			// An interrupt ends the load, and the checks still run.
			running, stop := context.WithCancel(cmd.Context())
			defer stop()
			config.Ready = func() { time.AfterFunc(duration, stop) }
			history, err := sqlload.Run(context.Background(), build(keys), config, running.Done())
			if history != nil {
				cmd.Printf("%d committed, %d failed, %d unknown; longest pause between commits %v\n",
					history.Committed, history.Failed, history.Unknown, history.LongestGap.Round(time.Millisecond))
			}
			if err == nil {
				cmd.Println("all checks passed")
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&config.URLs, "url", []string{"postgres://postgres@" + defaultSQL + "/postgres"}, "a node's connection `URL`; repeat it to use several")
	flags.IntVar(&config.Clients, "clients", 6, "how many connections to use")
	flags.IntVar(&keys, "keys", 100, "how many rows to use")
	flags.IntVar(&groups, "groups", 2, "how many groups to split the table over")
	flags.DurationVar(&duration, "duration", 20*time.Second, "how long to run")
	return cmd
}
