{{/* What outlasts a release: NATS's volumes, and all that is needed to use them again. */}}

{{/* Annotations for an object that stays as long as the volumes do. Argo CD heeds this one too. */}}
{{- define "cecdpop.keptWithVolumes" -}}
{{- $kept := and .Values.nats.persistence.enabled (eq .Values.nats.persistence.whenDeleted "Retain") }}
{{- $kept | ternary (dict "helm.sh/resource-policy" "keep") dict | toYaml }}
{{- end }}

{{/*
The volumes as they are:

  claims    the names of those that exist
  asked     the bytes that the smallest of them asks for
  bytes     what JetStream can count on
  template  the size in the StatefulSet, which Kubernetes lets nobody change
*/}}
{{- define "cecdpop.volumes" -}}
{{- $name := print (include "cecdpop.fullname" .) "-nats" }}
{{- $size := .Values.nats.persistence.size }}
{{- $claims := list }}
{{- $asked := 0 }}
{{- $bytes := 0 }}
{{- range until 3 }}
{{- with lookup "v1" "PersistentVolumeClaim" $.Release.Namespace (printf "data-%s-%d" $name .) }}
{{- if not .metadata.deletionTimestamp }}
{{- $request := include "cecdpop.bytes" .spec.resources.requests.storage | int64 }}
{{- $capacity := dig "status" "capacity" "storage" $request . | include "cecdpop.bytes" | int64 }}
{{- $claims = append $claims .metadata.name }}
{{- $asked = min $request ($asked | default $request) }}
{{- $bytes = min $request $capacity ($bytes | default $request) }}
{{- end }}
{{- end }}
{{- end }}
{{- $template := $size }}
{{- range lookup "apps/v1" "StatefulSet" .Release.Namespace $name | dig "spec" "volumeClaimTemplates" list }}
{{- $template = .spec.resources.requests.storage }}
{{- end -}}
claims: {{ toJson $claims }}
asked: {{ quote $asked }}
bytes: {{ $bytes | default (include "cecdpop.bytes" $size) | quote }}
template: {{ toJson $template }}
{{- end }}

{{/* Refuses, before anything is applied, a change that would fail halfway or lose the runs. */}}
{{- define "cecdpop.checkStore" -}}
{{- $nats := .Values.nats }}
{{- $name := print (include "cecdpop.fullname" .) "-nats" }}
{{- $kubectl := print "kubectl -n " .Release.Namespace }}
{{- $live := lookup "apps/v1" "StatefulSet" .Release.Namespace $name }}
{{- $volumes := include "cecdpop.volumes" . | fromYaml }}
{{- $anew := printf "Nothing was changed. To begin with an empty store:\n  helm -n %s uninstall %s    # if it is installed\n  %s delete pvc,configmap -l app.kubernetes.io/instance=%s" .Release.Namespace .Release.Name $kubectl .Release.Name }}

{{- $nodes := dig "metadata" "annotations" "cecdpop/nodes" "" $live }}
{{- range $key, $count := lookup "v1" "ConfigMap" .Release.Namespace (print $name "-nodes") | dig "data" dict }}{{ $nodes = $count }}{{ end }}
{{- $nodes = $nodes | default (len $volumes.claims) | int }}
{{- if and $nodes (ne $nodes (int $nats.replicas)) }}
{{- fail (printf "nats.replicas cannot change from %d to %v: JetStream would drop the stored runs and results. %s" $nodes $nats.replicas $anew) }}
{{- end }}

{{- if $live }}
{{- if and (ne (int $live.spec.replicas) (int $nats.replicas)) (include "cecdpop.replicaOwners" $live | fromYaml).contested }}
{{- fail (printf "NATS has been scaled by hand. Nothing was changed. Run this, and upgrade again:\n  %s scale statefulset/%s --replicas=%v" $kubectl $name $nats.replicas) }}
{{- end }}
{{- $templates := dig "spec" "volumeClaimTemplates" list $live }}
{{- if ne (empty $templates) (not $nats.persistence.enabled) }}
{{- fail (print "nats.persistence.enabled cannot change after the install. " $anew) }}
{{- end }}
{{- range $templates }}
{{- if ne (.spec.storageClassName | default "") ($nats.persistence.storageClass | default "") }}
{{- fail (print "nats.persistence.storageClass cannot change after the install. " $anew) }}
{{- end }}
{{- $wanted := include "cecdpop.bytes" $nats.persistence.size | int64 }}
{{- $asked := int64 $volumes.asked }}
{{- if or (eq $wanted (include "cecdpop.bytes" $volumes.template | int64)) (eq $wanted $asked) }}
{{- else if lt $wanted $asked }}
{{- fail (printf "nats.persistence.size cannot shrink below the volumes' %d bytes. %s" $asked $anew) }}
{{- else }}
{{- $patch := dict "spec" (dict "resources" (dict "requests" (dict "storage" (toString $wanted)))) | toJson }}
{{- fail (printf "nats.persistence.size cannot grow the volumes by itself. Nothing was changed. Run this, which their storage class must allow, and upgrade again:\n  %s patch pvc %s -p '%s'" $kubectl (join " " $volumes.claims) $patch) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
