{{/*
The nats-server configuration. It holds no secret: $NAME is an environment variable of the NATS container.
Each node would advertise its pod's address, which outside clients cannot reach and no certificate names.
*/}}
{{- define "cecdpop.natsConfig" -}}
{{- with .Values.nats -}}
server_name: $SERVER_NAME
listen: "0.0.0.0:4222"
http: "0.0.0.0:8222"
jetstream {
  store_dir: "/data"
  {{- if .persistence.enabled }}
  {{- /* The rest is for Raft's logs and for compaction. A server whose disk is really full stops writing. */}}
  max_file_store: {{ div (mul (include "cecdpop.volumes" $ | fromYaml).bytes 3) 4 }}
  {{- end }}
}
{{- if .auth.usersKey }}
include "../nats-users/users.conf"
{{- else if .auth.enabled }}
authorization {
  users: [{user: $CECDPOP_USER, password: $CECDPOP_PASSWORD}]
}
{{- end }}
{{- include "cecdpop.natsTLS" $ }}
{{- if gt (int .replicas) 1 }}
cluster {
  name: {{ include "cecdpop.fullname" $ | quote }}
  listen: "0.0.0.0:6222"
  routes: $ROUTES
  no_advertise: true
  {{- if .auth.enabled }}
  authorization {
    user: "route"
    password: $ROUTE_PASSWORD
  }
  {{- end }}
  {{- include "cecdpop.natsTLS" $ | replace "\n" "\n  " }}
}
{{- end }}
{{- if .mqtt.enabled }}
mqtt {
  listen: "0.0.0.0:1883"
  {{- include "cecdpop.natsTLS" $ | replace "\n" "\n  " }}
}
{{- end }}
{{- if include "cecdpop.leafNodes" $ }}
leafnodes {
  listen: "0.0.0.0:7422"
  no_advertise: true
  compression: off
  {{- include "cecdpop.natsTLS" $ | replace "\n" "\n  " }}
}
{{- end }}
{{ .extraConfig }}
{{- end }}
{{- end }}

{{/* How long a node may take to hand over to the others. A lone one would only be away for longer. */}}
{{- define "cecdpop.lameDuckSeconds" -}}
{{ gt (int .Values.nats.replicas) 1 | ternary (dig "lameDuckSeconds" 20 .Values.nats) 0 | int }}
{{- end }}

{{- define "cecdpop.natsTLS" -}}
{{- if .Values.nats.tls.enabled }}
tls {
  cert_file: "/etc/tls/tls.crt"
  key_file: "/etc/tls/tls.key"
  ca_file: "/etc/tls/ca.crt"
}
{{- end }}
{{- end }}

{{/*
The variables of that configuration. nats-server parses their values, and would take 12ab for a bad number,
so each is given again in quotes, through Kubernetes' $(NAME).
*/}}
{{- define "cecdpop.natsEnv" -}}
{{- $name := print (include "cecdpop.fullname" .) "-nats" }}
{{- $secret := include "cecdpop.authSecret" . }}
{{- with .Values.nats -}}
- name: POD_NAME
  valueFrom:
    fieldRef: {fieldPath: metadata.name}
- {name: SERVER_NAME, value: "'$(POD_NAME)'"}
- name: NODES
  valueFrom:
    configMapKeyRef: {name: {{ $name }}-nodes, key: installed-with-{{ .replicas }}}
{{- /* As flags, these would keep an earlier image from starting. */}}
- {name: CECDPOP_METRICS, value: ":7777"}
- {name: CECDPOP_RELOAD_ON_CHANGE, value: "true"}
- {name: CECDPOP_LAME_DUCK, value: {{ include "cecdpop.lameDuckSeconds" $ }}s}
{{- if .auth.enabled }}
{{ include "cecdpop.secretVariable" (list "SECRET_USER" $secret "user") }}
{{ include "cecdpop.secretVariable" (list "SECRET_PASSWORD" $secret "password") }}
- {name: CECDPOP_USER, value: "'$(SECRET_USER)'"}
- {name: CECDPOP_PASSWORD, value: "'$(SECRET_PASSWORD)'"}
{{- end }}
{{- if gt (int .replicas) 1 }}
{{- $login := "" }}
{{- if .auth.enabled }}
{{- $login = "route:$(SECRET_ROUTE_PASSWORD)@" }}
{{ include "cecdpop.secretVariable" (list "SECRET_ROUTE_PASSWORD" $secret "route-password") }}
- {name: ROUTE_PASSWORD, value: "'$(SECRET_ROUTE_PASSWORD)'"}
{{- end }}
{{- $routes := list }}
{{- range until (int .replicas) }}
{{- $routes = append $routes (printf "nats://%s%s-%d.%s-headless.%s.svc.%s:6222" $login $name . $name $.Release.Namespace $.Values.clusterDomain) }}
{{- end }}
- {name: ROUTES, value: {{ toJson $routes | quote }}}
{{- end }}
{{- with dig "limits" "memory" "" (.resources | default dict) }}
- {name: GOMEMLIMIT, value: {{ div (mul (include "cecdpop.bytes" .) 8) 10 | quote }}}
{{- end }}
{{- with .extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end }}
{{- end }}

{{/* The names and addresses in the generated certificate. localhost is for kubectl port-forward. */}}
{{- define "cecdpop.certificateHosts" -}}
{{- $full := include "cecdpop.fullname" . }}
{{- $hosts := list "localhost" "127.0.0.1" }}
{{- range $service := list (print $full "-nats") (print $full "-mqtt") (print "*." $full "-nats-headless") }}
{{- $qualified := print $service "." $.Release.Namespace }}
{{- $hosts = concat $hosts (list $service $qualified (print $qualified ".svc") (print $qualified ".svc." $.Values.clusterDomain)) }}
{{- end }}
{{- concat $hosts .Values.nats.tls.extraHosts | join "," }}
{{- end }}
