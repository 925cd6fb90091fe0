{{- range $suffix := list "" "-pods" }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "didtrace.name" $ }}{{ $suffix }}
  labels: {{- include "didtrace.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ ternary "collector" "pods" (empty $suffix) }}
spec:
  {{- if $suffix }}
  clusterIP: None
  {{- end }}
  selector: {{- include "didtrace.selector" $ | nindent 4 }}
    app.kubernetes.io/component: collector
  ports:
    - { name: http, port: 9700, targetPort: http }
{{- end }}
