{{- if .Values.metrics.podMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "cecdpop.metadata" (list . "worker" "worker" .Values.metrics.podMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "cecdpop.selectorLabels" (list . "worker") | nindent 6 }}
  podMetricsEndpoints:
    - {port: http, path: /metrics, interval: {{ .Values.metrics.podMonitor.interval }}}
{{- end }}
{{- if .Values.metrics.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cecdpop.metadata" (list . "worker" "dashboard" .Values.metrics.dashboard.labels) | nindent 2 }}
data:
  cecdpop.json: | {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
