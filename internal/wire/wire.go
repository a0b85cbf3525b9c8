// Package wire is the compact binary form of stored values: varints and length-prefixed bytes.
package wire

import (
	"encoding/binary"
	"errors"
	"math"
	"unsafe"
)

// ErrCorrupt means that a value ended early or made no sense.
var ErrCorrupt = errors.New("a stored value is damaged")

// Writer builds a value.
type Writer struct{ Bytes []byte }

// Int appends a number.
func (w *Writer) Int(n int64) { w.Bytes = binary.AppendVarint(w.Bytes, n) }

// Len appends a count of what follows.
func (w *Writer) Len(n int) { w.Int(int64(n)) }

// Float appends a number exactly.
func (w *Writer) Float(f float32) {
	w.Bytes = binary.LittleEndian.AppendUint32(w.Bytes, math.Float32bits(f))
}

// Bool appends a flag.
func (w *Writer) Bool(b bool) {
	if w.Bytes = append(w.Bytes, 0); b {
		w.Bytes[len(w.Bytes)-1] = 1
	}
}

// Text appends any bytes.
func (w *Writer) Text(s string) {
	w.Len(len(s))
	w.Bytes = append(w.Bytes, s...)
}

// Part appends a value of its own.
func (w *Writer) Part(value []byte) {
	w.Len(len(value))
	w.Bytes = append(w.Bytes, value...)
}

// Reader takes a value apart. After a fault it returns zeros, and Err says so.
type Reader struct {
	rest string
	bad  bool
}

// NewReader copies value once; every Text shares that copy.
func NewReader(value []byte) *Reader { return &Reader{rest: string(value)} }

// Adopt is NewReader without the copy, for a large value that nobody will change while the reader
// or any Text of it is in use.
func Adopt(value []byte) *Reader {
	return &Reader{rest: unsafe.String(unsafe.SliceData(value), len(value))}
}

// Part reads bytes that Writer.Part wrote, without a copy. They must not be changed.
func (r *Reader) Part() []byte {
	part := r.Text()
	return unsafe.Slice(unsafe.StringData(part), len(part))
}

// More reports whether anything is left to read.
func (r *Reader) More() bool { return r.rest != "" }

// Err returns ErrCorrupt if any read failed.
func (r *Reader) Err() error {
	if r.bad {
		return ErrCorrupt
	}
	return nil
}

func (r *Reader) take(n int) (taken string) {
	if n > len(r.rest) {
		r.rest, r.bad = "", true
		return ""
	}
	taken, r.rest = r.rest[:n], r.rest[n:]
	return taken
}

// Int reads a number.
func (r *Reader) Int() int64 {
	var zigzag uint64
	for i := range min(len(r.rest), binary.MaxVarintLen64) {
		if zigzag |= uint64(r.rest[i]&0x7f) << (7 * i); r.rest[i] < 0x80 {
			r.rest = r.rest[i+1:]
			return int64(zigzag>>1) ^ -int64(zigzag&1)
		}
	}
	r.rest, r.bad = "", true
	return 0
}

// Len reads a count, which cannot exceed the bytes that are left.
func (r *Reader) Len() int { return r.Index(len(r.rest) + 1) }

// Index reads a number that must lie in [0, limit).
func (r *Reader) Index(limit int) int {
	n := r.Int()
	if n < 0 || n >= int64(limit) {
		r.rest, r.bad = "", true
		return 0
	}
	return int(n)
}

// Float reads a number.
func (r *Reader) Float() float32 {
	b := r.take(4)
	if r.bad {
		return 0
	}
	return math.Float32frombits(uint32(b[0]) | uint32(b[1])<<8 | uint32(b[2])<<16 | uint32(b[3])<<24)
}

// Bool reads a flag.
func (r *Reader) Bool() bool { return r.take(1) == "\x01" }

// Text reads bytes.
func (r *Reader) Text() string { return r.take(r.Len()) }
