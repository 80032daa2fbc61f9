package main

import (
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/paper"
)

func newPaper() *cobra.Command {
	var url, figure string
	var span time.Duration
	cmd := &cobra.Command{
		Use:   "paper",
		Short: "Repeat the Spanner paper's experiments on five local processes",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			ctx, out := cmd.Context(), cmd.OutOrStdout()
			if url != "" {
				cmd.PrintErrln("--url is not used: the experiments kill nodes, so they start their own")
			}
			if span <= 0 {
				return errors.New("--duration must be above 0")
			}
			cluster, err := paper.Start(ctx)
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, cluster.Stop()) }()
			if err := cluster.Operations(ctx, span, out); err != nil {
				return err
			}
			series, err := cluster.Availability(ctx, out)
			if err == nil && figure != "" {
				err = os.WriteFile(figure, []byte(paper.Draw(series)), 0o644)
			}
			if err != nil {
				return err
			}
			return cluster.TwoPhaseCommit(ctx, span, out)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&url, "url", "", "not used: the experiments kill nodes, so they start their own")
	flags.StringVar(&figure, "svg", "", "draw the reads during the kills in this `file`")
	flags.DurationVar(&span, "duration", 2*time.Second, "how long to measure each figure for")
	return cmd
}
