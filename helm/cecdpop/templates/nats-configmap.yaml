{{- if .Values.nats.enabled }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cecdpop.metadata" (list . "nats" "nats") | nindent 2 }}
data:
  nats.conf: | {{- include "cecdpop.natsConfig" . | trim | nindent 4 }}
---
{{- /*
Where the chart is only rendered, it cannot see how many nodes there were. But the cluster refuses to change this
object, Argo CD applies it first and stops there, and no node starts without its key.
*/}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cecdpop.metadata" (list . "nats" "nats-nodes") | nindent 2 }}
  annotations: {{- include "cecdpop.keptWithVolumes" . | fromYaml | merge (dict "argocd.argoproj.io/sync-wave" "-1") | toYaml | nindent 4 }}
immutable: true
data:
  installed-with-{{ .Values.nats.replicas }}: {{ quote .Values.nats.replicas }}
{{- end }}
