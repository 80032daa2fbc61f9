package planner

import (
	"encoding/binary"
	"hash/maphash"

	"github.com/meridian-sql/meridian/planner/internal/charset"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// transcript sums up the messages that a step has given the client.
type transcript struct {
	messages, notices int64
	digest            uint64
}

var digestSeed = maphash.MakeSeed()

// output passes a step's messages to the client, except those that an earlier attempt did.
type output struct {
	client Client
	// told is all that the client has been given, and made is what this attempt has produced.
	told           *transcript
	expected, made transcript
	// closed is set if nothing may follow what is expected.
	closed   bool
	diverged bool
	buffer   []byte
}

func (o *output) start(told *transcript, closed bool) {
	o.told, o.expected, o.made, o.closed, o.diverged = told, *told, transcript{}, closed, false
}

// passAll follows a commit. Nothing can be run again after that, so nothing more is compared.
func (o *output) passAll() {
	o.told, o.expected, o.closed, o.diverged = nil, transcript{}, false, false
}

// admit takes note of a message and reports whether to send it.
func (o *output) admit(content []byte) bool {
	if o.told == nil {
		return true
	}
	o.made.messages++
	o.made.digest = maphash.Comparable(digestSeed, [2]uint64{o.made.digest, maphash.Bytes(digestSeed, content)})
	switch {
	case o.made.messages == o.expected.messages:
		o.diverged = o.made != o.expected
	case o.made.messages > o.expected.messages && (o.closed || o.diverged):
		o.diverged = true
	case o.made.messages > o.expected.messages:
		*o.told = o.made
		return true
	}
	return false
}

// faithful reports whether the attempt has reproduced all that the client was given.
func (o *output) faithful() bool {
	return !o.diverged && o.made.messages >= o.expected.messages
}

func (o *output) data(content []byte, send func(Client, []byte) error) error {
	if o.admit(content) {
		return send(o.client, content)
	}
	if o.diverged {
		return errDiverged
	}
	return nil
}

func (o *output) columns(columns []Column, formats Formats) {
	o.buffer = o.buffer[:0]
	for _, c := range columns {
		o.buffer = binary.BigEndian.AppendUint32(append(o.buffer, c.Name...), c.Type.OID)
	}
	if o.admit(o.buffer) {
		o.client.Columns(columns, formats)
	}
}

func (o *output) row(env *types.Env, c charset.Charset, columns []Column, formats Formats, row exec.Row) (err error) {
	b := binary.BigEndian.AppendUint16(o.buffer[:0], uint16(len(columns)))
	for i := range columns {
		start := len(b)
		if b = append(b, 0xff, 0xff, 0xff, 0xff); row[i].IsNull() {
			continue
		}
		if b, err = appendValue(env, c, b, columns[i].Type, row[i], formats.Binary(i)); err != nil {
			return err
		}
		binary.BigEndian.PutUint32(b[start:], uint32(len(b)-start-4))
	}
	if cap(b) <= 64<<10 {
		o.buffer = b
	}
	return o.data(b, Client.Row)
}

func (o *output) complete(tag []byte) {
	if o.admit(tag) {
		o.client.Complete(tag)
	}
}

func (s *Session) notice(n *sqlerr.Error) {
	if n.Severity > s.settings.QuietestMessage && n.Severity != sqlerr.SeverityInfo {
		return
	}
	s.out.made.notices++
	if s.out.admit([]byte(n.Message + n.Detail + n.Hint)) {
		n.Position = 0
		s.client.Notice(n)
	}
}
