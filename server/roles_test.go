package server_test

import (
	"path/filepath"
	"strings"
	"testing"
)

// TestRoleScripts is TestScripts for those that create roles. Roles belong to the universe, so each run has its own.
func TestRoleScripts(t *testing.T) {
	paths, _ := filepath.Glob(scriptDir + "/roles/*.sql")
	if *record && *postgresURL == "" {
		t.Skip("these are recorded from PostgreSQL")
	}
	if len(paths) == 0 {
		t.Fatal("no scripts were found")
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".sql"), func(t *testing.T) {
			t.Parallel()
			if *postgresURL != "" {
				checkScript(t, *postgresURL, path, "simple")
				return
			}
			url := startNode(t)
			checkScript(t, url, path, "simple")
			checkScript(t, url, path, "extended")
		})
	}
}
