package main

import (
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/backup"
	"github.com/meridian-sql/meridian/server"
)

// version is set by the linker in a release.
var version string

// release names this build: by its version, or else by what Go knows of its commit.
func release() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version, and those of the formats",
		Args:  cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			cmd.Printf("meridian %s, data format %d, backup format %d, node protocol %d\n", release(), server.FormatVersion, backup.FormatVersion, server.ProtocolVersion)
		},
	}
}
