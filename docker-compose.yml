# ClickHouse, the collector and Grafana. The secrets come from .env, which docs/deployment.md shows how to make.
name: didtrace

services:
  clickhouse:
    image: clickhouse/clickhouse-server:26.8.36.3
    restart: unless-stopped
    environment:
      CLICKHOUSE_USER: didtrace
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?set it in .env; see docs/deployment.md}
      GRAFANA_CLICKHOUSE_PASSWORD: ${GRAFANA_CLICKHOUSE_PASSWORD:?set it in .env; see docs/deployment.md}
    volumes:
      - clickhouse:/var/lib/clickhouse
      - ./compose/clickhouse-logs.xml:/etc/clickhouse-server/config.d/logs.xml:ro
      - ./grafana/clickhouse-user.xml:/etc/clickhouse-server/users.d/grafana.xml:ro
    ulimits:
      nofile: 262144
    healthcheck:
      test: [CMD, wget, --quiet, --spider, 'http://127.0.0.1:8123/ping']
      interval: 5s
      timeout: 5s
      start_period: 60s

  # Its health check is in the Dockerfile.
  collector:
    build: .
    # Part of the name under which it holds the lease, so that a new container takes over at once.
    hostname: collector
    restart: unless-stopped
    init: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 30s
    depends_on:
      clickhouse:
        condition: service_healthy
    environment:
      DIDTRACE_CLICKHOUSE_URL: http://didtrace:${CLICKHOUSE_PASSWORD}@clickhouse:8123/didtrace
      DIDTRACE_READ_TOKEN: ${DIDTRACE_READ_TOKEN:?set it in .env; see docs/deployment.md}
      DIDTRACE_INGEST_TOKEN: ${DIDTRACE_INGEST_TOKEN:?set it in .env; see docs/deployment.md}
      DIDTRACE_PUBLIC_URL: ${DIDTRACE_PUBLIC_URL:-http://localhost:9700}
    ports:
      - 127.0.0.1:9700:9700
    volumes:
      - collector:/data

  grafana:
    image: grafana/grafana:13.2.5
    restart: unless-stopped
    depends_on:
      collector:
        condition: service_healthy
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env; see docs/deployment.md}
      GF_PLUGINS_PREINSTALL_SYNC: grafana-clickhouse-datasource@4.23.5
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      DIDTRACE_URL: http://collector:9700
      DIDTRACE_READ_TOKEN: ${DIDTRACE_READ_TOKEN}
      DIDTRACE_CLICKHOUSE_HOST: clickhouse
      DIDTRACE_CLICKHOUSE_PASSWORD: ${GRAFANA_CLICKHOUSE_PASSWORD}
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/didtrace:ro
    healthcheck:
      test: [CMD, wget, --quiet, --spider, 'http://127.0.0.1:3000/api/health']
      interval: 10s
      timeout: 5s
      start_period: 120s

volumes:
  clickhouse:
  collector:
  grafana:
