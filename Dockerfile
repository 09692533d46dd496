# One image with the three programs: logger (the default), worker and loggy.
ARG GO_IMAGE=golang:1.26-alpine

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN CGO_ENABLED=0 go build -trimpath -o /out/ \
    -ldflags "-s -w -X github.com/loggy/loggy/internal/service.version=${VERSION}" \
    ./cmd/loggy ./services/...

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/ /bin/
ENV PATH=/bin LOGGY_METRICS_ADDR=:9464
USER 65532:65532
EXPOSE 9464
CMD ["logger"]
