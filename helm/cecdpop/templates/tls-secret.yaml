{{- if and .Values.nats.enabled .Values.nats.tls.enabled (not .Values.nats.tls.existingSecret) }}
{{- $hosts := include "cecdpop.certificateHosts" . }}
{{- $old := lookup "v1" "Secret" .Release.Namespace (include "cecdpop.tlsSecret" .) }}
{{- $data := dig "data" dict $old }}
{{- /* New hosts get a new certificate from the same authority, so that devices go on trusting it. */}}
{{- if ne $hosts (dig "metadata" "annotations" "cecdpop/hosts" "" $old) }}
{{- $name := include "cecdpop.fullname" . }}
{{- $authority := "" }}
{{- if hasKey $data "ca.key" }}
{{- $authority = buildCustomCert (get $data "ca.crt") (get $data "ca.key") }}
{{- else }}
{{- $authority = genCAWithKey (print $name " authority") 3650 (genPrivateKey "ecdsa") }}
{{- end }}
{{- $addresses := list }}
{{- $names := list }}
{{- range splitList "," $hosts }}
{{- if regexMatch "^[0-9.]+$|:" . }}{{ $addresses = append $addresses . }}{{ else }}{{ $names = append $names . }}{{ end }}
{{- end }}
{{- $certificate := genSignedCertWithKey $name $addresses $names 3650 $authority (genPrivateKey "ecdsa") }}
{{- $data = dict
  "ca.crt" (b64enc $authority.Cert) "ca.key" (b64enc $authority.Key)
  "tls.crt" (b64enc $certificate.Cert) "tls.key" (b64enc $certificate.Key) }}
{{- end }}
apiVersion: v1
kind: Secret
metadata: {{- include "cecdpop.metadata" (list . "nats" "tls") | nindent 2 }}
  annotations: {{- include "cecdpop.keptWithVolumes" . | fromYaml | merge (dict "cecdpop/hosts" $hosts) | toYaml | nindent 4 }}
type: kubernetes.io/tls
data: {{- toYaml $data | nindent 2 }}
{{- end }}
