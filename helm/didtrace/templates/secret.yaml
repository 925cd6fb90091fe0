{{- if not .Values.existingSecret }}
{{- $kept := (lookup "v1" "Secret" .Release.Namespace (include "didtrace.name" .)).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "didtrace.name" . }}
  labels: {{- include "didtrace.labels" . | nindent 4 }}
data:
  {{- range list "read-token" "ingest-token" }}
  {{ . }}: {{ get $kept . | default (randAlphaNum 40 | b64enc) }}
  {{- end }}
{{- end }}
