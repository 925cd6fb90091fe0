{{- $name := include "didtrace.name" . }}
{{- $paths := dict "ingest" (dict "/v1/reports" "Exact" "/t" "Prefix") "read" (dict "/" "Prefix") }}
{{- range $purpose, $ingress := .Values.ingress }}
{{- if $ingress.enabled }}
{{- $host := required (printf "ingress.%s.host is needed" $purpose) $ingress.host }}
{{- $isSignedIn := and (eq $purpose "read") $.Values.oauth2Proxy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ $name }}-{{ $purpose }}
  labels: {{- include "didtrace.labels" $ | nindent 4 }}
  {{- with $ingress.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with $ingress.tlsSecret }}
  tls:
    - { secretName: {{ quote . }}, hosts: [{{ quote $host }}] }
  {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          {{- range $path, $type := get $paths $purpose }}
          - path: {{ $path }}
            pathType: {{ $type }}
            backend:
              service:
                name: {{ $name }}{{ ternary "-sign-in" "" $isSignedIn }}
                port: { name: http }
          {{- end }}
{{- end }}
{{- end }}
