# Three brokers in place of one, with every stream kept on all three:
#
#   docker compose -f docker-compose.yml -f docker-compose.cluster.yml up
#
# The cluster has volumes of its own, and starts with an empty log.

x-node-environment: &node-environment
  WRITER_PASSWORD: "'${NATS_WRITER_PASSWORD:-dev-only-writer}'"
  WORKER_PASSWORD: "'${NATS_WORKER_PASSWORD:-dev-only-worker}'"
  LOGGER_PASSWORD: "'${NATS_LOGGER_PASSWORD:-dev-only-logger}'"
  READER_PASSWORD: "'${NATS_READER_PASSWORD:-dev-only-reader}'"
  SYNC_INTERVAL: "'${NATS_SYNC_INTERVAL:-always}'"
  # This password stands in URLs: use letters, digits, - and _ only.
  ROUTE_PASSWORD: "'${NATS_ROUTE_PASSWORD:-dev-only-route}'"
  ROUTES: >-
    ['nats://route:${NATS_ROUTE_PASSWORD:-dev-only-route}@nats:6222',
    'nats://route:${NATS_ROUTE_PASSWORD:-dev-only-route}@nats-2:6222',
    'nats://route:${NATS_ROUTE_PASSWORD:-dev-only-route}@nats-3:6222']

# The nats service of docker-compose.yml again: extending it would bring its
# published port along.
x-node: &node
  image: ${NATS_IMAGE:-nats:2.15.3-alpine}
  command: [nats-server, --config, /etc/loggy/cluster.conf, --store_dir, /data]
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "3"}
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 2s
    timeout: 5s
    retries: 10
    start_period: 60s

x-client: &client
  environment: &client-environment
    LOGGY_NATS_URL: nats://nats:4222,nats://nats-2:4222,nats://nats-3:4222
  depends_on:
    nats: {condition: service_healthy}
    nats-2: {condition: service_healthy}
    nats-3: {condition: service_healthy}

x-logger: &logger
  <<: *client
  environment: {<<: *client-environment, LOGGY_REPLICAS: "3"}

services:
  nats:
    <<: *node
    environment: {<<: *node-environment, SERVER_NAME: nats-1}
    volumes: ["nats-1-data:/data"]

  nats-2:
    <<: *node
    environment: {<<: *node-environment, SERVER_NAME: nats-2}
    volumes: ["./deploy/nats:/etc/loggy:ro", "nats-2-data:/data"]
    ports:
      - ${NATS_BIND:-127.0.0.1}:${NATS_2_PORT:-4223}:4222

  nats-3:
    <<: *node
    environment: {<<: *node-environment, SERVER_NAME: nats-3}
    volumes: ["./deploy/nats:/etc/loggy:ro", "nats-3-data:/data"]
    ports:
      - ${NATS_BIND:-127.0.0.1}:${NATS_3_PORT:-4224}:4222

  worker: *client
  viewer: *client
  logger: *logger
  logger-lamport: *logger

volumes:
  nats-1-data:
  nats-2-data:
  nats-3-data:
