{{- if .Values.nats.enabled }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cecdpop.metadata" (list . "nats" "nats") | nindent 2 }}
data:
  nats.conf: | {{- include "cecdpop.natsConfig" . | trim | nindent 4 }}
{{- end }}
