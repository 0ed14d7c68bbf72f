{{- define "cecdpop.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{/*
The prefix of every object's name. A StatefulSet's name may have 52 characters and a Job's 63, which leaves 46.
A longer prefix ends in its hash, so that two releases never share one. Services allow no dots.
*/}}
{{- define "cecdpop.fullname" -}}
{{- $name := include "cecdpop.name" . }}
{{- $full := .Values.fullnameOverride | default (contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name)) }}
{{- if gt (len $full) 46 }}
{{- $full = printf "%s-%s" (trunc 39 $full) (sha256sum $full | trunc 6) }}
{{- end }}
{{- replace "." "-" $full }}
{{- end }}

{{- define "cecdpop.serviceAccount" -}}
{{ .Values.serviceAccount.name | default (.Values.serviceAccount.create | ternary (include "cecdpop.fullname" .) "default") }}
{{- end }}

{{- define "cecdpop.image" -}}
{{- with .Values.image }}
{{- .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{/* The templates below take (list $ COMPONENT). */}}

{{- define "cecdpop.selectorLabels" -}}
{{- $ := first . -}}
app.kubernetes.io/name: {{ include "cecdpop.name" $ | quote }}
app.kubernetes.io/instance: {{ $.Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "cecdpop.labels" -}}
{{- $ := first . }}
{{- $standard := dict
  "app.kubernetes.io/version" $.Chart.AppVersion
  "app.kubernetes.io/managed-by" $.Release.Service
  "helm.sh/chart" (printf "%s-%s" $.Chart.Name $.Chart.Version | replace "+" "_") }}
{{- merge (include "cecdpop.selectorLabels" . | fromYaml) $standard ($.Values.commonLabels | default dict) | toYaml }}
{{- end }}

{{/* An object's name, namespace and labels. Takes (list $ COMPONENT SUFFIX), and perhaps more labels after those. */}}
{{- define "cecdpop.metadata" -}}
{{- $ := first . }}
{{- $labels := include "cecdpop.labels" (slice . 0 2) | fromYaml }}
{{- range slice . 3 }}{{ $labels = merge $labels (. | default dict) }}{{ end -}}
name: {{ include "cecdpop.fullname" $ }}-{{ index . 2 }}
namespace: {{ $.Release.Namespace | quote }}
labels: {{- toYaml $labels | nindent 2 }}
{{- end }}
