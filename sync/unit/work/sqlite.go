package work

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// The layout of a database and its write-ahead log, from SQLite's "Database File Format".
const (
	sqliteSignature = "SQLite format 3\x00"

	// SQLiteHeadSize is how much of a file IsSQLite needs.
	SQLiteHeadSize = len(sqliteSignature)

	// The last bit of the log's magic number says in which byte order its checksums are computed.
	walMagic      = 0x377f0682
	walHeaderSize = 32
	walFrameSize  = 24 // without the page that follows
	minPageSize   = 512
	maxPageSize   = 65536
)

// IsSQLite reports whether a file that starts with head is a SQLite database.
func IsSQLite(head []byte) bool {
	return bytes.HasPrefix(head, []byte(sqliteSignature))
}

// SQLite returns the digest that a database's file would have once SQLite had dealt with its journal: after a complete
// checkpoint, or after the rollback of an unfinished transaction. With no journal, that is the digest of the file as it is.
func SQLite(files Files) (Digest, error) {
	names := files.Names()
	if !slices.Contains(names, "") {
		return Digest{}, ErrUnknownFormat
	}
	rollback, err := readJournal(files, "-journal", readRollbackJournal)
	if err != nil {
		return Digest{}, err
	}
	log, err := readJournal(files, "-wal", readLog)
	if err != nil {
		return Digest{}, err
	}

	switch {
	case rollback.pageCount > 0 && log.pageCount > 0:
		// SQLite uses one kind of journal at a time.
		return Digest{}, ErrUnknownFormat
	case rollback.pageCount > 0:
		return digestWithJournal(files, "-journal", rollback)
	case log.pageCount > 0:
		return digestWithJournal(files, "-wal", log)
	default:
		return files.Sum("")
	}
}

// readJournal returns the pages that a journal would put into its database. One that does not exist has none.
func readJournal(files Files, name string, read func(io.ReadSeeker) (journalPages, error)) (journalPages, error) {
	if !slices.Contains(files.Names(), name) {
		return journalPages{}, nil
	}
	journal, err := files.Open(name)
	if err != nil {
		return journalPages{}, err
	}
	defer journal.Close()
	return read(journal)
}

func digestWithJournal(files Files, name string, pages journalPages) (Digest, error) {
	journal, err := files.Open(name)
	if err != nil {
		return Digest{}, err
	}
	defer journal.Close()
	database, err := files.Open("")
	if err != nil {
		return Digest{}, err
	}
	defer database.Close()
	return pages.digestOver(database, journal)
}

func isEnd(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

// journalPages is what a journal would put into its database: the committed pages of a write-ahead log, or the
// earlier pages that a rollback journal holds.
type journalPages struct {
	pageSize  int
	pageCount uint32           // of the database afterwards; zero if the journal changes nothing
	offsets   map[uint32]int64 // where the journal has each page
}

func isPageSize(size uint32) bool {
	return size >= minPageSize && size <= maxPageSize && size&(size-1) == 0
}

// readLog reads frames for as long as they are valid, as SQLite does when it recovers a log.
func readLog(file io.ReadSeeker) (journalPages, error) {
	wal := bufio.NewReader(file)
	var header [walHeaderSize]byte
	n, err := io.ReadFull(wal, header[:])
	if n == 0 && isEnd(err) {
		return journalPages{}, nil
	}
	if err != nil && !isEnd(err) {
		return journalPages{}, err
	}

	magic := binary.BigEndian.Uint32(header[0:])
	pageSize := binary.BigEndian.Uint32(header[8:])
	salt := header[16:24]
	sum := walChecksum{bigEndian: magic&1 != 0}
	sum.add(header[:24])
	if magic&^1 != walMagic || !isPageSize(pageSize) || !sum.matches(header[24:]) {
		return journalPages{}, ErrUnknownFormat
	}

	log := journalPages{pageSize: int(pageSize), offsets: map[uint32]int64{}}
	uncommitted := map[uint32]int64{}
	frame := make([]byte, walFrameSize+log.pageSize)
	for offset := int64(walHeaderSize); ; offset += int64(len(frame)) {
		if _, err := io.ReadFull(wal, frame); isEnd(err) {
			return log, nil
		} else if err != nil {
			return journalPages{}, err
		}
		sum.add(frame[:8])
		sum.add(frame[walFrameSize:])
		if !bytes.Equal(frame[8:16], salt) || !sum.matches(frame[16:]) {
			return log, nil
		}

		uncommitted[binary.BigEndian.Uint32(frame[0:])] = offset + walFrameSize
		pagesAfterCommit := binary.BigEndian.Uint32(frame[4:])
		if pagesAfterCommit != 0 {
			log.pageCount = pagesAfterCommit
			for page, at := range uncommitted {
				log.offsets[page] = at
			}
			clear(uncommitted)
		}
	}
}

// digestOver hashes each page from the journal if it is there, and otherwise from the database.
func (l journalPages) digestOver(database io.Reader, journal io.ReadSeeker) (Digest, error) {
	hash := sha256.New()
	buffered := bufio.NewReaderSize(database, maxPageSize)
	page := make([]byte, l.pageSize)
	for index := range l.pageCount {
		_, err := io.ReadFull(buffered, page)
		pastEnd := isEnd(err)
		if err != nil && !pastEnd {
			return Digest{}, err
		}

		offset, inJournal := l.offsets[index+1]
		switch {
		case inJournal:
			if _, err := journal.Seek(offset, io.SeekStart); err != nil {
				return Digest{}, err
			}
			if _, err := io.ReadFull(journal, page); err != nil {
				return Digest{}, err
			}
		case pastEnd:
			// The page is in neither file, so this journal may not belong to this database.
			return Digest{}, ErrUnknownFormat
		}
		hash.Write(page)
	}
	return Digest(hash.Sum(nil)), nil
}

// walChecksum is the running checksum of a log.
type walChecksum struct {
	bigEndian     bool
	first, second uint32
}

// add takes data whose length is a multiple of eight.
func (c *walChecksum) add(data []byte) {
	word := binary.LittleEndian.Uint32
	if c.bigEndian {
		word = binary.BigEndian.Uint32
	}
	for ; len(data) > 0; data = data[8:] {
		c.first += word(data) + c.second
		c.second += word(data[4:]) + c.first
	}
}

func (c *walChecksum) matches(stored []byte) bool {
	return binary.BigEndian.Uint32(stored) == c.first && binary.BigEndian.Uint32(stored[4:]) == c.second
}
