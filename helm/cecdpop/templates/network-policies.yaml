{{- if .Values.networkPolicy.enabled }}
{{- $nats := include "cecdpop.selectorLabels" (list . "nats") }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "cecdpop.metadata" (list . "worker" "worker") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "cecdpop.selectorLabels" (list . "worker") | nindent 6 }}
  policyTypes: [Ingress{{ if .Values.nats.enabled }}, Egress{{ end }}]
  {{- /* A rule with no peers would admit everyone. */}}
  {{- with .Values.networkPolicy.scrapers }}
  ingress:
    - ports: [{port: 9090}]
      from: {{- toYaml . | nindent 8 }}
  {{- end }}
  {{- if .Values.nats.enabled }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - ports: [{port: 4222}{{ if include "cecdpop.leafNodes" . }}, {port: 7422}{{ end }}]
      to:
        - podSelector:
            matchLabels: {{- $nats | nindent 14 }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "cecdpop.metadata" (list . "nats" "nats") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- $nats | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 4222}{{ if .Values.nats.mqtt.enabled }}, {port: 1883}{{ end }}]
      from:
        {{- range list "worker" "client" }}
        - podSelector:
            matchLabels: {{- include "cecdpop.selectorLabels" (list $ .) | nindent 14 }}
        {{- end }}
        - podSelector:
            matchLabels:
              {{ include "cecdpop.fullname" . }}-client: "true"
        {{- with .Values.networkPolicy.clients }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    - ports: [{port: 6222}]
      from:
        - podSelector:
            matchLabels: {{- $nats | nindent 14 }}
    {{- if include "cecdpop.leafNodes" . }}
    - ports: [{port: 7422}]
      from:
        - podSelector:
            matchLabels: {{- include "cecdpop.selectorLabels" (list . "worker") | nindent 14 }}
    {{- end }}
    {{- with .Values.networkPolicy.scrapers }}
    - ports: [{port: 7777}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- if (include "cecdpop.keda" . | fromYaml).enabled }}
    {{- $keda := dict "namespaceSelector" (dict "matchLabels" (dict "kubernetes.io/metadata.name" "keda")) }}
    {{- with dig "keda" (list $keda) .Values.networkPolicy }}
    - ports: [{port: 8222}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- end }}
  {{- end }}
{{- end }}
