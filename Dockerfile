# Three images, chosen with --target: worker, logger and loggy (the default).
ARG GO_IMAGE=golang:1.26-alpine

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=${VERSION}" -o /out/ \
    ./cmd/loggy ./services/logger ./services/worker ./deploy/probe

FROM scratch AS base
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/probe /bin/probe
ENV PATH=/bin
USER 65532:65532

FROM base AS service
ENV LOGGY_METRICS_ADDR=:9464
EXPOSE 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["probe", "http://127.0.0.1:9464/readyz"]

FROM service AS worker
COPY --from=build /out/worker /bin/worker
ENTRYPOINT ["worker"]

FROM service AS logger
COPY --from=build /out/logger /bin/logger
ENTRYPOINT ["logger"]

FROM base AS loggy
COPY --from=build /out/loggy /bin/loggy
ENTRYPOINT ["loggy"]
