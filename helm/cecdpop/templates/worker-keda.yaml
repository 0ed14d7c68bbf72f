{{- with include "cecdpop.keda" . | fromYaml }}
{{- if .enabled }}
{{- $name := print (include "cecdpop.fullname" $) "-worker" }}
{{- if $.Values.worker.autoscaling.enabled }}
{{- fail "set worker.autoscaling.enabled or worker.keda.enabled, not both" }}
{{- end }}
{{- if gt (int .minReplicas) (int .maxReplicas) }}
{{- fail "worker.keda.minReplicas is above maxReplicas" }}
{{- end }}
{{- $other := lookup "autoscaling/v2" "HorizontalPodAutoscaler" $.Release.Namespace $name }}
{{- if and $other (ne (dig "metadata" "annotations" "validations.keda.sh/hpa-ownership" "" $other) "false") }}
{{- fail (printf "KEDA would refuse workers that have an autoscaler. Nothing was changed. Run this, and upgrade again:\n  kubectl -n %s delete hpa/%s" $.Release.Namespace $name) }}
{{- end }}
{{- $monitor := (include "cecdpop.connection" $ | fromYaml).monitor | required "worker.keda needs externalNats.monitor" }}
{{- $keda := . }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {{- include "cecdpop.metadata" (list $ "worker" "worker") | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ $name }}
  minReplicaCount: {{ int .minReplicas }}
  maxReplicaCount: {{ int .maxReplicas }}
  pollingInterval: {{ int .pollingSeconds }}
  cooldownPeriod: {{ int .cooldownSeconds }}
  # Turning KEDA on takes no worker away at once.
  initialCooldownPeriod: {{ int .cooldownSeconds }}
  # Only workers make the consumers, and the scaler fails without them, as on a new or wiped store. This then starts
  # one worker, and keeps those that there are while NATS is away.
  fallback:
    failureThreshold: 3
    replicas: {{ max 1 .minReplicas }}
    behavior: currentReplicasIfHigher
  {{- with .behavior }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior: {{- toYaml . | nindent 8 }}
  {{- end }}
  triggers:
    {{- range list (list "CECDPOP_SLICES" "slices" .slicesPerWorker) (list "CECDPOP_DATA" "runs" .runsPerWorker) }}
    - type: nats-jetstream
      name: {{ index . 1 }}
      metricType: AverageValue
      metadata:
        natsServerMonitoringEndpoint: {{ regexReplaceAll "^https?://" $monitor "" | quote }}
        useHttps: {{ hasPrefix "https://" $monitor | quote }}
        account: {{ $keda.account | default "$G" | quote }}
        stream: {{ first . }}
        consumer: {{ index . 1 }}
        lagThreshold: {{ last . | int | quote }}
    {{- end }}
{{- end }}
{{- end }}
