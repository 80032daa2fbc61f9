package scram

import (
	"strings"

	"github.com/xdg-go/stringprep"
	"golang.org/x/text/unicode/norm"
)

// prepare applies SASLprep as libpq does, since the client and the server must hash the same bytes.
// libpq departs from RFC 4013: it looks for prohibited characters before it normalises, and it takes
// a zero-width space for a space. A password that cannot be prepared is used as it is.
func prepare(password string) string {
	mapped := strings.Map(func(r rune) rune {
		if stringprep.TableC1_2.Contains(r) {
			return ' '
		}
		if _, dropped := stringprep.TableB1.Map(r); dropped {
			return -1
		}
		return r
	}, password)
	checks := stringprep.Profile{Prohibits: stringprep.SASLprep.Prohibits, CheckBiDi: true}
	if _, err := checks.Prepare(mapped); err != nil || mapped == "" {
		return password
	}
	return norm.NFKC.String(mapped)
}

// prepareByRFC is how version 1 prepared the passwords whose secrets it stored.
func prepareByRFC(password string) string {
	if prepared, err := stringprep.SASLprep.Prepare(password); err == nil && prepared != "" {
		return prepared
	}
	return password
}
