package rpc

import (
	"encoding/binary"
	"errors"
)

// ProtocolVersion is sent when two nodes connect, and must be equal. It covers only the handshake and the
// frames. What the frames carry changes with the universe's version, so that nodes can be upgraded in turn.
const ProtocolVersion = 1

// An Identity says who is at one end of a connection. A node that has yet to join has only an Addr.
type Identity struct {
	Universe string
	Node     uint32
	Addr     string
	// Newest is the newest version of the universe that the node can run. Version 1 leaves it out.
	Newest int
}

// Runs reports whether the node can be part of a universe of some version.
func (id Identity) Runs(version int) bool { return version <= max(id.Newest, 1) }

// A Network moves frames between addresses, with no promise that they arrive.
type Network interface {
	// Start hands each frame that arrives to receive, which may keep it and does not block.
	Start(self Identity, receive func(from Identity, frame []byte))
	// Send queues a frame and takes it over. It reports false if it dropped the frame.
	Send(addr string, frame []byte) bool
	// Close returns once receive is no longer called.
	Close()
}

type frameKind byte

const (
	kindMessage frameKind = iota // one way
	kindCall
	kindReply
	kindError
	kindProbe   // is this call still running?
	kindRunning // it is
	kindLost    // it is not: the call or its reply was lost
)

// A frame is its kind, the call's number, the node called, the method's name with its length, and the body.
type frame struct {
	kind frameKind
	call uint64
	// to keeps a node from answering for one that had its address before. Zero is whoever is there.
	to     uint32
	method string
	body   []byte
}

const frameHeaderLen = 1 + 8 + 4 + 1

var errShortFrame = errors.New("short frame")

func (f frame) encode() []byte {
	out := make([]byte, 0, frameHeaderLen+len(f.method)+len(f.body))
	out = binary.BigEndian.AppendUint64(append(out, byte(f.kind)), f.call)
	out = binary.BigEndian.AppendUint32(out, f.to)
	out = append(append(out, byte(len(f.method))), f.method...)
	return append(out, f.body...)
}

func decodeFrame(data []byte) (frame, error) {
	if len(data) < frameHeaderLen {
		return frame{}, errShortFrame
	}
	header, rest := data[:frameHeaderLen], data[frameHeaderLen:]
	nameLen := int(header[frameHeaderLen-1])
	if len(rest) < nameLen {
		return frame{}, errShortFrame
	}
	kind, call, to := frameKind(header[0]), binary.BigEndian.Uint64(header[1:]), binary.BigEndian.Uint32(header[1+8:])
	return frame{kind, call, to, string(rest[:nameLen]), rest[nameLen:]}, nil
}

// MethodOf returns the method that a frame calls, or "" if it is not a call.
func MethodOf(data []byte) string {
	f, _ := decodeFrame(data)
	return f.method
}
