{{- $implied := dict }}
{{- with .Values.ingress.read }}
{{- if .enabled }}
{{- $scheme := ternary "http" "https" (and (empty .tlsSecret) (not $.Values.oauth2Proxy.enabled)) }}
{{- $_ := set $implied "public-url" (printf "%s://%s" $scheme (include "didtrace.readHost" $)) }}
{{- end }}
{{- end }}
{{- if .Values.oauth2Proxy.enabled }}
{{- $proxy := dict "secret" (dict "$env" "PROXY_SECRET") "groups-separator" "," }}
{{- $_ := set $implied "access" (dict "proxy" $proxy) }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "didtrace.name" . }}
  labels: {{- include "didtrace.labels" . | nindent 4 }}
data:
  didtrace.yaml: | {{- mergeOverwrite $implied (deepCopy .Values.config) | toYaml | nindent 4 }}
