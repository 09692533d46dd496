package viewer

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
)

// Limits on the files of one drop.
const (
	maxUpload   = 64 << 20  // bytes as sent
	maxUnpacked = 128 << 20 // bytes after gzip
	maxFiles    = 1000
	framing     = 1 << 20 // the multipart headers of that many files
	maxReading  = 2       // drops that are read at once
)

// uploads reads dropped files and sends them back as a document. It keeps nothing.
type uploads struct {
	options logfile.Options
	turns   chan struct{}
}

// reading is the answer to a drop: a document or an error.
type reading struct {
	Document   *document `json:"document,omitempty"`
	Runs       []string  `json:"runs,omitempty"`
	Error      string    `json:"error,omitempty"`
	AskPattern bool      `json:"askPattern,omitempty"`
}

var errUploadSize = fmt.Errorf("the page takes up to %d files and %d MiB at once; for more, run: loggy view FILE", maxFiles, maxUpload>>20)

func newUploads(options logfile.Options) uploads {
	options.MaxBytes, options.Progress = maxUnpacked, nil
	return uploads{options, make(chan struct{}, maxReading)}
}

func (u uploads) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	select {
	case u.turns <- struct{}{}:
		defer func() { <-u.turns }()
	default:
		writeJSON(w, http.StatusServiceUnavailable, reading{Error: "other files are being read; try again in a moment"})
		return
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxUpload+framing)
	result, err := u.read(r)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge || errors.Is(err, errUploadSize) {
		writeJSON(w, http.StatusRequestEntityTooLarge, reading{Error: errUploadSize.Error()})
	} else if err != nil {
		writeJSON(w, http.StatusUnprocessableEntity, reading{Error: err.Error(), AskPattern: strings.Contains(err.Error(), "--pattern")})
	} else {
		writeJSON(w, http.StatusOK, result)
	}
}

func (u uploads) read(r *http.Request) (reading, error) {
	if r.ContentLength > maxUpload+framing {
		return reading{}, errUploadSize
	}
	parts, err := r.MultipartReader()
	if err != nil {
		return reading{}, fmt.Errorf("send the files as a form: %w", err)
	}
	var names []string
	var broken error
	files := func(yield func(string, io.Reader) bool) {
		for {
			part, err := parts.NextPart()
			if err == nil && len(names) == maxFiles {
				err = errUploadSize
			}
			if err != nil {
				broken = err
				return
			}
			if names = append(names, cmp.Or(part.FileName(), "file")); !yield(names[len(names)-1], part) {
				return
			}
		}
	}
	options := u.options
	options.Pattern = cmp.Or(r.URL.Query().Get("pattern"), options.Pattern)
	log, err := logfile.ReadAll(files, options)
	// A form that is cut off ends in a wrapped EOF, and only a whole one in a bare one.
	if broken != nil && broken != io.EOF {
		return reading{}, fmt.Errorf("receive the files: %w", broken)
	}
	if err != nil {
		return reading{}, err
	}
	run, err := log.Choose(r.URL.Query().Get("run"))
	if err != nil {
		return reading{}, err
	}
	var result reading
	for i, run := range log.Runs {
		result.Runs = append(result.Runs, cmp.Or(run.Name, "run "+strconv.Itoa(i+1)))
	}
	result.Document, err = Document{Files: names, History: history.New(run.Records), Warnings: log.Warnings}.prepare()
	return result, err
}
