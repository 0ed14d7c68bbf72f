apiVersion: v1
kind: ConfigMap
metadata: {{- include "cecdpop.metadata" (list . "client" "test") | nindent 2 }}
data:
  problem.yaml: | {{- .Files.Get "files/test-problem.yaml" | trim | nindent 4 }}
---
apiVersion: v1
kind: Pod
metadata: {{- include "cecdpop.metadata" (list . "client" "test" .Values.client.podLabels) | nindent 2 }}
  {{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
  annotations: {{- merge $hook (.Values.client.podAnnotations | default dict) | toYaml | nindent 4 }}
{{- $configMap := print (include "cecdpop.fullname" .) "-test" }}
{{- $args := list "--expect-cost=20" "--timeout=2m" }}
spec: {{- include "cecdpop.submitPodSpec" (dict "root" . "configMap" $configMap "file" "/problem/problem.yaml" "args" $args) | nindent 2 }}
