// Package datadir is the folder in which loggy serve keeps its data: where it
// is, its format's version, and that one program uses it at a time. What the
// broker stores there is the broker's.
package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/gofrs/flock"
)

const (
	formatFile = "loggy-format"
	lockFile   = "loggy-lock"
	format     = "1"
)

// Default is the user's folder for Loggy's data.
func Default() (string, error) {
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "loggy"), nil
	}
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		dir, err := os.UserConfigDir()
		return filepath.Join(dir, "loggy"), err
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "share", "loggy"), err
}

// Open makes dir if it is not there, checks its format, and keeps other
// programs out of it until release is called or this one ends.
func Open(dir string) (release func(), err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("make the data folder: %w", err)
	}
	lock := flock.New(filepath.Join(dir, lockFile))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("lock the data folder: %w", err)
	case !locked:
		return nil, fmt.Errorf("another loggy serve is using %s; stop it, or choose another folder with --data", dir)
	}
	release = func() { _ = lock.Unlock() }
	if err := checkFormat(dir); err != nil {
		release()
		return nil, err
	}
	return release, nil
}

func checkFormat(dir string) error {
	path := filepath.Join(dir, formatFile)
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("read the data's format: %w", err)
	}
	switch found := strings.TrimSpace(string(content)); found {
	case format:
		return nil
	case "": // a new folder, or a first start that was cut short
		if err := os.WriteFile(path, []byte(format+"\n"), 0o600); err != nil {
			return fmt.Errorf("write the data's format: %w", err)
		}
		return nil
	default:
		return fmt.Errorf("%s holds data of format %.20q, and this loggy reads format %s; upgrade it, or choose another folder with --data", dir, found, format)
	}
}
