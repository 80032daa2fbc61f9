package explain

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Options are those of an EXPLAIN.
type Options struct{ Analyze, Verbose, Costs, Timing, Summary, JSON bool }

// ParseOptions reads the options of an EXPLAIN.
func ParseOptions(nodes []*pg.Node) (Options, error) {
	var o Options
	given := map[string]bool{"costs": true}
	for _, n := range nodes {
		def := n.GetDefElem()
		text, hasValue := parser.Constant(def.Arg)
		switch def.Defname {
		case "format":
			if o.JSON = text == "json"; text == "xml" || text == "yaml" {
				return o, sqlerr.Unsupported("EXPLAIN in format %s", text).At(def.Location)
			} else if !o.JSON && text != "text" {
				return o, sqlerr.Invalid(`unrecognized value for EXPLAIN option "format": "%s"`, text).At(def.Location)
			}
		// There are no buffers, log records or planner settings to report, so the last three add no lines.
		case "analyze", "verbose", "costs", "timing", "summary", "buffers", "wal", "settings":
			on, ok := types.ParseBool(text)
			if hasValue && !ok {
				return o, sqlerr.Syntax("%s requires a Boolean value", def.Defname)
			}
			given[def.Defname] = on || !hasValue
		default:
			return o, sqlerr.Syntax(`unrecognized EXPLAIN option "%s"`, def.Defname).At(def.Location)
		}
	}
	o.Analyze, o.Verbose, o.Costs = given["analyze"], given["verbose"], given["costs"]
	if !o.Analyze && (given["timing"] || given["wal"]) {
		return o, sqlerr.Invalid("EXPLAIN options TIMING and WAL require ANALYZE")
	}
	withAnalyze := func(name string) bool {
		on, set := given[name]
		return on || !set && o.Analyze
	}
	o.Timing, o.Summary = withAnalyze("timing"), withAnalyze("summary")
	return o, nil
}
