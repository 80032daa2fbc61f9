package copyfmt

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/charset"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Options are the options of a COPY statement, checked.
type Options struct {
	CSV, Binary bool
	Freeze      bool
	// Columns are the names of the columns that are copied.
	Columns []string

	header, matchHeader      bool
	delimiter, quote, escape byte
	null                     string
	encoding                 charset.Charset
	// These have an entry for each column.
	forceQuote, forceNotNull, forceNull []bool
}

// FieldCharset returns the encoding of the fields that a Reader returns and a
// Writer takes. They convert whole lines, so that is UTF-8 except in the binary format.
func (o *Options) FieldCharset() charset.Charset {
	if o.Binary {
		return o.encoding
	}
	return charset.UTF8
}

func refuse(format string, args ...any) error {
	return sqlerr.New(sqlerr.FeatureNotSupported, format, args...)
}

// given holds the options as written, by name.
type given map[string]*pg.DefElem

func (g given) text(name, otherwise string) string {
	if option := g[name]; option != nil {
		value, _ := parser.Constant(option.Arg)
		return value
	}
	return otherwise
}

func (g given) flag(name string) (bool, error) {
	if option := g[name]; option == nil || option.Arg == nil {
		return option != nil, nil
	}
	value, ok := settings.ParseBool(g.text(name, ""))
	if !ok {
		return false, sqlerr.Syntax("%s requires a Boolean value", name)
	}
	return value, nil
}

// ParseOptions checks the options of a COPY of columns. The table may have others besides.
func ParseOptions(nodes []*pg.Node, from bool, client charset.Charset, columns, others []string) (*Options, error) {
	g := given{}
	for _, node := range nodes {
		option := node.GetDefElem()
		switch name := option.Defname; {
		case !slices.Contains(strings.Fields("format freeze delimiter null header quote escape force_quote force_not_null force_null encoding"), name):
			return nil, sqlerr.Syntax(`option "%s" not recognized`, name).At(option.Location)
		case g[name] != nil:
			return nil, sqlerr.Syntax("conflicting or redundant options").At(option.Location)
		case option.Arg == nil && name != "freeze" && name != "header":
			return nil, sqlerr.Syntax("%s requires a parameter", name)
		}
		g[option.Defname] = option
	}
	o := &Options{Columns: columns, encoding: client}
	if err := o.readFormat(g, from); err != nil {
		return nil, err
	}
	if err := o.readCharacters(g); err != nil {
		return nil, err
	}
	var err error
	if o.forceQuote, err = o.readColumns(g["force_quote"], from, false, others); err != nil {
		return nil, err
	}
	if o.forceNotNull, err = o.readColumns(g["force_not_null"], from, true, others); err != nil {
		return nil, err
	}
	o.forceNull, err = o.readColumns(g["force_null"], from, true, others)
	return o, err
}

func (o *Options) readFormat(g given, from bool) (err error) {
	format := g.text("format", "text")
	if o.CSV, o.Binary = format == "csv", format == "binary"; !o.CSV && !o.Binary && format != "text" {
		return sqlerr.Invalid(`COPY format "%s" not recognized`, format)
	}
	if o.Freeze, err = g.flag("freeze"); err != nil {
		return err
	}
	if o.encoding, err = charset.Find(g.text("encoding", o.encoding.Name)); err != nil {
		return err
	}
	if o.matchHeader = strings.EqualFold(g.text("header", ""), "match"); o.matchHeader {
		if o.header = true; !from {
			return refuse(`cannot use "match" with HEADER in COPY TO`)
		}
	} else if o.header, err = g.flag("header"); err != nil {
		return err
	}
	for _, name := range []string{"delimiter", "null"} {
		if o.Binary && g[name] != nil {
			return sqlerr.Syntax("cannot specify %s in BINARY mode", strings.ToUpper(name))
		}
	}
	if o.Binary && o.header {
		return refuse("cannot specify HEADER in BINARY mode")
	}
	return nil
}

func (o *Options) readCharacters(g given) error {
	delimiter, null := "\t", `\N`
	if o.CSV {
		delimiter, null = ",", ""
	}
	delimiter, o.null = g.text("delimiter", delimiter), g.text("null", null)
	quote := g.text("quote", `"`)
	escape := g.text("escape", quote)
	switch {
	case len(delimiter) != 1:
		return refuse("COPY delimiter must be a single one-byte character")
	case strings.ContainsAny(delimiter, "\r\n"):
		return sqlerr.Invalid("COPY delimiter cannot be newline or carriage return")
	case strings.ContainsAny(o.null, "\r\n"):
		return sqlerr.Invalid("COPY null representation cannot use newline or carriage return")
	case !o.CSV && strings.ContainsAny(delimiter, `\.abcdefghijklmnopqrstuvwxyz0123456789`):
		return sqlerr.Invalid(`COPY delimiter cannot be "%s"`, delimiter)
	case !o.CSV && g["quote"] != nil:
		return refuse("COPY quote available only in CSV mode")
	case len(quote) != 1:
		return refuse("COPY quote must be a single one-byte character")
	case o.CSV && delimiter == quote:
		return sqlerr.Invalid("COPY delimiter and quote must be different")
	case !o.CSV && g["escape"] != nil:
		return refuse("COPY escape available only in CSV mode")
	case len(escape) != 1:
		return refuse("COPY escape must be a single one-byte character")
	case strings.Contains(o.null, delimiter):
		return refuse("COPY delimiter must not appear in the NULL specification")
	case o.CSV && strings.Contains(o.null, quote):
		return refuse("CSV quote character must not appear in the NULL specification")
	}
	o.delimiter, o.quote, o.escape = delimiter[0], quote[0], escape[0]
	return nil
}

// readColumns reads one of the FORCE options, which belongs to one direction.
func (o *Options) readColumns(option *pg.DefElem, from, forFrom bool, others []string) ([]bool, error) {
	chosen := make([]bool, len(o.Columns))
	if option == nil {
		return chosen, nil
	}
	all, list := option.Arg.GetAStar() != nil && !forFrom, option.Arg.GetList()
	switch words := strings.ReplaceAll(option.Defname, "_", " "); {
	case !all && list == nil:
		return nil, sqlerr.Invalid(`argument to option "%s" must be a list of column names`, option.Defname)
	case !o.CSV:
		return nil, refuse("COPY %s available only in CSV mode", words)
	case from && !forFrom:
		return nil, refuse("COPY %s only available using COPY TO", words)
	case !from && forFrom:
		return nil, refuse("COPY %s only available using COPY FROM", words)
	case all:
		return slices.Repeat([]bool{true}, len(chosen)), nil
	}
	for _, name := range parser.Names(list.Items) {
		switch i := slices.Index(o.Columns, name); {
		case i >= 0:
			chosen[i] = true
		case slices.Contains(others, name):
			return nil, sqlerr.New(sqlerr.InvalidColumnReference, `%s column "%s" not referenced by COPY`, strings.ToUpper(option.Defname), name)
		default:
			return nil, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" does not exist`, name)
		}
	}
	return chosen, nil
}
