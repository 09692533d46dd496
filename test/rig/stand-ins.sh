#!/usr/bin/env bash
# Makes stand-ins for the stack's images from what this machine has, so that
# tests need no image registry, and prints the variables that select them.
# Their entry points, users and paths are those of the real images.
#
# Run it from the top of the repository. GOCACHE goes into the Go image, which
# then compiles only what has changed; give it a folder that holds little else.
set -euo pipefail
: "${GOCACHE:?name a folder for the build cache}"
export CGO_ENABLED=0
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# add_program PROGRAM PATH copies a program into $root with its libraries.
add_program() {
  local program
  program=$(command -v "$1") || { echo "$1 is not installed" >&2; exit 1; }
  install -D "$program" "$root$2"
  { ldd "$program" 2>/dev/null || true; } | { grep -o '/[^ ]*' || true; } | while read -r library; do
    install -D "$library" "$root$library"
  done
}

add_shell() {
  add_program busybox /bin/busybox
  ln -s busybox "$root/bin/sh"
  ln -s busybox "$root/bin/wget"
  install -d -m 1777 "$root/tmp"
  install -d "$root/etc"
  printf '%s\n' root:x:0:0::/root:/bin/sh nobody:x:65534:65534::/home:/bin/false >"$root/etc/passwd"
}

make_go() {
  go build -trimpath -o "$stage/out/" ./cmd/loggy ./services/...
  install -d "$root/usr/local" "$root/root/.cache" "$root/proxy"
  cp -RL --no-preserve=mode "$(go env GOROOT)" "$root/usr/local/go"
  chmod -R +x "$root"/usr/local/go/{bin,pkg/tool}
  cp -R "$GOCACHE" "$root/root/.cache/go-build"
  install -D /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/ca-certificates.crt"
  # The module cache's downloads are laid out as a proxy's are.
  local downloads
  downloads=$(go env GOMODCACHE)/cache/download
  {
    go mod download -json | jq -r '.Zip, .Info'
    find "$downloads" -name '*.mod'
  } | sed "s|^$downloads/||" | tar -c -C "$downloads" -T - | tar -x -C "$root/proxy"
  settings=(
    'ENV PATH=/go/bin:/usr/local/go/bin:/usr/local/bin:/usr/bin:/bin'
    'ENV GOPATH=/go GOTOOLCHAIN=local GOPROXY=file:///proxy GOSUMDB=off'
    'WORKDIR /go'
  )
}

make_nats() {
  go build -trimpath -o "$root/usr/local/bin/nats-server" github.com/nats-io/nats-server/v2
  # shellcheck disable=SC2016 # the image's shell expands these
  printf '%s\n' '#!/bin/sh' 'case "${1:--}" in -*) exec nats-server "$@" ;; esac' 'exec "$@"' \
    >"$root/usr/local/bin/docker-entrypoint.sh"
  chmod +x "$root/usr/local/bin/docker-entrypoint.sh"
  settings=('ENV PATH=/usr/local/bin:/usr/bin:/bin' 'ENTRYPOINT ["docker-entrypoint.sh"]')
}

make_prometheus() {
  add_program prometheus /bin/prometheus
  install -d -m 777 "$root/prometheus"
  # Docker fills a new volume from the image, owner and mode included.
  settings=('ENV PATH=/bin' 'USER nobody' 'WORKDIR /prometheus' 'ENTRYPOINT ["/bin/prometheus"]')
}

# An image is made once for each state of what goes into it, also when two
# packages' tests ask at the same time.
exec {lock}<"$0"
flock "$lock"
tag=$({ go version; prometheus --version 2>&1; cat go.mod go.sum "$0"; } | sha256sum | cut -c 1-12)
for name in go nats prometheus; do
  image=loggy-stand-in-$name:$tag
  if ! docker image inspect "$image" >/dev/null 2>&1; then
    root=$stage/$name
    add_shell
    "make_$name"
    tar -c -C "$root" --owner 0 --group 0 . | docker import "${settings[@]/#/--change=}" - "$image" >&2
  fi
  echo "${name^^}_IMAGE=$image"
done
