{{/* How workers and clients reach NATS, be it the chart's own or the user's. */}}

{{- define "cecdpop.authSecret" -}}
{{ .Values.nats.auth.existingSecret | default (print (include "cecdpop.fullname" .) "-auth") }}
{{- end }}

{{- define "cecdpop.tlsSecret" -}}
{{ .Values.nats.tls.existingSecret | default (print (include "cecdpop.fullname" .) "-tls") }}
{{- end }}

{{- define "cecdpop.mqttPort" -}}
{{ .Values.nats.mqtt.service.port | default (.Values.nats.tls.enabled | ternary 8883 1883) }}
{{- end }}

{{/* Empty unless the workers embed leaf nodes. */}}
{{- define "cecdpop.leafNodes" -}}
{{ if dig "leafNode" "enabled" false .Values.worker }}true{{ end }}
{{- end }}

{{/* The chart's own NATS, described in the form of the `externalNats` values. */}}
{{- define "cecdpop.connection" -}}
{{- if .Values.nats.enabled }}
{{- with .Values.nats }}
url: {{ .tls.enabled | ternary "tls" "nats" }}://{{ include "cecdpop.fullname" $ }}-nats.{{ $.Release.Namespace }}.svc:{{ .service.port }}
leafUrl: {{ .tls.enabled | ternary "tls" "nats" }}://{{ include "cecdpop.fullname" $ }}-nats.{{ $.Release.Namespace }}.svc:7422
{{- /* KEDA finds a consumer's leader by putting its name in front of this one. */}}
monitor: {{ include "cecdpop.fullname" $ }}-nats-headless.{{ $.Release.Namespace }}.svc.{{ $.Values.clusterDomain }}:8222
auth: {{ .auth.enabled | ternary "password" "none" }}
existingSecret: {{ include "cecdpop.authSecret" $ | quote }}
tls:
  caSecret: {{ .tls.enabled | ternary (include "cecdpop.tlsSecret" $) "" | quote }}
{{- end }}
{{- else }}
{{- toYaml .Values.externalNats }}
{{- end }}
{{- end }}

{{/* The files that a connection needs: each one's Secret, its key, and the variable that names it. */}}
{{- define "cecdpop.connectionFiles" -}}
{{- with include "cecdpop.connection" . | fromYaml }}
{{- if eq .auth "creds" }}
- {variable: NATS_CREDS, secret: {{ quote .existingSecret }}, key: nats.creds}
{{- else if eq .auth "nkey" }}
- {variable: NATS_NKEY, secret: {{ quote .existingSecret }}, key: nats.nk}
{{- end }}
{{- with .tls.caSecret }}
- {variable: NATS_CA, secret: {{ quote . }}, key: ca.crt}
{{- end }}
{{- with .tls.clientSecret }}
- {variable: NATS_CERT, secret: {{ quote . }}, key: tls.crt}
- {variable: NATS_KEY, secret: {{ quote . }}, key: tls.key}
{{- end }}
{{- end }}
{{- end }}

{{/* The flags that say where runs are kept, as a JSON list. A cluster that is still starting must not get fewer replicas. */}}
{{- define "cecdpop.storeFlags" -}}
{{- if not .Values.nats.enabled }}
{{- empty .Values.externalNats.jetStreamDomain | ternary list (list (print "--js-domain=" .Values.externalNats.jetStreamDomain)) | toJson }}
{{- else }}
{{- gt (int .Values.nats.replicas) 1 | ternary (list (print "--replicas=" (min .Values.nats.replicas 3))) list | toJson }}
{{- end }}
{{- end }}

{{- define "cecdpop.connectionEnv" -}}
{{- with include "cecdpop.connection" . | fromYaml -}}
- {name: NATS_URL, value: {{ quote .url }}}
{{- if eq .auth "password" }}
{{ include "cecdpop.secretVariable" (list "NATS_USER" .existingSecret "user") }}
{{ include "cecdpop.secretVariable" (list "NATS_PASSWORD" .existingSecret "password") }}
{{- else if eq .auth "token" }}
{{ include "cecdpop.secretVariable" (list "NATS_TOKEN" .existingSecret "token") }}
{{- end }}
{{- end }}
{{- range include "cecdpop.connectionFiles" . | fromYamlArray }}
- {name: {{ .variable }}, value: /etc/cecdpop/{{ .key }}}
{{- end }}
{{- end }}

{{- define "cecdpop.connectionMount" -}}
{{- if include "cecdpop.connectionFiles" . -}}
- {name: connection, mountPath: /etc/cecdpop, readOnly: true}
{{- end }}
{{- end }}

{{- define "cecdpop.connectionVolume" -}}
{{- with include "cecdpop.connectionFiles" . | fromYamlArray -}}
- name: connection
  projected:
    sources:
      {{- range . }}
      - secret:
          name: {{ quote .secret }}
          items: [{key: {{ .key }}, path: {{ .key }}}]
      {{- end }}
{{- end }}
{{- end }}
