// Package console is the page that shows a universe to its operator: the paper's universe master.
//
// It shows nothing but what fixed queries of the relations in schema meridian return, so
// it can change nothing. The server renders the page, charts included, through html/template,
// which keeps users' text as text. The one script only fetches the page again.
package console
