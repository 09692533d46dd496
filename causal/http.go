package causal

import (
	"bufio"
	"cmp"
	"io"
	"log/slog"
	"net"
	"net/http"

	"github.com/felixge/httpsnoop"
)

// Transport returns a transport that stamps each request and reads the stamp of
// its response, and logs both at debug level, without the URL's query. A nil
// next stands for [http.DefaultTransport].
func (p *Process) Transport(next http.RoundTripper) http.RoundTripper {
	if next == nil {
		next = http.DefaultTransport
	}
	return &transport{p, next}
}

type transport struct {
	p    *Process
	next http.RoundTripper
}

func (t *transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL == nil {
		return t.next.RoundTrip(r)
	}
	ctx := r.Context()
	out := r.Clone(ctx)     // a transport may not change its caller's request
	out.Trailer = r.Trailer // the caller fills it in while the body is read
	if out.Header == nil {
		out.Header = http.Header{}
	}
	where := []any{"method", cmp.Or(r.Method, http.MethodGet), "host", r.URL.Host, "path", r.URL.Path}
	t.p.send(ctx, out.Header, slog.LevelDebug, "http request", where...)
	response, err := t.next.RoundTrip(out)
	if err != nil || response == nil {
		return response, err
	}
	t.p.receive(ctx, response.Header, slog.LevelDebug, "http response received", append(where, "status", response.StatusCode)...)
	if t.p.public {
		removeStamp(response.Header) // or a proxy would pass it on
	}
	return response, nil
}

// CloseIdleConnections keeps the method of that name on http.Client working.
func (t *transport) CloseIdleConnections() {
	if next, ok := t.next.(interface{ CloseIdleConnections() }); ok {
		next.CloseIdleConnections()
	}
}

// Middleware returns a handler that reads the stamp of each request and stamps
// its response, and logs both at debug level. The response is stamped when its
// header is written: what next logs before that is a cause of what the client
// logs afterwards. Streaming, flushing and hijacking work as they do without
// it. A nil next stands for [http.DefaultServeMux].
func (p *Process) Middleware(next http.Handler) http.Handler {
	if next == nil {
		next = http.DefaultServeMux
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.receive(r.Context(), r.Header, slog.LevelDebug, "http request received", "method", r.Method, "path", r.URL.Path)
		if p.public {
			// Or a proxy would pass it on. A copy of r will not do: the server
			// removes the temporary files of an upload only from its own request.
			removeStamp(r.Header)
		}
		res := &response{p: p, w: w, r: r}
		// After a panic, a handler further out may still answer with this header.
		status := http.StatusInternalServerError
		defer func() { res.begin(status) }()
		next.ServeHTTP(httpsnoop.Wrap(w, res.hooks()), r)
		status = http.StatusOK
	})
}

// response stamps a response at the last moment that its header can change.
type response struct {
	p     *Process
	w     http.ResponseWriter
	r     *http.Request
	begun bool
}

func (res *response) begin(status int) {
	switch {
	case res.begun:
	case status < http.StatusOK && status != http.StatusSwitchingProtocols:
		removeStamp(res.w.Header()) // informational: the response is yet to come
	default:
		res.begun = true
		res.p.send(res.r.Context(), res.w.Header(), slog.LevelDebug, "http response",
			"method", res.r.Method, "path", res.r.URL.Path, "status", status)
	}
}

func (res *response) hooks() httpsnoop.Hooks {
	return httpsnoop.Hooks{
		WriteHeader: func(next httpsnoop.WriteHeaderFunc) httpsnoop.WriteHeaderFunc {
			return func(status int) { res.begin(status); next(status) }
		},
		Write: func(next httpsnoop.WriteFunc) httpsnoop.WriteFunc {
			return func(b []byte) (int, error) { res.begin(http.StatusOK); return next(b) }
		},
		ReadFrom: func(next httpsnoop.ReadFromFunc) httpsnoop.ReadFromFunc {
			return func(src io.Reader) (int64, error) { res.begin(http.StatusOK); return next(src) }
		},
		Flush: func(next httpsnoop.FlushFunc) httpsnoop.FlushFunc {
			return func() { res.begin(http.StatusOK); next() }
		},
		Hijack: func(next httpsnoop.HijackFunc) httpsnoop.HijackFunc {
			return func() (net.Conn, *bufio.ReadWriter, error) {
				conn, rw, err := next()
				res.begun = res.begun || err == nil
				return conn, rw, err
			}
		},
	}
}
