{{- $components := list "worker" }}
{{- if and .Values.nats.enabled (gt (int .Values.nats.replicas) 1) }}
{{- $components = append $components "nats" }}
{{- end }}
{{- range $component := $components }}
{{- $budget := (get $.Values $component).disruptionBudget }}
{{- if $budget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "cecdpop.metadata" (list $ $component $component) | nindent 2 }}
spec:
  maxUnavailable: {{ $budget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "cecdpop.selectorLabels" (list $ $component) | nindent 6 }}
{{- end }}
{{- end }}
