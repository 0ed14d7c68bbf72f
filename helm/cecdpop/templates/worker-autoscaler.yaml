{{- $autoscaling := .Values.worker.autoscaling }}
{{- if (include "cecdpop.scaling" . | fromYaml).pin }}
{{- /* It needs no metrics to enforce its range. */}}
{{- $autoscaling = dict "enabled" true "minReplicas" .Values.worker.replicas "maxReplicas" .Values.worker.replicas "targetCPUUtilization" 100 }}
{{- end }}
{{- with $autoscaling }}
{{- if .enabled }}
{{- if gt (int .minReplicas) (int .maxReplicas) }}
{{- fail "worker.autoscaling.minReplicas is above maxReplicas" }}
{{- end }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "cecdpop.metadata" (list $ "worker" "worker") | nindent 2 }}
  annotations:
    # KEDA may take over. Helm removes this object only after it has made the ScaledObject.
    validations.keda.sh/hpa-ownership: "false"
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: {{ include "cecdpop.fullname" $ }}-worker
  minReplicas: {{ .minReplicas }}
  maxReplicas: {{ .maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ .targetCPUUtilization }}}
  {{- with .behavior }}
  behavior: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
