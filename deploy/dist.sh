#!/usr/bin/env bash
# Builds a release archive for each platform, and their checksums. Run it from
# the top of the repository, as make dist does.
set -euo pipefail

if [ $# -lt 3 ]; then
  echo "usage: $0 VERSION FOLDER OS/ARCH..." >&2
  exit 2
fi
version=$1
mkdir -p "$2"
out=$(cd "$2" && pwd)
shift 2
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

archives=()
for platform in "$@"; do
  os=${platform%/*} arch=${platform#*/}
  name=loggy_${version}_${os}_${arch}
  mkdir "$stage/$name"
  CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath \
    -ldflags "-s -w -X github.com/loggy/loggy/internal/service.version=$version" \
    -o "$stage/$name/" ./cmd/loggy ./services/logger ./services/worker
  # On a PATH, a plain "logger" would hide the system's own.
  for program in "$stage/$name"/{logger,worker}*; do
    mv "$program" "$stage/$name/loggy-${program##*/}"
  done
  cp -R LICENSE ./*.md docs "$stage/$name/"
  if [ "$os" = windows ]; then
    archive=$name.zip
    (cd "$stage" && zip -qr "$archive" "$name")
  else
    archive=$name.tar.gz
    (cd "$stage" && tar -czf "$archive" "$name")
  fi
  mv "$stage/$archive" "$out/"
  archives+=("$archive")
  echo "$out/$archive"
done

cd "$out"
if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
"${sum[@]}" "${archives[@]}" >checksums.txt
echo "$out/checksums.txt"
