//go:build !unix

package main

import "os"

// readerGone leaves it to the next write to find out.
func readerGone(*os.File) bool { return false }
