package main

import (
	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/mysql"
	"github.com/meridian-sql/meridian/cmd/internal/progress"
)

func newImport() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import",
		Short: "Load the dump of another database",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newImportMySQL())
	return cmd
}

func newImportMySQL() *cobra.Command {
	var o mysql.Options
	cmd := &cobra.Command{
		Use:   "mysql DUMP.sql...",
		Short: "Load the output of mysqldump, from one server or several shards",
		Long: "Load the output of mysqldump, from one server or several shards.\n\n" +
			"A dump may be compressed with gzip, and - is the standard input. Tables of the same name are merged.\n" +
			"It lists whatever it could not translate, and leaves nothing behind if it fails.",
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.Dumps, o.Progress = args, progress.New(cmd.ErrOrStderr())
			result, err := mysql.Import(cmd.Context(), o)
			if err != nil {
				return err
			}
			cmd.Printf("imported %s and %s\n", counted(int64(result.Tables), "table"), counted(result.Rows, "row"))
			if len(result.Notes) > 0 {
				cmd.Println("\nNot translated, or changed:")
			}
			for _, note := range result.Notes {
				cmd.Println("  " + note)
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.URL, "url", defaultURL, "the connection `URL` of the database to load")
	flags.StringVar(&o.Schema, "schema", "public", "the `name` of the schema for the tables")
	flags.BoolVar(&o.SchemaPerDatabase, "schema-per-database", false, "put the tables of each MySQL database in a schema of its name")
	flags.StringVar(&o.Charset, "charset", "", "the dumps' character `set`, such as latin1, if they name none or the wrong one")
	flags.StringVar(&o.ShardColumn, "shard-column", "", "add a column of this `name` to each table and key, with the number of the row's dump")
	flags.StringSliceVar(&o.Shared, "shared", nil, "`tables` that every shard has a copy of, to be loaded once")
	return cmd
}
