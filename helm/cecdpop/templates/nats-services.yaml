{{- if .Values.nats.enabled }}
{{- $selector := include "cecdpop.selectorLabels" (list . "nats") }}
apiVersion: v1
kind: Service
metadata: {{- include "cecdpop.metadata" (list . "nats" "nats") | nindent 2 }}
  annotations: {{- toYaml .Values.nats.service.annotations | nindent 4 }}
spec:
  type: {{ .Values.nats.service.type }}
  selector: {{- $selector | nindent 4 }}
  ports:
    - {name: nats, port: {{ .Values.nats.service.port }}, targetPort: nats, appProtocol: tcp}
    {{- if include "cecdpop.leafNodes" . }}
    - {name: leafnodes, port: 7422, targetPort: leafnodes, appProtocol: tcp}
    {{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "cecdpop.metadata" (list . "nats" "nats-headless") | nindent 2 }}
spec:
  clusterIP: None
  # The nodes must find each other before any of them can be ready.
  publishNotReadyAddresses: true
  selector: {{- $selector | nindent 4 }}
  ports:
    - {name: routes, port: 6222, targetPort: routes, appProtocol: tcp}
    - {name: monitor, port: 8222, targetPort: monitor, appProtocol: http}
{{- if .Values.nats.mqtt.enabled }}
---
apiVersion: v1
kind: Service
metadata: {{- include "cecdpop.metadata" (list . "nats" "mqtt") | nindent 2 }}
  annotations: {{- toYaml .Values.nats.mqtt.service.annotations | nindent 4 }}
spec:
  type: {{ .Values.nats.mqtt.service.type }}
  selector: {{- $selector | nindent 4 }}
  ports:
    - {name: mqtt, port: {{ include "cecdpop.mqttPort" . }}, targetPort: mqtt, appProtocol: tcp}
{{- end }}
{{- end }}
