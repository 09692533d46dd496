package main

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

var (
	resultLine = regexp.MustCompile(`^Benchmark(\S+)-\d+\s+\d+\s+(.*)`)
	resultPair = regexp.MustCompile(`(\S+) (\S+)`)
)

// benchmarks runs a package's Go benchmarks. A time is filed under the
// benchmark's name, and any other result under the name and its unit.
func benchmarks(pkg, pattern string) func(context.Context, figures) error {
	return func(ctx context.Context, f figures) error {
		out, err := exec.CommandContext(ctx, "go", "test", "-run", "^$", "-bench", pattern, "-cpu", "2", pkg).CombinedOutput()
		if err != nil {
			return fmt.Errorf("go test %s: %w\n%s", pkg, err, out)
		}
		for line := range strings.Lines(string(out)) {
			result := resultLine.FindStringSubmatch(line)
			if result == nil {
				continue
			}
			for _, pair := range resultPair.FindAllStringSubmatch(result[2], -1) {
				name := strings.TrimSuffix(result[1]+" "+pair[2], " ns/op")
				if f[name], err = strconv.ParseFloat(pair[1], 64); err != nil {
					return fmt.Errorf("read %q: %w", line, err)
				}
			}
		}
		return nil
	}
}
