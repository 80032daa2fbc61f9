package planner

import (
	"io"
	"time"
)

// tape holds the outcomes of a step's calls that must not be made twice, or
// that would not come out the same.
type tape struct {
	entries []tapeEntry
	next    int
}

type tapeEntry struct {
	call    tapeCall
	outcome int64
}

// tapeCall identifies a call by its function and its arguments.
type tapeCall struct {
	function string
	a, b     int64
}

const tapeEntryBytes = 40

func (t *tape) rewind() { t.next = 0 }

// once makes a call, unless an earlier attempt at the step made it at this point.
func (s *Session) once(call tapeCall, do func() (int64, error)) (int64, error) {
	t := &s.step.tape
	if t.next < len(t.entries) && t.entries[t.next].call == call {
		t.next++
		return t.entries[t.next-1].outcome, nil
	}
	outcome, err := do()
	if err == nil && s.charge(tapeEntryBytes) {
		t.entries = append(t.entries[:t.next], tapeEntry{call, outcome})
		t.next++
	}
	return outcome, err
}

func (s *Session) clock() time.Time {
	micros, _ := s.once(tapeCall{function: "clock"}, func() (int64, error) { return time.Now().UnixMicro(), nil })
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
