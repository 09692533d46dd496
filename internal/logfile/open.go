package logfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/compress/gzip"
)

// Stdin is the name that standard input has in places.
const Stdin = "stdin"

// Open reads files, and all files under folders, as one log. The path "-"
// stands for stdin. The first runs of all files make the log's first run, and so on.
func Open(paths []string, stdin io.Reader, options Options) (*Log, error) {
	r, err := newReader(options)
	if err != nil {
		return nil, err
	}
	for _, path := range paths {
		if path == "-" {
			err = r.read(Stdin, stdin, 0)
		} else {
			err = r.open(path)
		}
		if err != nil {
			return nil, err
		}
	}
	return r.finish()
}

func (r *reader) open(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return r.openFolder(path)
	}
	return r.read(path, file, info.Size())
}

// openFolder passes over hidden files, and whatever could block or loop:
// pipes, devices, and links to folders.
func (r *reader) openFolder(folder string) error {
	children, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, child := range children {
		path := filepath.Join(folder, child.Name())
		if strings.HasPrefix(child.Name(), ".") {
			continue
		}
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() && !child.IsDir() {
			r.warnFile(path, "not read: it is no plain file", false)
			continue
		}
		if err := r.open(path); err != nil {
			return err
		}
	}
	return nil
}

// archives are the first bytes of the packed forms that are not read.
var archives = [...]struct{ magic, name string }{
	{"PK\x03\x04", "zip"}, {"\x28\xb5\x2f\xfd", "zstd"}, {"\xfd7zXZ", "xz"}, {"BZh91AY", "bzip2"}, {"7z\xbc\xaf", "7z"},
}

// load returns a file's bytes, unpacked. size is a hint, or 0.
func (r *reader) load(name string, in io.Reader, size int64) ([]byte, error) {
	tooLarge := fmt.Errorf("%s: the input is larger than the limit of %s", name, humanize.IBytes(uint64(r.options.MaxBytes)))
	if size > r.room {
		return nil, tooLarge
	}
	buffered := bufio.NewReader(in)
	magic, _ := buffered.Peek(2)
	packed := string(magic) == "\x1f\x8b"
	if in = buffered; packed {
		unpacked, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("unpack %s: %w", name, err)
		}
		in, size = unpacked, 0
	}
	data, err := readAll(io.LimitReader(in, r.room+1), size)
	_, unreadable := errors.AsType[*fs.PathError](err)
	switch r.room -= int64(len(data)); {
	case r.room < 0:
		return nil, tooLarge
	case err != nil && (!packed || unreadable):
		return nil, fmt.Errorf("read %s: %w", name, err)
	case err != nil:
		r.warnFile(name, fmt.Sprintf("the gzip data is cut off or damaged (%v); what comes before that is read", err), true)
	}
	return data, nil
}

func readAll(in io.Reader, size int64) ([]byte, error) {
	if size == 0 {
		return io.ReadAll(in)
	}
	buffer := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := buffer.ReadFrom(in)
	return buffer.Bytes(), err
}

// archiveKind names the kind of archive that data is, if it is one.
func archiveKind(data []byte) string {
	const tarMagicAt = 257
	for _, archive := range archives {
		if bytes.HasPrefix(data, []byte(archive.magic)) {
			return archive.name
		}
	}
	if len(data) > tarMagicAt && data[tarMagicAt-1] == 0 && bytes.HasPrefix(data[tarMagicAt:], []byte("ustar")) {
		return "tar"
	}
	return ""
}
