package main

import (
	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/operate"
)

// exitFindings tells a script that the command worked and found something amiss. Any other failure is 1.
const exitFindings = 2

func newCheck() *cobra.Command {
	var url string
	var repair bool
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Verify indexes, constraints and replicas",
		Long: "Verify indexes, constraints and replicas.\n\n" +
			"Each database is read at one timestamp, and no writer is blocked. It needs a superuser,\n" +
			"and exits with 2 if it finds anything.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return operate.Check(cmd.Context(), url, repair, cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&url, "url", defaultURL, "a node's connection `URL`")
	cmd.Flags().BoolVar(&repair, "repair", false,
		"rebuild bad indexes, which blocks their tables' writers, and check again")
	return cmd
}
