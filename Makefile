VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
DIST      ?= dist
KILLS     ?= 100
TOOLS     := bin/tools

# A filter from the paths of files to those of their packages.
PACKAGES := xargs -n 1 dirname | sort -u | sed 's|^|./|'

.PHONY: build test race lint e2e chaos bench dist clean

# loggy, logger and worker, in bin/.
build:
	CGO_ENABLED=0 go build -trimpath -o bin/ \
		-ldflags "-X github.com/loggy/loggy/internal/service.version=$(VERSION)" ./cmd/loggy ./services/...

test:
	go test ./...

# The packages that start goroutines, and the library, which is called from many.
race:
	go test -race ./causal $$(grep -rlE --include '*.go' --exclude '*_test.go' '^\s*go |\.Go\(' cmd internal | $(PACKAGES))

lint: $(TOOLS)/golangci-lint
	$(TOOLS)/golangci-lint run

# The tests with the tag e2e. They need Docker with Compose, and the packages that
# .ci/run installs. Those in test/ run apart from the rest, because a browser
# drops its requests whenever Docker changes the machine's networks.
e2e: $(TOOLS)/nats
	@for folders in "causal cmd examples internal services" test; do \
		files=$$(grep -rl --include '*_test.go' '^//go:build e2e' $$folders) && \
		tests=$$(sed -nE 's/^func (Test[[:alnum:]_]+).*/\1/p' $$files | paste -sd '|' -) && \
		PATH="$(CURDIR)/$(TOOLS):$$PATH" go test -tags e2e -count 1 -timeout 30m \
			-run "^($$tests)\$$" $$(echo "$$files" | $(PACKAGES)) || exit; \
	done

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
