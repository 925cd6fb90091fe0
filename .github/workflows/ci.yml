name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    # .ci/run installs Debian's chromium and Prometheus tools as root. Ubuntu has chromium only as a snap.
    # The image brings Python, since setup-python's builds need the runner's glibc, which is newer than Debian's.
    container:
      image: python:3.13-bookworm
      options: --init
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20.20.2
      - uses: azure/setup-helm@v4
      - run: git config --global --add safe.directory '*'
      - run: .ci/run

  clickhouse-server:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        # The oldest that is supported, and the one in docker-compose.yml.
        clickhouse: ['25.3', '26.8']
    services:
      clickhouse:
        image: clickhouse/clickhouse-server:${{ matrix.clickhouse }}
        env:
          CLICKHOUSE_USER: didtrace
          CLICKHOUSE_PASSWORD: run-${{ github.run_id }}
        ports:
          - 127.0.0.1:8123:8123
        options: >-
          --health-cmd "wget --quiet --spider http://127.0.0.1:8123/ping"
          --health-interval 2s
          --health-retries 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
          cache: npm
      # Between them, these call every read route with every filter.
      - run: npm test -- test/store/contract test/access/isolation
        env:
          DIDTRACE_TEST_CLICKHOUSE_URL: http://didtrace:run-${{ github.run_id }}@127.0.0.1:8123

  # What takes too long for .ci/run: it has the contract suite and the fault run on one server, and the upgrade on two.
  clickhouse-shards:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
          cache: npm
      - run: DIDTRACE_TEST_SHARDS=2 npm test -- test/store/contract test/grafana test/faults
      - run: DIDTRACE_TEST_SHARDS=1 npm test -- test/store/upgrade

  compose:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - name: Make the secrets
        run: |
          for name in CLICKHOUSE_PASSWORD GRAFANA_CLICKHOUSE_PASSWORD GRAFANA_ADMIN_PASSWORD DIDTRACE_READ_TOKEN DIDTRACE_INGEST_TOKEN; do
            echo "$name=$(openssl rand -hex 24)"
          done | tee .env >> "$GITHUB_ENV"
      - run: docker compose up --build --wait
      - name: Post a report, and read it through Grafana
        shell: bash
        run: |
          curl -fsS -H "Authorization: Bearer $DIDTRACE_INGEST_TOKEN" http://127.0.0.1:9700/v1/reports \
            -d '{"msg_id": "first", "thread_id": "first", "handler": "faber", "outcome": "OK"}'
          grafana() { curl -sS -u "admin:$GRAFANA_ADMIN_PASSWORD" "http://127.0.0.1:3000/api/$1" "${@:2}"; }
          query='{"queries": [{"refId": "A", "datasource": {"uid": "didtrace-clickhouse"}, "format": 1, "rawSql": "SELECT id FROM thread_view"}]}'
          is_listed() { grafana ds/query --json "$query" | jq -e '.results.A.frames[0].data.values[0] == ["first"]'; }
          for _ in $(seq 30); do is_listed && break; sleep 1; done
          is_listed
          grafana datasources/uid/didtrace-jaeger/health | jq -e '.status == "OK"'
          grafana dashboards/uid/didtrace-threads | jq -e .dashboard.uid
          grafana v1/provisioning/alert-rules/didtrace-handler-error | jq -e .uid
      - name: See that none of ClickHouse's own logs is kept for ever
        run: |
          sql() { docker compose exec -T clickhouse clickhouse-client --user didtrace --password "$CLICKHOUSE_PASSWORD" --query "$1"; }
          sql 'SYSTEM FLUSH LOGS'
          endless=$(sql "SELECT name FROM system.tables WHERE database = 'system' AND total_rows > 0 AND engine = 'MergeTree' AND engine_full NOT LIKE '%TTL%'")
          echo "$endless"
          test -z "$endless"
      - if: failure()
        run: docker compose logs
