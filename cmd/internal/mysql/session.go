package mysql

import (
	"cmp"
	"strings"
)

// A session is what the statements of one dump have set so far.
type session struct {
	// number counts the dumps from 1.
	number int
	// database is that of the last USE, and tablesOf the one that the first table was in.
	database, tablesOf string
	values             converter
	// variables holds MySQL's own, and with their @ those that a dump saves them in.
	variables map[string]string
}

const (
	clientCharset = "character_set_client"
	timeZone      = "time_zone"
	sqlMode       = "sql_mode"
)

// begin starts a dump. Without the comments that set them, mysqldump still writes UTF-8 and UTC.
func (im *importer) begin(number int, d *dump) {
	im.session = session{number: number, values: converter{fromUTF16: d.fromUTF16}}
	im.variables = map[string]string{clientCharset: cmp.Or(im.Charset, "utf8mb4"), timeZone: "+00:00"}
	im.apply()
}

func (im *importer) apply() {
	im.values.charset, im.values.zone = im.variables[clientCharset], im.variables[timeZone]
	if im.values.fromUTF16 {
		im.values.charset = "utf8mb4"
	}
	im.grammar.setANSIQuotes(strings.Contains(im.variables[sqlMode], "ansi"))
}

// set follows the assignments of a SET.
func (im *importer) set(list string) error {
	for _, assignment := range items(strings.ToLower(list)) {
		w := words{assignment}
		if w.accept("names") {
			im.variables[clientCharset] = cmp.Or(im.Charset, w.name())
			if err := checkCharset(im.variables[clientCharset]); err != nil {
				return err
			}
			continue
		}
		name, value, _ := strings.Cut(assignment, "=")
		name, value = variableName(name), variableName(value)
		if saved, ok := im.variables[value]; ok {
			value = saved
		} else if strings.HasPrefix(value, "@") {
			continue
		}
		im.variables[name] = unquote(value)
	}
	im.apply()
	return nil
}

func variableName(text string) string {
	text = strings.TrimSpace(text)
	for _, prefix := range []string{"@@", "session.", "session "} {
		text = strings.TrimPrefix(text, prefix)
	}
	return text
}
