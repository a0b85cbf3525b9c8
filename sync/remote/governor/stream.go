package governor

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// idleReaderLimit is how long a download keeps its place in the gate while nobody reads it. The mount pauses its
// prefetches until other downloads are done, and those must be able to start.
const idleReaderLimit = time.Second

// streamBuffer is as large as the engine's reads.
type streamBuffer [128 << 10]byte

var streamBuffers = sync.Pool{New: func() any { return new(streamBuffer) }}

// stream is content that is arriving from a server. A goroutine does the backend's reads, so that one which hangs cannot
// hold up the caller. A read that fails because the server has gone returns state.ErrUnreachable.
type stream struct {
	*io.PipeReader
	governor *Governor
	call     call

	// awaitsReader is set while it is the caller, and not the server, who is being waited for.
	awaitsReader atomic.Bool
}

// OpenStream makes a request whose answer is a stream.
func (g *Governor) OpenStream(ctx context.Context, open Request[io.ReadCloser]) (io.ReadCloser, error) {
	s := &stream{governor: g}
	how := Policy{IsOverdue: func() bool { return !s.awaitsReader.Load() }}
	content, current, err := askAndHold(ctx, g, how, open)
	if err != nil {
		return nil, err
	}

	reader, writer := io.Pipe()
	s.PipeReader = reader
	s.call = current
	stopEnding := context.AfterFunc(current.ctx, func() {
		current.leaveGate()
		writer.CloseWithError(context.Cause(current.ctx))
	})
	go func() {
		err := s.pump(writer, content)
		// An FTP server says only at the close whether the transfer was complete.
		if closeErr := content.Close(); err == nil {
			err = closeErr
		}
		if !errors.Is(err, io.ErrClosedPipe) {
			err = g.classify(current.ctx, err)
		}
		stopEnding()
		current.end()
		writer.CloseWithError(err)
	}()
	return s, nil
}

// pump returns nil at the end of the content.
func (s *stream) pump(to io.Writer, from io.Reader) error {
	buffer := streamBuffers.Get().(*streamBuffer)
	defer streamBuffers.Put(buffer)

	for {
		n, readErr := from.Read(buffer[:])
		if n > 0 {
			s.governor.NoteAlive()
			if err := s.handOver(to, buffer[:n]); err != nil {
				return err
			}
		}
		if readErr == io.EOF { // Only the bare value ends a stream.
			return nil
		}
		if readErr != nil {
			return readErr
		}
	}
}

func (s *stream) handOver(to io.Writer, bytes []byte) error {
	s.awaitsReader.Store(true)
	idle := time.AfterFunc(idleReaderLimit, s.call.leaveGate)
	_, err := to.Write(bytes)
	if !idle.Stop() {
		// The silence was not the server's.
		s.governor.NoteAlive()
	}
	s.awaitsReader.Store(false)
	return err
}

// Close does not wait for the server.
func (s *stream) Close() error {
	err := s.PipeReader.Close()
	s.call.stopWatching()
	return err
}
