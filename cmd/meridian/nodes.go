package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/operate"
)

func newStatus() *cobra.Command {
	var url string
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the nodes, the moves under way, and whatever is amiss",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return operate.Status(cmd.Context(), url, cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&url, "url", defaultURL, "a node's connection `URL`")
	return cmd
}

func newDrain() *cobra.Command {
	return newDuty(operate.Drain, "Hand over the groups that a node leads, before it is stopped",
		"The node keeps its replicas, and fails /readyz. The drain ends when it restarts.")
}

func newDecommission() *cobra.Command {
	return newDuty(operate.Decommission, "Move every replica off a node, live or dead, for good",
		"It is refused if the other nodes could not hold each group's voters.")
}

func newDuty(duty operate.Duty, short, more string) *cobra.Command {
	var url string
	var undo bool
	cmd := &cobra.Command{
		Use:   string(duty) + " NODE",
		Short: short,
		Long: short + ".\n\n" + more + " NODE is an id from `meridian status`.\n" +
			"The work goes on if this command is interrupted. It needs a superuser.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			node, err := strconv.ParseInt(args[0], 10, 64)
			if err != nil {
				return fmt.Errorf("%q is not a node's id (see meridian status)", args[0])
			}
			if undo {
				duty = operate.Resume
			}
			return operate.Assign(cmd.Context(), url, node, duty, cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&url, "url", defaultURL, "a node's connection `URL`")
	cmd.Flags().BoolVar(&undo, "undo", false, "let the node serve again")
	return cmd
}
