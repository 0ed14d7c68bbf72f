# Tests for promtool, of a fleet that KEDA may take to zero. The first file has the rules for the chart's own NATS and the
# second those for another, so each case gives the series of both.
rule_files: [keda.yaml, keda-external.yaml]
evaluation_interval: 1m
tests:
  # No worker and no work.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_server_backlog{namespace="solving", pod="dcop-cecdpop-nats-0", consumer="runs"}', values: '0x60'}
      - {series: 'kube_deployment_spec_replicas{namespace="solving", deployment="dcop-cecdpop-worker"}', values: '0x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS)
        eval_time: 50m
        exp_samples: []
  # A run waits, and no worker comes.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_server_backlog{namespace="solving", pod="dcop-cecdpop-nats-0", consumer="runs"}', values: '0x10 1x50'}
      - {series: 'cecdpop_server_backlog{namespace="solving", pod="dcop-cecdpop-nats-1", consumer="runs"}', values: '0x60'}
      - {series: 'kube_deployment_spec_replicas{namespace="solving", deployment="dcop-cecdpop-worker"}', values: '0x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: [{labels: '{alertname="CecdpopNoWorker"}', value: 1}]
  # On another NATS, KEDA asks for a worker that does not come.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_server_backlog{namespace="solving", pod="dcop-cecdpop-nats-0", consumer="runs"}', values: '0x60'}
      - {series: 'kube_deployment_spec_replicas{namespace="solving", deployment="dcop-cecdpop-worker"}', values: '0x10 1x50'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: [{labels: '{alertname="CecdpopNoWorker"}', value: 1}]
  # NATS is away too, so nothing says that no run waits.
  - interval: 1m
    input_series:
      - {series: 'kube_deployment_spec_replicas{namespace="solving", deployment="dcop-cecdpop-worker"}', values: '0x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{labels: '{alertname="CecdpopNoWorker"}', value: 1}]
  # The store fills while no worker reports on it.
  - interval: 1m
    input_series:
      - {series: 'cecdpop_server_backlog{namespace="solving", pod="dcop-cecdpop-nats-0", consumer="runs"}', values: '0x60'}
      - {series: 'kube_deployment_spec_replicas{namespace="solving", deployment="dcop-cecdpop-worker"}', values: '0x60'}
      - {series: 'cecdpop_server_store_used_bytes{namespace="solving", pod="dcop-cecdpop-nats-0"}', values: '850x60'}
      - {series: 'cecdpop_server_store_limit_bytes{namespace="solving", pod="dcop-cecdpop-nats-0"}', values: '1000x60'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{labels: '{alertname="CecdpopStoreNearlyFull"}', value: 1}]
