package console

import (
	"bytes"
	"context"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"time"
)

//go:embed page.html assets
var files embed.FS

var layout = template.Must(template.ParseFS(files, "page.html"))

// readWithin bounds the queries of one page, which a node without a majority cannot run.
const readWithin = 4 * time.Second

// A Query runs SQL, and returns the names of its columns and its rows as text.
type Query func(ctx context.Context, sql string) (columns []string, rows [][]string, err error)

// Register adds the page and its assets to mux.
func Register(mux *http.ServeMux, query Query) {
	assets, _ := fs.Sub(files, "assets") // the name is valid
	mux.Handle("GET /assets/{file}", http.StripPrefix("/assets/", http.FileServerFS(assets)))
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), readWithin)
		defer cancel()
		var text bytes.Buffer
		if err := layout.Execute(&text, read(ctx, query)); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		h := w.Header()
		h.Set("Content-Type", "text/html; charset=utf-8")
		h.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		h.Set("Cache-Control", "no-store")
		_, _ = text.WriteTo(w) // the browser may have gone
	})
}
