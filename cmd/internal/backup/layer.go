package backup

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/cmd/internal/progress"
)

// FormatVersion is the version of the backups that this program writes, and the newest that it reads.
const FormatVersion = 1

const (
	manifestFile = "manifest.json"
	catalogFile  = "catalog.json"
	sumsFile     = "SHA256SUMS"
)

type manifest struct {
	Format int `json:"format"`
	// Release wrote the layer. It is only for people to read.
	Release   string    `json:"release"`
	Universe  string    `json:"universe"`
	Timestamp time.Time `json:"timestamp"`
	// Database is empty for the whole universe.
	Database string `json:"database,omitempty"`
	// Previous is the checksum of the SHA256SUMS of the layer before.
	Previous string  `json:"previous,omitempty"`
	Tables   []table `json:"tables"`
}

type table struct {
	Database string `json:"database"`
	Name     string `json:"name"`
	OID      uint32 `json:"oid"`
	// Family is new whenever the table is emptied or rewritten.
	Family int64 `json:"family"`
	// Changes says that the rows amend those of the same family in the layer before.
	Changes bool `json:"changes,omitempty"`
	// Rows counts those in the file, deletions included. With none there is no file.
	Rows int64 `json:"rows"`
}

func (t *table) file() string { return fmt.Sprint(t.Family, ".rows") }

// An object belongs to a database, unless it is a role or the like.
type object struct {
	Database string          `json:"database,omitempty"`
	Record   json.RawMessage `json:"record"`
}

type layer struct {
	manifest
	dir string
	// sums holds each file's checksum, and sum is that of them all.
	sums     map[string]string
	sum      string
	families map[int64]*table
}

// A chain is the layers of a backup, oldest first.
type chain []*layer

func layerDir(dir string, number int) string { return filepath.Join(dir, fmt.Sprintf("%04d", number)) }

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func errDamaged(path, problem string) error {
	return fmt.Errorf("the backup is damaged: %s %s", path, problem)
}

// countLayers returns the number of the last layer in a folder, which need not exist.
func countLayers(dir string) (last int, err error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	for _, entry := range entries {
		if n, err := strconv.Atoi(entry.Name()); err == nil && layerDir(dir, n) == filepath.Join(dir, entry.Name()) {
			last = max(last, n)
		}
	}
	return last, err
}

// openChain reads the manifests of the first layers, or with zero of all.
func openChain(dir string, layers int) (c chain, err error) {
	last, err := countLayers(dir)
	switch {
	case err != nil:
		return nil, err
	case last == 0:
		return nil, fmt.Errorf("%s holds no backup", dir)
	case layers < 0 || layers > last:
		return nil, fmt.Errorf("the backup has layers 1 to %d, and no layer %d", last, layers)
	case layers > 0:
		last = layers
	}
	for n, previous := 1, ""; n <= last; n++ {
		l, err := openLayer(layerDir(dir, n))
		if err != nil {
			return nil, err
		}
		if l.Previous != previous {
			return nil, errDamaged(l.dir, "does not follow from the layer before it")
		}
		c, previous = append(c, l), l.sum
	}
	return c, nil
}

func openLayer(dir string) (*layer, error) {
	l := &layer{dir: dir, sums: map[string]string{}, families: map[int64]*table{}}
	// The version comes first, since a newer format may check its files in another way.
	var version struct{ Format int }
	text, err := l.read(manifestFile)
	if err != nil {
		return nil, err
	} else if json.Unmarshal(text, &version) == nil && version.Format > FormatVersion {
		return nil, fmt.Errorf("%s has backup format %d, and this release reads formats up to %d: use a newer release", dir, version.Format, FormatVersion)
	}
	if text, err = l.read(sumsFile); err != nil {
		return nil, err
	}
	for line := range strings.Lines(string(text)) {
		sum, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		l.sums[name] = sum
	}
	l.sum = checksum(l.sumsText())
	if err := readJSON(l, manifestFile, &l.manifest); err != nil {
		return nil, err
	}
	for i, t := range l.Tables {
		l.families[t.Family] = &l.Tables[i]
	}
	return l, nil
}

func (l *layer) sumsText() (text []byte) {
	for _, name := range slices.Sorted(maps.Keys(l.sums)) {
		text = fmt.Appendf(text, "%s  %s\n", l.sums[name], name)
	}
	return text
}

func (l *layer) path(name string) string { return filepath.Join(l.dir, name) }

func (l *layer) open(name string) (*os.File, error) {
	file, err := os.Open(l.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errDamaged(l.path(name), "is missing")
	}
	return file, err
}

func (l *layer) read(name string) ([]byte, error) {
	file, err := l.open(name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	return data, errors.Join(err, file.Close())
}

func (l *layer) compare(name, sum string) error {
	if sum != l.sums[name] {
		return errDamaged(l.path(name), "does not match its checksum")
	}
	return nil
}

func readJSON[T any](l *layer, name string, into *T) error {
	text, err := l.read(name)
	if err == nil {
		err = l.compare(name, checksum(text))
	}
	if err == nil && json.Unmarshal(text, into) != nil {
		return errDamaged(l.path(name), "cannot be read")
	}
	return err
}

// A part is a file of rows.
type part struct {
	*layer
	name string
}

// parts returns the files that make up a family's rows in the last layer, newest first.
func (c chain) parts(family int64) (parts []part, err error) {
	for _, l := range slices.Backward(c) {
		t := l.families[family]
		if t == nil {
			break
		}
		if t.Rows > 0 {
			parts = append(parts, part{l, t.file()})
		}
		if !t.Changes {
			return parts, nil
		}
	}
	return nil, errDamaged(c.last().dir, "amends a table that the layers before it lack")
}

func (c chain) last() *layer { return c[len(c)-1] }

// verify reads some files, and returns their size.
func verify(parts []part, bar *progress.Bar) (size int64, err error) {
	for _, p := range parts {
		if info, err := os.Stat(p.path(p.name)); err == nil { // otherwise opening it fails
			size += info.Size()
		}
	}
	bar.Start("checking", size)
	for _, p := range parts {
		file, err := p.open(p.name)
		if err != nil {
			return 0, err
		}
		bar.At(p.name)
		hash := sha256.New()
		_, err = io.Copy(hash, bar.Reader(file))
		if err = errors.Join(err, file.Close()); err == nil {
			err = p.compare(p.name, fmt.Sprintf("%x", hash.Sum(nil)))
		}
		if err != nil {
			return 0, err
		}
	}
	return size, nil
}

// write makes a durable file that only its owner can read, since a backup holds everything.
func (l *layer) write(name string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(l.path(name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	hash := sha256.New()
	if err = fill(io.MultiWriter(file, hash)); err == nil {
		err = file.Sync()
	}
	l.sums[name] = fmt.Sprintf("%x", hash.Sum(nil))
	return errors.Join(err, file.Close())
}

// seal writes the files that describe the layer, and gives it its name.
func (l *layer) seal(objects []object, dir string) error {
	err := errors.Join(
		l.write(catalogFile, func(w io.Writer) error { return json.NewEncoder(w).Encode(objects) }),
		l.write(manifestFile, func(w io.Writer) error {
			encoder := json.NewEncoder(w)
			encoder.SetIndent("", "  ")
			return encoder.Encode(l.manifest)
		}),
		l.write(sumsFile, func(w io.Writer) error {
			_, err := w.Write(l.sumsText())
			return err
		}),
		syncDir(l.dir),
	)
	if err == nil {
		err = os.Rename(l.dir, dir)
	}
	if err != nil {
		return err
	}
	return errors.Join(syncDir(filepath.Dir(dir)), syncDir(filepath.Join(dir, "..", "..")))
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if errors.Is(err, fs.ErrPermission) {
		return nil // then it was there already
	} else if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
