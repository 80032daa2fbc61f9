package regex

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// TestMatchesLieWherePOSIXSays compares with Go's leftmost-longest matcher, on the syntax that the two share.
func TestMatchesLieWherePOSIXSays(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"a", "b", ".", "[^a]", "a*", "b+", "(a|ab)", "(a*b)?", "(ab|b){1,2}", "((a)|b)*", "|", "^", "$"})
	rapid.Check(t, func(t *rapid.T) {
		pattern := strings.Join(rapid.SliceOfN(pieces, 1, 6).Draw(t, "pattern"), "")
		text := rapid.StringMatching("[abé]{0,8}").Draw(t, "text")
		re, err := Compile(pattern, Options{})
		if err != nil {
			t.Fatal(err)
		}
		got, err := re.Matcher(context.Background(), text).Find(0)
		want := regexp.MustCompilePOSIX(pattern).FindStringIndex(text)
		if err != nil || (got == nil) != (want == nil) || got != nil && got[0] != (Span{want[0], want[1]}) {
			t.Fatalf("%s in %q: got %v and error %v, want %v", pattern, text, got, err, want)
		}
	})
}

func TestMatchingStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	re, err := Compile(`^(a*)*(a*)*(a*)*\1\2\3b\1c`, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := re.Matcher(ctx, strings.Repeat("a", 5000)).Find(0); !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v", err)
	}
}

// FuzzFind checks that every group lies within its match, and that Find and Matches agree.
func FuzzFind(f *testing.F) {
	f.Add(`(?i)\m(\w+?)(?=\s)[[:space:]-]{1,3}\1`, "the The end")
	f.Add(`(?<!a)(b|\x41*)+$`, "abAAb")
	f.Fuzz(func(t *testing.T, pattern, text string) {
		re, err := Compile(pattern, Options{})
		if err != nil || len(text) > 12 || len(re.states) > 200 {
			return
		}
		spans, _ := re.Matcher(t.Context(), text).Find(0)
		if matches, _ := re.Matcher(t.Context(), text).Matches(); matches != (spans != nil) {
			t.Fatalf("Matches says %v, and Find %v", matches, spans)
		}
		for _, s := range spans {
			if s.Start >= 0 && (s.Start < spans[0].Start || s.End < s.Start || s.End > spans[0].End) {
				t.Fatalf("a group is astray in %v", spans)
			}
		}
	})
}
