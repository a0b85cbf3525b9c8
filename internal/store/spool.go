package store

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"

	"hoard/internal/history"
	"hoard/internal/lock"
)

// The spool lets a recorder save events without opening the database. It is a file of frames, each
// a length, a checksum and packed events.
const frameHeader = 8

func (s *Store) withSpool(use func(path string) error) error {
	held, err := lock.Wait(context.Background(), s.path("spool.lock"))
	if err != nil {
		return err
	}
	defer held.Release()
	return use(s.path("spool"))
}

// Spool saves events for the next Drain, and returns how many bytes now wait.
func (s *Store) Spool(events []history.Event) (waiting int64, err error) {
	packed := history.Encode(events)
	frame := binary.LittleEndian.AppendUint32(nil, uint32(len(packed)))
	frame = append(binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(packed)), packed...)
	err = s.withSpool(func(path string) error {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		_, err = file.Write(frame)
		if stat, statErr := file.Stat(); statErr == nil {
			waiting = stat.Size()
		}
		return errors.Join(err, file.Close())
	})
	return waiting, err
}

// Drain hands the spooled events, sorted, to keep, and forgets them if it succeeds. After a crash
// it may hand over the same ones again.
func (s *Store) Drain(keep func([]history.Event) error) error {
	if _, err := os.Stat(s.path("spool")); err != nil {
		return nil //nolint:nilerr // nothing waits
	}
	return s.withSpool(func(path string) error {
		content, err := os.ReadFile(path)
		if errors.Is(err, os.ErrNotExist) {
			return nil
		} else if err != nil {
			return err
		}
		events := unframe(content)
		history.Sort(events)
		if err := keep(events); err != nil {
			return err
		}
		return os.Remove(path)
	})
}

// unframe steps over whatever a crash or a full disk tore.
func unframe(content []byte) (events []history.Event) {
	for len(content) > frameHeader {
		size, rest := int(binary.LittleEndian.Uint32(content)), content[frameHeader:]
		if size == 0 || size > len(rest) || crc32.ChecksumIEEE(rest[:size]) != binary.LittleEndian.Uint32(content[4:]) {
			content = content[1:]
			continue
		}
		if more, err := history.Decode(nil, rest[:size]); err == nil {
			events = append(events, more...)
		}
		content = rest[size:]
	}
	return events
}
