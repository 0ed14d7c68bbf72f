{{- if .Values.metrics.podMonitor.enabled }}
{{- range $component, $port := .Values.nats.enabled | ternary (dict "worker" "http" "nats" "metrics") (dict "worker" "http") }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "cecdpop.metadata" (list $ $component $component $.Values.metrics.podMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "cecdpop.selectorLabels" (list $ $component) | nindent 6 }}
  podMetricsEndpoints:
    - {port: {{ $port }}, path: /metrics, interval: {{ $.Values.metrics.podMonitor.interval }}}
{{- end }}
{{- end }}
{{- if .Values.metrics.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cecdpop.metadata" (list . "worker" "dashboard" .Values.metrics.dashboard.labels) | nindent 2 }}
data:
  cecdpop.json: | {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
