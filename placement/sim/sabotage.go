package sim

import (
	"encoding/json"
	"flag"
	"fmt"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var sabotage = flag.Bool("sabotage", false, "show that the fault runs catch deliberate bugs, which takes a build")

// A Bug replaces one piece of the source. It exists only in an overlay of a test's build, so the
// product has no switch for it.
//
// One build holds all of a test's bugs, and each run of it turns on one. So Wrong must do the same as Right
// unless the condition BUG holds. It may use zeroIf(BUG, x), which is x or else the zero of its type.
type Bug struct {
	Name string
	// File is relative to the root of the module.
	File, Right, Wrong string
	// Args select the tests that must catch the bug, and Verdict matches what their checker then says.
	Args    []string
	Verdict *regexp.Regexp
}

// bugVariable is the variable of the environment that has the number of the bug to turn on.
const bugVariable = "SABOTAGE"

// switchSource is added to each package that has a bug.
const switchSource = `package %s

import "os"

var activeBug = os.Getenv(%q)

func zeroIf[T any](bug bool, right T) (zero T) {
	if bug {
		return zero
	}
	return right
}
`

// Sabotage checks that every bug still fits the source. With the flag -sabotage it also builds the tests of
// the present package with the bugs, and fails unless they catch each.
func Sabotage(t *testing.T, bugs []Bug) {
	sources := plant(t, bugs)
	if !*sabotage {
		t.Skip("needs -sabotage")
	}
	program := buildWith(t, sources)
	for i, bug := range bugs {
		t.Run(bug.Name, func(t *testing.T) {
			run := exec.Command(program, append([]string{"-test.failfast"}, bug.Args...)...)
			// What a failing run saves is of no use here.
			run.Env = append(os.Environ(), fmt.Sprint(bugVariable, "=", i), "TMPDIR="+t.TempDir())
			output, err := run.CombinedOutput()
			found := bug.Verdict.Find(output)
			if err == nil || found == nil {
				t.Fatalf("its checker did not object:\n%.4000s", output)
			}
			t.Logf("%.200s", found)
		})
	}
}

// plant returns the files that the bugs change or add, by their paths.
func plant(t *testing.T, bugs []Bug) map[string]string {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	must(t, err)
	sources := map[string]string{}
	for i, bug := range bugs {
		path := filepath.Join(filepath.Dir(string(module)), bug.File)
		if sources[path] == "" {
			source, err := os.ReadFile(path)
			must(t, err)
			sources[path] = string(source)
		}
		if n := strings.Count(sources[path], bug.Right); n != 1 {
			t.Fatalf("%s has %q %d times", bug.File, bug.Right, n)
		}
		wrong := strings.ReplaceAll(bug.Wrong, "BUG", fmt.Sprintf("(activeBug == %q)", strconv.Itoa(i)))
		sources[path] = strings.Replace(sources[path], bug.Right, wrong, 1)

		file, err := parser.ParseFile(token.NewFileSet(), path, sources[path], parser.PackageClauseOnly)
		must(t, err)
		sources[filepath.Join(filepath.Dir(path), "active_bug.go")] = fmt.Sprintf(switchSource, file.Name, bugVariable)
	}
	return sources
}

// buildWith builds the tests of the present package with some files replaced, and returns the program's path.
func buildWith(t *testing.T, sources map[string]string) string {
	dir := t.TempDir()
	replaced := map[string]string{}
	for path, source := range sources {
		replacement := filepath.Join(dir, fmt.Sprint(len(replaced), ".go"))
		must(t, os.WriteFile(replacement, []byte(source), 0o600))
		replaced[path] = replacement
	}
	encoded, err := json.Marshal(map[string]map[string]string{"Replace": replaced})
	must(t, err)
	overlay := filepath.Join(dir, "overlay.json")
	must(t, os.WriteFile(overlay, encoded, 0o600))

	program := filepath.Join(dir, "sabotaged.test")
	build := exec.Command("go", "test", "-c", "-vet=off", "-overlay", overlay, "-o", program, ".")
	output, err := build.CombinedOutput()
	if err != nil {
		t.Fatalf("building the bugs: %v\n%s", err, output)
	}
	return program
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
