// Command loggy is Loggy's command line. Each subcommand has a file of its
// own, which reads flags and prints; the work is done in internal/.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"syscall"
)

// Exit codes.
const (
	exitYes         = 0
	exitNo          = 1
	exitWrong       = 2   // wrong use or unreadable input
	exitInterrupted = 130 // as a shell reports Ctrl-C
)

// errNo ends a command that has printed its answer, and the answer is no.
var errNo = errors.New("the answer is no")

func main() {
	// A closed pipe becomes an error from Write, so that commands clean up.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(exitCode(execute(newRootCommand()), os.Stderr))
}

// exitCode reports how a command ended.
func exitCode(err error, stderr io.Writer) int {
	switch {
	case errors.Is(err, errNo):
		return exitNo
	case err == nil, closedPipe(err):
		return exitYes
	case errors.Is(err, context.Canceled):
		return exitInterrupted
	}
	fmt.Fprintln(stderr, "loggy:", login.ReplaceAllString(err.Error(), "://"))
	return exitWrong
}

// login is the user and password of a URL, which an error repeats if the URL
// stands where a command, a file or nothing belongs.
var login = regexp.MustCompile(`://\S*@`)

// closedPipe tells whether the reader of our output has gone, as head does. A
// broken network connection is no such case.
func closedPipe(err error) bool {
	const windowsBrokenPipe, windowsNoData = syscall.Errno(109), syscall.Errno(232)
	file, ok := errors.AsType[*fs.PathError](err)
	if !ok {
		return false
	}
	if runtime.GOOS == "windows" {
		return errors.Is(file, windowsBrokenPipe) || errors.Is(file, windowsNoData)
	}
	return errors.Is(file, syscall.EPIPE)
}
