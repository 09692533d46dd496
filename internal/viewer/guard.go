package viewer

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// guard refuses requests that a page from elsewhere could make. Such a page
// can point a name of its own at this address, so the Host must be a name that
// the user gave, localhost, or an IP address, none of which it controls.
func guard(hosts []string, next http.Handler) http.Handler {
	allowed := []string{"localhost"}
	for _, host := range hosts {
		allowed = append(allowed, hostName(host))
	}
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		name := hostName(r.Host)
		if _, err := netip.ParseAddr(name); err != nil && !slices.Contains(allowed, name) {
			http.Error(w, fmt.Sprintf("This page is not served as %q. Add the name to LOGGY_VIEW_HOSTS.", name), http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// hostName drops the port, which may have been published as another.
func hostName(host string) string {
	host = strings.TrimSpace(host)
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}
