package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestProbe(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/healthz" {
			http.Error(w, "no broker", http.StatusServiceUnavailable)
		}
	}))
	defer server.Close()

	if err := probe([]string{server.URL + "/healthz"}); err != nil {
		t.Errorf("a healthy service: %v", err)
	}
	if err := probe([]string{server.URL + "/readyz"}); err == nil || !strings.Contains(err.Error(), "no broker") {
		t.Errorf("a service that is not ready: got %v, want its reason", err)
	}
	if probe(nil) == nil {
		t.Error("no URL passed")
	}
}
