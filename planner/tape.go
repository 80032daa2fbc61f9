package planner

import (
	"io"
	"slices"
	"time"
)

// tape holds the outcomes of a step's calls that must not be made twice, or
// that would not come out the same.
type tape struct {
	entries []tapeEntry
	next    int
	// told is set while a step that has ended is repeated.
	told bool
}

type tapeEntry struct {
	call    tapeCall
	outcome int64
}

// tapeCall identifies a call by its function and its arguments.
type tapeCall struct {
	function string
	a, b     int64
	// lasting marks a call whose effect others can see, and no rollback undoes.
	lasting bool
}

// resembles compares all but a, which names the object.
func (c tapeCall) resembles(d tapeCall) bool { return c.function == d.function && c.b == d.b }

const tapeEntryBytes = 48

func (t *tape) rewind(told bool) { t.next, t.told = 0, told }

// faithful reports false if a step that is being repeated has yet to make a lasting call which it made before.
func (t *tape) faithful() bool {
	return !t.told || !slices.ContainsFunc(t.entries[t.next:], func(e tapeEntry) bool { return e.call.lasting })
}

// finish forgets the calls that only an earlier attempt made, unless the step will be attempted again.
func (t *tape) finish(err error) {
	if !aborts(err) {
		t.entries = t.entries[:t.next]
	}
}

// once makes a call, unless an earlier attempt at the step made it at this point.
func (s *Session) once(call tapeCall, do func() (int64, error)) (int64, error) {
	t := &s.step.tape
	if t.next < len(t.entries) && t.entries[t.next].call == call {
		t.next++
		return t.entries[t.next-1].outcome, nil
	}
	// It may be the same call on an object that the replay has made anew.
	same := t.next < len(t.entries) && t.entries[t.next].call.resembles(call)
	if !same && (!t.faithful() || t.told && call.lasting) {
		return 0, errDiverged
	}
	outcome, err := do()
	switch {
	case err != nil:
	case same:
		t.entries[t.next] = tapeEntry{call, outcome}
		t.next++
	case s.charge(tapeEntryBytes):
		t.entries = append(t.entries[:t.next], tapeEntry{call, outcome})
		t.next++
	}
	return outcome, err
}

func (s *Session) clock() time.Time {
	micros, err := s.once(tapeCall{function: "clock"}, func() (int64, error) { return time.Now().UnixMicro(), nil })
	if err != nil {
		s.out.diverged = true
	}
	return time.UnixMicro(micros)
}

// copyInput is the data of a COPY: what earlier attempts read, and then what the client has yet to send.
type copyInput struct {
	session *Session
	live    io.Reader
	kept    []byte
	next    int
}

func (in *copyInput) Read(p []byte) (int, error) {
	if in.next < len(in.kept) {
		n := copy(p, in.kept[in.next:])
		in.next += n
		return n, nil
	}
	n, err := in.live.Read(p)
	if in.session.charge(n) {
		in.kept = append(in.kept, p[:n]...)
	} else {
		in.kept = nil
	}
	in.next = len(in.kept)
	return n, err
}

// copyIn asks the client for data, once however often the step is attempted.
func (s *Session) copyIn(binary bool, columns int) io.Reader {
	st := s.step
	if st.copied == nil {
		st.copied = &copyInput{session: s, live: s.client.CopyIn(binary, columns)}
	}
	st.copied.next = 0
	return st.copied
}
