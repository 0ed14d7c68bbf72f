{{- /* An upgrade that reuses an earlier chart's values has none of these. */}}
{{- with .Values.metrics.alerts }}
{{- if .enabled }}
{{- $name := include "cecdpop.fullname" $ }}
{{- $workers := printf `namespace="%s", pod=~"%s-worker-[a-z0-9]+-?[a-z0-9]+"` $.Release.Namespace $name }}
{{- $servers := printf `namespace="%s", pod=~"%s-nats-[0-9]+"` $.Release.Namespace $name }}
{{- $keda := include "cecdpop.keda" $ | fromYaml }}
{{- $atRest := $keda.enabled | ternary (not $keda.minReplicas) (not (or $.Values.worker.autoscaling.enabled $.Values.worker.replicas)) }}
{{- $volumes := printf `namespace="%s", persistentvolumeclaim=~"data-%s-nats-[0-9]+"` $.Release.Namespace $name }}
{{- $wait := mul .queueMinutes 60 }}
{{- $labels := dict "namespace" $.Release.Namespace "release" $.Release.Name }}
{{- $warning := merge (dict "severity" "warning") $labels | toJson }}
{{- $critical := merge (dict "severity" "critical") $labels | toJson }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "cecdpop.metadata" (list $ "worker" "alerts" (.labels | default dict)) | nindent 2 }}
spec:
  groups:
    - name: {{ $name }}
      rules:
        - alert: CecdpopQueueStuck
          expr: |
            max(cecdpop_queue_wait_seconds{ {{- $workers -}} }) > {{ $wait }}
              unless sum(rate(cecdpop_runs_total{ {{- $workers -}} }[{{ $wait }}s])) > 0
          for: 1m
          labels: {{ $warning }}
          annotations:
            summary: A run has been queued for {{ int .queueMinutes }} minutes, and none has ended in that time.
            description: "`cecdpop runs` says why it waits."
        # Only workers report on the queue.
        - alert: CecdpopNoWorker
          expr: |
            absent(cecdpop_nats_connected{ {{- $workers -}} } == 1)
            {{- /* A fleet that may be at zero is missed only while a run waits, or while nothing says that none does. */}}
            {{- if and $atRest $.Values.nats.enabled }}
              unless on () max(cecdpop_server_backlog{ {{- $servers -}} , consumer="runs"}) == 0
            {{- else if $atRest }}
              unless on () kube_deployment_spec_replicas{namespace="{{ $.Release.Namespace }}", deployment="{{ $name }}-worker"} == 0
            {{- end }}
          for: 10m
          labels: {{ $critical }}
          annotations:
            summary: No worker is connected to NATS, so no run starts.
            description: See the workers' pods and their logs.
        - alert: CecdpopAttemptsLost
          expr: |
            sum(increase(cecdpop_attempts_lost_total{ {{- $workers -}} }[1h])) >= {{ int .lostAttempts }}
          labels: {{ $warning }}
          annotations:
            summary: Runs lose their workers, and start again.
            description: If the workers were killed for memory, lower worker.maxMemory or raise their limit.
        - alert: CecdpopStoreNearlyFull
          expr: |
            100 * max(
              cecdpop_store_used_bytes{ {{- $workers -}} } / (cecdpop_store_limit_bytes{ {{- $workers -}} } > 0)
            {{- if $.Values.nats.enabled }}
              or cecdpop_server_store_used_bytes{ {{- $servers -}} } / (cecdpop_server_store_limit_bytes{ {{- $servers -}} } > 0)
              {{- /* That limit is three quarters of the volume, which other files fill too. */}}
              or kubelet_volume_stats_used_bytes{ {{- $volumes -}} } / (0.75 * kubelet_volume_stats_capacity_bytes{ {{- $volumes -}} })
            {{- end }}
            ) > {{ int .storePercent }}
          for: 5m
          labels: {{ $warning }}
          annotations:
            summary: The store of runs is more than {{ int .storePercent }}% full.
            description: Give JetStream more room, or lower worker.keepResults.
        - alert: CecdpopStoreRefusesWrites
          expr: |
            min(cecdpop_store_writable{ {{- $workers -}} }) == 0
          for: 2m
          labels: {{ $critical }}
          annotations:
            summary: The store takes no writes, so runs are refused or fail.
            description: A worker's /readyz gives the server's words.
{{- end }}
{{- end }}
