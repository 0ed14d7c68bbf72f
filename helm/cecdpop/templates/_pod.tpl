{{/* The first three templates take (list $ COMPONENT), where the component is also a section of the values. */}}

{{- define "cecdpop.podLabels" -}}
{{- $ := first . }}
{{- merge (include "cecdpop.labels" . | fromYaml) ((get $.Values (last .)).podLabels | default dict) | toYaml }}
{{- end }}

{{/* What every pod's spec has: its identity, security and scheduling. */}}
{{- define "cecdpop.podSpec" -}}
{{- $ := first . }}
{{- $values := get $.Values (last .) -}}
serviceAccountName: {{ include "cecdpop.serviceAccount" $ | quote }}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext: {{- toYaml $.Values.podSecurityContext | nindent 2 }}
{{- with $.Values.imagePullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $key := list "priorityClassName" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
{{- with get $values $key }}
{{ dict $key . | toYaml }}
{{- end }}
{{- end }}
{{- if and (ne (last .) "client") (not $values.topologySpreadConstraints) }}
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: kubernetes.io/hostname
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels: {{- include "cecdpop.selectorLabels" . | nindent 8 }}
{{- end }}
{{- end }}

{{/* What every container has. */}}
{{- define "cecdpop.container" -}}
{{- $ := first . -}}
name: {{ last . }}
image: {{ include "cecdpop.image" $ | quote }}
imagePullPolicy: {{ $.Values.image.pullPolicy }}
securityContext: {{- toYaml $.Values.securityContext | nindent 2 }}
resources: {{- include "cecdpop.resources" . | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
{{- end }}

{{/* A component's resources. An empty request for memory is a share of the limit, or else of the default limit. */}}
{{- define "cecdpop.resources" -}}
{{- $resources := (get (first .).Values (last .)).resources | default dict | deepCopy }}
{{- $requests := $resources.requests | default dict }}
{{- if eq (dig "memory" "none" $requests | toString) "" }}
{{- $limit := get ($resources.limits | default dict) "memory" | default (eq (last .) "client" | ternary "512Mi" "1Gi") }}
{{- $divisor := get (dict "worker" 1 "nats" 2 "client" 8) (last .) }}
{{- $_ := eq $divisor 1 | ternary $limit (div (include "cecdpop.bytes" $limit) (mul $divisor 1024) | printf "%dKi") | set $requests "memory" }}
{{- end }}
{{- toYaml $resources }}
{{- end }}

{{/* More entries for a list, if there are any. Takes (list VALUES KEY). */}}
{{- define "cecdpop.extra" -}}
{{- with get (first .) (last .) }}{{ toYaml . }}{{ end }}
{{- end }}

{{/* An entry of `env` that comes from a Secret. Takes (list VARIABLE SECRET KEY). */}}
{{- define "cecdpop.secretVariable" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: {name: {{ index . 1 | quote }}, key: {{ index . 2 }}}
{{- end }}

{{/* The bytes in a Kubernetes quantity, such as 1.5Gi. */}}
{{- define "cecdpop.bytes" -}}
{{- $units := dict "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 "m" 1e-3 }}
{{- $unit := regexFind "[mkKMGT]i?$" (toString .) }}
{{- mulf (trimSuffix $unit (toString .)) (get $units $unit | default 1) | int64 }}
{{- end }}

{{/* The pod of a client that submits a file. Takes (dict "root" $ "configMap" NAME "file" PATH "args" FLAGS). The ConfigMap, if any, is at /problem. */}}
{{- define "cecdpop.submitPodSpec" -}}
{{- $ := .root -}}
{{ include "cecdpop.podSpec" (list $ "client") }}
restartPolicy: Never
containers:
  - {{- include "cecdpop.container" (list $ "client") | nindent 4 }}
    args: {{ concat (list "submit" .file "--connect-wait=5m") (ternary list (include "cecdpop.storeFlags" $ | fromJsonArray) $.Values.nats.enabled) .args | toStrings | toJson }}
    env: {{- include "cecdpop.connectionEnv" $ | nindent 6 }}
      {{- include "cecdpop.extra" (list $.Values.client "extraEnv") | nindent 6 }}
    volumeMounts:
      {{- if .configMap }}
      - {name: problem, mountPath: /problem, readOnly: true}
      {{- end }}
      {{- include "cecdpop.connectionMount" $ | nindent 6 }}
      {{- include "cecdpop.extra" (list $.Values.client "extraVolumeMounts") | nindent 6 }}
volumes:
  {{- with .configMap }}
  - name: problem
    configMap: {name: {{ quote . }}}
  {{- end }}
  {{- include "cecdpop.connectionVolume" $ | nindent 2 }}
  {{- include "cecdpop.extra" (list $.Values.client "extraVolumes") | nindent 2 }}
{{- end }}
