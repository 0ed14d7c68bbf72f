{{- $worker := .Values.worker }}
{{- $component := list . "worker" }}
{{- $scaling := include "cecdpop.scaling" . | fromYaml }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "cecdpop.metadata" (list . "worker" "worker") | nindent 2 }}
  annotations:
    cecdpop/replicas: {{ quote $scaling.asked }}
spec:
  {{- if hasKey $scaling "replicas" }}
  replicas: {{ int $scaling.replicas }}
  {{- end }}
  selector:
    matchLabels: {{- include "cecdpop.selectorLabels" $component | nindent 6 }}
  template:
    metadata:
      labels: {{- include "cecdpop.podLabels" $component | nindent 8 }}
      annotations: {{- toYaml $worker.podAnnotations | nindent 8 }}
    spec: {{- include "cecdpop.podSpec" $component | nindent 6 }}
      # The drain, and time to hand over what it left unfinished.
      terminationGracePeriodSeconds: {{ add $worker.drainSeconds 15 }}
      containers:
        - {{- include "cecdpop.container" $component | nindent 10 }}
          args:
            - worker
            - --http=:9090
            - --max-runs={{ int $worker.maxRuns }}
            - --keep-results={{ $worker.keepResults }}
            - --drain-timeout={{ int $worker.drainSeconds }}s
            - --log-format=json
            - --log-level={{ $worker.logLevel }}
            {{- with $worker.maxSlices }}
            - --max-slices={{ int . }}
            {{- end }}
            {{- with $worker.maxMemory }}
            - --max-memory={{ . }}
            {{- end }}
            {{- if include "cecdpop.leafNodes" . }}
            - {{ (include "cecdpop.connection" . | fromYaml).leafUrl | required "worker.leafNode needs externalNats.leafUrl" | print "--leaf=" | quote }}
            {{- end }}
            {{- range concat (include "cecdpop.storeFlags" . | fromJsonArray) $worker.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env: {{- include "cecdpop.connectionEnv" . | nindent 12 }}
            {{- include "cecdpop.extra" (list $worker "extraEnv") | nindent 12 }}
          ports:
            - {name: http, containerPort: 9090}
          # /healthz does not depend on NATS, so an outage there restarts no worker.
          livenessProbe:
            httpGet: {port: http, path: /healthz}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {port: http, path: /readyz}
            periodSeconds: 3
            timeoutSeconds: 3
          {{- with print (include "cecdpop.connectionMount" .) "\n" (include "cecdpop.extra" (list $worker "extraVolumeMounts")) | trim }}
          volumeMounts: {{- . | nindent 12 }}
          {{- end }}
      {{- with print (include "cecdpop.connectionVolume" .) "\n" (include "cecdpop.extra" (list $worker "extraVolumes")) | trim }}
      volumes: {{- . | nindent 8 }}
      {{- end }}
