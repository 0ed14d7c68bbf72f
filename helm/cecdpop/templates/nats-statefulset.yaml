{{- if .Values.nats.enabled }}
{{- $nats := .Values.nats }}
{{- $component := list . "nats" }}
{{- $name := print (include "cecdpop.fullname" .) "-nats" }}
{{- include "cecdpop.checkStore" . }}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "cecdpop.metadata" (list . "nats" "nats") | nindent 2 }}
  annotations:
    cecdpop/nodes: {{ quote $nats.replicas }}
spec:
  replicas: {{ $nats.replicas }}
  serviceName: {{ $name }}-headless
  # No node is ready until a majority runs.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "cecdpop.selectorLabels" $component | nindent 6 }}
  template:
    metadata:
      labels: {{- include "cecdpop.podLabels" $component | nindent 8 }}
      {{- $checksum := print (include "cecdpop.natsConfig" .) (include "cecdpop.certificateHosts" .) | sha256sum }}
      annotations: {{- merge (dict "checksum/config" $checksum) ($nats.podAnnotations | default dict) | toYaml | nindent 8 }}
    spec: {{- include "cecdpop.podSpec" $component | nindent 6 }}
      terminationGracePeriodSeconds: {{ add (include "cecdpop.lameDuckSeconds" .) 30 }}
      containers:
        - {{- include "cecdpop.container" $component | nindent 10 }}
          args:
            - server
            - --config=/etc/nats/nats.conf
            - --log-format=json
            {{- if not $nats.auth.enabled }}
            - --allow-anonymous
            {{- end }}
          env: {{- include "cecdpop.natsEnv" . | nindent 12 }}
          ports:
            - {name: nats, containerPort: 4222}
            - {name: routes, containerPort: 6222}
            - {name: monitor, containerPort: 8222}
            - {name: metrics, containerPort: 7777}
            {{- if include "cecdpop.leafNodes" . }}
            - {name: leafnodes, containerPort: 7422}
            {{- end }}
            {{- if $nats.mqtt.enabled }}
            - {name: mqtt, containerPort: 1883}
            {{- end }}
          # A rolling update waits until the node has caught up with every stream, unless the old nodes shut it out for
          # its new password or TLS. After that the probes ask about this node alone, so that trouble elsewhere does not
          # take it out too.
          startupProbe:
            httpGet: {port: monitor, path: "/healthz?or-shut-out=true"}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 450
          readinessProbe:
            httpGet: {port: monitor, path: "/healthz?js-server-only=true"}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {port: monitor, path: "/healthz?js-enabled-only=true"}
            periodSeconds: 20
            timeoutSeconds: 5
          volumeMounts:
            - {name: config, mountPath: /etc/nats, readOnly: true}
            - {name: data, mountPath: /data}
            {{- if $nats.auth.usersKey }}
            - {name: users, mountPath: /etc/nats-users, readOnly: true}
            {{- end }}
            {{- if $nats.tls.enabled }}
            - {name: tls, mountPath: /etc/tls, readOnly: true}
            {{- end }}
            {{- include "cecdpop.extra" (list $nats "extraVolumeMounts") | nindent 12 }}
      volumes:
        - name: config
          configMap: {name: {{ $name }}}
        {{- with $nats.auth.usersKey }}
        - name: users
          secret:
            secretName: {{ quote $nats.auth.existingSecret }}
            items: [{key: {{ quote . }}, path: users.conf}]
        {{- end }}
        {{- if $nats.tls.enabled }}
        - name: tls
          secret:
            secretName: {{ include "cecdpop.tlsSecret" . | quote }}
            items:
              {{- range list "tls.crt" "tls.key" "ca.crt" }}
              - {key: {{ . }}, path: {{ . }}}
              {{- end }}
        {{- end }}
        {{- if not $nats.persistence.enabled }}
        - name: data
          emptyDir: {}
        {{- end }}
        {{- include "cecdpop.extra" (list $nats "extraVolumes") | nindent 8 }}
  {{- if $nats.persistence.enabled }}
  persistentVolumeClaimRetentionPolicy:
    whenDeleted: {{ $nats.persistence.whenDeleted }}
    whenScaled: Retain
  volumeClaimTemplates:
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $nats.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ (include "cecdpop.volumes" . | fromYaml).template | toJson }}
  {{- end }}
{{- end }}
