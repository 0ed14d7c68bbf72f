{{- if and .Values.nats.enabled .Values.nats.auth.enabled (not .Values.nats.auth.existingSecret) }}
{{- $kept := lookup "v1" "Secret" .Release.Namespace (include "cecdpop.authSecret" .) | dig "data" dict }}
apiVersion: v1
kind: Secret
metadata: {{- include "cecdpop.metadata" (list . "nats" "auth") | nindent 2 }}
  annotations: {{- include "cecdpop.keptWithVolumes" . | nindent 4 }}
data:
  user: {{ get $kept "user" | default (b64enc "cecdpop") | quote }}
  {{- range list "password" "route-password" }}
  {{ . }}: {{ get $kept . | default (randAlphaNum 32 | b64enc) | quote }}
  {{- end }}
{{- end }}
