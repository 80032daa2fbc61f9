package rpc

import (
	"errors"
	"fmt"

	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// A Code says why a call failed. The numbers cross the network.
type Code uint8

// The codes.
const (
	// Failed is any error without a code of its own.
	Failed Code = iota
	// NoAnswer leaves open whether the call ran.
	NoAnswer
	// NotLeader asks for the call to be made at another replica, perhaps Error.Leader.
	NotLeader
	// Busy asks for the call to be made again.
	Busy
	// WrongGroup says that the group does not own the keys.
	WrongGroup
	// TooOld says that versions before Error.Horizon have been collected.
	TooOld
	// Aborted says that a transaction has lost its locks and can never commit.
	Aborted
	// NoSpace says that a disk is full. Like Aborted, it is final for the transaction.
	NoSpace
	// Unreadable and Corrupt stand for the errors of package storage.
	Unreadable
	Corrupt
)

// An Error is a failure that survives the trip between nodes.
type Error struct {
	Code    Code
	Message string
	Leader  uint32
	Horizon truetime.Timestamp
}

// Errorf returns an Error with a formatted message.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }

// AsError returns the Error in err, or else one with its text.
func AsError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	code := Failed
	switch {
	case errors.Is(err, storage.ErrUnreadable):
		code = Unreadable
	case errors.Is(err, storage.ErrCorrupt):
		code = Corrupt
	}
	return &Error{Code: code, Message: err.Error()}
}

// Is reports whether err is an Error with this code.
func Is(err error, code Code) bool { return err != nil && AsError(err).Code == code }
