// Command meridian is the whole database: a node, a demo, and the tools around them.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/operate"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once, which loses nothing.
	context.AfterFunc(ctx, stop)
	if err := newRoot().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "meridian:", strings.Join(strings.Fields(err.Error()), " "))
		if errors.Is(err, operate.ErrFindings) {
			os.Exit(exitFindings)
		}
		os.Exit(1)
	}
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:               "meridian",
		Short:             "A distributed SQL database that behaves like PostgreSQL",
		Long:              "A distributed SQL database that behaves like PostgreSQL.\n\nEvery flag is also a MERIDIAN_* variable and a key in the --config file.",
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return configure(cmd) },
	}
	root.PersistentFlags().String(configFlag, "", "read settings from this YAML, TOML or JSON `file`")
	root.SetOut(os.Stdout)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	root.AddCommand(newStart(), newCerts(), newDemo(), newStatus(), newDrain(), newDecommission(), newWorkload(), newVersion())
	root.AddCommand(newBackup(), newRestore(), newImport(), newCheck())
	return root
}
