{{- with .Values.problem }}
{{- if and .content .existingConfigMap }}
{{- fail "set problem.content or problem.existingConfigMap, not both" }}
{{- end }}
{{- if and .path (or .content .existingConfigMap) }}
{{- fail "set problem.path, or else problem.content or problem.existingConfigMap, not both" }}
{{- end }}
{{- if and .path (not $.Values.client.extraVolumeMounts) }}
{{- fail "problem.path needs a volume that holds it: set client.extraVolumes and client.extraVolumeMounts" }}
{{- end }}
{{- if .content }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cecdpop.metadata" (list $ "client" "problem") | nindent 2 }}
data:
  {{ quote .fileName }}: {{ toJson .content }}
{{- end }}
{{- if or .content .existingConfigMap .path }}
{{- $configMap := .content | empty | ternary .existingConfigMap (print (include "cecdpop.fullname" $) "-problem") }}
{{- /* With a fixed name, a pod that is retried joins the run that is under way. */}}
{{- $run := .run | default (print "problem-" (empty .path | ternary (omit . "path") . | toJson | sha256sum | trunc 8)) }}
{{- $args := append .args (print "--run=" $run) }}
{{- $labels := include "cecdpop.podLabels" (list $ "client") }}
{{- $annotations := toYaml $.Values.client.podAnnotations }}
{{- $pod := include "cecdpop.submitPodSpec" (dict "root" $ "configMap" $configMap "file" (.path | default (print "/problem/" .fileName)) "args" $args) }}
{{- /* A Job cannot be changed, so an upgrade that changes the pod or the problem replaces it with one of another name. */}}
{{- $hash := print $labels $annotations $pod .content | sha256sum | trunc 8 }}
---
apiVersion: batch/v1
kind: Job
metadata: {{- include "cecdpop.metadata" (list $ "client" (print "problem-" $hash)) | nindent 2 }}
spec:
  backoffLimit: 6
  # Wrong usage, an infeasible problem and a limit that was reached would only come again.
  podFailurePolicy:
    rules:
      - action: FailJob
        onExitCodes: {operator: In, values: [2, 3, 4]}
  template:
    metadata:
      labels: {{- $labels | nindent 8 }}
      annotations: {{- $annotations | nindent 8 }}
    spec: {{- $pod | nindent 6 }}
{{- end }}
{{- end }}
