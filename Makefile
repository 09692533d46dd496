VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
DIST      ?= dist
KILLS     ?= 100
TOOLS     := bin/tools

.PHONY: build test race lint e2e chaos bench dist clean

# loggy, logger and worker, in bin/.
build:
	CGO_ENABLED=0 go build -trimpath -ldflags "-X main.version=$(VERSION)" -o bin/ ./cmd/loggy ./services/...

test:
	go test ./...

# The packages that start goroutines.
race:
	go test -race $$(go list ./... | grep -E '/(causal|internal/(broker|logger|service|stream|viewer|worker))$$')

lint: $(TOOLS)/golangci-lint
	$(TOOLS)/golangci-lint run

# Needs Docker with Compose, and the packages that .ci/run installs. The
# packages with such tests run one at a time, since some of them time a takeover.
e2e: $(TOOLS)/nats
	PATH="$(CURDIR)/$(TOOLS):$$PATH" go test -tags e2e -p 1 -count 1 -timeout 30m \
		$$(grep -rl --include '*_test.go' '^//go:build e2e' . | xargs -n 1 dirname | sort -u)

# The long form of the test that kills loggers and the broker.
chaos:
	go test -tags e2e -count 1 -timeout 60m -v -run TestKills ./test/chaos -kills $(KILLS)

bench:
	go run ./test/bench

# Release archives and their checksums, in dist/.
dist:
	deploy/dist.sh "$(VERSION)" "$(DIST)" $(PLATFORMS)

$(TOOLS)/golangci-lint: tools/lint/go.mod
	go -C tools/lint build -o ../../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

$(TOOLS)/nats: tools/nats/go.mod
	go -C tools/nats build -o ../../$@ github.com/nats-io/natscli/nats

clean:
	rm -rf bin dist
