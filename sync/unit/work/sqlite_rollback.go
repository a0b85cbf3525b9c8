package work

import (
	"bytes"
	"encoding/binary"
	"io"
)

// The layout of a rollback journal, from SQLite's "Database File Format". It is one or more segments, each of which
// starts on a sector with a header. Each record that follows is a page's number, its earlier content and a checksum.
const (
	rollbackMagic      = "\xd9\xd5\x05\xf9\x20\xa1\x63\xd7"
	rollbackHeaderSize = 28
	pageNumberSize     = 4
	recordChecksumSize = 4

	// The checksum adds up one byte in this many, counting back from the page's end.
	checksumStride = 200
)

type rollbackHeader struct {
	Magic      [len(rollbackMagic)]byte
	Records    uint32 // all ones if they go on to the end of the file
	Nonce      uint32
	PageCount  uint32 // of the database before the transaction
	SectorSize uint32
	PageSize   uint32
}

// readRollbackJournal reads records for as long as they are valid, as SQLite does when it undoes a transaction that a
// crash cut short.
func readRollbackJournal(journal io.ReadSeeker) (journalPages, error) {
	header, found, err := readRollbackHeader(journal, 0)
	if err != nil || !found {
		// SQLite empties a journal or zeroes its header when it is done with it.
		return journalPages{}, err
	}
	if header.PageCount == 0 || !isPageSize(header.PageSize) || header.SectorSize < rollbackHeaderSize {
		return journalPages{}, ErrUnknownFormat
	}
	if err := refuseSharedTransaction(journal); err != nil {
		return journalPages{}, err
	}

	pages := journalPages{pageSize: int(header.PageSize), pageCount: header.PageCount, offsets: map[uint32]int64{}}
	sector := int64(header.SectorSize)
	for start := int64(0); found; {
		end, isWhole, err := readRollbackRecords(journal, start+sector, header, pages)
		if err != nil || !isWhole {
			return pages, err
		}
		start = (end + sector - 1) / sector * sector
		header, found, err = readRollbackHeader(journal, start)
		if err != nil {
			return journalPages{}, err
		}
	}
	return pages, nil
}

func readRollbackHeader(journal io.ReadSeeker, offset int64) (header rollbackHeader, found bool, err error) {
	if _, err := journal.Seek(offset, io.SeekStart); err != nil {
		return rollbackHeader{}, false, err
	}
	err = binary.Read(journal, binary.BigEndian, &header)
	if isEnd(err) {
		return rollbackHeader{}, false, nil
	}
	return header, string(header.Magic[:]) == rollbackMagic, err
}

// refuseSharedTransaction refuses the journal of a transaction over several databases, which ends in the magic number.
// Whether that transaction counts depends on a file elsewhere.
func refuseSharedTransaction(journal io.ReadSeeker) error {
	end := make([]byte, len(rollbackMagic))
	if _, err := journal.Seek(-int64(len(end)), io.SeekEnd); err != nil {
		return err
	}
	if _, err := io.ReadFull(journal, end); err != nil {
		return err
	}
	if bytes.Equal(end, []byte(rollbackMagic)) {
		return ErrUnknownFormat
	}
	return nil
}

// readRollbackRecords adds the records of one segment to pages. It returns where they end, and whether all were valid.
func readRollbackRecords(
	journal io.ReadSeeker, offset int64, header rollbackHeader, pages journalPages,
) (end int64, isWhole bool, err error) {
	if _, err := journal.Seek(offset, io.SeekStart); err != nil {
		return 0, false, err
	}
	record := make([]byte, pageNumberSize+pages.pageSize+recordChecksumSize)
	for range header.Records {
		_, err := io.ReadFull(journal, record)
		if isEnd(err) {
			return 0, false, nil
		}
		if err != nil {
			return 0, false, err
		}

		number := binary.BigEndian.Uint32(record)
		page := record[pageNumberSize:][:pages.pageSize]
		checksum := binary.BigEndian.Uint32(record[pageNumberSize+pages.pageSize:])
		if number == 0 || checksum != rollbackChecksum(header.Nonce, page) {
			return 0, false, nil
		}
		pages.offsets[number] = offset + pageNumberSize
		offset += int64(len(record))
	}
	return offset, true, nil
}

func rollbackChecksum(nonce uint32, page []byte) uint32 {
	sum := nonce
	for i := len(page) - checksumStride; i > 0; i -= checksumStride {
		sum += uint32(page[i])
	}
	return sum
}
