package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/spf13/cobra"

	"github.com/meridian-sql/meridian/cmd/internal/tpch"
)

func newTPCH() *cobra.Command {
	var urls []string
	var scale float64
	var runs int
	var load bool
	var only []int
	var file string
	cmd := &cobra.Command{
		Use:   "tpch",
		Short: "Run 22 analytic queries derived from TPC-H, and compare two servers",
		Long: "Run 22 analytic queries derived from TPC-H. With two URLs, check that the answers are equal and compare the times.\n\n" +
			"It creates eight tables, and leaves them for later runs with --load=false. Its timings are not TPC results.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if len(urls) > 2 || !(scale > 0 && scale <= 1000) || runs < 0 {
				return errors.New("give --url at most twice, a --scale above 0 and up to 1000, and --runs of at least 0")
			}
			queries := tpch.Queries()
			if file != "" {
				text, err := os.ReadFile(file)
				if err != nil {
					return err
				}
				queries = tpch.Split(string(text))
			}
			numbers, err := queryNumbers(only, len(queries))
			if err != nil {
				return err
			}
			var conns []*pgconn.PgConn
			for _, url := range urls {
				conn, err := pgconn.Connect(cmd.Context(), url)
				if err != nil {
					return err
				}
				defer func() { _ = conn.Close(context.Background()) }() // its work is done
				if conns = append(conns, conn); load {
					if err := tpch.Load(cmd.Context(), conn, scale); err != nil {
						return err
					}
				}
			}
			if runs == 0 {
				return nil
			}
			return compareQueries(cmd, conns, queries, numbers, runs)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&urls, "url", []string{"postgres://postgres@" + defaultSQL + "/postgres"}, "a server's connection `URL`; give a second to compare with")
	flags.Float64Var(&scale, "scale", 0.1, "the size of the data; 1 is six million order lines")
	flags.IntVar(&runs, "runs", 3, "how many times to run each query; the best time counts, and 0 only loads")
	flags.IntSliceVar(&only, "queries", nil, "the `numbers` of the queries to run, if not all")
	flags.StringVar(&file, "file", "", "run the queries in this `file`, with blank lines between them, in place of the 22")
	flags.BoolVar(&load, "load", true, "create and fill the tables first")
	return cmd
}

// queryNumbers checks some numbers of queries, and takes none to mean all.
func queryNumbers(only []int, count int) ([]int, error) {
	var all []int
	for i := range count {
		all = append(all, i+1)
	}
	if len(only) == 0 {
		return all, nil
	}
	if slices.Min(only) < 1 || slices.Max(only) > len(all) {
		return nil, fmt.Errorf("--queries must be from 1 to %d", len(all))
	}
	return only, nil
}

func compareQueries(cmd *cobra.Command, conns []*pgconn.PgConn, queries []string, numbers []int, runs int) error {
	var differing []int
	logRatios := 0.0
	for _, number := range numbers {
		var answers []tpch.Answer
		line := fmt.Sprintf("Q%-2d", number)
		for _, conn := range conns {
			answer, err := tpch.Ask(cmd.Context(), conn, queries[number-1], runs)
			if err != nil {
				return fmt.Errorf("query %d: %w", number, err)
			}
			answers, line = append(answers, answer), line+fmt.Sprintf(" %9.1f ms", answer.Time.Seconds()*1000)
		}
		if len(answers) == 2 {
			ratio := answers[0].Time.Seconds() / answers[1].Time.Seconds()
			logRatios, line = logRatios+math.Log(ratio), line+fmt.Sprintf("  ratio %5.2f", ratio)
			if !slices.Equal(answers[0].Rows, answers[1].Rows) {
				differing = append(differing, number)
			}
		}
		cmd.Printf("%s  %d rows\n", line, len(answers[0].Rows))
	}
	if len(differing) > 0 {
		return fmt.Errorf("the answers differ for queries %v", differing)
	}
	if len(conns) == 2 {
		cmd.Printf("all answers are equal; geometric mean of the ratios %.2f\n", math.Exp(logRatios/float64(len(numbers))))
	}
	return nil
}
