package causal_test

import (
	"bufio"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/loggy/loggy/causal"
)

func serve(t *testing.T, h http.Handler) string {
	t.Helper()
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

func get(t *testing.T, transport http.RoundTripper, target string, header http.Header) *http.Response {
	t.Helper()
	request := must(http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil))
	request.Header = header
	response := must(transport.RoundTrip(request))
	t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

func TestHTTPBothWays(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		respond func(http.ResponseWriter)
		status  int
	}{
		"nothing":    {func(http.ResponseWriter) {}, 200},
		"write":      {func(w http.ResponseWriter) { must(w.Write([]byte("a"))); must(w.Write([]byte("b"))) }, 200},
		"string":     {func(w http.ResponseWriter) { must(io.WriteString(w, "a")) }, 200},
		"copy":       {func(w http.ResponseWriter) { must(io.CopyN(w, strings.NewReader("ab"), 1)) }, 200},
		"flush":      {func(w http.ResponseWriter) { check(http.NewResponseController(w).Flush()) }, 200},
		"error":      {func(w http.ResponseWriter) { http.Error(w, "no", http.StatusConflict) }, 409},
		"early hint": {func(w http.ResponseWriter) { w.WriteHeader(http.StatusEarlyHints); w.WriteHeader(http.StatusCreated) }, 201},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			client, service := r.start("client"), r.start("service")
			target := serve(t, service.Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				info(service, "handling")
				c.respond(w)
			})))
			info(client, "asking")
			own := http.Header{}
			if got := get(t, client.Transport(nil), target+"/a?token=secret", own).StatusCode; got != c.status || len(own) > 0 {
				t.Errorf("status %d; the caller's header is now %v", got, own)
			}
			info(client, "answered")
			entries := append(r.entries(client), r.entries(service)...)
			for _, e := range entries {
				if strings.Contains(string(e.Line), "secret") || len(entries) != 7 {
					t.Errorf("one of %d entries: %s", len(entries), e.Line)
				}
			}
			report := r.ordered()
			before(t, report, "asking", "handling")
			before(t, report, "handling", "answered")
		})
	}
}

func TestTheAnswerToAPanicIsStamped(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	client, service := r.start("client"), r.start("service")
	inner := service.Middleware(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		info(service, "handling")
		panic("oops")
	}))
	get(t, client.Transport(nil), serve(t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		defer func() { http.Error(w, recover().(string), http.StatusInternalServerError) }()
		inner.ServeHTTP(w, request)
	})), nil)
	info(client, "failed")
	r.close(client, service)
	before(t, r.ordered(), "handling", "failed")
}

func TestHTTPStreams(t *testing.T) {
	t.Parallel()
	p := newRig(t).start("a")
	read := make(chan struct{})
	target := serve(t, p.Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		must(io.WriteString(w, "first\n"))
		w.(http.Flusher).Flush()
		<-read
		must(io.WriteString(w, "second\n"))
	})))
	body := bufio.NewReader(get(t, p.Transport(nil), target, nil).Body)
	first := must(body.ReadString('\n'))
	close(read)
	if got := first + string(must(io.ReadAll(body))); got != "first\nsecond\n" {
		t.Errorf("body = %q", got)
	}
}

func TestHTTPHijacks(t *testing.T) {
	t.Parallel()
	p := newRig(t).start("a")
	target := serve(t, p.Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		conn, rw, err := w.(http.Hijacker).Hijack()
		check(err)
		must(io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: echo\r\n\r\n"))
		must(io.WriteString(conn, must(rw.ReadString('\n'))))
		check(conn.Close())
	})))
	body := get(t, p.Transport(nil), target, http.Header{"Connection": {"Upgrade"}, "Upgrade": {"echo"}}).Body
	must(io.WriteString(body.(io.Writer), "ping\n"))
	if got := string(must(io.ReadAll(body))); got != "ping\n" {
		t.Errorf("echo = %q", got)
	}
}

func TestMiddlewareAddsNoAbilities(t *testing.T) {
	t.Parallel()
	called := false
	newRig(t).start("a").Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		called = true
		if _, ok := w.(http.Hijacker); ok {
			t.Error("a recorder became a Hijacker")
		}
	})).ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil))
	if !called {
		t.Error("the handler was not called")
	}
}

// The proxy copies headers in both directions, so it would pass on any stamp left in them.
func TestPublicEdge(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	inner := serve(t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set(stampKey, "inner:1:500")
		must(io.WriteString(w, strings.Join(request.Header.Values(stampKey), "")))
	}))
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(inner)))
	p := r.start("gateway")
	for _, response := range []*http.Response{
		get(t, http.DefaultTransport, serve(t, p.PublicEdge().Middleware(proxy)), http.Header{stampKey: {"forged:9:900"}}),
		get(t, p.PublicEdge().Transport(nil), inner, http.Header{stampKey: {"", "copied:9:900"}}),
	} {
		if passed := must(io.ReadAll(response.Body)); len(passed) > 0 || response.Header.Get(stampKey) != "" {
			t.Errorf("the stamp %q went one way and %q the other", passed, response.Header.Get(stampKey))
		}
	}
	got := r.entries(p)
	for _, e := range got {
		if e.Cause.Seq > 0 || uint64(e.Lamport) != e.Seq {
			t.Errorf("a stamp was believed: %s", e.Line)
		}
	}
	if len(got) != 4 {
		t.Errorf("%d entries, want 4", len(got))
	}
}

// Outer handlers read a request's Pattern, and the server removes the files of its MultipartForm.
func TestMiddlewarePassesOnTheSameRequest(t *testing.T) {
	t.Parallel()
	p := newRig(t).start("a")
	for _, p := range []*causal.Process{p, p.PublicEdge()} {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
		request.Header.Set(stampKey, "a:1:1")
		var got *http.Request
		p.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { got = r })).ServeHTTP(httptest.NewRecorder(), request)
		if got != request {
			t.Error("the handler got a copy")
		}
	}
}
