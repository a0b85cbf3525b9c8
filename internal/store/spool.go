package store

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"

	"hoard/internal/access"
	"hoard/internal/lock"
)

// The spool lets a recorder save events without opening the database. It is a file of frames. Each
// has a header, which is the length and the CRC-32 of its payload, and then packed events.
//
// It is never flushed, as a power cut costs only the last moments of history.
const (
	frameChecksumOffset = 4
	frameHeaderSize     = 8
)

// spool needs only its two files.
type spool struct {
	file     string
	lockFile string
}

// Spool saves events for the next Drain, and returns how many bytes are waiting.
func (s spool) Spool(events []access.Event) (int64, error) {
	frame := encodeFrame(access.Encode(events))

	locked, err := lock.Wait(context.Background(), s.lockFile)
	if err != nil {
		return 0, err
	}
	defer locked.Release()

	file, err := os.OpenFile(s.file, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return 0, err
	}
	_, writeErr := file.Write(frame)

	// The size only tells the caller when to drain, so a failure to get it merely puts that off.
	var waiting int64
	if stat, err := file.Stat(); err == nil {
		waiting = stat.Size()
	}

	closeErr := file.Close()
	return waiting, errors.Join(writeErr, closeErr)
}

// Drain hands the spooled events, sorted, to keep, and forgets them if it succeeds. After a crash
// it may hand over the same ones again.
func (s spool) Drain(keep func([]access.Event) error) error {
	// This comes before the lock, which cannot be made until the state folder has been.
	if _, err := os.Stat(s.file); err != nil {
		return nil // Nothing waits, or it stays for a later Drain.
	}

	// The lock is kept until the removal, so that no event is added in between and lost.
	locked, err := lock.Wait(context.Background(), s.lockFile)
	if err != nil {
		return err
	}
	defer locked.Release()

	content, err := os.ReadFile(s.file)
	if errors.Is(err, os.ErrNotExist) {
		return nil // Another process drained it while this one waited.
	}
	if err != nil {
		return err
	}

	events := decodeFrames(content)
	access.Sort(events)
	if err := keep(events); err != nil {
		return err
	}
	return os.Remove(s.file)
}

func encodeFrame(payload []byte) []byte {
	frame := make([]byte, 0, frameHeaderSize+len(payload))
	frame = binary.LittleEndian.AppendUint32(frame, uint32(len(payload)))
	frame = binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(payload))
	return append(frame, payload...)
}

// decodeFrames returns the events of every whole frame. A crash or a full disk can tear one, and
// later frames are appended straight after it, so it searches byte by byte for the next.
func decodeFrames(content []byte) []access.Event {
	var events []access.Event
	for len(content) > frameHeaderSize {
		payload, ok := firstPayload(content)
		if !ok {
			content = content[1:]
			continue
		}

		// A frame that does not decode never will. Failing on it would block all later history.
		if decoded, err := access.Decode(nil, payload); err == nil {
			events = append(events, decoded...)
		}
		content = content[frameHeaderSize+len(payload):]
	}
	return events
}

// firstPayload returns the payload of the frame that content starts with, if it starts with one.
func firstPayload(content []byte) ([]byte, bool) {
	size := int(binary.LittleEndian.Uint32(content))
	checksum := binary.LittleEndian.Uint32(content[frameChecksumOffset:])
	rest := content[frameHeaderSize:]

	// The zeros that a power cut can leave would pass for an empty frame with the right checksum.
	if size == 0 || size > len(rest) {
		return nil, false
	}
	payload := rest[:size]
	return payload, crc32.ChecksumIEEE(payload) == checksum
}
