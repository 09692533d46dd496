# The whole pipeline: docker compose up. See docs/running.md.
#
# Every ${VARIABLE} can be set in the environment or in a file named .env.
# The passwords that start with dev-only- are public: set your own before any
# port listens beyond 127.0.0.1.
#
# This file must also work with docker-compose 1.29.

x-service: &service
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "3"}

x-program: &program
  <<: *service
  build:
    context: .
    args:
      GO_IMAGE: ${GO_IMAGE:-golang:1.26-alpine}
      VERSION: ${VERSION:-dev}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    nats: {condition: service_healthy}
  healthcheck:
    test: [CMD, logger, health]
    interval: 10s
    timeout: 5s

x-logger-environment: &logger-environment
  LOGGY_NATS_URL: nats://nats:4222
  LOGGY_NATS_USER: logger
  LOGGY_NATS_PASSWORD: ${NATS_LOGGER_PASSWORD:-dev-only-logger}
  LOGGY_MAX_WAIT: ${LOGGY_MAX_WAIT:-}
  LOGGY_MAX_HELD_BYTES: ${LOGGY_MAX_HELD_BYTES:-}
  LOGGY_MAX_PROCESSES: ${LOGGY_MAX_PROCESSES:-}
  LOGGY_STREAM_MAX_BYTES: ${LOGGY_STREAM_MAX_BYTES:-}
  LOGGY_STREAM_MAX_AGE: ${LOGGY_STREAM_MAX_AGE:-}

services:
  nats:
    <<: *service
    image: ${NATS_IMAGE:-nats:2.15.3-alpine}
    command: [nats-server, --config, /etc/loggy/server.conf, --store_dir, /data]
    environment:
      # The broker parses these as configuration. The inner quotes keep a
      # password such as 1234 or a,b as text.
      WRITER_PASSWORD: "'${NATS_WRITER_PASSWORD:-dev-only-writer}'"
      WORKER_PASSWORD: "'${NATS_WORKER_PASSWORD:-dev-only-worker}'"
      LOGGER_PASSWORD: "'${NATS_LOGGER_PASSWORD:-dev-only-logger}'"
      READER_PASSWORD: "'${NATS_READER_PASSWORD:-dev-only-reader}'"
      SYNC_INTERVAL: "'${NATS_SYNC_INTERVAL:-always}'"
    volumes:
      - ./deploy/nats:/etc/loggy:ro
      - nats-data:/data
    ports:
      - ${NATS_BIND:-127.0.0.1}:${NATS_PORT:-4222}:4222
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      interval: 2s
      timeout: 5s
      retries: 10
      start_period: 60s

  worker:
    <<: *program
    command: [worker]
    deploy: {replicas: 4}
    environment:
      LOGGY_NATS_URL: nats://nats:4222
      LOGGY_NATS_USER: worker
      LOGGY_NATS_PASSWORD: ${NATS_WORKER_PASSWORD:-dev-only-worker}
      LOGGY_SLEEP: ${LOGGY_SLEEP:-}
      LOGGY_JITTER: ${LOGGY_JITTER:-}
      LOGGY_LOCAL_RATE: ${LOGGY_LOCAL_RATE:-0.1}
      LOGGY_BROADCAST_RATE: ${LOGGY_BROADCAST_RATE:-0.05}
    healthcheck:
      test: [CMD, worker, health]
      interval: 10s
      timeout: 5s
    # Workers stop before the logger, which then prints their last entries.
    depends_on:
      nats: {condition: service_healthy}
      logger: {condition: service_started}

  logger:
    <<: *program
    command: [logger]
    environment:
      <<: *logger-environment
      LOGGY_CLOCK: vector
      LOGGY_FORMAT: ${LOGGY_FORMAT:-}
      LOGGY_LEVEL: ${LOGGY_LEVEL:-}

  # The same traffic under the Lamport rule, for the dashboard to compare.
  logger-lamport:
    <<: *program
    command: [logger]
    environment:
      <<: *logger-environment
      LOGGY_CLOCK: lamport
      LOGGY_FORMAT: "off"

  viewer:
    <<: *program
    command: [loggy, view]
    environment:
      LOGGY_NATS_URL: nats://nats:4222
      LOGGY_NATS_USER: reader
      LOGGY_NATS_PASSWORD: ${NATS_READER_PASSWORD:-dev-only-reader}
      LOGGY_VIEW_ADDR: ":8080"
      LOGGY_VIEW_HOSTS: ${LOGGY_VIEW_HOSTS:-}
    ports:
      - 127.0.0.1:${VIEWER_PORT:-8080}:8080
    healthcheck:
      test: [CMD, logger, health, "http://127.0.0.1:8080/healthz"]
      interval: 10s
      timeout: 5s

  prometheus:
    <<: *service
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.14.0}
    command:
      - --config.file=/etc/loggy/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=1GB
      # After a restart, containers that are gone would count for 5 minutes.
      - --query.lookback-delta=20s
      - --log.level=warn
    volumes:
      - ./deploy/prometheus:/etc/loggy:ro
      - prometheus-data:/prometheus
    ports:
      - 127.0.0.1:${PROMETHEUS_PORT:-9090}:9090
    # It complains of each name that does not resolve yet.
    depends_on: [logger, logger-lamport, worker]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  grafana:
    <<: *service
    image: ${GRAFANA_IMAGE:-grafana/grafana:13.2.0}
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:-dev-only-admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/loggy/dashboards/loggy.json
      GF_LOG_LEVEL: error
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      # Else it replaces the image's Prometheus plugin at each start, and is
      # left without one if that fails.
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/loggy.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/loggy.yml:ro
      - ./deploy/grafana/dashboards:/etc/loggy/dashboards:ro
    ports:
      - 127.0.0.1:${GRAFANA_PORT:-3000}:3000
    depends_on:
      prometheus: {condition: service_started}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 5s
      start_period: 60s

volumes:
  nats-data:
  prometheus-data:
