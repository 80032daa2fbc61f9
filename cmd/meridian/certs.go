package main

import (
	"errors"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/server/certs"
)

func newCerts() *cobra.Command {
	var request certs.Request
	var days uint16
	cmd := &cobra.Command{
		Use:   "certs --out FOLDER HOST...",
		Short: "Make a node's TLS certificate, and the first time an authority",
		Long: "Make a node's TLS certificate, and the first time an authority.\n\n" +
			"Each HOST is a name or an IP address by which clients or other nodes reach the node.\n" +
			"Run it once for each node, with the same --ca, and give each node its folder as start's --certs.",
		Example: "  meridian certs --out certs/a db-a.example.com 10.0.0.1",
		RunE: func(cmd *cobra.Command, hosts []string) error {
			if request.NodeDir == "" || days == 0 {
				return errors.New("--out must name the folder for the node's files, and --days be at least 1")
			}
			request.Hosts, request.Lifetime = hosts, time.Duration(days)*24*time.Hour
			founded, err := certs.Issue(request)
			if err != nil {
				return err
			}
			if founded {
				cmd.Printf("made an authority in %s: keep its key off the nodes, and give clients %s\n",
					request.AuthorityDir, filepath.Join(request.AuthorityDir, certs.AuthorityFile))
			}
			cmd.Printf("made %s for %s, valid for %d days\n", request.NodeDir, strings.Join(hosts, ", "), days)
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&request.AuthorityDir, "ca", "ca", "the `folder` of the universe's authority")
	flags.StringVar(&request.NodeDir, "out", "", "the `folder` for the node's files")
	flags.Uint16Var(&days, "days", uint16(certs.DefaultLifetime/(24*time.Hour)), "how long the node's certificate lasts")
	flags.BoolVar(&request.Renew, "renew", false, "replace the node's files")
	return cmd
}
