{{- $name := include "didtrace.name" . }}
{{- $replicas := int (ternary (ternary 2 1 (not (empty .Values.clickhouse.url))) .Values.replicas (kindIs "invalid" .Values.replicas)) }}
{{- if lt $replicas 1 }}{{ fail "replicas must be 1 or more" }}{{ end }}
{{- if and (gt $replicas 1) (not .Values.clickhouse.url) }}
{{- fail "More than one collector needs clickhouse.url: embedded ClickHouse cannot be shared" }}
{{- end }}
{{- $drainSeconds := max 1 (sub .Values.terminationGracePeriodSeconds 10) }}
{{- range $role := ternary (list "all") (list "all" "ingest") (empty .Values.clickhouse.url) }}
{{- $isAssembler := eq $role "all" }}
{{- with $ }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}{{ ternary "" "-ingest" $isAssembler }}
  labels: {{- include "didtrace.labels" . | nindent 4 }}
spec:
  serviceName: {{ $name }}-pods
  replicas: {{ ternary 1 (sub $replicas 1) $isAssembler }}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "didtrace.selector" . | nindent 6 }}
      app.kubernetes.io/component: collector
      didtrace/role: {{ $role }}
  template:
    metadata:
      labels: {{- include "didtrace.labels" . | nindent 8 }}
        app.kubernetes.io/component: collector
        didtrace/role: {{ $role }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "didtrace.podBasics" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      {{- if and .Values.fsGroup (not (.Capabilities.APIVersions.Has "security.openshift.io/v1")) }}
      securityContext:
        fsGroup: {{ int64 .Values.fsGroup }}
        fsGroupChangePolicy: OnRootMismatch
      {{- end }}
      containers:
        - name: collector
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion | toString) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [serve, --role, {{ $role }}, --watch-config, --drain-timeout, {{ $drainSeconds }}s]
          # Commands that are run in the pod read these too.
          env:
            - { name: DIDTRACE_HOST, value: 0.0.0.0 }
            - { name: DIDTRACE_PORT, value: '9700' }
            - { name: DIDTRACE_DATA, value: /data }
            - { name: DIDTRACE_CONFIG, value: /etc/didtrace/didtrace.yaml }
            - name: DIDTRACE_READ_TOKEN
              valueFrom:
                secretKeyRef: { name: {{ include "didtrace.secret" . }}, key: read-token }
            - name: DIDTRACE_INGEST_TOKEN
              valueFrom:
                secretKeyRef: { name: {{ include "didtrace.secret" . }}, key: ingest-token }
            {{- if .Values.oauth2Proxy.enabled }}
            - name: PROXY_SECRET
              valueFrom:
                secretKeyRef: { name: {{ include "didtrace.proxySecret" . }}, key: proxy-secret }
            {{- end }}
            {{- with .Values.env }}{{ toYaml . | nindent 12 }}{{ end }}
            {{- with .Values.clickhouse }}
            {{- if .passwordSecret.name }}
            - name: CLICKHOUSE_PASSWORD
              valueFrom:
                secretKeyRef: {{- toYaml .passwordSecret | nindent 18 }}
            {{- end }}
            {{- if .url }}
            - { name: DIDTRACE_CLICKHOUSE_URL, value: {{ quote .url }} }
            {{- end }}
            {{- if .cluster }}
            - { name: DIDTRACE_CLICKHOUSE_CLUSTER, value: {{ quote .cluster }} }
            {{- end }}
            {{- end }}
          {{- with .Values.envFrom }}
          envFrom: {{- toYaml . | nindent 12 }}
          {{- end }}
          ports:
            - { name: http, containerPort: 9700 }
          # A migration of a large embedded store runs before the first answer.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          # Reports wait in the journal while ClickHouse is away, so the collector stays ready.
          readinessProbe:
            httpGet: { path: '/readyz?only=ingest', port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          # The Service goes on sending requests for a moment after the pod is told to stop.
          lifecycle:
            preStop:
              exec:
                command: [sleep, '5']
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext: {{- include "didtrace.containerSecurity" . | nindent 12 }}
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /etc/didtrace, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: config
          configMap: { name: {{ $name }} }
        - name: tmp
          emptyDir: {}
  # Kubernetes refuses any change here, so it has no labels, which would hold the version.
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ .Values.persistence.size }}
{{- end }}
{{- end }}
