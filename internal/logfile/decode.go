package logfile

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxLines bounds all input together, since each line costs memory of its own.
const maxLines = 50_000_000

// line is one line of a file that is not blank, in UTF-8, without its end.
type line struct {
	text   []byte
	number int32
	spaced bool  // a blank line stands before it
	wall   int64 // when Docker saw it, or 0
}

func (l line) indented() bool { return l.text[0] == ' ' || l.text[0] == '\t' }

// wideEncoding recognises UTF-16 and UTF-32, by a byte-order mark or by the
// zero bytes that ASCII has in them.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	var zeros [2]int
	sample := data[:min(len(data), 512)]
	for i, c := range sample {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch most := len(sample) / 4; {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros[1] > most && zeros[0] < most/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0] > most && zeros[1] < most/4:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

var colourCode = regexp.MustCompile(`\x1b\[[0-9;]*[mK]`)

// lines decodes a file and splits it.
func (f *file) lines(data []byte) ([]line, error) {
	enc := wideEncoding(data)
	if enc == nil && !bytes.HasPrefix(data, []byte("\uFEFF")) {
		enc = f.encoding
	}
	if enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return nil, fmt.Errorf("decode %s: %w", f.name, err)
		}
	}
	end := []byte("\n")
	count := bytes.Count(data, end)
	if count <= 1 && bytes.Count(data, []byte("\r")) > count {
		end = []byte("\r")
		count = bytes.Count(data, end)
	}
	if f.lineCount += count; f.lineCount > maxLines {
		return nil, fmt.Errorf("%s: the input has more lines than the limit of %d", f.name, maxLines)
	}
	f.total = count + 1
	lines := make([]line, 0, f.total)
	valid, coloured := utf8.Valid(data), bytes.IndexByte(data, '\x1b') >= 0
	number, warned := int32(0), false
	for text := range bytes.SplitSeq(data, end) {
		if number++; !valid && !utf8.Valid(text) && !cutInCharacter(text, int(number) == f.total) {
			text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a meaning in it
			if !warned {
				f.warn(number, "the text is not UTF-8, and is read as Windows-1252; if it is something else, give --encoding", false)
			}
			warned = true
		}
		if coloured {
			text = colourCode.ReplaceAll(text, nil)
		}
		// Joined files have marks in the middle, a crash leaves zero bytes, and DOS ends a file with ^Z.
		text = bytes.TrimRight(bytes.TrimLeft(bytes.TrimPrefix(text, []byte("\uFEFF")), "\x00\r"), " \t\r\n\f\v\x00\x1a\u00a0")
		if len(text) > 0 {
			lines = append(lines, line{text: text, number: number, spaced: len(lines) > 0 && lines[len(lines)-1].number < number-1})
		}
	}
	return lines, nil
}

// cutInCharacter says whether the last line is UTF-8 that stops within a character.
func cutInCharacter(text []byte, last bool) bool {
	for size := 1; last && size < utf8.UTFMax && size <= len(text); size++ {
		if head, tail := text[:len(text)-size], text[len(text)-size:]; !utf8.FullRune(tail) && utf8.Valid(head) {
			return size > 1 || utf8.RuneCount(head) < len(head)
		}
	}
	return false
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func isWordByte(c byte) bool { return isDigit(c) || (c|0x20)-'a' < 26 || c == '_' }
