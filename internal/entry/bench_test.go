package entry_test

import (
	"encoding/json"
	"testing"

	segmentio "github.com/segmentio/encoding/json"

	"github.com/loggy/loggy/internal/entry"
)

// BenchmarkParse sets Parse beside two libraries that decode the same fields.
// They check less: neither the limits, nor UTF-8, nor keys that stand twice.
func BenchmarkParse(b *testing.B) {
	const plain = `{"process":"checkout~k3x9","seq":120345,"lamport":480112,"kind":"receive","cause":{"process":"cart~7fq2","seq":99871},` +
		`"time":"2026-12-21T10:00:00.123456Z","level":"INFO","msg":"order seen","attrs":{"id":7}}`
	library := func(unmarshal func([]byte, any) error) func([]byte) error {
		return func(line []byte) error {
			var ordering struct {
				entry.ID
				Lamport uint64            `json:"lamport"`
				Kind    string            `json:"kind"`
				Cause   entry.ID          `json:"cause"`
				Vector  map[string]uint64 `json:"vector"`
			}
			return unmarshal(line, &ordering)
		}
	}
	var parser entry.Parser
	decoders := []struct {
		name   string
		decode func([]byte) error
	}{
		{"loggy", func(line []byte) error { _, err := parser.Parse(line); return err }},
		{"segmentio", library(segmentio.Unmarshal)},
		{"standard", library(json.Unmarshal)},
	}
	for _, input := range [][2]string{{"cause", plain}, {"vector", full}} {
		for _, d := range decoders {
			b.Run(input[0]+"/"+d.name, func(b *testing.B) {
				line := []byte(input[1])
				b.SetBytes(int64(len(line)))
				b.ReportAllocs()
				for b.Loop() {
					if err := d.decode(line); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
