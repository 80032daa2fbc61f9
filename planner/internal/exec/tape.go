package exec

import (
	"errors"
	"syscall"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// blockBytes is about how much of a tape is written or read at once.
const blockBytes = 16 << 10

// spillFile holds the tapes of one operator. It is created when it is first written.
type spillFile struct {
	owner  *statement
	file   txn.TempFile
	size   int64
	packer types.Packer
}

func (f *spillFile) append(block []byte) (offset int64, err error) {
	if f.file == nil {
		if f.file, err = f.owner.DB.TempFile(); err != nil {
			return 0, spillError(err)
		}
	}
	if _, err := f.file.Write(block); err != nil {
		return 0, spillError(err)
	}
	f.size += int64(len(block))
	f.owner.memory.spilled.Add(int64(len(block)))
	return f.size - int64(len(block)), nil
}

func spillError(err error) error {
	code := sqlerr.IOError
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		code = sqlerr.DiskFull
	}
	return sqlerr.New(code, "could not use a temporary file: %v", err)
}

// release ends all its tapes.
func (f *spillFile) release() {
	if f.file != nil {
		_ = f.file.Close() // nothing in it is wanted
		*f = spillFile{owner: f.owner}
	}
}

// tape is a list of rows on disk.
type tape struct {
	file   *spillFile
	width  int
	blocks []block
	// count includes the rows in unwritten.
	count     int
	unwritten []byte
}

// block is a part of a file. End counts the rows of its tape up to its last.
type block struct {
	offset    int64
	size, end int
}

func (f *spillFile) tape(width int) *tape { return &tape{file: f, width: width} }

// write adds a row, which is given in any number of parts.
func (t *tape) write(parts ...Row) error {
	for _, part := range parts {
		for _, v := range part {
			t.unwritten = t.file.packer.Pack(t.unwritten, v)
		}
	}
	if t.count++; len(t.unwritten) < blockBytes && t.count-t.first(len(t.blocks)) < 4*batchSize {
		return nil
	}
	return t.endBlock()
}

// first returns the number of a block's first row.
func (t *tape) first(block int) int {
	if block == 0 {
		return 0
	}
	return t.blocks[block-1].end
}

func (t *tape) endBlock() error {
	offset, err := t.file.append(t.unwritten)
	t.blocks, t.unwritten = append(t.blocks, block{offset, len(t.unwritten), t.count}), t.unwritten[:0]
	if err != nil {
		return err
	}
	return t.file.owner.check()
}

// flush makes all the rows readable.
func (t *tape) flush() (err error) {
	if t.count > t.first(len(t.blocks)) {
		err = t.endBlock()
	}
	t.unwritten = nil
	return err
}

// read replaces the contents of rows with a block's.
func (t *tape) read(block int, rows *rowBuffer) (err error) {
	b := t.blocks[block]
	data := make([]byte, b.size)
	if n, err := t.file.file.ReadAt(data, b.offset); n < len(data) {
		return spillError(err)
	}
	for rows.reset(); len(rows.rows) < b.end-t.first(block); {
		if data, err = t.file.packer.Unpack(data, rows.add()); err != nil {
			return err
		}
	}
	return t.file.owner.check()
}

// playback is the operator that yields a tape's rows.
type playback struct {
	tape    *tape
	block   int
	rows    rowBuffer
	pending []Row
}

// play returns an operator that is already open.
func (t *tape) play() *playback { return &playback{tape: t, rows: rowBuffer{width: t.width}} }

func (p *playback) open() error {
	p.block, p.pending = 0, nil
	return nil
}

func (p *playback) next(max int) ([]Row, error) {
	if len(p.pending) > 0 {
		return take(&p.pending, max), nil
	}
	if err := p.tape.flush(); err != nil || p.block == len(p.tape.blocks) {
		return nil, err
	}
	if err := p.tape.read(p.block, &p.rows); err != nil {
		return nil, err
	}
	p.block, p.pending = p.block+1, p.rows.rows
	return take(&p.pending, max), nil
}

// fanOut is how many tapes rows are dealt among by their hash, and the most that are merged at once.
const (
	fanOutBits = 5
	fanOut     = 1 << fanOutBits
)

func (f *spillFile) tapes(count, width int) []*tape {
	tapes := make([]*tape, count)
	for i := range tapes {
		tapes[i] = f.tape(width)
	}
	return tapes
}

// partitionOf picks one of fanOut tapes by other bits of a hash at each depth, beginning far from those that a table uses.
func partitionOf(hash uint64, depth int) int {
	return int(hash>>(64-fanOutBits*(depth%12+1))) % fanOut
}
