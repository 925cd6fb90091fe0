{{/* Short enough for the longest suffix, and for the hash that a StatefulSet adds to its pods' labels. */}}
{{- define "didtrace.name" -}}
{{- ternary .Release.Name (printf "%s-didtrace" .Release.Name) (contains "didtrace" .Release.Name) | trunc 44 | trimSuffix "-" -}}
{{- end }}

{{- define "didtrace.selector" -}}
app.kubernetes.io/name: didtrace
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "didtrace.labels" -}}
{{ include "didtrace.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "didtrace.secret" -}}
{{ .Values.existingSecret | default (include "didtrace.name" .) }}
{{- end }}

{{- define "didtrace.proxySecret" -}}
{{ required "oauth2Proxy.existingSecret is needed" .Values.oauth2Proxy.existingSecret }}
{{- end }}

{{- define "didtrace.readHost" -}}
{{ required "ingress.read.host is needed" .Values.ingress.read.host }}
{{- end }}

{{/* What the `restricted` Pod Security level asks for. No user is named, so that OpenShift can choose one. */}}
{{- define "didtrace.containerSecurity" -}}
runAsNonRoot: true
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities:
  drop: [ALL]
seccompProfile:
  type: RuntimeDefault
{{- end }}

{{- define "didtrace.podBasics" -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
{{- with index $.Values $key }}
{{ $key }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}
