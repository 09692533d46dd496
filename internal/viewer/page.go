package viewer

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"sync"
	"text/template"
)

//go:embed web
var web embed.FS

// start tells the page what to show.
type start struct {
	Live     string    `json:"live,omitempty"`     // the live log's title
	Document *document `json:"document,omitempty"` // of the offline page; a served one asks for its own
	Upload   int64     `json:"upload,omitempty"`   // the bytes that the server takes; 0 is no server
}

// page is the one HTML file that is both served and written for offline use.
type page struct {
	html          *template.Template
	Style, Script string
	Policy, Start string
}

// imports matches a module's imports. The modules are joined into one, so they
// share their top-level names, and only main.js may run anything on loading.
var imports = regexp.MustCompile(`(?m)^import \{[^}]*\} from '[./\w]+';\r?\n`)

var blankPage = sync.OnceValue(func() page {
	return page{
		html:   template.Must(template.ParseFS(web, "web/index.html")),
		Style:  join("web/*.css"),
		Script: imports.ReplaceAllString(join("web/js/*.js")+join("web/main.js"), ""),
	}
})

// join returns the files that match pattern, with the line ends that a browser
// will hash.
func join(pattern string) string {
	var joined []byte
	names, _ := fs.Glob(web, pattern) // the patterns are constants, and the files embedded
	for _, name := range names {
		text, _ := web.ReadFile(name)
		joined = append(joined, bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))...)
	}
	return string(joined)
}

// policy lets the page run its own script and style and nothing else, and
// turn no string into markup.
func (p page) policy(served bool) string {
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	policy := fmt.Sprintf("default-src 'none'; script-src %s; style-src %s; img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
		hash(p.Script), hash(p.Style))
	if served {
		policy += "; connect-src 'self'"
	}
	return policy
}

func writePage(w io.Writer, s start) error {
	// Marshal writes <, > and & as escapes, so no text can end its element.
	data, err := json.Marshal(s)
	if err != nil {
		return fmt.Errorf("encode the log: %w", err)
	}
	p := blankPage()
	p.Start, p.Policy = string(data), p.policy(s.Upload > 0)
	return p.html.Execute(w, p)
}
