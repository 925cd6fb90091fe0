{{- define "didtrace.proxyConfig" -}}
server:
  bindAddress: 0.0.0.0:4180
upstreamConfig:
  # An id in a path may hold an encoded slash.
  proxyRawPath: true
  upstreams:
    - id: didtrace
      path: /
      uri: http://{{ include "didtrace.name" . }}:9700
      passHostHeader: true
      flushInterval: 1s
      timeout: 60s
injectRequestHeaders:
  - name: X-Forwarded-User
    values: [{ claimSource: { claim: email } }]
  - name: X-Forwarded-Groups
    values: [{ claimSource: { claim: groups } }]
  - name: X-Didtrace-Proxy-Secret
    values: [{ secretSource: { fromEnv: PROXY_SECRET } }]
providers:
  {{- with .Values.oauth2Proxy }}
  - id: oidc
    provider: oidc
    clientID: {{ quote .clientId }}
    clientSecretFile: /etc/sign-in-secret/client-secret
    scope: {{ quote .scope }}
    oidcConfig:
      issuerURL: {{ required "oauth2Proxy.issuerUrl is needed" .issuerUrl | quote }}
      emailClaim: email
      groupsClaim: {{ quote .groupsClaim }}
      audienceClaims: [aud]
  {{- end }}
{{- end }}

{{- if .Values.oauth2Proxy.enabled }}
{{- $name := printf "%s-sign-in" (include "didtrace.name" .) }}
{{- $secret := include "didtrace.proxySecret" . }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  labels: {{- include "didtrace.labels" . | nindent 4 }}
data:
  alpha.yaml: | {{- include "didtrace.proxyConfig" . | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels: {{- include "didtrace.labels" . | nindent 4 }}
spec:
  selector: {{- include "didtrace.selector" . | nindent 4 }}
    app.kubernetes.io/component: sign-in
  ports:
    - { name: http, port: 4180, targetPort: http }
---
# It has pods of its own, so that an issuer that is down keeps no agent from posting.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  labels: {{- include "didtrace.labels" . | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "didtrace.selector" . | nindent 6 }}
      app.kubernetes.io/component: sign-in
  template:
    metadata:
      labels: {{- include "didtrace.labels" . | nindent 8 }}
        app.kubernetes.io/component: sign-in
      annotations:
        checksum/config: {{ include "didtrace.proxyConfig" . | sha256sum }}
    spec:
      {{- include "didtrace.podBasics" . | nindent 6 }}
      containers:
        - name: oauth2-proxy
          image: {{ quote .Values.oauth2Proxy.image }}
          args:
            - --alpha-config=/etc/sign-in/alpha.yaml
            - --redirect-url=https://{{ include "didtrace.readHost" . }}/oauth2/callback
            - --email-domain=*
            - --reverse-proxy
            - --skip-provider-button
            - --api-route=^/api/
          env:
            - name: OAUTH2_PROXY_COOKIE_SECRET
              valueFrom:
                secretKeyRef: { name: {{ $secret }}, key: cookie-secret }
            - name: PROXY_SECRET
              valueFrom:
                secretKeyRef: { name: {{ $secret }}, key: proxy-secret }
          ports:
            - { name: http, containerPort: 4180 }
          readinessProbe:
            httpGet: { path: /ping, port: http }
          resources: {{- toYaml .Values.oauth2Proxy.resources | nindent 12 }}
          securityContext: {{- include "didtrace.containerSecurity" . | nindent 12 }}
          volumeMounts:
            - { name: config, mountPath: /etc/sign-in, readOnly: true }
            - { name: secret, mountPath: /etc/sign-in-secret, readOnly: true }
      volumes:
        - name: config
          configMap: { name: {{ $name }} }
        - name: secret
          secret:
            secretName: {{ $secret }}
            items: [{ key: client-secret, path: client-secret }]
{{- end }}
