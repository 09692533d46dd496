package viewer

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func shopHandler(t *testing.T) http.Handler {
	s, _ := serve(t, Config{Document: documentOf(parse(t, shop)), Hosts: []string{"Logs.Example:8080"}})
	return s.routes()
}

func respond(handler http.Handler, r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	handler.ServeHTTP(w, r)
	return w
}

func decode[T any](t *testing.T, body io.Reader) (value T) {
	t.Helper()
	if err := json.NewDecoder(body).Decode(&value); err != nil {
		t.Fatal(err)
	}
	return value
}

func TestHosts(t *testing.T) {
	handler := shopHandler(t)
	for host, allowed := range map[string]bool{
		"127.0.0.1:1": true, "localhost": true, "LOCALHOST.:9": true, "[::1]:80": true, "logs.example:9000": true,
		"other.example": false, "localhost.other.example": false, "127.0.0.1.other.example:80": false, "": false,
	} {
		r := httptest.NewRequest(http.MethodGet, "/api/file", nil)
		r.Host = host
		if w := respond(handler, r); strings.Contains(w.Body.String(), "order placed") != allowed || (w.Code == http.StatusOK) != allowed {
			t.Errorf("host %q: %d %.80s", host, w.Code, w.Body)
		}
	}
}

func TestThePageIsReadOnlyAndSelfContained(t *testing.T) {
	handler := shopHandler(t)
	for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete} {
		if w := respond(handler, httptest.NewRequest(method, "http://localhost/api/file", nil)); w.Code != http.StatusMethodNotAllowed {
			t.Errorf("%s: %d", method, w.Code)
		}
	}
	w := respond(handler, httptest.NewRequest(http.MethodGet, "http://localhost/", nil))
	if policy := w.Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'; script-src 'sha256-") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %s", policy)
	}
	for _, text := range []string{"\nimport ", " src=", "url(", "https:"} {
		if strings.Contains(w.Body.String(), text) {
			t.Errorf("the page has %q, so it may load something", text)
		}
	}
}

func TestRows(t *testing.T) {
	w := respond(shopHandler(t), httptest.NewRequest(http.MethodGet, "http://localhost/api/file", nil))
	doc := decode[document](t, w.Body)
	got := doc.Rows[4]
	got.Size = 0
	want := row{N: 5, Process: "api", Seq: 2, Kind: "send", Lamport: 3, Level: "INFO", Msg: "saving",
		Attrs: [][2]string{{"order", "7"}, {"user.id", "9007199254740993"}, {"user.name", "Ada L"}}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if causes := doc.Rows[7].Causes; doc.Names[causes[0]] != "api" || causes[1] != 2 {
		t.Errorf("db:1 has causes %v of names %v", causes, doc.Names)
	}
}

func TestVectorsAreSentOnlyWhereCausesDoNotImplyThem(t *testing.T) {
	entries := newTalk(1, 3).next(50)
	part := documentOf(entries)
	part.Records = slices.Collect(part.History.Ordered())[10:]
	for name, d := range map[string]*Document{"whole": documentOf(entries), "with a hole": documentOf(entries[1:]), "a part": part} {
		doc, err := d.prepare()
		if err != nil {
			t.Fatal(err)
		}
		if sent := len(doc.Rows[len(doc.Rows)-1].Vector) > 0; sent == (name == "whole") {
			t.Errorf("%s: vector sent: %v", name, sent)
		}
	}
}

func gzipped(t testing.TB, data []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func dropRequest(t *testing.T, query string, files ...[]byte) *http.Request {
	t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for i, file := range files {
		part, err := form.CreateFormFile("file", fmt.Sprintf("%d.log", i))
		if err == nil {
			_, err = part.Write(file)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := form.Close(); err != nil {
		t.Fatal(err)
	}
	r := httptest.NewRequest(http.MethodPost, "http://localhost/api/read"+query, &body)
	r.Header.Set("Content-Type", form.FormDataContentType())
	return r
}

func TestUploadReportsWhatItCannotRead(t *testing.T) {
	w := respond(shopHandler(t), dropRequest(t, "", []byte(shop), []byte("milk\neggs\n")))
	doc := decode[reading](t, w.Body).Document
	if doc == nil || len(doc.Rows) != 8 || doc.Title != "0.log, 1.log" || len(doc.Warnings) != 1 || !strings.HasPrefix(doc.Warnings[0], "1.log") {
		t.Errorf("%d: %+v", w.Code, doc)
	}
}

func TestUploadRefusals(t *testing.T) {
	handler := shopHandler(t)
	with := func(r *http.Request, change func(*http.Request)) *http.Request {
		change(r)
		return r
	}
	small := func() *http.Request { return dropRequest(t, "", []byte(shop)) }
	mebibyte := bytes.Repeat([]byte{'\n'}, 1<<20)
	for name, c := range map[string]struct {
		request *http.Request
		status  int
		says    string
	}{
		"large": {with(small(), func(r *http.Request) { r.ContentLength = 2 * maxUpload }), 413, "64 MiB"},
		"large, of unknown length": {
			with(dropRequest(t, "", bytes.Repeat(mebibyte, 66)), func(r *http.Request) { r.ContentLength = -1 }), 413, "64 MiB",
		},
		"large once unpacked": {dropRequest(t, "", bytes.Repeat(gzipped(t, mebibyte), 129)), 422, "128 MiB"},
		"many files":          {dropRequest(t, "", slices.Repeat([][]byte{nil}, maxFiles+1)...), 413, "1000 files"},
		"cut off":             {with(small(), func(r *http.Request) { r.Body = io.NopCloser(io.LimitReader(r.Body, 500)) }), 422, "EOF"},
		"no log":              {dropRequest(t, "", []byte("milk\n")), 422, `"askPattern":true`},
		"no such run":         {dropRequest(t, "?run=3", []byte(shop)), 422, "no run"},
		"no form":             {with(small(), func(r *http.Request) { r.Header.Del("Content-Type") }), 422, "as a form"},
		"from another site":   {with(small(), func(r *http.Request) { r.Header.Set("Sec-Fetch-Site", "cross-site") }), 403, "cross-origin"},
	} {
		if w := respond(handler, c.request); w.Code != c.status || !strings.Contains(w.Body.String(), c.says) {
			t.Errorf("%s: %d %.200s; want %d and %q", name, w.Code, w.Body, c.status, c.says)
		}
	}
}
