package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/backup"
	"github.com/meridian-sql/meridian/cmd/internal/progress"
)

const defaultURL = "postgres://postgres@" + defaultSQL + "/postgres"

func newBackup() *cobra.Command {
	var o backup.Options
	cmd := &cobra.Command{
		Use:   "backup DIR",
		Short: "Copy the universe, or one database, as it is at one timestamp",
		Long:  "Copy the universe, or one database, as it is at one timestamp.\n\nIt takes no locks, and needs a superuser.",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.Dir, o.Release, o.Progress = args[0], release(), progress.New(cmd.ErrOrStderr())
			summary, err := backup.Take(cmd.Context(), o)
			if err == nil {
				printSummary(cmd, "wrote", summary)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.URL, "url", defaultURL, "a node's connection `URL`")
	flags.StringVar(&o.Database, "database", "", "back up only the database of this `name`, and the roles")
	flags.BoolVar(&o.Incremental, "incremental", false, "add a layer with what has changed to the backup in DIR")
	return cmd
}

func newRestore() *cobra.Command {
	var o backup.Options
	var check bool
	cmd := &cobra.Command{
		Use:   "restore DIR",
		Short: "Load a backup into a universe",
		Long: "Load a backup into a universe.\n\nIt checks the backup before it changes anything, " +
			"and refuses a database that exists unless that is empty. It needs a superuser.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			o.Dir, o.Progress = args[0], progress.New(cmd.ErrOrStderr())
			var summary *backup.Summary
			verb := "checked"
			if check {
				summary, err = backup.Check(o)
			} else {
				verb = "restored"
				summary, err = backup.Restore(cmd.Context(), o)
			}
			if err == nil {
				printSummary(cmd, verb, summary)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.URL, "url", defaultURL, "a node's connection `URL`")
	flags.StringVar(&o.Database, "database", "", "restore only the database of this `name`, and the roles")
	flags.StringVar(&o.As, "as", "", "give the one database this `name`")
	flags.IntVar(&o.Layer, "layer", 0, "restore the state of the layer with this `number`, and not the last")
	flags.BoolVar(&check, "check", false, "only read and check the backup")
	return cmd
}

func printSummary(cmd *cobra.Command, verb string, s *backup.Summary) {
	cmd.Printf("%s layer %d, as of %s: %s, %s, %s\n", verb, s.Layer, s.Timestamp.Format("2006-01-02 15:04:05.000000Z07"),
		counted(int64(s.Databases), "database"), counted(int64(s.Tables), "table"), counted(s.Rows, "row"))
}

func counted(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
