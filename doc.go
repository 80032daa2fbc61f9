// Package meridian holds only the test of the repository's layout. The program is
// cmd/meridian, and no package is offered as a Go API.
package meridian
