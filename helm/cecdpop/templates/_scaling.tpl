{{/* `worker.keda`. The defaults are here too, since an upgrade that reuses an earlier chart's values has none of them. */}}
{{- define "cecdpop.keda" -}}
{{- $defaults := dict "enabled" false "minReplicas" 0 "maxReplicas" 10 "slicesPerWorker" 4 "runsPerWorker" 2 "pollingSeconds" 5 "cooldownSeconds" 300 }}
{{- range $key, $value := .Values.worker.keda }}{{ $_ := set $defaults $key $value }}{{ end }}
{{- toYaml $defaults }}
{{- end }}

{{/*
What to say of the number of workers, which an autoscaler and kubectl set too:

  replicas  for the Deployment, unless it is to be left out
  asked     what to note there for the next upgrade
  pin       whether an autoscaler with a range of one number must bring about worker.replicas
  kept      the number that kubectl set, if it stays

To leave out a number that only Helm has set resets it to 1. To change one that another has set is a conflict under
server-side apply, as Helm 4 uses it, and a chart cannot ask for force.
*/}}
{{- define "cecdpop.scaling" -}}
{{- $name := print (include "cecdpop.fullname" .) "-worker" }}
{{- $asked := int .Values.worker.replicas }}
{{- $automatic := or .Values.worker.autoscaling.enabled (include "cecdpop.keda" . | fromYaml).enabled }}
{{- $live := lookup "apps/v1" "Deployment" .Release.Namespace $name }}
{{- $current := dig "spec" "replicas" $asked $live | int }}
{{- $before := dig "metadata" "annotations" "cecdpop/replicas" "" $live }}
{{- $owners := include "cecdpop.replicaOwners" $live | fromYaml }}
{{- $plan := dict "asked" ($automatic | ternary "automatic" (toString $asked)) }}
{{- if or $automatic (and (ne $current $asked) (eq $before (toString $asked))) }}
{{- if and $live $owners.resets }}{{ $_ := set $plan "replicas" $current }}{{ end }}
{{- if not $automatic }}{{ $_ := set $plan "kept" $current }}{{ end }}
{{- else if or (eq $current $asked) (not $owners.contested) }}
{{- $_ := set $plan "replicas" $asked }}
{{- else if and $current $asked }}
{{- $plan = dict "asked" "pinned" "pin" true }}
{{- else }}
{{- $step := printf "kubectl -n %s scale deploy/%s --replicas=%d" .Release.Namespace $name $asked }}
{{- if eq $before "automatic" }}
{{- $step = printf "kubectl -n %s delete scaledobject/%s    # if KEDA scales them\n  %s" .Release.Namespace $name $step }}
{{- end }}
{{- fail (printf "Helm cannot take the workers from %d to %d, since something else has scaled them. Nothing was changed. Run this, and upgrade again:\n  %s" $current $asked $step) }}
{{- end }}
{{- toYaml $plan }}
{{- end }}

{{/* Takes a live Deployment or StatefulSet. `contested`: to change its replicas is a conflict. `resets`: to leave them out resets them. */}}
{{- define "cecdpop.replicaOwners" -}}
{{- $applied := false }}
{{- $ours := false }}
{{- $theirs := false }}
{{- range dig "metadata" "managedFields" list . }}
{{- $fields := dig "fieldsV1" "f:spec" dict . }}
{{- if and (eq .operation "Apply") (hasKey $fields "f:selector") }}
{{- $applied = true }}
{{- $ours = hasKey $fields "f:replicas" }}
{{- else if hasKey $fields "f:replicas" }}
{{- $theirs = true }}
{{- end }}
{{- end -}}
contested: {{ and $applied $theirs }}
resets: {{ or (not $applied) (and $ours (not $theirs)) }}
{{- end }}
