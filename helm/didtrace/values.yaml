# The image is on no registry. Build it from the Dockerfile, and push it to yours.
image:
  repository: didtrace
  # The chart's appVersion by default.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# A Secret with the keys `read-token` and `ingest-token`. Without one, the chart makes its own and keeps it over upgrades.
# Tools that only render the chart, such as Argo CD, would make new tokens each time, so give them one.
existingSecret: ''

# The collector's config file. A change is reloaded within a minute or two. Write a secret as `{ $env: NAME }`, and
# give that variable under `env` or `envFrom`.
config: {}
env: []
envFrom: []

clickhouse:
  # Empty for embedded ClickHouse. Write the password as $(CLICKHOUSE_PASSWORD), which must need no percent-encoding:
  # https://didtrace:$(CLICKHOUSE_PASSWORD)@clickhouse.example:8443/didtrace
  url: ''
  passwordSecret:
    name: ''
    key: password
  cluster: ''

# How many collectors run with `clickhouse.url`; 2 by default. One assembles, and the others only store and serve.
replicas: null

# Each collector's volume, for its journal and any embedded ClickHouse. An upgrade cannot change these two.
persistence:
  size: 40Gi
  storageClass: ''

# See "Sizing" in docs/performance.md.
resources:
  requests:
    cpu: 500m
    memory: 1536Mi
  limits:
    memory: 3Gi

# A collector that stops goes on storing its journal for all but 10 s of this.
terminationGracePeriodSeconds: 60

# The group that owns the volume. It is left out on OpenShift, which assigns its own.
fsGroup: 1000
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}

ingress:
  # For agents and wallets. It leads only to the paths that take reports.
  ingest:
    enabled: false
    host: ''
    className: ''
    annotations: {}
    tlsSecret: ''
  # For people. It leads through oauth2-proxy if that is enabled.
  read:
    enabled: false
    host: ''
    className: ''
    annotations: {}
    tlsSecret: ''

# Needs the Prometheus Operator's CRD.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

# Sign-in in front of `ingress.read`. Give roles under `config.access.grants`.
oauth2Proxy:
  enabled: false
  # Versions before 7.15.3 have ways round the sign-in.
  image: quay.io/oauth2-proxy/oauth2-proxy:v7.15.3
  issuerUrl: ''
  clientId: didtrace
  scope: openid email groups
  groupsClaim: groups
  # A Secret with the keys `client-secret`, `cookie-secret` (32 characters) and `proxy-secret`.
  existingSecret: ''
  resources:
    requests:
      cpu: 10m
      memory: 32Mi
    limits:
      memory: 128Mi
