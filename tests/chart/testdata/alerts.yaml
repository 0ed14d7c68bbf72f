# Tests for promtool, of the rules of the release "dcop" in the namespace "solving".
rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  # A long queue that moves, one lost attempt, a store with no limit, and another release's troubles.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_nats_connected{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '1x60'}
      - {series: 'cecdpop_queue_wait_seconds{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0+60x60'}
      - {series: 'cecdpop_runs_total{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0+1x60'}
      - {series: 'cecdpop_attempts_lost_total{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0x20 1x40'}
      - {series: 'cecdpop_store_used_bytes{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '900x60'}
      - {series: 'cecdpop_store_limit_bytes{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0x60'}
      - {series: 'cecdpop_store_writable{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '1x60'}
      - {series: 'cecdpop_store_writable{namespace="solving", pod="other-cecdpop-worker-5d9c7b-x2x4z"}', values: '0x60'}
      - {series: 'kubelet_volume_stats_used_bytes{namespace="solving", persistentvolumeclaim="data-dcop-cecdpop-nats-0"}', values: '50x60'}
      - {series: 'kubelet_volume_stats_capacity_bytes{namespace="solving", persistentvolumeclaim="data-dcop-cecdpop-nats-0"}', values: '100x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 50m
        exp_samples: []
  # A queue that stands.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_nats_connected{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '1x60'}
      - {series: 'cecdpop_queue_wait_seconds{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0+60x60'}
      - {series: 'cecdpop_runs_total{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '7x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples: [{labels: '{alertname="CecdpopQueueStuck"}', value: 1}]
  # Only another release has a worker.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_nats_connected{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0x60'}
      - {series: 'cecdpop_nats_connected{namespace="solving", pod="other-cecdpop-worker-5d9c7b-x2x4z"}', values: '1x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{labels: '{alertname="CecdpopNoWorker"}', value: 1}]
  # Workers that keep dying.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_nats_connected{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '1x60'}
      - {series: 'cecdpop_attempts_lost_total{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0x10 1x10 2x10 3x10'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples: [{labels: '{alertname="CecdpopAttemptsLost"}', value: 1}]
  # An account that fills.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_nats_connected{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '1x60'}
      - {series: 'cecdpop_store_used_bytes{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '850x60'}
      - {series: 'cecdpop_store_limit_bytes{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '1000x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{alertname="CecdpopStoreNearlyFull"}', value: 1}]
  # A volume that has filled.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_nats_connected{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '1x60'}
      - {series: 'kubelet_volume_stats_used_bytes{namespace="solving", persistentvolumeclaim="data-dcop-cecdpop-nats-0"}', values: '75x60'}
      - {series: 'kubelet_volume_stats_capacity_bytes{namespace="solving", persistentvolumeclaim="data-dcop-cecdpop-nats-0"}', values: '100x60'}
      - {series: 'cecdpop_store_writable{namespace="solving", pod="dcop-cecdpop-worker-5d9c7b-x2x4z"}', values: '0x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{alertname="CecdpopStoreNearlyFull"}', value: 1}, {labels: '{alertname="CecdpopStoreRefusesWrites"}', value: 1}]
