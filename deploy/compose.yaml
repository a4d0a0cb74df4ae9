# gridmodes on one host. See docs/deployment.md.
#   deploy/make-secrets deploy/secrets
#   docker compose --file deploy/compose.yaml --env-file deploy/secrets/variables up --build --detach --wait
name: gridmodes

x-container: &container
  image: gridmodes
  pull_policy: never
  init: true
  read_only: true
  tmpfs: ["/tmp:exec,mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *container
  restart: unless-stopped
  depends_on:
    migrate: { condition: service_completed_successfully }
  secrets: [tls.crt, tls.key, ca.crt]
  environment:
    GRIDMODES_TOKEN: ${GRIDMODES_TOKEN:?run deploy/make-secrets and pass --env-file}
    GRIDMODES_DATABASE_URL: &database postgresql://gridmodes:${POSTGRES_PASSWORD:?}@postgres/gridmodes
    GRIDMODES_PREFECT_DATABASE_URL: postgresql://gridmodes:${POSTGRES_PASSWORD:?}@postgres/prefect
    GRIDMODES_MAX_DATABASE_MB: ${GRIDMODES_MAX_DATABASE_MB:-}
    GRIDMODES_KEEP_DAYS: ${GRIDMODES_KEEP_DAYS:-}
    GRIDMODES_TLS_CERT: /run/secrets/tls.crt
    GRIDMODES_TLS_KEY: /run/secrets/tls.key
    GRIDMODES_TLS_CA: /run/secrets/ca.crt
    GRIDMODES_INGESTION_ADDRESS: ingestion:50051
    GRIDMODES_LINEARIZATION_ADDRESS: linearization:50051
    GRIDMODES_EIGEN_ADDRESS: eigen:50051
    GRIDMODES_PARTICIPATION_ADDRESS: participation:50051
    GRIDMODES_STABILITY_ADDRESS: stability:50051
    GRIDMODES_INTEGRATION_ADDRESS: integration:50051
    GRIDMODES_STUDY_ADDRESS: study:50051
    GRIDMODES_DASK_ADDRESS: dask-scheduler:50051
    GRIDMODES_DASK_CERTIFICATES: /run/secrets
    PREFECT_API_URL: http://prefect:4200/api
    PREFECT_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?}
  healthcheck: # a service opens its port once it is ready
    test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/50051"]
    interval: 5s
    start_period: 5m
  mem_limit: 8g

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    command: [-c, max_connections=300, -c, shared_buffers=256MB, -c, work_mem=32MB, -c, max_wal_size=256MB,
              -c, jit=off, -c, client_connection_check_interval=1s]
    environment:
      POSTGRES_USER: gridmodes
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    configs: [{ source: prefect-database, target: /docker-entrypoint-initdb.d/prefect.sql }]
    volumes: ["postgres:/var/lib/postgresql"]
    ports: ["127.0.0.1:5432:5432"]
    shm_size: 512m
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, gridmodes]
      interval: 2s
      start_period: 1m

  migrate:
    <<: *container
    build: { context: .., dockerfile: deploy/Containerfile }
    command: [gridmodes, migrate]
    environment:
      GRIDMODES_DATABASE_URL: *database
      GRIDMODES_READER_PASSWORD: ${GRIDMODES_READER_PASSWORD:?}
    depends_on:
      postgres: { condition: service_healthy }

  prefect:
    <<: *container
    restart: unless-stopped
    command: [prefect, server, start, --host, 0.0.0.0, --analytics-off]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://gridmodes:${POSTGRES_PASSWORD:?}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?}
    depends_on:
      postgres: { condition: service_healthy }
    ports: ["127.0.0.1:4200:4200"]
    healthcheck:
      test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/4200"]
      interval: 5s
      start_period: 2m
    mem_limit: 2g

  ingestion: { <<: *service, command: [gridmodes, serve, ingestion] }
  linearization: { <<: *service, command: [gridmodes, serve, linearization] }
  eigen: { <<: *service, command: [gridmodes, serve, eigen] }
  participation: { <<: *service, command: [gridmodes, serve, participation] }
  stability: { <<: *service, command: [gridmodes, serve, stability] }
  integration: { <<: *service, command: [gridmodes, serve, integration] }
  study: { <<: *service, command: [gridmodes, serve, study], ports: ["127.0.0.1:50051:50051"] }
  dask-scheduler: { <<: *service, command: [gridmodes, serve, dask-scheduler] }
  dask-worker: { <<: *service, command: [gridmodes, serve, dask-worker], deploy: { replicas: 2 } }

configs:
  prefect-database: { content: "CREATE DATABASE prefect;" }

secrets:
  tls.crt: { file: secrets/tls.crt }
  tls.key: { file: secrets/tls.key }
  ca.crt: { file: secrets/ca.crt }

volumes:
  postgres:
