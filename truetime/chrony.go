package truetime

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"time"
)

// Chrony is a Reference that asks the chronyd at this UDP address, usually 127.0.0.1:323.
type Chrony string

// From version 6 of chronyd's command protocol.
const (
	chronyVersion        = 6
	chronyRequest        = 1
	chronyReply          = 2
	chronyTracking       = 33
	chronyTrackingReport = 5
	chronyUnsynchronised = 3
	// chronyLocal is the reference id of a chronyd that follows only its own clock, and claims no error.
	chronyLocal = 0x7f7f0101
)

type trackingRequest struct {
	Version, Kind uint8
	_             [2]byte
	Command, _    uint16
	Sequence      uint32
	_             [92]byte // chronyd answers no request shorter than its reply
}

type trackingReply struct {
	Version, Kind           uint8
	_                       [2]byte
	Command, Report, Status uint16
	_                       [6]byte
	Sequence                uint32
	_                       [8]byte

	ReferenceID               uint32
	_                         [20]byte
	Stratum, Leap             uint16
	_                         [12]byte
	Correction                chronyFloat
	_                         [5]chronyFloat
	RootDelay, RootDispersion chronyFloat
	_                         chronyFloat
}

// A chronyFloat is a signed 7-bit exponent and a signed 25-bit coefficient.
type chronyFloat int32

func (f chronyFloat) seconds() float64 {
	const coefficientBits = 25
	return math.Ldexp(float64(f<<(32-coefficientBits)>>(32-coefficientBits)), int(f>>coefficientBits)-coefficientBits)
}

// Bound implements Reference. Chronyd's dispersion already includes the drift since its last measurement.
func (addr Chrony) Bound() (time.Duration, error) {
	reply, err := addr.tracking()
	switch {
	case err != nil:
		return 0, fmt.Errorf("asking chronyd at %s: %w", string(addr), err)
	case reply.Leap == chronyUnsynchronised || reply.ReferenceID == chronyLocal:
		return 0, fmt.Errorf("chronyd at %s is not synchronised to a source", string(addr))
	}
	seconds := math.Abs(reply.Correction.seconds()) + reply.RootDispersion.seconds() + reply.RootDelay.seconds()/2
	return time.Duration(math.Ceil(seconds * float64(time.Second))), nil
}

func (addr Chrony) tracking() (*trackingReply, error) {
	conn, err := net.Dial("udp", string(addr))
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close() }()
	request := trackingRequest{Version: chronyVersion, Kind: chronyRequest, Command: chronyTracking, Sequence: rand.Uint32()}
	if err := errors.Join(conn.SetDeadline(time.Now().Add(pollEvery)), binary.Write(conn, binary.BigEndian, &request)); err != nil {
		return nil, err
	}
	packet := make([]byte, 512)
	n, err := conn.Read(packet)
	if err != nil {
		return nil, err
	}
	reply := &trackingReply{}
	if binary.Read(bytes.NewReader(packet[:n]), binary.BigEndian, reply) != nil || reply.Version != chronyVersion ||
		reply.Kind != chronyReply || reply.Sequence != request.Sequence || reply.Report != chronyTrackingReport || reply.Status != 0 {
		return nil, errors.New("the answer is not a tracking report")
	}
	return reply, nil
}
